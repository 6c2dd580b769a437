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
    "to_nmrglue": "_nmrglue",
}
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'nmrcore' has no attribute {name!r}")
        return getattr(_import_module(f"nmrcore.{_HOMES[name]}"), name)
