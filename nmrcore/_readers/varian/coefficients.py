"""The combination of each increment's two rows into cosine and sine, which f1coef describes."""

from dataclasses import replace

import numpy as np

from nmrcore._dataset import Dataset
from nmrcore._errors import InputError
from nmrcore._readers.parameters import Parameters
from nmrcore._types import Array

_STATES = "1 0 0 0 0 0 -1 0"
_RANCE_KAY = "1 0 -1 0 0 -1 0 -1"
_MOST_PAIRS = 256  # that are looked at to tell the two apart


def combined(dataset: Dataset, position: int, procpar: Parameters, suffix: str) -> Dataset:
    """The dataset with the rows along one indirect axis in our convention."""
    name, axis = f"f{suffix}coef", dataset.axes[position]
    text, rows = procpar.text(name), np.moveaxis(dataset.data, position, 0)
    if axis.quadrature == "qf":
        if text.split() == ["1", "0", "0", "-1"]:
            return dataset.noting(
                f"{name} marks these data as P-type, so {axis.nucleus} comes out mirrored unless "
                "negate is switched off in the quadrature step."
            )
        return dataset
    if axis.quadrature == "tppi":
        text = _STATES  # Each step of the phase turns as that from the cosine to the sine does.
    elif len(text.split()) in (0, 4):
        found = looks_phase_modulated(rows[0::2], rows[1::2])
        text = _RANCE_KAY if found else _STATES
        dataset = dataset.noting(
            f"{name} is not set; the data look like {'Rance-Kay' if found else 'States'} ({text}), and were "
            f"read so. If {axis.nucleus} is mirrored, set negate in the quadrature step."
        )
    try:
        c = np.array(text.replace(",", " ").split(), float).reshape(2, 2, 2)
    except ValueError:
        raise InputError(f"{procpar.path}: {name} must be eight numbers, not {text[:40]!r}") from None
    weights = (c[..., 0] + 1j * c[..., 1]).astype(rows.dtype)  # + since the rows are conjugated already
    if not (np.isfinite(weights).all() and weights.any(axis=1).all()):
        raise InputError(f"{procpar.path}: {name}, {text!r}, gives no cosine or no sine")
    mixed = np.empty_like(rows)
    for part, (first, second) in enumerate(weights):
        mixed[part::2] = first * rows[0::2] + second * rows[1::2]
    return replace(dataset, data=np.moveaxis(mixed, 0, position))


def looks_phase_modulated(first: Array, second: Array) -> bool:
    """Whether pairs of rows are echo and antiecho, rather than cosine and sine.

    At a line, cosine and sine share their phase and differ in size; echo and antiecho share their size and
    differ in phase. Noise, and a solvent line that does not evolve, are left out as far as may be.
    """
    step = max(1, first[..., 0].size // _MOST_PAIRS)
    a, b = (rows.reshape(-1, rows.shape[-1])[::step].astype(complex) for rows in (first, second))
    window = np.cos(np.linspace(0, np.pi / 2, a.shape[-1])) ** 2
    a, b = (np.fft.fft((rows - rows.mean(axis=0)) * window) for rows in (a, b))
    power = (abs(a) ** 2 + abs(b) ** 2).mean(axis=0)
    lines = power > 3 * np.quantile(power, 0.25)
    in_phase = np.var(2 * (a * b.conj()).imag, axis=0)[lines]
    in_size = np.var(abs(a) ** 2 - abs(b) ** 2, axis=0)[lines]
    return bool(lines.any() and np.mean(in_phase > in_size) > 0.5)
