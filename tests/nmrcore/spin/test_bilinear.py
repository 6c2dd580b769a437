"""The bilinear model, against the master equation integrated numerically and against its own transforms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from nmrcore import Axis, InputError, spin
from nmrcore.spin import BilinearSystem, Coupling, Delay, Evolve, Pulse, Sequence, Spin, SpinSystem

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
ONE, TWO = np.kron(PAULI, np.eye(2)), np.kron(np.eye(2), PAULI)
FX, FY, FZ = ONE + TWO
TURN = 2 * math.pi
# At 100 MHz with the carrier at 0 ppm, the spins lie at 30 and -50 Hz.
SPINS = [Spin("A", 0.3, t1_s=0.05, t2_s=0.02), Spin("B", -0.5, t1_s=0.04, t2_s=0.03)]
PAIR = SpinSystem(SPINS, [Coupling(("A", "B"), 30)], spectrometer_mhz=100)
H1 = TURN * (30 * ONE[2] - 50 * TWO[2] + 30 * (ONE @ TWO).sum(axis=0))


def random_fields(sigma):
    """A relaxation superoperator that does not commute with the Hamiltonian."""
    operators = [*ONE, *TWO]
    return sum(
        k * (o @ o @ sigma - 2 * o @ sigma @ o + sigma @ o @ o)
        for k, o in zip((27, 27, 40, 15, 15, 21), operators, strict=True)
    )


RATES = np.array([random_fields(unit.reshape(4, 4).T).T.ravel() for unit in np.eye(16)]).T + np.outer(
    np.eye(4), np.eye(4)
)
DAMPED = replace(PAIR, relaxation=RATES)


def integrate(sigma, seconds, field, frame=0.0):
    """The master equation, for a field x + iy that is a function of time."""

    def slope(t, flat):
        h, state = H1 + frame * FZ + field(t).real * FX + field(t).imag * FY, flat.reshape(4, 4)
        return (-1j * (h @ state - state @ h) - random_fields(state - FZ)).ravel()

    solution = solve_ivp(slope, seconds, sigma.ravel().astype(complex), "DOP853", rtol=1e-12, atol=1e-13)
    return solution.y[:, -1].reshape(4, 4)


def test_a_finite_pulse_solves_the_master_equation_of_the_laboratory_frame():
    """Propositions 1 and 3, at a Larmor frequency that is low enough to integrate."""
    larmor, field, seconds = TURN * 1000, TURN * (40 - 25j), 0.0123
    start = 0.3 * FX - ONE[2] + ONE[1] @ TWO[2]
    laboratory = integrate(start, (0, seconds), lambda t: field * np.exp(1j * larmor * t), larmor)
    back = np.diag(np.exp(1j * larmor * seconds * np.diag(FZ)))
    system = spin.bilinear(DAMPED, carrier_ppm=0)
    state = system.pulse([field.real, field.imag], seconds)(start.T.ravel() - system.v_eq) + system.v_eq
    assert abs(state.reshape(4, 4).T - back @ laboratory @ back.conj()).max() < 1e-8


def test_a_shaped_pulse_off_the_carrier_gives_the_fid_of_the_master_equation():
    pulse = Pulse(120, 30, seconds=0.012, shape=(0.5, 1 + 0.5j, 1 - 0.5j, -0.25), at_ppm=0.25)
    sigma, offset = FZ, TURN * 25
    for k, value in enumerate(np.array(pulse.shape) / (2.25 / 4) * math.radians(120) / 0.012):

        def field(t, value=value):
            return value * np.exp(1j * (math.radians(30) + offset * (t - 0.012)))

        sigma = integrate(sigma, (0.003 * k, 0.003 * (k + 1)), field)
    expected = []
    for _ in range(6):
        expected.append(np.trace((FX + 1j * FY) @ sigma))
        sigma = integrate(sigma, (0, 0.002), lambda t: 0j)
    fid = spin.simulate(DAMPED, Sequence([pulse]), axes=(Axis("1H", 6, 500, 100, 0),))
    assert abs(fid.data - expected).max() < 1e-8


def test_the_matrices_are_those_of_section_5():
    rates = np.arange(1.0, 17)
    system = spin.bilinear(replace(PAIR, weak=True, relaxation=rates), carrier_ppm=0)
    v1, v2, j = TURN * 30, TURN * -50, TURN * 15
    first_columns = [0, v2 + j, v1 + j, v1 + v2, -v2 - j, 0, v1 - v2, v1 - j]
    assert np.diag(system.A)[:8] == pytest.approx(1j * np.array(first_columns) - rates[:8])
    assert np.count_nonzero(system.A) == 16
    assert system.c.tolist() == [0, 1, 1, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 0]
    assert system.inputs == ("1H x", "1H y")
    assert system.b == pytest.approx(np.array([-FY.T.ravel(), FX.T.ravel()]))


def test_the_boltzmann_state_gives_the_known_polarisation():
    system = spin.bilinear(SpinSystem([Spin("H", 0)], spectrometer_mhz=500), kelvin=300)
    after = system.pulse([0, math.pi / 2], 1, approximate=True).e0
    assert 2 * system.c @ after == pytest.approx(4.0e-5, rel=1e-3)


def test_short_pulses_approach_the_pulse_approximation():
    system = spin.bilinear(PAIR)
    ideal = system.pulse([0, math.pi / 2], 1, approximate=True)
    assert ideal.e0 == pytest.approx((FX - FZ).T.ravel())
    errors = [abs(system.pulse([0, math.pi / 2 / t], t).e0 - ideal.e0).max() for t in (1e-4, 1e-6)]
    assert errors[1] == pytest.approx(errors[0] / 100, rel=0.05)


def test_without_relaxation_pulses_work_and_closed_forms_are_refused():
    undamped = SpinSystem([Spin("H", 0, t1_s=math.inf, t2_s=math.inf)], spectrometer_mhz=500)
    system = spin.bilinear(undamped)
    after = system.pulse([0, 100], math.pi / 200).e0
    assert system.fid(after, [0, 5]) == pytest.approx([1, 1])
    with pytest.raises(InputError, match="not stable"):
        system.spectrum(after, [1.0])
    with pytest.raises(InputError, match="not stable"):
        spin.experiment_2d(undamped, "cosy").spectrum([1.0], [1.0])


def test_relaxation_matrices_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="mixes coherence orders"):
        spin.simulate(replace(PAIR, relaxation=np.ones((16, 16))))
    with pytest.raises(InputError, match="negative rate"):
        spin.simulate(replace(PAIR, relaxation=-np.ones(16)))
    with pytest.raises(InputError, match="do not fit together"):
        BilinearSystem(np.eye(4), [np.eye(3)], np.ones(4), np.ones(4))


def fourier_rule(omega, damping=0.0):
    """Times, and the weights that turn samples at them into the Fourier integral from 0 to infinity."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    times = (np.arange(40)[:, None] + (nodes + 1) / 2).ravel() * 0.03
    return times, np.exp(-np.outer(1j * omega + damping, times)) * np.tile(weights, 40) * 0.015


OMEGA = TURN * np.array([-66.0, -40, -15, 0, 3, 15, 48])


@pytest.mark.parametrize("spins", [PAIR, DAMPED])
def test_the_closed_form_in_1d_is_the_transform_of_the_fid(spins):
    system = spin.bilinear(spins, carrier_ppm=0)
    state = system.pulse([0, 200], 0.005).e0
    times, transform = fourier_rule(OMEGA)
    resolvent = [system.c @ np.linalg.solve(1j * w * np.eye(16) - system.A, state) for w in OMEGA]
    assert system.spectrum(state, OMEGA) == pytest.approx(transform @ system.fid(state, times), abs=1e-9)
    assert system.spectrum(state, OMEGA) == pytest.approx(resolvent, abs=1e-12)


def three_blocks(k1):
    pulses = [Pulse(angle, phase, seconds=0.002) for angle, phase in ((70, 90), (140, 20), (50, 0))]
    return Sequence([pulses[0], Evolve(k1), pulses[1], Delay(0.004), Evolve(1 - k1), pulses[2]])


@pytest.mark.parametrize("k1", [0, 0.3, 1])
@pytest.mark.parametrize("low_relaxation", [False, True])
def test_the_closed_form_in_2d_is_the_transform_of_the_signal(k1, low_relaxation):
    experiment = spin.experiment_2d(DAMPED, three_blocks(k1), carrier_ppm=0)
    experiment = replace(experiment, low_relaxation=low_relaxation)
    (times, transform), (_, damped) = fourier_rule(OMEGA), fourier_rule(OMEGA, 25)
    halfway = experiment.fid(times, times) @ transform.T
    assert experiment.spectrum(OMEGA, OMEGA, damping=25) == pytest.approx(damped @ halfway, abs=1e-10)
    if not low_relaxation:
        regular = transform @ (halfway - experiment.axial(OMEGA))
        assert experiment.spectrum(OMEGA, OMEGA) == pytest.approx(regular, abs=1e-9)


def test_the_three_blocks_give_what_their_parts_give_in_turn():
    experiment = spin.experiment_2d(DAMPED, three_blocks(0.3), carrier_ppm=0)
    system, start = experiment.system, 0.2 * FX.T.ravel()

    def pulse(angle, phase):
        return system.pulse(math.radians(angle) / 0.002 * np.array([np.cos(phase), np.sin(phase)]), 0.002)

    state = system.delay(0.003)(pulse(70, math.pi / 2)(start))
    state = pulse(50, 0)(system.delay(0.004 + 0.007)(pulse(140, math.radians(20))(state)))
    expected = system.c @ system.delay(0.02)(state)
    assert replace(experiment, x0=start).fid([0.01], [0.02])[0, 0] == pytest.approx(expected)


def test_both_approximations_together_give_the_last_formula_of_section_4():
    sequence = Sequence([Pulse(70, 90), Evolve(0.3), Pulse(140, 20), Evolve(0.7), Pulse(50)])
    experiment = replace(spin.experiment_2d(PAIR, sequence), low_relaxation=True, uniform_relaxation=True)
    system, (one, two, three), identity = experiment.system, experiment.blocks, np.eye(16)
    kronecker = np.kron(identity, 0.7 * system.A) + np.kron(0.3 * system.A.T, identity)
    p = np.linalg.solve(100j * np.eye(256) - kronecker, two.T.ravel(order="F")).reshape(16, 16).T  # Lemma 1
    expected = system.c @ np.linalg.solve(200j * identity - system.A, three.T @ p @ one.T @ system.v_eq)
    assert experiment.spectrum([100], [200])[0, 0] == pytest.approx(expected, rel=1e-9)
