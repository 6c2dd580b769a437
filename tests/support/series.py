"""Relaxation series, and the direct fit that rates are judged against."""

import numpy as np
from scipy.optimize import curve_fit

from nmrcore import Axis, Dataset

DELAYS = np.array([2.0, 0.01, 8, 0.3, 0.05, 1, 0.6, 4, 0.15, 0.3])
MEASURED = {"bruker/t1-inversion-recovery": "inversion", "varian/array-satrec": "saturation"}


def spectra(curves, delays=DELAYS, noise=0.002, seed=0):
    """A finished pseudo-2D series with a Gaussian peak for each row of heights, from left to right."""
    size = 128 * len(curves)
    shapes = np.exp(-(((np.arange(size) - np.arange(64, size, 128)[:, None]) / 2) ** 2))
    data = np.transpose(curves) @ shapes
    data += np.random.default_rng(seed).normal(0, noise, data.shape)
    direct = Axis("1H", size, 5000, 500, 5, "frequency", "real")
    return Dataset(data, (Axis.series(len(data), tuple(delays)), direct))


def direct_fit(delays, heights):
    """The rate of offset + amplitude exp(-rate t) and its standard error, by SciPy alone."""
    heights = heights / abs(heights).max()
    first, last = heights[delays.argmin()], heights[delays.argmax()]
    values, covariance = curve_fit(
        lambda t, rate, amplitude, offset: offset + amplitude * np.exp(-rate * t),
        delays,
        heights,
        [1, first - last, last],
    )
    return values[0], np.sqrt(covariance[0, 0])
