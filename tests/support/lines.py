"""Datasets made of known Lorentzian lines, for testing the processing."""

import numpy as np

from nmrcore import Axis, Dataset


def decays(axis, ppm, width_hz, p0=0.0, p1=0.0, j_hz=0.0):
    """One FID for each line, misphased so that (p0, p1) corrects it."""
    hz = (np.atleast_1d(ppm)[:, None] - axis.carrier_ppm) * axis.mhz
    phase = np.radians(p0 + p1 * (0.5 - hz / axis.sw_hz))
    t = axis.seconds
    width, coupling = np.reshape(width_hz, (-1, 1)), np.reshape(j_hz, (-1, 1))
    return np.exp(2j * np.pi * hz * t - np.pi * width * t - 1j * phase) * np.cos(np.pi * coupling * t)


def rows(fids):
    """Complex indirect FIDs as interleaved cosine and sine rows."""
    return np.stack([fids.real, fids.imag], axis=-1).reshape(len(fids), -1)


def noisy(data, noise, seed=0):
    rng = np.random.default_rng(seed)
    return data + noise * (rng.normal(size=data.shape) + 1j * rng.normal(size=data.shape))


PROTON = Axis("1H", 512, 7200.0, 600.0, 4.7)
NITROGEN = Axis("15N", 64, 2000.0, 60.8, 118.0)


def hsqc(count=40, x=(0, 0), y=(0, 0), *, negative=0.0, noise=0.05, seed=0, span=(6.5, 10), axis=NITROGEN):
    """A 2D dataset with random peaks, and their (y, x) shifts. `x` and `y` are the phases that correct it."""
    rng = np.random.default_rng(seed)
    h, n = rng.uniform(*span, count), np.clip(rng.normal(119, 6, count), 104, 132)
    heights = rng.uniform(0.3, 1, count) * np.where(np.arange(count) < negative * count, -1, 1)
    direct = decays(PROTON, h, rng.uniform(12, 30, count), *x, j_hz=rng.uniform(4, 9, count))
    indirect = rows(decays(axis, n, rng.uniform(5, 15, count), *y))
    return Dataset(noisy((indirect.T * heights) @ direct, noise, seed), (axis, PROTON)), (n, h)


def proton(count=12, phases=(0, 0), *, negative=0.0, noise=0.01, seed=0, span=(0.5, 9), width_hz=1.2):
    """A 1D dataset of doublets and triplets, and their shifts."""
    rng = np.random.default_rng(seed)
    axis = Axis("1H", 8192, 4800.0, 400.0, 5.0)
    ppm = rng.uniform(*span, count)
    heights = rng.uniform(0.2, 3, count) * np.where(np.arange(count) < negative * count, -1, 1)
    fids = decays(axis, ppm, width_hz * rng.uniform(0.7, 2, count), *phases, j_hz=rng.uniform(2, 12, count))
    fids[::2] *= np.cos(np.pi * 7 * axis.seconds)
    return Dataset(noisy(heights @ fids, noise, seed), (axis,)), ppm


def cosy(count=10, x=(0, 0), *, noise=0.01, seed=0):
    """A double-quantum filtered COSY, antiphase along both axes, and the shifts of its spins."""
    rng = np.random.default_rng(seed)
    direct, indirect = Axis("1H", 1024, 4000.0, 500.0, 4.0), Axis("1H", 128, 4000.0, 500.0, 4.0)
    ppm, j_hz = rng.uniform(0.8, 7, 2 * count), np.repeat(rng.uniform(5, 12, count), 2)[:, None]
    across = decays(direct, ppm, 2.0, *x) * 1j * np.sin(np.pi * j_hz * direct.seconds)
    down = rows(decays(indirect, ppm, 2.0) * 1j * np.sin(np.pi * j_hz * indirect.seconds))
    data = down.T @ (across + across[np.arange(2 * count) ^ 1])
    return Dataset(noisy(data, noise, seed), (indirect, direct)), ppm


def with_water(dataset, height=100.0, seed=0):
    """The data with a water line whose size and phase change at random from row to row."""
    amplitudes = noisy(np.zeros((*dataset.data.shape[:-1], 1)), height, seed + 1)
    return dataset.with_axis("x", dataset.data + amplitudes * decays(dataset.axis("x"), 4.72, 30.0)[0])


def phase_error(recipe, name, axis, ppm, truth):
    """The rms error in degrees, up to the sign, that a run's delay and phases leave at these shifts."""
    phase, first = (recipe.steps[recipe.find(step, name)].settings for step in ("phase", "first-point"))
    place = 0.5 - (ppm - axis.carrier_ppm) * axis.mhz / axis.sw_hz
    applied = phase["p0"] + phase["p1"] * place + 360 * (first["delay"] - axis.delay) * (place - 0.5)
    return float(np.sqrt(np.mean(((applied - truth[0] - truth[1] * place + 90) % 180 - 90) ** 2)))
