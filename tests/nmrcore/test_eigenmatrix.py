import numpy as np
import pytest
from numpy.testing import assert_allclose

from nmrcore import InputError, eigenmatrix
from nmrcore.eigenmatrix import Disk, Interval, recover
from nmrcore.eigenmatrix._tikhonov import Tikhonov
from support import prony_examples as paper


@pytest.mark.parametrize("name", paper.EIGENMATRIX)
def test_both_rules_beat_the_pseudo_inverse_at_the_highest_noise(name):
    original, *regularised = (paper.eigenmatrix_errors(name, rule)[0] for rule in paper.RULES)
    assert max(regularised) < original


@pytest.mark.parametrize("name", paper.EIGENMATRIX)
def test_exact_samples_give_the_spikes(name):
    kernel, domain, spikes, draw, _ = paper.EIGENMATRIX[name]
    s, spikes, weights = draw(np.random.default_rng(0)), np.array(spikes), np.array([1, 2, -1, 0.5])
    nodes = 512 if name == "spectral" else 32  # Its poles lie close to the interval.
    found = recover(
        kernel, s, kernel(s[:, None], spikes) @ weights, 4, domain, rule="fixed-point", nodes=nodes
    )
    order = paper.matched(spikes, found.locations)
    assert_allclose(found.locations[order], spikes, atol=2e-3)
    assert_allclose(found.weights[order], weights, atol=2e-2)


@pytest.mark.parametrize("rule", paper.RULES)
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_any_kernel_domain_and_scale(rule, scale):
    def gaussian(s, x):
        return np.exp(-(((s - x) / 10) ** 2))

    s = np.linspace(980, 1060, 70)
    found = recover(
        gaussian, s, scale * (gaussian(s, 1010) + 2 * gaussian(s, 1025)), 2, Interval(1000, 1040), rule=rule
    )
    assert_allclose(found.locations, [1010, 1025], atol=0.02)
    assert_allclose(found.weights / scale, [1, 2], atol=0.01)
    s = 50j + 8 * np.exp(1j * np.arange(40))
    found = recover(eigenmatrix.cauchy, s, scale / (s - 2 - 51j), 1, Disk(50j, 5), rule=rule)
    assert_allclose(found.locations, [2 + 51j], atol=0.01)


def test_the_rules_against_their_definitions():
    random = np.random.default_rng(0)
    matrix = eigenmatrix.lorentzian(np.linspace(-3, 3, 60)[:, None], np.linspace(-1, 1, 30))
    u = matrix @ np.hanning(30) + random.normal(0, 0.01, 60)
    solutions = Tikhonov(matrix, u)

    def norms(gamma):
        v = np.linalg.lstsq(np.vstack([matrix, gamma * np.eye(30)]), np.append(u, np.zeros(30)))[0]
        assert_allclose(solutions.solve(gamma), v, atol=1e-7)
        return np.linalg.norm(matrix @ v - u), np.linalg.norm(v)

    gamma = solutions.fixed_point()
    assert np.divide(*norms(gamma)) == pytest.approx(gamma, rel=1e-3)
    gammas = np.geomspace(1e-4, 1, 200)
    (dx, dy) = slopes = np.gradient(np.log([norms(gamma) for gamma in gammas]).T, axis=1)
    ddx, ddy = np.gradient(slopes, axis=1)
    curvature = (dx * ddy - dy * ddx) / np.hypot(dx, dy) ** 3
    assert solutions.l_curve() == pytest.approx(gammas[curvature.argmax()], rel=0.15)


FREQUENCIES = np.array([-810.0, -250, 90, 115, 700])
DECAYS = np.array([10.0, 25, 5, 15, 0])
AMPLITUDES = np.array([1, 2j, -1.5, 0.8, 1 + 1j])


def off_grid(count, noise, seed):
    """Random times over what would be a grid of 128 points."""
    random = np.random.default_rng(seed)
    t = random.uniform(0.002, 0.066, count)
    signal = np.exp(np.outer(t, 2j * np.pi * FREQUENCIES - DECAYS)) @ AMPLITUDES
    return t, signal + noise * (random.normal(size=count) + 1j * random.normal(size=count))


@pytest.mark.parametrize(("count", "order"), [(200, None), (40, None), (40, 5)])
def test_exact_lines_off_the_grid(count, order):
    t, signal = off_grid(count, 0, 0)
    lines = eigenmatrix.lines(t, 1e9 * signal, 2000, order)
    assert_allclose(lines.frequencies, FREQUENCIES, atol=1e-6)
    assert_allclose(lines.decays, DECAYS, atol=1e-5)
    assert_allclose(lines.amplitudes / 1e9, AMPLITUDES, atol=1e-6)
    assert_allclose(lines(t) / 1e9, signal, atol=1e-6)


def test_the_errors_of_lines_are_calibrated():
    fits = [eigenmatrix.lines(*off_grid(64, 0.05, seed), 2000) for seed in range(12)]
    assert {len(lines) for lines in fits} == {5}
    assert 0.75 < np.std([(lines.frequencies - FREQUENCIES) / lines.frequency_errors for lines in fits]) < 1.3
    assert 0.75 < np.std([(lines.decays - DECAYS) / lines.decay_errors for lines in fits]) < 1.3


def test_noise_and_silence_have_no_lines():
    random = np.random.default_rng(1)
    for _ in range(5):
        t, real, imaginary = random.random(60), *random.normal(size=(2, 60))
        assert len(eigenmatrix.lines(t, real + 1j * imaginary, 100)) == 0
    assert len(eigenmatrix.lines(t, 0 * t, 100)) == 0


S = np.arange(1.0, 9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Interval(1, 1), "upwards"),
        (lambda: Disk(0, -1), "positive"),
        (lambda: recover(eigenmatrix.laplace, S[1:], S, 1, Interval()), "8 points"),
        (lambda: recover(eigenmatrix.laplace, S, S, 9, Interval()), "at most 8"),
        (lambda: recover(eigenmatrix.laplace, S, S, 1, (0, 1)), "Disk or an Interval"),
        (lambda: recover(eigenmatrix.laplace, S, S, 1, Interval(), rule="gcv"), "l-curve"),
        (lambda: recover(eigenmatrix.laplace, S, 0 * S, 1, Interval()), "all zero"),
        (lambda: recover(eigenmatrix.cauchy, S, S, 1, Disk()), "finite"),
        (lambda: recover(lambda s, x: x, S, S, 1, Disk()), "each pair"),
        (lambda: eigenmatrix.lines(S, S, 1, 3), "at most 2"),
        (lambda: eigenmatrix.lines(S, S, 1e12), "memory"),
        (lambda: eigenmatrix.lines(0 * S, S, 1), "different times"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
