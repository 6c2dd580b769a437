"""What Ober and Ward say of their three figures."""

import math
from dataclasses import replace

import numpy as np
import pytest

from nmrcore import spin
from nmrcore.spin import Evolve, Pulse, Sequence

PAIR = spin.example("pair")
LINES = 2 * math.pi * np.array([85.0, 115, 385, 415])  # with the carrier at 1.8 ppm
HALF_J = 2 * math.pi * 15


def cosy(angle):
    return spin.experiment_2d(PAIR, Sequence([Pulse(90, 90), Evolve(), Pulse(angle, 90)]), carrier_ppm=1.8)


def test_figure_1_a_hard_pulse_excites_evenly_and_a_soft_one_does_not():
    system = spin.bilinear(PAIR, carrier_ppm=1.8)

    def heights(seconds, approximate=False):
        pulse = system.pulse([0, math.pi / 2 / seconds], seconds, approximate=approximate)
        return abs(system.spectrum(pulse.e0, LINES)) / (0.5 * 0.1)

    assert heights(2.4e-3, approximate=True) == pytest.approx(1, abs=0.01)
    assert heights(1e-5) == pytest.approx(1, abs=0.01)
    soft = heights(2.4e-3)
    assert soft[:2].min() > 0.85 and soft[2:].max() < 0.15


def test_figure_2_the_j_spectrum_has_couplings_alone_along_omega1():
    echo = Sequence([Pulse(90, 90, seconds=1e-5), Evolve(0.5), Pulse(180, 90, seconds=2e-5), Evolve(0.5)])
    omega1 = 2 * math.pi * np.arange(-450.0, 451)
    spectrum = abs(spin.experiment_2d(PAIR, echo, carrier_ppm=1.8).spectrum(omega1, LINES))
    assert omega1[spectrum.argmax(axis=0)] == pytest.approx([-HALF_J, HALF_J, -HALF_J, HALF_J])
    assert spectrum[abs(omega1) > 4 * HALF_J].max() < 0.05 * spectrum.max()


def test_figure_3a_cosy_has_all_sixteen_peaks_and_strong_axial_ones():
    spectrum = abs(cosy(90).spectrum([0, *LINES], LINES, damping=5))
    assert spectrum[1:] == pytest.approx(spectrum[1:].mean(), rel=0.2)
    assert spectrum[0].min() > 2 * spectrum[1:].max()


def test_figure_3b_cosy_45_weakens_the_peaks_that_need_a_passive_spin_to_flip():
    spectrum = abs(cosy(45).spectrum(-LINES, LINES))
    ratio = math.tan(math.radians(22.5)) ** 2
    assert spectrum[0, 0] / spectrum[0, 1] == pytest.approx(1 / ratio, rel=0.1)
    assert spectrum[:2, 2:] == pytest.approx(spectrum[0, 2], rel=0.1)


@pytest.mark.parametrize("angle", [90, 45])
def test_the_axial_peaks_vanish_under_the_low_relaxation_approximation(angle):
    exact = cosy(angle)
    approximate = replace(exact, low_relaxation=True)
    assert abs(exact.axial(LINES)) == pytest.approx(0.05 * math.sin(math.radians(angle)), rel=0.01)
    assert abs(approximate.axial(LINES)).max() < 1e-14
    left, whole = (abs(model.spectrum([0], LINES, damping=5)).max() for model in (approximate, exact))
    assert left < (0.5 * 0.1 / LINES).sum() < whole / 10  # no more than the feet of the other peaks
