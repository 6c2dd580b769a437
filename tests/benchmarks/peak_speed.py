"""The CPU time of ESPRIT beside hlsvdpropy's (the `bench` extra), and of the peak table of a long FID."""

import sys
import time
from pathlib import Path

import hlsvdpropy
import numpy as np
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

import nmrcore
from nmrcore import Axis, Dataset
from support.peaks import decays, nearest, processed, white


def timed(function, repeats=1):
    """The function's value, and the median of its CPU times."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        value = function()
        seconds.append(time.process_time() - start)
    return value, float(np.median(seconds))


def against_hlsvdpropy():
    rng = np.random.default_rng(0)
    poles = np.exp(2j * np.pi * (np.arange(20) + 0.7 * rng.random(20)) / 20 - rng.uniform(2, 8, 20) / 4096)
    fid = rng.uniform(1, 2, 20) @ np.vander(poles, 4096, True) + 0.1 * white(4096, rng)
    peer = timed(lambda: hlsvdpropy.hlsvdpro(fid, 20, sparse=True), 5)[1]
    print(f"4,096 points, 20 lines: hlsvdpropy {peer:.3f} s")
    met = True
    for order in (20, None):
        lines, seconds = timed(lambda order=order: nmrcore.esprit(fid, order), 5)
        error = abs(poles[:, None] - lines.poles).min(axis=1).max()
        print(f"  esprit, order={order}: {seconds:.3f} s, {peer / seconds:.1f} times as fast (target 5)")
        met &= peer / seconds >= 5 and len(lines) == 20 and error < 1e-4
    return met


def long_fid(noise):
    rng, axis = np.random.default_rng(0), Axis("1H", 32768, 6000.0, 500.0, 5.0)
    ppm, widths = (np.arange(200) + rng.uniform(0, 0.7, 200)) / 20, rng.uniform(0.5, 3, 200)
    fid = rng.uniform(0.3, 3, 200) @ decays(axis, ppm, widths) + noise * white(axis.size, rng)
    result = processed(Dataset(fid, (axis,)))
    table, seconds = timed(lambda: nmrcore.find_peaks(result))
    found = nearest(table, ppm)
    right = np.sum(abs(found["ppm"] - ppm) < 5 * found["ppm_error"])
    print(f"32,768 points, 200 lines, noise {noise}: {seconds:.1f} s (target 5), {right}/{len(table)} right")
    return seconds < 5 and len(table) == right == 200


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(int(not all([against_hlsvdpropy(), long_fid(0.3), long_fid(0.01)])))
