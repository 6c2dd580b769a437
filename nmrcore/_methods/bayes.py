"""Joint sparse Bayesian reconstruction."""

import numpy as np
from scipy import fft

from nmrcore import plugin
from nmrcore._problem import Plan, Problem, Solution
from nmrcore._settings import Settings


def plan(problem: Problem, settings: Settings) -> Plan:
    """Blocks, and the coupling between columns."""
    return Plan(block=64, margin=4, state=1.5)


@plugin.joint_method("bayes", plan=plan)
def solve(problem: Problem, settings: Settings, state: float) -> Solution:
    """Damped lines whose powers are learned from the data and shared between neighbouring columns."""
    (size,), times = problem.grid, problem.indices[:, 0]
    y = problem.samples.transpose(1, 0, 2)
    columns, count, _ = y.shape
    decay = np.exp(-np.outer([0.5, 2, 6], np.arange(size)) / size)
    pairs = decay[:, times, None] * decay[:, None, times]
    lags = (times[:, None] - times) % (2 * size)
    near = np.exp(-0.5 * ((np.arange(columns)[:, None] - np.arange(columns)) / state) ** 2)
    powers = np.ones((columns, 3, 2 * size)) * np.mean(abs(y) ** 2, axis=(1, 2))[:, None, None] / (2 * size)
    for update in range(16):
        kernel = fft.ifft(powers, norm="forward")
        covariance = np.einsum("cast,ast->cst", kernel[..., lags], pairs)
        inverse = np.linalg.inv(covariance + max(problem.noise, 1e-5) ** 2 * np.eye(count))
        full = np.zeros((columns, y.shape[2], 1, size), complex)
        full[:, :, 0, times] = (inverse @ y).transpose(0, 2, 1)
        match = fft.fft(full * decay, 2 * size)
        if update == 15:
            break
        sums = np.zeros((2 * size, columns, 3), complex)
        np.add.at(sums, lags, (inverse[:, None] * pairs).transpose(2, 3, 0, 1))
        seen = powers * abs(fft.fft(sums.transpose(1, 2, 0)))
        found = powers**2 * np.mean(abs(match) ** 2, axis=1)
        powers = np.tensordot(near, found, 1) / (np.tensordot(near, seen, 1) + 1e-300)
    signal = (fft.ifft(powers[:, None] * match, norm="forward")[..., :size] * decay).sum(axis=2)
    return Solution(signal.transpose(2, 0, 1)[:, problem.wanted], iterations=15)
