"""The choice between stored and automatic phases, and of the spectrum's sign."""

import numpy as np

from nmrcore._dataset import AxisName, Dataset
from nmrcore._phasing.peaks import measure


def choose_phases(
    dataset: Dataset, name: AxisName, p0: float | None, p1: float | None, *, stored: bool
) -> tuple[float, float, str]:
    """The phases of an axis, of which one may be given, and a sentence on where they come from."""
    peaks = measure(dataset, name)
    if not len(peaks):
        return p0 or 0.0, p1 or 0.0, "No peak stands out, so the phase could not be settled."
    slopes = np.arange(-360.0, 361, 2) if p1 is None else np.array([p1])
    sums = np.exp(2j * np.radians(slopes[:, None] * peaks.position)) @ (peaks.weight * peaks.square)
    best = np.argmax(abs(sums) - 0.05 * abs(slopes) / 180)
    p0, p1 = float(-np.degrees(np.angle(sums[best])) / 2), float(slopes[best])
    if peaks.weight @ np.sign(peaks.heights(p0, p1)) < 0:
        p0 += 180
    return p0, p1, "Found automatically."
