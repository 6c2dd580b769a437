"""Figs. 3 to 5 and Tables II and III of Ying et al. 2018: parameters of close lines, and the preset rank."""

import argparse
import sys
from pathlib import Path

import numpy as np

import nmrcore

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.trials import SIZE, comparators, complete, error, lines, random_amplitudes, random_indices, trial


def parameters(signal, order):
    """Frequencies, amplitudes at k = 0 (the signal starts at k = 1), and decays, by ESPRIT."""
    found = nmrcore.esprit(signal, order)
    frequencies = np.angle(found.poles) / (2 * np.pi) % 1
    table = np.array([frequencies, abs(found.amplitudes / found.poles), -np.log(abs(found.poles))])
    return table[:, np.argsort(frequencies)]


def close_lines(trials):
    frequencies, counts = (
        np.array([0.2, 0.2, 0.2, 0.25, 0.25]) + np.array([-0.5, 0, 0.5, 0, 1.5]) / SIZE,
        (15, 25, 50),
    )
    print(
        f"Figs. 3 and 4: frequencies and amplitudes within 1e-3, of {trials} (median error of the amplitudes)"
    )
    print(f"{'samples':14}" + "".join(f"{count:>14}" for count in counts))
    successes = {}
    for label, (method, options) in comparators(5).items():
        errors = np.zeros((len(counts), trials, 2))
        for i, seed in np.ndindex(errors.shape[:2]):
            rng = np.random.default_rng([counts[i], seed])
            amplitudes = random_amplitudes(5, rng)
            signal = lines(frequencies, 0, amplitudes, first=1)
            found = parameters(complete(signal, random_indices(counts[i], rng), method, **options).signal, 5)
            errors[i, seed] = error(found[0], frequencies), error(found[1], abs(amplitudes))
        successes[label] = (errors.max(axis=2) <= 1e-3).sum(axis=1)
        cells = zip(successes[label], np.median(errors[..., 1], axis=1), strict=True)
        print(f"{label:14}" + "".join(f"{f'{n} ({median:.0e})':>14}" for n, median in cells), flush=True)
    return all((successes["hvaf"] >= others).all() for others in successes.values())


def preset_rank(trials):
    print(f"\nFig. 5: hvaf on 20 lines from 90 samples; successes of {trials}")
    cases, rates = [trial(20, 90, seed, damped=False) for seed in range(trials)], []
    for rank in (20, 24, 32, 48, 64):
        rates.append(sum(error(complete(x, at, "hvaf", rank=rank).signal, x) <= 1e-3 for x, at in cases))
        print(f"rank {rank}: {rates[-1]}", flush=True)
    return min(rates) >= 0.8 * trials


def damped_lines(trials):
    frequencies, amplitudes = (
        [0.1532, 0.3135, 0.4716, 0.6124, 0.7831],
        [0.5145, 0.6623, 0.7253, 0.7825, 0.9872],
    )
    times = np.array([26.47, 35.63, 48.78, 61.51, 81.50])  # The table lists decay times, not rates.
    signal, successes = lines(frequencies, 1 / times, amplitudes, first=1), {}
    print(f"\nTable II: 5 damped lines from 30 samples; successes of {trials}, median largest errors")
    for label, (method, options) in list(comparators(5).items())[:3]:
        schedules = (random_indices(30, np.random.default_rng(seed)) for seed in range(trials))
        filled = [complete(signal, indices, method, **options).signal for indices in schedules]
        found = np.array([parameters(x, 5) for x in filled])
        found[:, 2] = 1 / found[:, 2]
        f, c, tau = np.median(abs(found - [frequencies, amplitudes, times]).max(axis=2), axis=0)
        successes[label] = sum(error(x, signal) <= 1e-3 for x in filled)
        print(f"{label:14}{successes[label]:3}  amplitude {c:.0e}  frequency {f:.0e}  decay time {tau:.0e}")
    return successes["hvaf"] >= 0.9 * trials


def two_lines(trials):
    print(f"\nTable III: hvaf on two lines of amplitudes 0.51 and 0.66; medians of {trials}")
    medians = {}
    for count in (8, 12):
        for gap in (0.01, 1.5):
            signal = lines([0.3, 0.3 + gap / SIZE], 0, [0.51, 0.66], first=1)
            schedules = (random_indices(count, np.random.default_rng(seed)) for seed in range(trials))
            filled = [complete(signal, indices, "hvaf").signal for indices in schedules]
            medians[count, gap] = np.median([error(x, signal) for x in filled])
            small, large = np.median([np.sort(parameters(x, 2)[1]) for x in filled], axis=0)
            print(
                f"{count:2} samples, {gap:4} steps apart: RLNE {medians[count, gap]:.0e},",
                f"amplitudes {small:.4f} {large:.4f}",
            )
    return max(medians[8, 0.01], medians[12, 0.01], medians[12, 1.5]) <= 1e-3


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10, help="of each case; the paper has 100")
    repeats = parser.parse_args().trials
    results = [part(repeats) for part in (close_lines, preset_rank, damped_lines, two_lines)]
    sys.exit(0 if all(results) else 1)
