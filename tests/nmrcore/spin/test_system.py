"""Spin systems and their files."""

import math
from dataclasses import replace

import numpy as np
import pytest

from nmrcore import InputError, spin
from nmrcore.spin import Coupling, Spin, SpinSystem

SMALLEST = """
spectrometer_mhz = 500.0
spins = [{ name = "A", shift_ppm = 1.20 }, { name = "B", shift_ppm = 1.25 }]
couplings = [{ spins = ["A", "B"], j_hz = 7.0 }]
"""
PAIR = SpinSystem([Spin("A", 1.2), Spin("B", 1.25)], [Coupling(("A", "B"), 7)], spectrometer_mhz=500)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_smallest_file_in_any_encoding(tmp_path, encoding):
    (tmp_path / "s.toml").write_text("# caf\u00e9" + SMALLEST, encoding=encoding, newline="\r\n")
    assert SpinSystem.load(tmp_path / "s.toml") == PAIR


def test_everything_survives_being_written(tmp_path):
    spins = [
        Spin('H "\u03b1",\n\\', np.float64(1 / 3), count=3, t1_s=math.inf, t2_s=0.07, molecule="a b"),
        Spin("C", 20, "13C", molecule="a b"),
        Spin("water", 4.7, molecule="water"),
    ]
    couplings = [Coupling((spins[0].name, "C"), -125)]
    system = SpinSystem(spins, couplings, spectrometer_mhz=600.13, weights={"a b": 0.5}, weak=True)
    system.save(tmp_path / "s.toml")
    back = SpinSystem.load(tmp_path / "s.toml")
    assert (back.spins, back.couplings, back.weights) == (system.spins, system.couplings, {"a b": 0.5})
    assert (back.spectrometer_mhz, back.weak) == (600.13, True)


@pytest.mark.parametrize(
    "rates", [np.arange(4.0), np.eye(4) + 0.1, np.eye(4) + 0.1j * (np.eye(4, k=3) - np.eye(4, k=-3))]
)
def test_a_relaxation_matrix_survives_being_written(rates):
    system = SpinSystem([Spin("A", 1)], spectrometer_mhz=500, relaxation=rates)
    assert np.array_equal(SpinSystem.from_toml(system.to_toml()).relaxation, rates)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.25", '"1.25"', "spin 'B': shift_ppm must be a number"),
        ("1.25", "nan", "spin 'B': shift_ppm must be between"),
        ("1.25", "1.25, t2_s = 0", "spin 'B': t2_s must be at least"),
        ("1.25", "1.25, count = 1.5", "spin 'B': count must be a whole number"),
        ("1.25", '1.25, isotope = "2H"', "spin 'B': the isotope must be one of 1H, 13C"),
        ("1.25", '1.25, molecule = "x"', "coupling A-B: the two spins are in different molecules"),
        ("shift_ppm = 1.25", "shift = 1.25", "spin 'B' has an unknown key 'shift'"),
        ('name = "B", ', "", "spin number 2 lacks name"),
        ('name = "B"', 'name = "A"', "spin 'A': two spins have this name"),
        ('"B"]', '"C"]', "coupling A-C: there is no spin 'C'"),
        ('"B"]', '"A"]', "coupling A-A: a spin cannot be coupled to itself"),
        (', "B"]', "]", "spins must be two names"),
        ("7.0 }", '7.0 }, { spins = ["B", "A"], j_hz = 1 }', "coupling B-A: this pair is given twice"),
        ("7.0", "true", "coupling A-B: j_hz must be a number"),
        ("spectrometer_mhz = 500.0", "", "the file lacks spectrometer_mhz"),
        ("500.0", "-500", "spectrometer_mhz must be between"),
        ("500.0", "500\nversion = 2", "newer FIDweave"),
        ("500.0", "500\nweights = { x = 1 }", "weight 'x': no spin has"),
        ("500.0", "500\nrelaxation = [1, 2]", "square matrix of 16 rows"),
        ("500.0", "500,0", "not valid TOML"),
    ],
)
def test_a_mistake_names_the_file_and_the_entry(old, new, message):
    with pytest.raises(InputError, match=f"^my.toml: .*{message}"):
        SpinSystem.from_toml(SMALLEST.replace(old, new), "my.toml")


def test_a_relaxation_matrix_must_be_hermitian():
    with pytest.raises(InputError, match="Hermitian"):
        replace(PAIR, relaxation=np.triu(np.ones((16, 16))))


def test_each_example_has_one_unit_of_signal_a_proton():
    totals = {name: spin.line_list(spin.example(name)).intensity.sum() for name in spin.examples()}
    assert totals == pytest.approx({"aspirin": 4, "ethanol": 6, "gaba": 6, "pair": 2})
