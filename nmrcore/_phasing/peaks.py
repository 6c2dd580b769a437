"""The phase of each strong peak along one axis, whatever the state of the other axes.

At the top of its magnitude a symmetric line is purely absorptive, so its phase there is the error to
correct. Squaring the value removes the sign, which leaves negative peaks and the unknown phases of the other
axes without effect.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from nmrcore import _fourier
from nmrcore._dataset import AxisName, Dataset
from nmrcore._schedule import Schedule
from nmrcore._types import Array

_MOST_VALUES = 2**21  # in a trial spectrum
_MOST_PEAKS = 400
_ABOVE_MEDIAN = 4.0
_NAMES: tuple[AxisName, ...] = ("x", "y", "z")


@dataclass(frozen=True, eq=False)
class Peaks:
    """Peaks along one axis.

    Attributes:
        position: As a fraction of the axis, from its left edge.
        square: exp(2i phase) at the top.
        weight: How far each can be trusted; their sum is 1.
        value: The complex value at the top, in the part that is real along the other axes.
        trace: Which trace each lies on.
    """

    position: Array
    square: Array
    weight: Array
    value: Array
    trace: Array

    def __len__(self) -> int:
        return len(self.position)

    def errors(self, p0: float, p1: float) -> Array:
        """The phase that a correction leaves at each peak, in degrees from -90 to 90."""
        return np.degrees(np.angle(self.square * np.exp(2j * np.radians(p0 + p1 * self.position)))) / 2

    def heights(self, p0: float, p1: float) -> Array:
        """The real part of each peak after a correction."""
        return np.asarray((self.value * np.exp(1j * np.radians(p0 + p1 * self.position))).real)


def measure(dataset: Dataset, name: AxisName) -> Peaks:
    """The peaks of an axis. Indirect axes that are still FIDs get a trial transform."""
    traces = trial_traces(dataset, name)
    return peaks_of(traces, joined=name == "x")


def trial_traces(dataset: Dataset, name: AxisName) -> Array:
    """Complex spectra along an axis, as (parts, *other axes, points).

    The parts are the real and imaginary ones of the other axes; the first is real along all.
    """
    dataset = _early_increments(dataset) if name == "x" else _strong_columns(dataset)
    dataset = dataset.expanded()
    for each in _NAMES[1 : len(dataset.axes)]:
        axis = dataset.axis(each)
        if axis.domain == "time":
            dataset = dataset.with_axis(each, quadrature="complex") if axis.rows == 2 else dataset
            dataset = _transformed(dataset, each, (4 if each == name else 1) * axis.size)
    traces = dataset.traces(name)
    if dataset.axis(name).quadrature == "real":
        traces = _fourier.hilbert(traces)
    if traces.ndim == len(dataset.axes):
        traces = traces[None]
    others = [axis for i, axis in enumerate(dataset.axes[:-1]) if i != dataset.position(name)]
    for i, axis in enumerate(others, start=1):
        if axis.rows == 2:
            rows = np.moveaxis(traces, i, 1)
            traces = np.moveaxis(np.concatenate([rows[:, 0::2], rows[:, 1::2]]), 1, i)
    return traces


def _transformed(dataset: Dataset, name: AxisName, size: int) -> Dataset:
    axis = dataset.axis(name)
    window = np.cos(np.pi / 2 * np.arange(axis.size) / axis.size).astype(np.float32)
    window[0] = min(0.5 + abs(axis.delay), 1)
    return dataset.map_traces(
        name, lambda fids: _fourier.transform(fids * window, axis.delay, size), domain="frequency"
    )


def _early_increments(dataset: Dataset) -> Dataset:
    """The data on a grid that is short enough for a quick trial spectrum."""
    sampled = dataset.sampled_axes
    excess = math.prod(axis.size * axis.rows for axis in dataset.axes) / (2 * _MOST_VALUES)
    if excess <= 1 or not sampled:
        return dataset
    old = [dataset.axes[i].size for i in sampled]
    grid = tuple(min(size, max(8, round(size / excess ** (1 / len(old))))) for size in old)
    axes, rows = list(dataset.axes), [slice(None)] * dataset.data.ndim
    for i, size in zip(sampled, grid, strict=True):
        axes[i], rows[i] = replace(axes[i], size=size), slice(size * axes[i].rows)
    if dataset.schedule is None:
        return replace(dataset, data=dataset.data[tuple(rows)], axes=tuple(axes))
    indices = dataset.schedule.indices
    early = (indices < grid).all(axis=1)
    early[np.argmin(indices.sum(axis=1))] = True
    data = dataset.data.compress(np.repeat(early, axes[sampled[0]].rows), sampled[0])
    return replace(dataset, data=data, axes=tuple(axes), schedule=Schedule(indices[early] % grid, grid))


def _strong_columns(dataset: Dataset) -> Dataset:
    """Only the strongest direct points, as many as make a quick trial spectrum."""
    column = 4 * math.prod(axis.size * axis.rows for axis in dataset.axes[:-1])
    count = max(16, _MOST_VALUES // column)
    if count >= dataset.axis("x").size:
        return dataset
    rows = dataset.data.reshape(-1, dataset.data.shape[-1])
    energy = (abs(rows[:: max(1, len(rows) // 1024) | 1]).astype(float) ** 2).sum(axis=0)
    return dataset.with_axis("x", dataset.data[..., np.sort(np.argsort(energy)[-count:])], size=count)


def peaks_of(traces: Array, *, joined: bool) -> Peaks:
    """The peaks of trial traces. If `joined`, the other axes are all spectra with their points in order."""
    size = traces.shape[-1]
    traces = traces / (abs(traces).max() or 1.0)
    height = np.sqrt((traces.real**2 + traces.imag**2).sum(axis=0))
    floor = float(np.median(height))
    top = height > max(_ABOVE_MEDIAN * floor, 1e-3)
    for axis in range(height.ndim) if joined else [-1]:
        top &= (height >= np.roll(height, 1, axis)) & (height >= np.roll(height, -1, axis))
    top[..., [0, -1]] = False
    height, traces = height.reshape(-1, size), traces.reshape(len(traces), -1, size)
    trace, point = np.nonzero(top.reshape(-1, size))
    tallest = np.argsort(-height[trace, point], kind="stable")[:_MOST_PEAKS]
    trace, point = trace[tallest], point[tallest]

    around = traces[:, trace[:, None], point[:, None] + np.arange(-1, 2)].astype(complex)
    left, middle, right = np.log((abs(around) ** 2).sum(axis=0) + 1e-30).T
    offset = (left - right) / np.minimum(2 * (left - 2 * middle + right), -1e-12)
    beside = np.where(offset > 0, around[..., 2], around[..., 0])
    turn = np.angle((beside * around[..., 1].conj()).sum(axis=0)) * abs(offset)
    values = around[..., 1] * np.exp(1j * turn)
    square = (values**2).sum(axis=0)
    weight = np.sqrt(height[trace, point]) * (abs(square) / height[trace, point] ** 2) ** 2
    return Peaks(
        (point + offset) / size, np.exp(1j * np.angle(square)), weight / (weight.sum() or 1), values[0], trace
    )
