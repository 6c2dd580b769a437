import csv

import numpy as np
import pytest

import nmrcore
from fidweave._cli import main
from support.peak_errors import PEAKS
from support.peaks import fid_2d


@pytest.fixture
def fid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return nmrcore.export(fid_2d(PEAKS, 0.05, np.random.default_rng(0)), tmp_path / "test.fid").name


def test_table_model_and_residual(fid, tmp_path, capsys):
    outputs = ["-o", "peaks.csv", "--model", "model.ft2", "--residual", "residual.ft2"]
    assert main(["peaks", fid, "--region", "7.5", "9.5", "--floor", "0.1", *outputs]) == 0
    assert "Wrote peaks.csv (3 peaks)" in capsys.readouterr().out
    rows = csv.DictReader((tmp_path / "peaks.csv").read_text().splitlines())
    found = sorted((float(row["f1_ppm"]), float(row["f2_ppm"])) for row in rows)
    np.testing.assert_allclose(found, sorted(PEAKS[:3, :2].tolist()), atol=0.02)
    model, residual = (nmrcore.read(name).real for name in ("model.ft2", "residual.ft2"))
    np.testing.assert_allclose(
        model + residual, nmrcore.process(fid, region=(7.5, 9.5)).spectrum.real, atol=0.01
    )
    assert abs(residual).max() < 0.05 * model.max()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "peaks.txt"], ".csv .tab .list"),
        (["-o", "peaks.csv", "--estimator", "guess"], "no estimator 'guess'"),
        (["-o", "peaks.csv", "--threshold", "high"], "threshold must be a finite number"),
        (["-o", "peaks.csv", "--model", "peaks.csv"], "different names"),
        (["-o", "peaks.csv", "--model", "test.fid"], "never overwritten"),
        (["-o", "peaks.csv", "--model", "model.fid"], "time-domain"),
        (["-o", "peaks.csv", "--estimator", "maxima", "--model", "model.ft2"], "needs fitted peaks"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(fid, tmp_path, capsys, options, message):
    assert main(["peaks", fid, *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == [fid]
