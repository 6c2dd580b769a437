"""Cadzow denoising and subspace solvent removal, on signals whose parts are known."""

import numpy as np
import pytest
from scipy import linalg, signal

from nmrcore import Axis, Dataset, InputError, Recipe, Step, process

SW = 8000.0
LINES = [(1, 1500, 15), (0.7, -900, 20), (1, 110, 12)]  # amplitude, Hz, width
WATER = [(800, 2, 10), (300j, -9, 30)]


def fid(lines, size=1024, oversampling=1):
    time = np.arange(size * oversampling) / SW / oversampling
    return sum(height * np.exp(np.pi * (2j * hz - width) * time) for height, hz, width in lines)


def filtered(lines, size=1024):
    """As a digital receiver gives it: oversampled, filtered and decimated, with a group delay of 40.5."""
    fine = fid(lines, size, 16)
    fine[0] /= 2  # the trapezoidal rule, for a signal that starts at time 0
    return signal.lfilter(signal.firwin(81 * 16 + 1, 1 / 16), 1, fine)[::16]


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


def run(name, data, delay=0.0, **settings):
    axes = [Axis.series(len(data))] * (data.ndim - 1) + [
        Axis("1H", data.shape[-1], SW, 500, 4.7, delay=delay)
    ]
    return process(Dataset(data, axes), Recipe((Step(name, settings),))).spectrum


@pytest.mark.parametrize("size", [200, 201])
def test_cadzow_is_the_textbook_iteration(size):
    data = expected = fid(LINES, size) + 0.05 * noise(size)
    for _ in range(3):
        left, values, right = np.linalg.svd(linalg.hankel(expected[:101], expected[100:]))
        flipped = ((left[:, :3] * values[:3]) @ right[:3])[::-1]
        expected = np.array([flipped.diagonal(k - 100).mean() for k in range(size)])
    np.testing.assert_allclose(run("cadzow", data, rank=3).data, expected, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_cadzow_finds_the_rank_of_each_row(scale):
    many = [(1, hz, 10) for hz in np.linspace(-3000, 3000, 20)]
    truth = np.stack([fid(LINES), fid(many), 0 * fid(LINES)])
    added = 0.1 * noise(3, 1024)
    clean = run("cadzow", scale * (truth + added)).data / scale
    assert np.all(np.linalg.norm(clean - truth, axis=1) < 0.3 * np.linalg.norm(added, axis=1))
    assert not clean[2].any()


def test_cadzow_keeps_a_digital_filters_lead_in():
    truth = filtered(LINES)
    data = truth + 0.1 * noise(1024)
    clean = run("cadzow", data, delay=-40.5).data
    np.testing.assert_array_equal(clean[:41], data[:41])
    assert np.linalg.norm((clean - truth)[45:]) < 0.15 * np.linalg.norm(data - truth)


def test_cadzow_along_an_indirect_axis():
    truth = np.outer(fid(LINES, 128).view(float), [1.0, -2.0])
    added = 0.1 * noise(256, 2).real
    axes = Axis("15N", 128, SW, 50, 118), Axis("1H", 2, SW, 500, 4.7, "frequency", "real")
    clean = process(Dataset(truth + added, axes), Recipe((Step("cadzow", {"axis": "y"}),))).spectrum.data
    assert np.linalg.norm(clean - truth) < 0.35 * np.linalg.norm(added)


def test_the_solvent_goes_and_its_neighbour_stays():
    rest = np.stack([fid(LINES) + 0.01 * noise(1024), np.zeros(1024)])
    clean = run("subspace-solvent", rest + [[1], [0]] * fid(WATER), width_hz=40)
    assert np.linalg.norm(clean.data - rest) < 0.02 * np.linalg.norm(rest)
    assert not clean.notes


@pytest.mark.parametrize("offset_hz", [0, -2000])
def test_the_solvent_behind_a_digital_filter(offset_hz):
    rest = filtered(LINES) + 0.01 * noise(1024)
    water = filtered([(height, hz + offset_hz, width) for height, hz, width in WATER])
    clean = run("subspace-solvent", rest + water, delay=-40.5, ppm=4.7 + offset_hz / 500, width_hz=40).data
    passband = abs(np.fft.fftfreq(1024)) < 0.4
    assert abs(np.fft.fft(clean - rest))[passband].max() < 0.1 * abs(np.fft.fft(rest)).max()


def test_a_missing_solvent_is_reported():
    clean = run("subspace-solvent", fid(LINES), width_hz=40)
    np.testing.assert_allclose(clean.data, fid(LINES))
    assert "no solvent was removed" in clean.notes[0]


@pytest.mark.parametrize("name", ["cadzow", "subspace-solvent"])
def test_unfit_data_are_refused(name):
    with pytest.raises(InputError, match="at least 8 points"):
        run(name, fid(LINES, 70), delay=-68)
    with pytest.raises(InputError, match="NaN"):
        run(name, fid(LINES) * np.nan)
    with pytest.raises(InputError, match="before the transform"):
        process(Dataset(fid(LINES), [Axis("1H", 1024, SW, 500, 4.7, "frequency")]), Recipe((Step(name),)))
