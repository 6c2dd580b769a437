"""The recipe that data get when the user gives none."""

from nmrcore._defaults.recipe import default_recipe

__all__ = ["default_recipe"]
