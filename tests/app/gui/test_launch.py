import os
import subprocess
import sys

import pytest

from fidweave._gui import launch
from nmrcore import InputError
from support import small_data

_QUIT_ONCE_SHOWN = """
import sys
from fidweave._cli import main
from fidweave._gui.viewer.pane import Pane

def shown(pane, *_):
    print(pane.window().windowTitle().split("[")[0])
    pane.window().close()

Pane._draw_contours = shown
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def x11(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)


def test_no_display_is_a_plain_message(x11):
    assert not launch.has_display()
    with pytest.raises(InputError, match="no display"):
        launch.launch([])


def test_a_missing_library_names_its_package(x11, monkeypatch):
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setattr(launch, "_loads", lambda library: "cursor" not in library)
    with pytest.raises(InputError, match=r"apt install libxcb-cursor0$"):
        launch.launch([])


def test_the_models_and_the_launcher_import_no_qt():
    code = (
        "import sys, pkgutil, importlib, fidweave._gui.launch, fidweave._models as m\n"
        "[importlib.import_module(f'{m.__name__}.{e.name}') for e in pkgutil.iter_modules(m.__path__)]\n"
        "sys.exit('PySide6' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_command_opens_the_window_and_ends_cleanly(tmp_path):
    folder = small_data.folder(tmp_path / "full", nus=False)
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-c", _QUIT_ONCE_SHOWN, str(folder)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120, env=environment, check=False)
    assert (ended.returncode, ended.stdout.split()[:1]) == (0, ["full"])
    assert "Traceback" not in ended.stderr
