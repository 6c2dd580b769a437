"""The panels in the order of the rail, and the other parts that add themselves to the window."""

from collections.abc import Callable

from fidweave._gui.desk import Desk
from fidweave._gui.panels.base import Panel
from fidweave._gui.panels.data import DataPanel
from fidweave._gui.panels.process import ProcessPanel
from fidweave._gui.panels.reconstruct import ReconstructPanel

PANELS: tuple[type[Panel], ...] = (
    DataPanel,
    ProcessPanel,
    ReconstructPanel,
)
# Each is called once, to add its menu entries or its dock.
EXTENSIONS: tuple[Callable[[Desk], object], ...] = ()
