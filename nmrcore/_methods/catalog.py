"""Importing this module registers the built-in methods."""

from nmrcore._methods import auto, bayes, hvaf, ist

__all__ = ["auto", "bayes", "hvaf", "ist"]
