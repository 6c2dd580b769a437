import numpy as np
import pytest

import nmrcore
from support.trials import complete, complex_noise, error, lines, random_indices, trial


@pytest.mark.parametrize(("method", "rank"), [("fiht", 3), ("fiht", None), ("anm", None)])
@pytest.mark.parametrize("size", [47, 48])
def test_exact_separated_lines_are_recovered(method, rank, size):
    signal, indices = trial(3, 24, 0, damped=False, gap=3, size=size)
    found = complete(1e7 * signal, indices, method, rank=rank)
    assert error(found.signal, 1e7 * signal) < 1e-5
    assert (found.lines[0], found.converged[0]) == (3, True)


def test_fiht_finds_the_rank_of_noisy_lines_on_a_bunched_schedule():
    truth, indices = (
        lines([0.1, 0.4, 0.7], 0.02, [1, -0.6, 0.4j], 96),
        nmrcore.make_schedule(96, 0.3).indices[:, 0],
    )
    found = nmrcore.reconstruct(truth[indices] + complex_noise(len(indices), 0.01), indices, 96, "fiht")
    assert found.lines[0] == 3
    assert error(found.signal, truth) < 0.03


def test_anm_shrinks_one_line_by_its_threshold_over_the_number_of_samples():
    signal, indices = lines([0.237], 0, [1], 48), random_indices(20, np.random.default_rng(0), 48)
    found = nmrcore.reconstruct(signal[indices], indices, 48, "anm", noise=0.3)
    expected = (1 - 0.3 * np.sqrt(20 * np.log(48)) / 20) * signal
    assert np.delete(found.signal, indices) == pytest.approx(np.delete(expected, indices), abs=1e-4)


@pytest.mark.parametrize("method", ["fiht", "anm"])
def test_running_out_of_iterations_is_reported(method):
    found = complete(*trial(3, 24, 0, damped=False, size=48), method, rank=3, iterations=2)
    assert (found.iterations[0], found.converged[0]) == (2, False)


@pytest.mark.parametrize("method", ["fiht", "anm"])
def test_noise_alone_is_left_out_of_the_gaps(method):
    indices = random_indices(20, np.random.default_rng(0), 48)
    found = nmrcore.reconstruct(complex_noise(20, 1), indices, 48, method, noise=1)
    assert abs(np.delete(found.signal, indices)).max() < 0.2


def test_anm_refuses_a_long_grid():
    with pytest.raises(nmrcore.InputError, match="up to 1024 points"):
        nmrcore.reconstruct(np.ones(40), np.arange(40), 4096, "anm")
