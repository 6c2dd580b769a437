"""The examples of Plonka and Tasche (2014), and of Leem, Liu and Pelekanos (2024)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from nmrcore import eigenmatrix, prony

# Example 8.1.
POLES = np.array(
    [z for pole in (0.9856 + 0.1628j, 0.8976 + 0.4305j, 0.8127 + 0.5690j) for z in (pole.conjugate(), pole)]
)
AMPLITUDES = np.arange(1.0, 7)
# N, L, delta: e(f), e(c).
TABLE_1 = {
    (7, 7, np.inf): (8.491e-11, 6.614e-11),
    (10, 10, np.inf): (6.604e-12, 6.494e-12),
    (10, 10, 8): (2.510e-06, 2.386e-06),
    (20, 10, 8): (4.701e-09, 1.431e-08),
    (40, 20, 8): (2.036e-10, 8.052e-10),
    (10, 10, 4): (2.192e-02, 2.910e-02),
    (20, 10, 4): (4.386e-05, 1.027e-04),
    (40, 20, 4): (2.064e-06, 7.851e-06),
    (10, 10, 2): (9.456e-01, 3.312e-01),
    (20, 10, 2): (5.331e-03, 1.264e-02),
    (40, 20, 2): (2.011e-04, 8.245e-04),
}

# Example 8.2.
SPARSE = np.zeros(1024)
SPARSE[[1, 5, 9, 19, 42, 45, 71, 115, 132]] = [7, 5, -7, 3, 10, 5, -5, 7, -5]
EPSILON = 0.0005
# The exact rows. N: the positions.
TABLE_2 = {
    10: [2, 40, 107, 141],
    30: [1, 15, 43, 71, 115, 132],
    50: [1, 9, 19, 42, 45, 71, 115, 132],
    70: [1, 5, 9, 19, 42, 45, 71, 115, 132],
}


def matched(true, found):
    """The order of `found` that pairs it best with `true`."""
    return linear_sum_assignment(abs(np.subtract.outer(true, found)))[1]


def exponential_sum(x):
    return POLES ** np.asarray(x)[:, None] @ AMPLITUDES


def errors(lines):
    """e(f) and e(c), with the lines paired by their exponents f."""
    order = matched(np.log(POLES), np.log(lines.poles))
    return (
        abs(np.log(lines.poles[order]) - np.log(POLES)).max() / abs(np.log(POLES)).max(),
        abs(lines.amplitudes[order] - AMPLITUDES).max() / AMPLITUDES.max(),
    )


def table_1_row(n, bound, delta, method=prony.esprit, runs=100, seed=0):
    """The mean errors, with the order given."""
    noise = np.random.default_rng(seed).uniform(-1, 1, (runs, 2 * n)) * 10.0**-delta
    return np.mean([errors(method(h, 6, bound=bound)) for h in exponential_sum(np.arange(2 * n)) + noise], 0)


def table_2_row(n, stride=1, noise=0.0):
    """The positions that are found."""
    y = np.fft.fft(SPARSE)[stride * np.arange(2 * n)] + np.random.default_rng(0).uniform(-noise, noise, 2 * n)
    return np.flatnonzero(prony.sparse_from_fourier(y, 1024, stride=stride, tolerance=EPSILON)).tolist()


_MATSUBARA = 1j * np.pi * np.arange(-255, 256, 2) / 100  # The paper gives no beta.
# Name: kernel, domain, spikes, the points for a generator, the highest noise.
EIGENMATRIX = {
    "rational": (
        eigenmatrix.cauchy,
        eigenmatrix.Disk(),
        0.9 * np.exp(2j * np.pi * np.array([0.2, 0.5, 0.8, 1])),
        lambda random: random.uniform(1.2, 2.2, 40) * np.exp(2j * np.pi * random.random(40)),
        0.1,
    ),
    "spectral": (
        eigenmatrix.cauchy,
        eigenmatrix.Interval(),
        [-0.9, -0.2, 0.2, 0.9],
        lambda _: _MATSUBARA,
        0.1,
    ),
    "Fourier": (
        eigenmatrix.fourier,
        eigenmatrix.Interval(),
        [-0.9, 0, 0.5, 0.9],
        lambda random: random.uniform(-5, 5, 128),
        0.1,
    ),
    "Laplace": (
        eigenmatrix.laplace,
        eigenmatrix.Interval(0.1, 2.1),
        [0.2, 1.1, 1.6, 2.0],
        lambda random: random.uniform(0, 10, 100),
        0.05,
    ),
    "deconvolution": (
        eigenmatrix.lorentzian,
        eigenmatrix.Interval(),
        [-0.9, 0, 0.5, 0.9],
        lambda random: random.uniform(-5, 5, 128),
        0.1,
    ),
}
RULES = ("pseudo-inverse", "l-curve", "fixed-point")


def eigenmatrix_errors(name, rule, share=1.0, runs=30, seed=0):
    """The median errors of locations and weights, at a share of the highest noise. All rules get the same."""
    kernel, domain, spikes, draw, sigma = EIGENMATRIX[name]
    random, spikes, results = np.random.default_rng(seed), np.array(spikes), []
    for _ in range(runs):
        s = draw(random)
        u = kernel(s[:, None], spikes).sum(axis=1) * (1 + share * sigma * random.standard_normal(len(s)))
        found = eigenmatrix.recover(kernel, s, u, 4, domain, rule=rule)
        order = matched(spikes, found.locations)
        results.append([np.linalg.norm(found.locations[order] - spikes), np.linalg.norm(found.weights - 1)])
    return np.median(results, axis=0)
