"""Traces, planes and projections of a dataset, and the intensity scale on which to draw them.

A coordinate is a shift in ppm, a time in seconds, or the number of a plane of a series, from 0.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from nmrcore._dataset import Axis, Dataset
from nmrcore._types import Array

_SAMPLE = 60_000  # points that are enough for a median


def coordinates(axis: Axis) -> Array:
    """The coordinate of each point."""
    if axis.domain == "series":
        return np.arange(axis.size, dtype=float)
    return axis.ppm if axis.domain == "frequency" else axis.seconds


def extent(axis: Axis) -> tuple[float, float]:
    """The lowest and the highest coordinate."""
    values = coordinates(axis)
    low, high = sorted((float(values[0]), float(values[-1])))
    return (low, high) if high > low else (low - 0.5, high + 0.5)


def nearest(axis: Axis, coordinate: float) -> int:
    """The point that is closest to a coordinate."""
    return int(np.argmin(abs(coordinates(axis) - coordinate)))


def cut(dataset: Dataset, kept: tuple[int, ...], point: tuple[float, ...]) -> Array:
    """The real trace or plane through a point, along the axes at the ascending positions `kept`."""
    index = [slice(None) if i in kept else nearest(axis, point[i]) for i, axis in enumerate(dataset.axes)]
    return dataset.real[tuple(index)]


def projection(dataset: Dataset, kept: tuple[int, ...]) -> Array:
    """The skyline projection onto the axes `kept`: the value furthest from zero, with its sign."""
    values, others = dataset.real, tuple(i for i in range(len(dataset.axes)) if i not in kept)
    high, low = values.max(axis=others), values.min(axis=others)
    return np.where(high >= -low, high, low)


def summit(dataset: Dataset, point: tuple[float, ...], reach: tuple[float, ...]) -> tuple[float, ...]:
    """The point of the largest absolute height within `reach` of `point` along each axis."""
    box = []
    for axis, centre, radius in zip(dataset.axes, point, reach, strict=True):
        first, last = sorted(nearest(axis, centre + side * radius) for side in (-1, 1))
        box.append(slice(first, last + 1))
    values = abs(dataset.real[tuple(box)])
    index = np.unravel_index(np.argmax(values), values.shape)
    return tuple(float(coordinates(a)[part][i]) for a, part, i in zip(dataset.axes, box, index, strict=True))


@dataclass(frozen=True)
class Heights:
    """The range of a spectrum's real values, where the tallest lies, and a first contour level."""

    low: float
    high: float
    tallest: tuple[float, ...]
    noise: float
    level: float


_HEIGHTS: WeakKeyDictionary[Dataset, Heights] = WeakKeyDictionary()


def heights(dataset: Dataset) -> Heights:
    """Measure a spectrum, once.

    The first level clears the noise. A reconstruction's noise is far from normal and a simulation has
    none, so the level also leaves all but a small share of the area empty.
    """
    if dataset not in _HEIGHTS:
        values = dataset.real
        ends = [np.unravel_index(find(values), values.shape) for find in (np.argmin, np.argmax)]
        low, high = (float(values[index]) for index in ends)
        tallest = tuple(
            float(coordinates(a)[i]) for a, i in zip(dataset.axes, ends[high >= -low], strict=True)
        )
        chosen = np.random.default_rng(0).integers(values.size, size=_SAMPLE)
        sample = values[np.unravel_index(chosen, values.shape)]
        noise = float(np.median(abs(sample - np.median(sample)))) / 0.6745
        top, area = max(high, -low), 0.03 if sum(a.domain != "series" for a in dataset.axes) < 3 else 0.003
        level = max(6 * noise, 1.5 * float(np.quantile(abs(sample), 1 - area)), top / 250)
        _HEIGHTS[dataset] = Heights(low, high, tallest, noise, min(level, top / 2) or 1.0)
    return _HEIGHTS[dataset]


def interferogram(
    fid: Dataset, measured: Dataset | None, point: tuple[float, ...]
) -> tuple[Axis, Array, Array]:
    """The fastest time axis, the signal along it through `point`, and which of its points were measured.

    Any other time axis is taken at its first increment.
    """
    along = max(i for i, axis in enumerate(fid.axes) if axis.domain == "time")
    index: list[int | slice] = [
        0 if axis.domain == "time" else nearest(axis, point[i]) * (axis.rows if i < len(fid.axes) - 1 else 1)
        for i, axis in enumerate(fid.axes)
    ]
    index[along] = slice(None)
    axis, signal = fid.axes[along], fid.expanded().data[tuple(index)]
    if along < len(fid.axes) - 1 and axis.rows == 2:
        signal = signal.real[0::2] + 1j * signal.real[1::2]
    known = np.ones(axis.size, bool)
    if (schedule := (measured or fid).schedule) is not None and along in fid.sampled_axes:
        indices = schedule.indices
        known = np.isin(np.arange(axis.size), indices[(indices[:, :-1] == 0).all(axis=1), -1])
    return axis, signal, known


def share_heights(dataset: Dataset, like: Dataset) -> Dataset:
    """Have a passing variant of a spectrum drawn on that spectrum's scale."""
    _HEIGHTS[dataset] = heights(like)
    return dataset
