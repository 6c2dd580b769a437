"""The signal subspace of an FID, found without ever forming its Hankel matrix."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nmrcore import Axis, InputError

Array: TypeAlias = NDArray[Any]

_SETTLING = 4  # points after time 0 in which a digital filter still rings strongly
_SPARE = 6  # vectors carried beyond those wanted
_SHORTEST = 8


def first_regular_point(axis: Axis) -> int:
    """Where an FID becomes a sum of exponentials: past the lead-in of a digital filter, if there is one."""
    if axis.domain != "time" or axis.quadrature == "real":
        raise InputError("this step needs a complex time axis: put it before the transform")
    start = math.ceil(-axis.delay) + _SETTLING if axis.delay < 0 else 0
    if axis.size - start < _SHORTEST:
        raise InputError(f"this step needs an FID of at least {_SHORTEST} points after its group delay")
    return start


def noise_ceiling(fid: Array) -> float:
    """What the singular values of the FID's noise stay below; the largest grows as sqrt(N log N)."""
    size = len(fid)
    window = np.hanning(size)
    noise = np.median(abs(np.fft.fft(fid * window))) / math.sqrt(math.log(2) * window @ window)
    return float(noise * math.sqrt(0.35 * size * (math.log(size) + 5)))


def truncated_svd(fid: Array, rank: int, guess: Array | None = None) -> tuple[Array, Array, Array]:
    """The nearly square Hankel matrix as left.T @ diag(values) @ right, with at most `rank` rows in each.

    This is randomised subspace iteration (Halko, Martinsson and Tropp 2011) with products by FFT. Given the
    `right` of a similar FID as its guess, it needs one round in place of two.
    """
    from scipy import fft, linalg

    size = len(fid)
    spectrum = fft.fft(fid, fft.next_fast_len(size))

    def times(vectors: Array) -> Array:
        """The matrix or its transpose times each conjugated row; their length tells which."""
        product = fft.ifft(spectrum * fft.fft(vectors[:, ::-1].conj(), len(spectrum)), overwrite_x=True)
        return np.asarray(product[:, vectors.shape[1] - 1 : size])

    columns = (size + 1) // 2
    right = guess
    if right is None:
        right = np.random.default_rng(0).standard_normal((min(rank + _SPARE, columns), columns))
    for _ in range(2 if guess is None else 1):
        left = linalg.qr(times(right).T, mode="economic", check_finite=False)[0].T
        basis, triangle = linalg.qr(times(left).T, mode="economic", check_finite=False)
        right = basis.T
    turn_left, values, turn_right = np.linalg.svd(triangle.T)
    return turn_left.T[:rank] @ left, values[:rank], turn_right[:rank] @ basis.T
