"""The commands simulate, fit and demo."""

import re
import sys
from types import SimpleNamespace

import nmrglue
import numpy as np
import pytest

from fidweave._cli import main
from nmrcore import spin

AB = """spectrometer_mhz = 500.0
spins = [{ name = "A", shift_ppm = 1.20 }, { name = "B", shift_ppm = 1.25 }]
couplings = [{ spins = ["A", "B"], j_hz = 7.0 }]
"""


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_system(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ab.toml").write_text(AB)


def fidweave(line):
    return main(line.split())


def test_the_line_list_and_the_spectrum_agree():
    assert fidweave("simulate ab.toml -o ab.csv") == fidweave("simulate ab.toml -o ab.ft1") == 0
    lines = np.genfromtxt("ab.csv", delimiter=",", names=True)
    assert lines["ppm"] == pytest.approx([1.25796, 1.24396, 1.20604, 1.19204], abs=1e-5)
    header, values = nmrglue.pipe.read("ab.ft1")
    tops = 1 + np.flatnonzero(
        (values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]) & (values[1:-1] > 0.1 * values.max())
    )
    assert nmrglue.pipe.make_uc(header, values).ppm_scale()[tops] == pytest.approx(lines["ppm"], abs=2e-4)
    assert values[tops] / values.max() == pytest.approx(
        lines["intensity"] / lines["intensity"].max(), abs=0.03
    )


def test_an_example_an_experiment_and_its_flags():
    assert fidweave("simulate ethanol -o e.toml") == 0
    assert spin.SpinSystem.load("e.toml") == spin.example("ethanol")
    assert fidweave("simulate e.toml --experiment cosy --angle 60 --size 16 32 -o e.fid") == 0
    assert nmrglue.pipe.read("e.fid")[1].shape == (32, 32)


def test_like_and_fit_on_a_simulated_bruker_folder(tmp_path, capsys):
    assert fidweave("simulate ab.toml --region 1 1.5 --noise 0.002 --format bruker-ser -o data") == 0
    assert fidweave("simulate ab.toml --like data --residual rest.ft1 -o like.ft1") == 0
    assert float(re.search(r"Scale (\S+);", capsys.readouterr().out)[1]) == pytest.approx(1, abs=0.02)
    (tmp_path / "start.toml").write_text(AB.replace("1.20", "1.18").replace("7.0", "8.0"))
    assert fidweave("fit start.toml data -o fit.toml --figure fit.png --model fit.ft1") == 0
    assert re.search(r"j A-B +8 +(7\.00|6\.99)\d* +0\.00\d+ +Hz", capsys.readouterr().out)
    assert spin.SpinSystem.load("fit.toml").spins[0].shift_ppm == pytest.approx(1.2, abs=1e-4)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate none.toml -o a.csv", "none.toml"),
        ("simulate ab.toml -o ab.toml", "never overwritten"),
        ("simulate ab.toml -o a.xyz", "must end in"),
        ("simulate ab.toml --angle -5 -o a.ft1", "angle must be at least 0"),
        ("simulate ab.toml --experiment cosy -o a.csv", "only a 1D experiment"),
        ("simulate ab.toml --noise 1 -o a.csv", "--noise does not apply"),
        ("simulate ab.toml --residual r.ft1 -o a.ft1", "without --like"),
        ("fit ab.toml nowhere", "nowhere"),
        ("fit ab.toml nowhere -o ab.toml", "never overwritten"),
        ("demo -o ab.toml", "this is a file"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(tmp_path, capsys, line, message):
    assert fidweave(line) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["ab.toml"] and (
        tmp_path / "ab.toml"
    ).read_text() == AB


def test_the_demo_without_a_display(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("fidweave._cli.demo._has_display", lambda: False)
    assert fidweave("demo") == 0
    text, folder = capsys.readouterr().out, tmp_path / "fidweave-demo"
    error, unfilled = map(
        float, re.search(r"\(RLNE\): (\S+); with zeros in the gaps: (\S+)\.", text).groups()
    )
    found, true, others = map(int, re.search(r"Peaks: (\d+) of (\d+) .* and (\d+) others", text).groups())
    assert error < 0.1 < 0.5 < unfilled and found == true > 50 and others <= 2
    spectrum = nmrglue.pipe.read(str(folder / "hsqc.ft2"))[1]
    assert spectrum.min() > -0.05 * spectrum.max()

    (folder / "peaks.csv").write_text("my own labels")
    assert fidweave("demo --no-gui") == 2
    assert (folder / "peaks.csv").read_text() == "my own labels"
    (folder / "peaks.csv").unlink()
    assert fidweave("demo -o fidweave-demo") == 0
    assert (folder / "hsqc.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_with_a_display_opens_the_window(monkeypatch):
    monkeypatch.setenv("DISPLAY", ":0")
    window = SimpleNamespace(launch=lambda paths, demo: 7 if (paths, demo) == ([], True) else 1)
    monkeypatch.setitem(sys.modules, "fidweave._gui.launch", window)
    assert fidweave("demo") == 7
