"""Sparse LU: LAPACK's banded form for narrow strips, SuperLU for wide ones."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from latsim._jit import kernel
from latsim._types import Complexes
from latsim.direct.assembly import Entries, residual

WIDEST_BAND = 40
"""SuperLU is the faster past this bandwidth."""

_SHIFT = 1e-17j
"""Added to the diagonal of the factors, not of the equations, so that a trapped mode leaves no zero pivot."""


def memory_needed(sites: int, width: int) -> float:
    """About how many bytes it takes to solve a strip of so many sites, `width` of them to a cut."""
    if width <= WIDEST_BAND:
        return sites * (450.0 + 48 * (width + 2))
    return sites * (650.0 + 290 * math.log2(2 + min(width, sites / width))) + 250.0 * width**2


@kernel
def _band_storage(matrix: Entries, size: int, width: int) -> Complexes:
    band = np.zeros((size, 3 * width + 1), np.complex128)
    for k in range(len(matrix.values)):
        band[matrix.columns[k], 2 * width + matrix.rows[k] - matrix.columns[k]] += matrix.values[k]
    for i in range(size):
        band[i, 2 * width] += _SHIFT
    return band.T


def _banded(matrix: Entries, size: int, width: int) -> Callable[[Complexes], Complexes]:
    factors, pivots, _ = lapack.zgbtrf(_band_storage(matrix, size, width), width, width, overwrite_ab=True)
    return lambda right: lapack.zgbtrs(factors, width, width, right, pivots)[0]


def _general(matrix: Entries, size: int) -> Callable[[Complexes], Complexes]:
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    places = matrix.rows.astype(np.int32), matrix.columns.astype(np.int32)
    packed = csc_array((matrix.values, places), shape=(size, size)) + _SHIFT * eye_array(size, format="csc")
    # The pattern is symmetric, and a pivot off the diagonal adds fill: refinement makes up for the rest.
    factors = splu(packed, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    solve: Callable[[Complexes], Complexes] = factors.solve
    return solve


class Factorised:
    """A matrix and its LU factors."""

    def __init__(self, matrix: Entries, size: int) -> None:
        self._matrix = matrix
        width = int(np.abs(matrix.rows - matrix.columns).max())
        self.solve = _banded(matrix, size, width) if width <= WIDEST_BAND else _general(matrix, size)

    def refined(self, right: Complexes) -> tuple[Complexes, Complexes]:
        """The solution after iterative refinement, and its last correction."""
        x = self.solve(right)
        for _ in range(3):
            correction = self.solve(residual(self._matrix, x, right))
            x += correction
            if np.vdot(correction, correction).real <= 1e-24 * np.vdot(x, x).real:
                break
        return x, correction
