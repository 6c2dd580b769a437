"""Importing this module registers the built-in methods."""

from nmrcore._methods import auto, bayes, hvaf, hvaf_admm, ist, lrhm

__all__ = ["auto", "bayes", "hvaf", "hvaf_admm", "ist", "lrhm"]
