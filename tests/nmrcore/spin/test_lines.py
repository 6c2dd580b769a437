"""Line lists, against textbook patterns and nmrsim."""

import math
from dataclasses import replace

import numpy as np
import pytest

from nmrcore import InputError
from nmrcore.spin import Coupling, Spin, SpinSystem, line_list, simulate
from support.spins import nmrsim_lines, random_system


def test_the_ab_quartet():
    system = SpinSystem([Spin("A", 1.2), Spin("B", 1.25)], [Coupling(("A", "B"), 7)], spectrometer_mhz=500)
    lines, c = line_list(system), math.hypot(25, 7)
    assert lines.hz == pytest.approx(612.5 + np.array([c + 7, c - 7, 7 - c, -c - 7]) / 2, abs=1e-9)
    assert lines.ppm == pytest.approx(lines.hz / 500)
    assert lines.intensity == pytest.approx((1 + np.array([-1, 1, 1, -1]) * 7 / c) / 2)
    assert line_list(replace(system, weak=True)).hz == pytest.approx([628.5, 621.5, 603.5, 596.5])


@pytest.mark.parametrize(("count", "seed"), [(3, 0), (4, 1), (5, 2), (6, 3), (7, 4)])
def test_strongly_coupled_systems_agree_with_nmrsim(count, seed):
    system = random_system(count, seed)
    lines, theirs = line_list(system), nmrsim_lines(system, sparse=False)
    theirs = theirs[np.argsort(-theirs[:, 0])]
    theirs, ours = theirs[theirs[:, 1] > 1e-7], lines.intensity > 1e-7
    assert lines.hz[ours] == pytest.approx(theirs[:, 0], abs=1e-7)
    assert lines.intensity[ours] == pytest.approx(theirs[:, 1], abs=1e-8)


def test_a_group_equals_its_spins_written_out():
    grouped = SpinSystem(
        [Spin("A", 1.0, count=3), Spin("B", 1.05, count=2)], [Coupling(("A", "B"), 7)], spectrometer_mhz=500
    )
    spins = [Spin(f"A{i}", 1.0) for i in range(3)] + [Spin(f"B{i}", 1.05) for i in range(2)]
    couplings = [Coupling((f"A{i}", f"B{k}"), 7) for i in range(3) for k in range(2)]
    short, long = line_list(grouped), line_list(SpinSystem(spins, couplings, spectrometer_mhz=500))
    assert short.hz == pytest.approx(long.hz, abs=1e-8)
    assert short.intensity == pytest.approx(long.intensity, abs=1e-10)


def test_a_methyl_carbon_is_a_quartet_until_it_is_decoupled():
    spins = [Spin("H", 1.0, count=3), Spin("C", 20.0, "13C", t2_s=0.1)]
    system = SpinSystem(spins, [Coupling(("H", "C"), 125)], spectrometer_mhz=400)
    lines = line_list(system, observe="13C")
    assert lines.hz == pytest.approx(20 * 100.58008 + 125 * np.array([1.5, 0.5, -0.5, -1.5]))
    assert lines.intensity == pytest.approx(np.array([1, 3, 3, 1]) / 8)
    assert lines.width_hz == pytest.approx(10 / math.pi)
    assert line_list(system, observe="13C", decouple=True).ppm == pytest.approx([20])


def test_a_mixture_adds_up_by_its_weights():
    spins = [Spin("TMS", 0, count=12, molecule="tms"), Spin("water", 4.7, count=2, molecule="water")]
    lines = line_list(SpinSystem(spins, spectrometer_mhz=500, weights={"tms": 0.01}))
    assert (*lines.ppm, *lines.intensity) == pytest.approx((4.7, 0, 2, 0.12))


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (14, {}),
        (60, {}),
        (400, {}),
        (12, {"experiment": "spin-echo"}),
        (11, {"experiment": "cosy"}),
        (6, {"exact": True}),
    ],
)
def test_a_system_past_the_limit_is_refused_with_its_memory(count, options):
    spins = [Spin(f"H{i}", i / count) for i in range(count)]
    chain = [Coupling((f"H{i - 1}", f"H{i}"), 7) for i in range(1, count)]
    with pytest.raises(InputError, match=rf"{count} coupled spins .* would need \S+ GB"):
        simulate(SpinSystem(spins, chain, spectrometer_mhz=500), **options)
