"""What the data themselves show about their quadrature, for files that do not record it."""

import numpy as np

from nmrcore._dataset import Dataset
from nmrcore._types import Array

_MOST_PAIRS = 256
_SOLVENT_BAND = 0.08  # of the spectral width, on each side of the carrier
_AMIDE_PPM = (6.0, 11.0)
_FEWEST_PEAKS = 20  # Fewer correlate by chance.
MIRRORED_BELOW = -0.15  # Spectra the right way round give 0.2 (a crowded protein) to 1 (a diagonal).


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


def shift_correlation(dataset: Dataset) -> float:
    """How far the shifts of a 2D spectrum rise together, from -1 to 1; 0 if that cannot be told.

    They do along a diagonal, in C-H bonds and, more weakly, among a protein's amides, so a clearly negative
    value points to a mirrored axis. The data have cosine and sine rows, and of a series the first is used.
    """
    *_, indirect, direct = dataset.axes
    if len(dataset.sampled_axes) != 1 or direct.nucleus != "1H" or indirect.quadrature != "complex":
        return 0.0
    if {direct.domain, indirect.domain} != {"time"} or direct.quadrature != "complex":
        return 0.0
    rows = dataset.data.reshape(-1, *dataset.data.shape[-2:])[0]
    steps = dataset.increments("y").ravel()[::2]
    spectra = np.fft.fftshift(np.fft.ifft(rows * _taper(direct.size)), axes=-1)
    wanted = abs(direct.ppm - direct.carrier_ppm) > _SOLVENT_BAND * direct.sw_hz / direct.mhz
    if indirect.nucleus == "15N":
        wanted = (direct.ppm > _AMIDE_PPM[0]) & (direct.ppm < _AMIDE_PPM[1])
    columns = np.flatnonzero(_lines((abs(spectra) ** 2).mean(axis=0), wanted) & wanted)
    if len(columns) < _FEWEST_PEAKS:
        return 0.0
    power = np.zeros((2 * indirect.size, len(columns)))
    for part in (spectra[:, columns].real, spectra[:, columns].imag):
        filled = np.zeros(power.shape, complex)
        filled[steps] = (part[0::2] + 1j * part[1::2]) * _taper(indirect.size)[steps, None]
        power += abs(np.fft.fftshift(np.fft.ifft(filled, axis=0), axes=0)) ** 2
    tallest = power.argmax(axis=0)
    return float(np.corrcoef(columns, tallest)[0, 1]) if len(set(tallest)) >= _FEWEST_PEAKS else 0.0


def mirror_warning(dataset: Dataset) -> tuple[str, ...]:
    """A note if the data look mirrored along their indirect axis."""
    if not dataset.sampled_axes or shift_correlation(dataset) >= MIRRORED_BELOW:
        return ()
    return (
        f"As recorded, {dataset.axes[-2].nucleus} shifts fall where 1H shifts rise, which is unusual. "
        "If the spectrum is mirrored, set negate in the quadrature step.",
    )


def _lines(power: Array, preferred: Array) -> Array:
    """The points that stand clear of the noise: the preferred ones, if there are any."""
    clear = power > 3 * np.quantile(power, 0.25)
    return np.asarray(clear & preferred if np.any(clear & preferred) else clear)


def _taper(size: int) -> Array:
    return np.cos(np.linspace(0, np.pi / 2, size, endpoint=False)) ** 2
