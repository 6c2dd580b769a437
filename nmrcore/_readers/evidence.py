"""What the data themselves show about their quadrature, for files that do not record it."""

import numpy as np

from nmrcore._types import Array

_MOST_PAIRS = 256
_SOLVENT_BAND = 0.08  # of the spectral width, on each side of the carrier


def looks_phase_modulated(first: Array, second: Array) -> bool:
    """Whether pairs of FIDs are echo and antiecho, rather than cosine and sine.

    At a line, cosine and sine share their phase and differ in size, whereas echo and antiecho share their
    size and differ in phase. Noise varies in both ways alike.
    """
    step = max(1, first[..., 0].size // _MOST_PAIRS)
    a, b = (rows.reshape(-1, rows.shape[-1])[::step].astype(complex) for rows in (first, second))
    a, b = (np.fft.fft((rows - rows.mean(axis=0)) * _taper(rows.shape[-1])) for rows in (a, b))
    power = (abs(a) ** 2 + abs(b) ** 2).mean(axis=0)
    lines = _lines(power, abs(np.fft.fftfreq(len(power))) > _SOLVENT_BAND)
    in_phase = np.var(2 * (a * b.conj()).imag, axis=0)[lines]
    in_size = np.var(abs(a) ** 2 - abs(b) ** 2, axis=0)[lines]
    return bool(np.sum((in_phase - in_size) / (in_phase + in_size + np.finfo(float).tiny)) > 0)


def _lines(power: Array, preferred: Array) -> Array:
    """The points that stand clear of the noise: the preferred ones, if there are any."""
    clear = power > 3 * np.quantile(power, 0.25)
    return np.asarray(clear & preferred if np.any(clear & preferred) else clear)


def _taper(size: int) -> Array:
    return np.cos(np.linspace(0, np.pi / 2, size, endpoint=False)) ** 2
