"""Reconstruction, peak analysis and simulation for non-uniformly sampled NMR.

The names in ``__all__``, and those of the modules without a leading underscore, are public and stay
working in later releases. Each is imported on first use, so that the command line starts at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "Axis": "_dataset",
    "Dataset": "_dataset",
    "InputError": "_errors",
    "PeakTable": "_peaks.table",
    "Recipe": "_recipe",
    "Reconstruction": "_reconstruct",
    "Relaxation": "_relax.relaxation",
    "Result": "_result",
    "Schedule": "_schedule",
    "Step": "_recipe",
    "esprit": "_esprit",
    "export": "_export",
    "find_peaks": "_peaks.find",
    "from_nmrglue": "_nmrglue",
    "holdout": "_trust.holdout",
    "make_schedule": "_sampling",
    "process": "_process",
    "read": "_readers",
    "reconstruct": "_reconstruct",
    "relax": "_relax.series",
    "to_nmrglue": "_nmrglue",
    "uncertainty": "_trust.uncertainty",
}
_MODULES = ("eigenmatrix", "plugin", "prony", "spin")

if TYPE_CHECKING:
    from nmrcore._dataset import Axis as Axis
    from nmrcore._dataset import Dataset as Dataset
    from nmrcore._errors import InputError as InputError
    from nmrcore._esprit import esprit as esprit
    from nmrcore._export import export as export
    from nmrcore._nmrglue import from_nmrglue as from_nmrglue
    from nmrcore._nmrglue import to_nmrglue as to_nmrglue
    from nmrcore._peaks.find import find_peaks as find_peaks
    from nmrcore._peaks.table import PeakTable as PeakTable
    from nmrcore._process import process as process
    from nmrcore._readers import read as read
    from nmrcore._recipe import Recipe as Recipe
    from nmrcore._recipe import Step as Step
    from nmrcore._reconstruct import Reconstruction as Reconstruction
    from nmrcore._reconstruct import reconstruct as reconstruct
    from nmrcore._relax.relaxation import Relaxation as Relaxation
    from nmrcore._relax.series import relax as relax
    from nmrcore._result import Result as Result
    from nmrcore._sampling import make_schedule as make_schedule
    from nmrcore._schedule import Schedule as Schedule
    from nmrcore._trust.holdout import holdout as holdout
    from nmrcore._trust.uncertainty import uncertainty as uncertainty
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name):
        if name in _MODULES:
            return _import_module(f"nmrcore.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'nmrcore' has no attribute {name!r}")
        return getattr(_import_module(f"nmrcore.{_HOMES[name]}"), name)

    def __dir__():
        return [*__all__, *_MODULES]
