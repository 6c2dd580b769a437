"""Takes the screenshot of the Compare panel: python docs/images/make_panels.py"""

import os
import tempfile
import time
from pathlib import Path

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(FIDWEAVE_HOME=home, QT_QPA_PLATFORM="offscreen")
        from PIL import Image
        from PySide6.QtWidgets import QApplication

        from fidweave._gui import theme
        from fidweave._gui.window import MainWindow

        application, window = QApplication([]), MainWindow()
        desk, target = window.desk, Path(__file__).with_name("compare.png")
        window.setGeometry(0, 0, 1366, 700)
        for act in (
            lambda: (theme.apply("light"), window.show(), window.opener.demo()),
            lambda: (window.sidebar.open("Compare"), window.sidebar.panels["Compare"].start.click()),
            lambda: (desk.document.look(gain=0.25), desk.viewer.zoom({0: (112, 128), 1: (7.6, 9.3)})),
        ):
            act()
            calm = 0
            while calm < 20:
                application.processEvents()
                time.sleep(0.02)
                calm = calm + 1 if desk.tasks.idle else 0
        if desk.errors.isVisible():
            raise SystemExit(desk.errors.message.text())
        window.grab().save(str(target))
        Image.open(target).convert("RGB").quantize(256).save(target, optimize=True)
        window.leave()
