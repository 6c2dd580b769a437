"""The delay of the first point, which decides its scaling and most of the first-order phase."""

from dataclasses import replace

from nmrcore._dataset import Axis, AxisName, Dataset


def with_delay(axis: Axis, delay: float) -> Axis:
    """The axis with another delay, and with stored phases that still give the operator's spectrum."""
    stored, change = axis.stored, delay - axis.delay
    if stored is not None and stored.p0 is not None:
        stored = replace(stored, p0=stored.p0 + 180 * change, p1=(stored.p1 or 0.0) - 360 * change)
    return replace(axis, delay=delay, stored=stored)


def find_delay(dataset: Dataset, name: AxisName) -> tuple[float, str]:
    """The delay in dwell times, and how it was found."""
    return dataset.axis(name).delay, ""
