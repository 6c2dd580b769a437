"""What keeps the process alive and responsive for as long as a window is open."""

import gc
import sys
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

_COLLECT_MS = 500


class Guard(QObject):
    """Reports an exception that leaves a slot, and collects garbage on the interface thread.

    Python collects in whichever thread is allocating, and a Qt object that dies in a worker's thread can
    crash the process. The timer also lets Python see Ctrl-C while Qt waits for events.
    """

    def __init__(
        self, parent: QObject, report: Callable[[BaseException], object], busy: Callable[[], bool]
    ) -> None:
        super().__init__(parent)
        self._hook, self._busy = sys.excepthook, busy
        sys.excepthook = lambda kind, error, trace: report(error)
        gc.disable()
        self._timer = QTimer(self, interval=_COLLECT_MS)
        self._timer.timeout.connect(self._collect)
        self._timer.start()

    def release(self) -> None:
        """Put both back as they were."""
        if self._timer.isActive():
            self._timer.stop()
            sys.excepthook = self._hook
            gc.enable()

    def _collect(self) -> None:
        """The oldest generation takes long, so it waits until no work is being watched."""
        due = [count > limit for count, limit in zip(gc.get_count(), gc.get_threshold(), strict=True)]
        if due[0]:
            gc.collect(2 if due[2] and not self._busy() else int(due[1]))
