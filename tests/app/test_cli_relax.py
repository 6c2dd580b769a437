import csv

import numpy as np
import pytest

import nmrcore
from fidweave._cli import main
from support.series import DELAYS, spectra


@pytest.fixture
def series(tmp_path, monkeypatch):
    """An NMRPipe file, which cannot hold its delays."""
    monkeypatch.chdir(tmp_path)
    return str(nmrcore.export(spectra(np.exp(-np.outer([2, 5], DELAYS))), "t2.ft2"))


def rates(path):
    with path.open(encoding="utf-8") as file:
        return [float(row["rate"]) for row in csv.DictReader(file)]


def test_measured_data_need_no_option(shared, capsys):
    assert main(["relax", str(shared / "data/varian/array-satrec")]) == 0
    out = capsys.readouterr().out
    assert out.startswith("Saturation recovery at 12 delays")
    assert "+-" in out


def test_delays_from_the_command_line_with_a_figure(series, tmp_path):
    assert main(["relax", series, "--delays", *map(str, DELAYS), "-o", "r.csv", "--figure", "r.png"]) == 0
    assert rates(tmp_path / "r.csv") == pytest.approx([2, 5], rel=0.02)
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")


def test_delays_from_a_file_that_is_never_overwritten(series, tmp_path, capsys):
    text = "".join(f"{1000 * delay:g}m\r\n" for delay in DELAYS).encode("utf-16")
    (tmp_path / "delays.csv").write_bytes(text)
    assert main(["relax", series, "--delays", "delays.csv", "-o", "r.csv"]) == 0
    assert rates(tmp_path / "r.csv") == pytest.approx([2, 5], rel=0.02)
    assert main(["relax", series, "--delays", "delays.csv", "-o", "delays.csv"]) == 2
    assert "never overwritten" in capsys.readouterr().err
    assert (tmp_path / "delays.csv").read_bytes() == text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--delays"),
        (["--delays", "1", "2"], "10 delays are needed"),
        (["--delays", "1", "two"], "seconds or one file"),
        (["--delays", "missing"], "missing"),
        (["-o", "r.txt"], "must end in"),
        (["--figure", "r.csv"], "must end in"),
        (["--components", "9"], "invalid choice"),
    ],
)
def test_bad_input(series, options, message, capsys):
    assert main(["relax", series, *options]) == 2
    assert message in capsys.readouterr().err
