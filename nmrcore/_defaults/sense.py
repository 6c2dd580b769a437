"""Checks a header's word on an indirect axis against the peaks: is it mirrored, or are its halves swapped?"""

from dataclasses import dataclass

import numpy as np

from nmrcore._dataset import AxisName, Dataset
from nmrcore._errors import InputError
from nmrcore._phasing.trial import early_increments, power, quick_transform, strong_columns, traces_along
from nmrcore._recipe import Step
from nmrcore._steps.quadrature import QuadratureSettings, quadrature
from nmrcore._types import Array

_MODES = {"complex": "States", "states-tppi": "States-TPPI", "echo-antiecho": "Echo-antiecho", "tppi": "TPPI"}
_AXIAL, _BAND = 0.012, 0.12  # shares of the axis: that of axial peaks, and that counted as edge or centre
_FEWEST = 8


@dataclass(frozen=True, eq=False)
class _Tops:
    """The tallest point of each strong trace: its offset from the carrier, in widths, and its direct shift."""

    offset: Array
    direct_ppm: Array


def quadrature_step(dataset: Dataset, name: AxisName) -> Step:
    """The quadrature step of an axis with pairs of rows, with what the data show about its sense."""
    axis = dataset.axis(name)
    stated = f"{_MODES[axis.quadrature]}, as the file says"
    homonuclear = len(dataset.sampled_axes) == 1 and axis.nucleus == dataset.axis("x").nucleus
    carbon = len(dataset.sampled_axes) == 1 and (axis.nucleus, dataset.axis("x").nucleus) == ("13C", "1H")
    doubtful = dataset.format == "nmrpipe"
    tops = None
    if dataset.format != "simulation" and (
        doubtful or homonuclear or (carbon and dataset.format != "bruker")
    ):
        tops = _tops(dataset, name)

    if tops is not None and homonuclear and (sense := _by_diagonal(dataset, name, tops)) is not None:
        changes = {key: True for key, value in zip(("alternate", "negate"), sense, strict=True) if value}
        words = f"The diagonal is in its place only with {' and '.join(changes)}, against the file's word."
        return Step("quadrature", {"axis": name, **changes}, words if changes else f"{stated}.")
    alternate = tops is not None and doubtful and axis.quadrature == "complex" and _crowds_the_edges(tops)
    if alternate:
        note = (
            "The peaks lay at the edges and left the centre empty, so alternate was set against the header. "
            "Unset it if the halves of the spectrum are swapped; set negate if it is mirrored."
        )
    elif doubtful:
        note = f"{stated}. Set alternate if the spectrum's halves are swapped, and negate if it is mirrored."
    else:
        note = f"{stated}."
    if tops is not None and carbon and _runs_backwards(dataset, name, tops, alternate):
        note += " The 13C shifts fall as the 1H shifts rise, so this axis is probably mirrored: try negate."
    return Step("quadrature", {"axis": name, "alternate": alternate or None}, note)


def _tops(dataset: Dataset, name: AxisName) -> _Tops | None:
    direct = dataset.axis("x")
    dataset = early_increments(dataset) if direct.domain == "time" else dataset
    if direct.domain == "time":
        dataset = quick_transform(dataset, "x", direct.size)
    columns = strong_columns(dataset)
    dataset = dataset.with_axis("x", dataset.data[..., columns], size=len(columns))
    try:
        dataset = quadrature(dataset, QuadratureSettings(axis=name))
    except InputError:  # The recipe's own step will say why.
        return None
    height = power(traces_along(dataset, name).astype(complex))
    tallest, size = height.max(axis=-1), height.shape[-1]
    strong = np.flatnonzero(tallest > np.maximum(0.01 * tallest.max(), 16 * np.median(height, axis=-1)))
    if len(strong) < _FEWEST:
        return None
    offset = (size // 2 - height[strong].argmax(axis=-1)) / size
    return _Tops(offset, direct.ppm[columns][strong % len(columns)])


def _moved(offset: Array, alternate: bool, negate: bool) -> Array:
    return np.asarray(((-offset if negate else offset) + 0.5 * alternate + 0.5) % 1 - 0.5)


def _by_diagonal(dataset: Dataset, name: AxisName, tops: _Tops) -> tuple[bool, bool] | None:
    """The (alternate, negate) that put most peaks on the diagonal; None if no choice stands out."""
    axis = dataset.axis(name)
    expected = (tops.direct_ppm - axis.carrier_ppm) * axis.mhz / axis.sw_hz
    reach = max(0.015, 1.5 / axis.size)
    senses = [(False, False), (True, False), (False, True), (True, True)]
    shares = [np.mean(abs(_moved(tops.offset, *sense) - expected) < reach) for sense in senses]
    best = int(np.argmax(shares))
    return senses[best] if shares[best] > 0.4 and sorted(shares)[-2] < shares[best] / 3 else None


def _crowds_the_edges(tops: _Tops) -> bool:
    """Operators leave a margin at the edges of a spectrum. Is it at the centre instead?"""
    out = abs(tops.offset)
    centre = np.mean((out > _AXIAL) & (out < _BAND))
    edges = np.mean((out < 0.5 - _AXIAL) & (out > 0.5 - _BAND))
    return bool(edges > 0.1 and edges > 2 * centre)


def _runs_backwards(dataset: Dataset, name: AxisName, tops: _Tops, alternate: bool) -> bool:
    """Over a wide range of shifts, a proton's shift rises with that of its carbon."""
    axis = dataset.axis(name)
    carbon = _moved(tops.offset, alternate, False) * axis.sw_hz / axis.mhz
    if carbon.std() < 8 or tops.direct_ppm.std() < 0.5:
        return False
    return bool(np.corrcoef(carbon, tops.direct_ppm)[0, 1] < -0.7)
