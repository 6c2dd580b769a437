"""Takes the screenshot of the demo: python docs/images/make_window.py"""

import os
import tempfile
from pathlib import Path

_TARGET = Path(__file__).with_name("window.png")


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PIL import Image
    from PySide6.QtCore import QEventLoop, QTimer
    from PySide6.QtWidgets import QApplication

    from fidweave._gui import theme
    from fidweave._gui.window import MainWindow

    application, window = QApplication([]), MainWindow()

    def settle() -> None:
        for _ in range(3):
            loop, timer = QEventLoop(application), QTimer(interval=250)
            timer.timeout.connect(lambda loop=loop: window.desk.tasks.idle and loop.quit())
            timer.start()
            loop.exec()

    theme.apply("light")
    window.resize(1366, 768)
    window.show()
    window.opener.demo()
    settle()
    window.desk.viewer.zoom({0: (104.5, 128.5), 1: (6.5, 9.3)})
    window.sidebar.open("Reconstruct")
    settle()
    if not window.desk.errors.isHidden():
        raise SystemExit(window.desk.errors.message.text())
    window.grab().save(str(_TARGET))
    Image.open(_TARGET).convert("RGB").quantize(256).save(_TARGET, optimize=True)
    window.leave()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["FIDWEAVE_HOME"] = home
        main()
