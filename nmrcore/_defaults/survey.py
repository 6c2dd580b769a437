"""A first look at the direct FIDs, for what must be taken out of them."""

import numpy as np

from nmrcore._dataset import Axis, Dataset
from nmrcore._phasing.trial import WATER_PPM, quick_transform
from nmrcore._recipe import Step
from nmrcore._types import Array

_ROWS = 32
_SOLVENT_PPM, _BESIDE_AMIDES_PPM = 0.08, 0.25  # the filter's width
_TOWERS = 3.0  # how much taller than all else a line on the carrier must be to count as solvent


def cleaning_steps(dataset: Dataset) -> list[Step]:
    """The solvent filter for a water stripe, or the offset step for a spike at the carrier, if either is seen."""
    axis = dataset.axis("x")
    if dataset.format == "simulation" or axis.quadrature != "complex" or axis.size + axis.delay < 64:
        return []
    rows = dataset.data.reshape(-1, axis.size)
    rows = np.array(rows[:: len(rows) // _ROWS | 1], complex)
    if axis.nucleus == "1H" and WATER_PPM[0] < axis.carrier_ppm < WATER_PPM[1]:
        return _solvent(dataset, rows) if dataset.sampled_axes else []
    if axis.delay > -1 and _has_offset(rows):
        return [Step("offset", note="The FID ends on a constant, which would give a spike at the carrier.")]
    return []


def _solvent(dataset: Dataset, rows: Array) -> list[Step]:
    axis = dataset.axis("x")
    some = Dataset(rows, (Axis.series(len(rows)), axis))
    height = np.linalg.norm(quick_transform(some, "x", axis.size).data, axis=0)
    near = abs(axis.ppm - axis.carrier_ppm) < 0.15
    amides = any(dataset.axes[i].nucleus == "15N" for i in dataset.sampled_axes)
    width = round(axis.mhz * (_BESIDE_AMIDES_PPM if amides else _SOLVENT_PPM))
    # No amide lies under the water, so there the filter is worth having for any stripe at all.
    least = 2 * np.median(height) if amides else _TOWERS * height[~near].max(initial=0)
    if not 0 < width <= axis.sw_hz / 8 or height[near].max() <= least:
        return []
    note = "Water lies on the carrier; the filter also takes out any peak within its width."
    return [Step("solvent", {"width_hz": float(width)}, note)]


def _has_offset(rows: Array) -> bool:
    tail = np.linalg.norm(np.fft.fft(rows[:, -(rows.shape[1] // 4) :]), axis=0)
    return bool(tail[0] > 5 * max(np.median(tail), *tail[[-2, -1, 1, 2]]))
