"""The noise level of non-uniformly sampled columns."""

import numpy as np

from nmrcore._problem import Problem


def estimate_noise(problem: Problem) -> float:
    """The standard deviation of one complex sample, from the later samples of the quietest columns."""
    late = problem.samples[len(problem.samples) // 2 :]
    level = float(np.sqrt(np.quantile(np.mean(abs(late) ** 2, axis=(0, 2)), 0.2)))
    return level if late.shape[1] > 8 else 0.02 * level
