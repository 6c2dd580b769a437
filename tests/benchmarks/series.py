"""Relaxation rates from a simulated series at 25% sampling, against those from full sampling."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

import nmrcore

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import nus

SIZE, DELAYS = 128, np.array([0.01, 0.03, 0.05, 0.08, 0.11, 0.15, 0.2, 0.26])
IDEAL = "truth in the gaps"  # What is left then is the noise of the increments that were left out.


def rates(peaks, dataset, method):
    fid = nmrcore.process(dataset, nus.recipe(dataset, method), jobs=1).fid.data
    heights = np.array([peaks.heights(rows[0::2] + 1j * rows[1::2]) for rows in fid])

    def decay(delay, height, rate):
        return height * np.exp(-rate * delay)

    return np.array([curve_fit(decay, DELAYS, own, (own[0], 10))[0][1] for own in heights.T])


def differences(seed, method, noise):
    rng = np.random.default_rng(seed)
    peaks, true = nus.Peaks.random(rng, 40, 160), rng.uniform(5, 18, 40)
    planes = [
        replace(peaks, amplitude=peaks.amplitude * np.exp(-true * delay)).signal(SIZE) for delay in DELAYS
    ]
    full = nus.noisy(nus.series(planes, DELAYS), rng, noise)
    schedule = nmrcore.make_schedule((SIZE,), 0.25, seed=seed)
    sparse = full.undersampled(schedule)
    if method == IDEAL:
        measured = np.repeat(schedule.mask, 2)[:, None]
        filled = full.with_axis("x", np.where(measured, full.data, nus.series(planes, DELAYS).data))
        return abs(rates(peaks, filled, "auto") / rates(peaks, full, "auto") - 1)
    return abs(rates(peaks, sparse, method) / rates(peaks, full, method) - 1)


def main():
    """Every rate from the default method must be within 3%."""
    print("| noise | method | median difference | largest | within 3% |\n" + "|---" * 5 + "|")
    met = True
    for noise in (0.001, 0.005):
        for method in (IDEAL, "ist", "hvaf", "auto"):
            found = np.concatenate([differences(seed, method, noise) for seed in range(3)])
            median, within = np.median(found), np.sum(found <= 0.03)
            print(f"| {noise} | {method} | {median:.2%} | {found.max():.2%} | {within} of {len(found)} |")
        met &= within == len(found)
    return met


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
