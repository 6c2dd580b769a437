"""Time and peak memory of `fidweave process` on a 64 x 128 grid at 5%, for one and ten times the planes.

streaming.py [PLANES ...]        default: 51 512
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import nmrcore
from nmrcore import Axis, Dataset

GRID, LIMIT_GB = (64, 128), 2.0


def write_experiment(folder, planes):
    """A packed Bruker 3D with a peak for each plane that it is to give."""
    rng, schedule, points = np.random.default_rng(0), nmrcore.make_schedule(GRID, 0.05), planes
    z, y = (
        np.exp(np.outer(index, 2j * np.pi * rng.uniform(-0.4, 0.4, planes) - 1 / size))
        for index, size in zip(schedule.indices.T, GRID, strict=True)
    )
    x = np.exp(np.outer(2j * np.pi * rng.uniform(-0.45, 0.45, planes) - 3 / points, np.arange(points)))
    rows = np.einsum("amp,bmp->mabp", [z.real, z.imag], [y.real, y.imag]).reshape(-1, 2, planes) @ x
    rows += 0.5 * (rng.normal(size=rows.shape) + 1j * rng.normal(size=rows.shape))
    axes = (
        Axis("15N", 64, 2000, 60.8, 118),
        Axis("13C", 128, 2500, 150.9, 175),
        Axis("1H", points, 3000, 600, 8),
    )
    nmrcore.export(Dataset(rows, axes, schedule), folder, "bruker-ser")


def measure(planes):
    """Seconds, and the most that the program and its workers held in memory together, in GB."""
    with tempfile.TemporaryDirectory() as folder:
        write_experiment(Path(folder, "1"), planes)
        command = [sys.executable, "-m", "fidweave", "process", "1", "-o", "out.ft3", "--check", "none"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [*command, "--set", "zero-fill", f"size={planes}"], cwd=folder, stdout=subprocess.PIPE
        )
        while process.poll() is None:
            try:
                peak = max(
                    peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True)))
                )
            except psutil.Error:
                continue
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        assert process.returncode == 0
        print(process.stdout.readline().decode().strip(), f"{seconds:.0f} s, {peak / 1e9:.2f} GB")
    return seconds, peak / 1e9


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:]] or [51, 512]
    found = np.array([measure(planes) for planes in counts])
    time_ratio, memory_ratio = found[-1] / found[0]
    print(f"planes x {counts[-1] / counts[0]:.1f}: time x {time_ratio:.1f}, memory x {memory_ratio:.2f}")
    sys.exit(0 if found[:, 1].max() <= LIMIT_GB else 1)
