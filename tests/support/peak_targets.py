"""What peak tables are judged by on the paper's signal and on measured data."""

import numpy as np

import nmrcore

# Table II of Ying et al. 2018: amplitude, frequency in cycles, and decay time in samples
TABLE_II = np.array(
    [
        [0.5145, 0.1532, 26.47],
        [0.6623, 0.3135, 35.63],
        [0.7253, 0.4716, 48.78],
        [0.7825, 0.6124, 61.51],
        [0.9872, 0.7831, 81.50],
    ]
)
GABA = {
    "triplet at 3.02 ppm": (2.98, 3.06, 3),
    "triplet at 2.30 ppm": (2.26, 2.35, 3),
    "quintet at 1.91 ppm": (1.86, 1.96, 5),
}


def table_ii_errors(seed):
    """The largest errors of amplitude, frequency and decay time, after HVaF on 30 samples and ESPRIT."""
    rng = np.random.default_rng(seed)
    amplitudes, frequencies, times = TABLE_II.T
    exponents = np.outer(np.arange(1, 128), 2j * np.pi * frequencies - 1 / times)
    signal = np.exp(exponents) @ (amplitudes * np.exp(2j * np.pi * rng.random(5)))
    indices = np.sort(rng.choice(127, 30, replace=False))
    lines = nmrcore.esprit(nmrcore.reconstruct(signal[indices], indices, 127, "hvaf", noise=0, jobs=1).signal)
    if len(lines) != 5:
        return np.full(3, np.inf)
    cycles = np.angle(lines.poles) / (2 * np.pi) % 1
    found = np.column_stack([abs(lines.amplitudes / lines.poles), cycles, -1 / np.log(abs(lines.poles))])
    return abs(found[np.argsort(cycles)] - TABLE_II).max(axis=0)


def multiplet(table, low, high):
    """The table's lines between two shifts, but for those below a hundredth of the tallest there."""
    lines = table.select((table["ppm"] > low) & (table["ppm"] < high))
    return lines.select(abs(lines["height"]) > lines["height"].max() / 100)


def unmatched(table, other):
    """The share of the peaks above a twentieth of the tallest that lack a match within 0.05 and 0.01 ppm."""
    tall = table.positions[abs(table["height"]) > abs(table["height"]).max() / 20]
    return 1 - np.mean(np.any(np.all(abs(tall[:, None] - other.positions) <= [0.05, 0.01], axis=2), axis=1))
