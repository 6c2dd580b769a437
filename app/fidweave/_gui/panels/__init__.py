"""The panels in the order of the rail, and the other parts that add themselves to the window."""

from collections.abc import Callable

from fidweave._gui.desk import Desk
from fidweave._gui.panels.base import Panel
from fidweave._gui.panels.compare import ComparePanel
from fidweave._gui.panels.console import ConsoleDock
from fidweave._gui.panels.data import DataPanel
from fidweave._gui.panels.peaks import PeaksPanel
from fidweave._gui.panels.plugins import Plugins
from fidweave._gui.panels.process import ProcessPanel
from fidweave._gui.panels.reconstruct import ReconstructPanel
from fidweave._gui.panels.sampling import SamplingPanel
from fidweave._gui.panels.simulation import SimulationPanel

PANELS: tuple[type[Panel], ...] = (
    DataPanel,
    ProcessPanel,
    SamplingPanel,
    ReconstructPanel,
    ComparePanel,
    PeaksPanel,
    SimulationPanel,
)
# Each is called once, to add its menu entries or its dock.
EXTENSIONS: tuple[Callable[[Desk], object], ...] = (ConsoleDock, Plugins)
