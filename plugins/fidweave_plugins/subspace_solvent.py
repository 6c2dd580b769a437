"""Solvent removal by HSVD (Barkhuijsen, de Beer and van Ormondt 1987): fit lines, subtract the solvent's."""

import numpy as np

from fidweave_plugins._subspace import Array, first_regular_point, noise_ceiling, truncated_svd
from nmrcore import Axis, Dataset, InputError
from nmrcore.plugin import Settings, option, step

__all__: list[str] = []

_BROADEST = 8  # A line broader than so many times width_hz stands for other signals, and is kept.
_FINE = 16  # steps in a dwell time, for the integral of the filter's response


class SubspaceSolventSettings(Settings):
    ppm: float | None = option(None, "The solvent's shift; by default the carrier", unit="ppm")
    width_hz: float = option(120.0, "Lines up to this far from the solvent are removed", unit="Hz", low=0.01)
    lines: int = option(24, "The most lines to fit, those of the sample included", low=1, high=200)


@step("subspace-solvent", SubspaceSolventSettings)
def subspace_solvent(dataset: Dataset, settings: SubspaceSolventSettings) -> Dataset:
    """Remove the solvent by fitting it as a few exponentials, which spares the lines on its flanks."""
    axis = dataset.axis("x")
    start = first_regular_point(axis)
    ppm = axis.carrier_ppm if settings.ppm is None else settings.ppm
    offset_hz = (ppm - axis.carrier_ppm) * axis.mhz
    if abs(offset_hz) > axis.sw_hz / 2:
        raise InputError(f"the solvent at {ppm:g} ppm lies outside the spectrum")
    if not np.isfinite(dataset.data).all():
        raise InputError("the data hold NaN or infinite samples")
    dwells = np.arange(axis.size) + axis.delay
    carrier = np.exp(2j * np.pi * offset_hz * axis.seconds)
    onset = carrier * _onset(axis, offset_hz)
    width = 2 * np.pi * settings.width_hz / axis.sw_hz

    def without_ringing(values: Array) -> Array:
        """A digital filter rings at the edges of the spectrum. Sums of neighbours cancel there."""
        for _ in range(2 if start else 0):
            values = (values[:-1] + carrier[1] / carrier[0] * values[1:]) / 2
        return values

    clean, missed = np.array(dataset.data, complex), 0
    for index in np.ndindex(clean.shape[:-1]):
        fid = without_ringing((clean[index] / carrier)[start:])
        if not fid.any():
            continue
        rates = _rates(fid, min(settings.lines, len(fid) // 3), noise_ceiling(clean[index][start:]))
        # A growing line is counted back from the end, so that it cannot overflow.
        origins = np.where(rates.real > 0, dwells[-1], dwells[start])
        amplitudes = np.linalg.lstsq(without_ringing(np.exp((dwells[start:, None] - origins) * rates)), fid)[
            0
        ]
        solvent = (abs(rates.imag) <= width) & (abs(rates.real) <= _BROADEST * width / 2)
        shapes = np.exp((np.maximum(dwells, 0)[:, None] - origins[solvent]) * rates[solvent])
        clean[index] -= onset * (shapes @ amplitudes[solvent])
        missed += not solvent.any()
    result = dataset.with_axis("x", clean.astype(dataset.data.dtype))
    if missed:
        return result.noting(
            f"In {missed} FID(s) none of the {settings.lines} strongest lines lay within "
            f"{settings.width_hz:g} Hz of {ppm:.2f} ppm, so no solvent was removed from them."
        )
    return result


def _rates(fid: Array, count: int, ceiling: float) -> Array:
    """The logarithms of the poles, from the shift invariance of the subspace above the noise."""
    left, values, _ = truncated_svd(fid, count)
    basis = left[values > max(ceiling, 1e-12 * values[0])].T
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])
    return np.asarray(np.log(poles[poles != 0]))


def _onset(axis: Axis, offset_hz: float) -> Array:
    """How a line at this offset sets in behind a digital filter, taken as a tapered sinc; 1 without one."""
    if axis.delay >= 0:
        return np.ones(axis.size)
    fine = np.linspace(axis.delay, -axis.delay, 2 * _FINE * int(1 - axis.delay) + 1)
    response = np.sinc(fine) * np.blackman(len(fine)) * np.exp(-2j * np.pi * offset_hz / axis.sw_hz * fine)
    rise = np.cumsum(response) - response / 2
    return np.asarray(np.interp(np.arange(axis.size) + axis.delay, fine, rise / rise[-1]))
