"""The built-in writers. Importing this package registers them."""

from nmrcore._writers import arrays, figure, pipe, ucsf

__all__ = ["arrays", "figure", "pipe", "ucsf"]
