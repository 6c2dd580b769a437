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
    """The tallest point of each strong trace.

    Attributes:
        offset: Its distance above the carrier, in spectral widths.
        direct_ppm: The shift of its trace.
        phasor: Its phase, with no delay undone.
    """

    offset: Array
    direct_ppm: Array
    phasor: Array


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
    alternate = tops is not None and doubtful and _halves_swapped(tops)
    if alternate:
        note = (
            "The peaks show the halves of the spectrum swapped, so alternate was set against the header. "
            "Unset it if they are swapped now, and set negate if the spectrum is mirrored."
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
    if direct.domain == "time":
        dataset = quick_transform(early_increments(dataset), "x", direct.size)
    columns = strong_columns(dataset)
    dataset = dataset.with_axis("x", dataset.data[..., columns], size=len(columns))
    try:
        dataset = quadrature(dataset.with_axis(name, delay=0.0), QuadratureSettings(axis=name))
    except InputError:  # The recipe's own step will say why.
        return None
    traces = traces_along(dataset, name).astype(complex)
    height = power(traces)
    tallest, size = height.max(axis=-1), height.shape[-1]
    strong = np.flatnonzero(tallest > np.maximum(0.01 * tallest.max(), 12 * np.median(height, axis=-1)))
    if len(strong) < _FEWEST:
        return None
    points = height[strong].argmax(axis=-1)
    values = traces[:, strong, points]
    part = values[np.argmax(abs(values).sum(axis=-1))]
    phasor = np.exp(1j * np.angle(part)) if direct.quadrature == "real" else np.zeros(len(part))
    return _Tops((size // 2 - points) / size, direct.ppm[columns][strong % len(columns)], phasor)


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


def _halves_swapped(tops: _Tops) -> bool:
    """Whether the true edge of the spectrum lies at its centre.

    After a half-dwell start, peaks change sign across the true edge. Failing that sign, operators leave a
    margin there.
    """
    half_dwell = tops.phasor * np.exp(-1j * np.pi * tops.offset)
    plain, whole, split = (
        abs(each.mean()) for each in (tops.phasor, half_dwell, half_dwell * np.sign(tops.offset))
    )
    if max(whole, split) > max(0.6, plain + 0.05) and abs(whole - split) > 0.2:
        return bool(split > whole)
    out = abs(tops.offset)
    centre = np.mean((out > _AXIAL) & (out < _BAND))
    edges = [np.mean((side < 0.5 - _AXIAL) & (side > 0.5 - _BAND)) for side in (tops.offset, -tops.offset)]
    return bool(min(edges) > 0.02 and sum(edges) > max(0.1, 3 * centre))


def _runs_backwards(dataset: Dataset, name: AxisName, tops: _Tops, alternate: bool) -> bool:
    """Over a wide range of shifts, a proton's shift rises with that of its carbon."""
    axis = dataset.axis(name)
    carbon = _moved(tops.offset, alternate, False) * axis.sw_hz / axis.mhz
    if carbon.std() < 8 or tops.direct_ppm.std() < 0.5:
        return False
    return bool(np.corrcoef(carbon, tops.direct_ppm)[0, 1] < -0.7)
