"""Importing this module registers the built-in methods."""

from nmrcore._methods import auto, bayes, hvaf

__all__ = ["auto", "bayes", "hvaf"]
