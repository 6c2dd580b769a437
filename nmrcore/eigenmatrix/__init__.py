"""The eigenmatrix method: a few spikes x, w from samples u(s) = sum(w * g(s, x)) at any points s.

After K. H. Leem, J. Liu and G. Pelekanos, "A regularized eigenmatrix method for unstructured sparse
recovery" (2024), whose equations the docstrings cite. The form with a pseudo-inverse is L. Ying's.
"""

from nmrcore.eigenmatrix._domains import Disk, Interval
from nmrcore.eigenmatrix._kernels import cauchy, fourier, laplace, lorentzian
from nmrcore.eigenmatrix._lines import OffGridLines, lines
from nmrcore.eigenmatrix._method import Spikes, recover

__all__ = [
    "Disk",
    "Interval",
    "OffGridLines",
    "Spikes",
    "cauchy",
    "fourier",
    "laplace",
    "lines",
    "lorentzian",
    "recover",
]
