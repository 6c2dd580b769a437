"""The Prony family: sums of exponentials, splines and sparse vectors from few samples.

After G. Plonka and M. Tasche, "Prony methods for recovery of structured functions" (2014), whose algorithms
and equations the docstrings cite. For a measured FID use `nmrcore.esprit`, which finds the noise by itself.
"""

from nmrcore.prony._sparse import sparse_from_fourier, sparse_vector
from nmrcore.prony._splines import Spline, piecewise_linear, spline
from nmrcore.prony._sums import classical, confluent, esprit, generalised, matrix_pencil
from nmrcore.prony._uneven import uneven

__all__ = [
    "Spline",
    "classical",
    "confluent",
    "esprit",
    "generalised",
    "matrix_pencil",
    "piecewise_linear",
    "sparse_from_fourier",
    "sparse_vector",
    "spline",
    "uneven",
]
