"""Importing this module registers the built-in methods."""

from nmrcore._methods import auto, bayes

__all__ = ["auto", "bayes"]
