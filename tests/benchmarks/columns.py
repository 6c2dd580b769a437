"""Time and memory of auto as the columns grow, on a grid of 512 points of which 128 are measured."""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

import nmrcore

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import nus

SIZE, KEPT = 512, nus.gaps(512, 128)


def cost(columns):
    """CPU seconds, and the most bytes that were allocated at once."""
    rng = np.random.default_rng(0)
    signal = nus.Peaks.random(rng, columns // 8, columns).signal(SIZE)[KEPT]
    samples = signal + nus.complex_noise(rng, signal.shape, 0.05)
    tracemalloc.start()
    start = time.process_time()
    nmrcore.reconstruct(samples, KEPT, SIZE, jobs=1)
    spent, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return spent, peak


def main():
    cost(16)
    costs = {columns: cost(columns) for columns in (256, 2048)}
    print("| columns | CPU, s | ms a column | peak allocation, MB |\n|---|---|---|---|")
    for columns, (spent, peak) in costs.items():
        print(f"| {columns} | {spent:.1f} | {1e3 * spent / columns:.1f} | {peak / 1e6:.0f} |")
    return costs[2048][0] < 1.3 * 8 * costs[256][0] and costs[2048][1] < 0.8e9


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
