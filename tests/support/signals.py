"""Small analytic datasets: sums of damped lines, built with no code of the project but its containers."""

import numpy as np

from nmrcore import Axis, Dataset, Schedule


def random_schedule(grid, count, seed=0):
    flat = np.random.default_rng(seed).choice(np.arange(1, np.prod(grid)), count - 1, replace=False)
    return Schedule(np.column_stack(np.unravel_index([*flat, 0], grid)), grid)


def half_transformed(grid=(48,), columns=24, lines=3, noise=1e-3, seed=0):
    """Hypercomplex data whose direct dimension is done, with Lorentzian lines along it."""
    rng = np.random.default_rng(seed)
    data = np.zeros((*(2 * size for size in grid), columns))
    for _ in range(lines):
        line = np.ones(())
        for size in grid:
            fid = np.exp((2j * np.pi * rng.uniform(-0.4, 0.4) - 1 / size) * np.arange(size))
            line = np.multiply.outer(line, np.column_stack([fid.real, fid.imag]).ravel())
        data += np.multiply.outer(line, 1 / (1 + ((np.arange(columns) - rng.uniform(0, columns)) / 2) ** 2))
    indirect = [Axis("15N", size, 2000.0, 60.0, 118.0) for size in grid]
    direct = Axis("1H", columns, 600.0, 600.0, 8.0, "frequency", "real")
    return Dataset(data + noise * rng.normal(size=data.shape), (*indirect, direct))
