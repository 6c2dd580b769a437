"""hvaf against the paper's Algorithm 1 on the same trials: it must succeed as often, 50 times as fast."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.trials import complete, error, trial

METHODS = ("hvaf", "hvaf-admm")
CASES = ((5, 30), (5, 60))  # Lines and samples.


def main(trials):
    complete(*trial(2, 20, 0), "hvaf")  # Imports are not part of the time.
    successes, seconds = np.zeros((2, 2), int), np.zeros((2, 2))
    for row, (rank, count) in enumerate(CASES):
        for seed, column in np.ndindex(trials, len(METHODS)):
            signal, indices = trial(rank, count, seed)
            start = time.process_time()
            found = complete(signal, indices, METHODS[column], rank=rank)
            seconds[row, column] += time.process_time() - start
            successes[row, column] += error(found.signal, signal) <= 1e-3
        cells = zip(METHODS, successes[row], seconds[row] / trials, strict=True)
        print(f"{rank} damped lines, {count} samples: ", end="")
        print("; ".join(f"{name} {n} of {trials}, {each:.3g} s each" for name, n, each in cells), flush=True)
    speed = seconds[:, 1].sum() / seconds[:, 0].sum()
    print(f"hvaf is {speed:.0f} times as fast (target 50)")
    return speed >= 50 and (successes[:, 0] >= successes[:, 1]).all()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=3, help="of each case")
    sys.exit(0 if main(parser.parse_args().trials) else 1)
