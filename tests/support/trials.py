"""The synthetic signals of Ying et al. 2018, and plain sums of lines, for the Hankel methods."""

import numpy as np

import nmrcore

SIZE = 127


def lines(frequencies, decays, amplitudes, size=SIZE, first=0):
    """Frequencies in cycles a point, and decays in 1/e a point."""
    exponents = 2j * np.pi * np.asarray(frequencies) - np.asarray(decays)
    return np.exp(np.outer(first + np.arange(size), exponents)) @ np.asarray(amplitudes, complex)


def random_amplitudes(count, rng):
    return (1 + np.sqrt(10) ** rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def random_indices(count, rng, size=SIZE):
    return np.sort(rng.permutation(size)[:count])


def trial(rank, count, seed, *, damped=True, gap=0.0, size=SIZE):
    """A signal and a schedule of section IV-A. Frequencies are at least `gap` grid steps apart."""
    rng = np.random.default_rng([rank, count, seed])
    spread = np.sort(rng.random(rank)) * (1 - rank * gap / size) + np.arange(rank) * gap / size
    decays = damped / rng.uniform(10, 40, rank)
    signal = lines(spread + rng.random(), decays, random_amplitudes(rank, rng), size, first=1)
    return signal / abs(signal).max(), random_indices(count, rng, size)


def complete(signal, indices, method, **options):
    """The reconstruction from exact samples."""
    return nmrcore.reconstruct(signal[indices], indices, len(signal), method, noise=0, jobs=1, **options)


def error(found, signal):
    """RLNE, equation (38). The paper counts 1e-3 as a success."""
    return np.linalg.norm(found - signal) / np.linalg.norm(signal)


def complex_noise(shape, deviation, seed=0):
    return (
        deviation * np.random.default_rng(seed).normal(size=(*np.atleast_1d(shape), 2)) @ [1, 1j] / np.sqrt(2)
    )


def nuclear_norm(vector):
    """Of the squarest Hankel matrix, by its definition."""
    rows = (len(vector) + 1) // 2
    return np.linalg.norm([vector[i : i + len(vector) + 1 - rows] for i in range(rows)], "nuc")


def comparators(rank):
    """The paper's four methods, each as a name and options. Only fiht is told the number of lines."""
    return {
        "hvaf": ("hvaf", {}),
        "nuclear lrhm": ("lrhm", {"model": "nuclear", "iterations": 500}),
        "fiht": ("fiht", {"rank": rank}),
        "anm": ("anm", {}),
    }
