import numpy as np
import pytest

import nmrcore
from support import small_data


def test_a_schedule_is_designed_and_saved_with_no_data_open(user, tmp_path):
    panel = user.panel("Sampling")
    for name, text in (("grid", "20 12"), ("amount", "10"), ("kind", "uniform"), ("seed", "3")):
        user.enter(panel.form.editors[name], text)
    user.wait()
    user.will(tmp_path / "nuslist")
    user.press("Save…", panel)
    user.wait()
    assert "24 of 20 × 12 increments" in panel.figures.text()
    written = np.loadtxt(tmp_path / "nuslist", int)
    assert np.array_equal(
        written[:, ::-1], nmrcore.make_schedule((12, 20), 0.1, kind="uniform", seed=3).indices
    )
    assert not panel.apply.isEnabled()

    user.enter(panel.form.editors["amount"], "0.1")
    user.wait()
    assert "less than one increment" in panel.figures.text()
    assert not panel.save.isEnabled()


def test_a_loaded_schedule_is_applied_to_full_data_and_taken_off_again(user, show, tmp_path):
    document, panel = show(small_data.hsqc()), user.panel("Sampling")
    full = document.spectrum.real
    (tmp_path / "wrong").write_text("0\n5\n99\n")
    user.will(tmp_path / "wrong")
    user.press("Load…", panel)
    assert "wrong" in user.complaint()

    (tmp_path / "even").write_text("\n".join(map(str, range(0, 48, 2))))
    user.will(tmp_path / "even")
    user.press("Load…", panel)
    user.wait()
    assert "Worst side lobe 1.00, largest gap 1" in panel.figures.text()  # Every other point folds exactly.
    user.enter(panel.form.editors["amount"], "50")
    user.wait()
    user.press("Apply", panel)
    user.wait()
    assert len(document.result.measured.schedule) == 24
    assert panel.origin.text() == "Applied schedule"
    assert document.spectrum.real == pytest.approx(full, abs=0.03 * full.max())
    user.press("Use all", panel)
    user.wait()
    assert np.array_equal(document.spectrum.real, full)


def test_nus_data_show_their_own_schedule_and_keep_their_files(user, nus_folder):
    document, panel = user.drop(nus_folder), user.panel("Sampling")
    user.wait()
    assert panel.appraisal.schedule == document.raw.schedule
    assert not user.window.isWindowModified()
    user.enter(panel.form.editors["seed"], "1")
    user.wait()
    assert "new experiment only" in panel.hint.text()
    assert not panel.apply.isEnabled()
    before = (nus_folder / "nuslist").read_bytes()

    def overwrite(dialog):
        dialog.setOption(dialog.Option.DontConfirmOverwrite)
        user.type_path(dialog, nus_folder / "nuslist")

    user.will(overwrite)
    user.press("Save…", panel)
    assert "never overwritten" in user.complaint()
    assert (nus_folder / "nuslist").read_bytes() == before
    user.press("Show that of the data")
    user.wait()
    assert panel.origin.text() == "Schedule as measured"
