"""Random spin systems, and simulated measurements of them."""

import itertools
from dataclasses import replace

import numpy as np

import nmrcore
from nmrcore import Recipe, Step
from nmrcore.spin import Coupling, Spin, SpinSystem, simulate


def random_system(count, seed, spread_ppm=0.2, t2_s=(0.3, 0.3)):
    """Protons at 500 MHz, each coupled to all others."""
    random = np.random.default_rng(seed)
    spins = [
        Spin(f"H{i}", 2 + random.uniform(0, spread_ppm), t2_s=random.uniform(*t2_s)) for i in range(count)
    ]
    pairs = itertools.combinations([spin.name for spin in spins], 2)
    return SpinSystem(
        spins, [Coupling(pair, random.uniform(-15, 15)) for pair in pairs], spectrometer_mhz=500
    )


def displaced(system, seed, ppm=0.02, hz=1.0):
    """The system with every shift and coupling off by that much, up or down, and with default widths."""
    random = np.random.default_rng(seed)
    spins = [replace(s, shift_ppm=s.shift_ppm + random.choice([-ppm, ppm]), t2_s=0.3) for s in system.spins]
    couplings = [replace(c, j_hz=c.j_hz + random.choice([-hz, hz])) for c in system.couplings]
    return replace(system, spins=spins, couplings=couplings)


def plain_recipe(*axes, window="none", phase=0.0):
    """Window, zero fill, transform and a given phase on each axis, with nothing automatic."""
    steps = []
    for axis in axes:
        on = {"axis": axis}
        steps += [
            Step("first-point", on),
            Step("window", on | {"kind": window}),
            Step("zero-fill", on),
            Step("transform", on),
            Step("phase", on | {"p0": phase if axis == "x" else 0.0, "p1": 0.0}),
            Step("real", on),
        ]
    return Recipe(tuple(steps))


def measured(system, noise=0.01, seed=0, size=2048, window="none"):
    """The processed 1D spectrum of the system."""
    shifts = [spin.shift_ppm for spin in system.spins]
    data = simulate(system, size=size, region=(min(shifts) - 0.3, max(shifts) + 0.3), noise=noise, seed=seed)
    return nmrcore.process(data, plain_recipe("x", window=window))


def nmrsim_lines(system, **options):
    """The frequency and intensity of each line, by nmrsim."""
    from nmrsim.qm import qm_spinsystem

    position = {spin.name: i for i, spin in enumerate(system.spins)}
    j = np.zeros((len(position), len(position)))
    for coupling in system.couplings:
        a, b = (position[name] for name in coupling.spins)
        j[a, b] = j[b, a] = coupling.j_hz
    hz = [spin.shift_ppm * system.spectrometer_mhz for spin in system.spins]
    return np.array(qm_spinsystem(hz, j, **{"cutoff": 1e-12} | options))
