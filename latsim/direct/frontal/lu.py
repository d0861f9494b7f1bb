"""A sparse matrix with its factors, and what is done where a front is singular.

Pivots are chosen within each front only. A front is a piece of lattice with fixed edges, and near one of its own
frequencies it loses digits, which refinement makes up for. At such a frequency, as omega = 1 and 2 are, the factors get
a little damping. If refinement still fails, SuperLU takes over, which is slower but pivots freely.
"""

import math

import numpy as np
from scipy import sparse

from latsim._noise import random_phases
from latsim._types import Complexes, Ints
from latsim.direct.frontal.elimination import Factors, eliminate
from latsim.direct.frontal.fronts import Fronts
from latsim.direct.frontal.substitution import substitute, substitute_in_root
from latsim.direct.matrix import Matrix

_ACCURATE = 1e-9
"""A solution is refined until it solves equations within this share of the true ones. Callers refine further."""
_DAMPING = 1e-5
"""Relative to the entries. It bounds the growth in a front, and refinement removes its effect."""
_LEAST_GAIN = 4
"""In the residual, from one step of refinement."""


class FrontalLU:
    def __init__(self, fronts: Fronts, matrix: Matrix, shift: complex, *, short_cuts: bool = True) -> None:
        """For the matrix with `shift` on its diagonal."""
        self._fronts = fronts
        self._matrix = matrix
        self._shift = shift
        self._is_proven = False
        self._untried_dampings = [_DAMPING]
        self._factors: Factors | None = eliminate(fronts, matrix, shift, everywhere=False, short_cuts=short_cuts)
        self._pivoted: sparse.linalg.SuperLU | None = None

    def solve(self, right: Complexes) -> Complexes:
        """For right sides in columns."""
        while self._factors is not None:
            if self._is_proven:
                return substitute(self._fronts, self._factors, right)
            if (solution := self._refined(self._factors, right)) is not None:
                return solution
            self._factors = None
            if self._untried_dampings:
                damped = self._shift + 1j * self._untried_dampings.pop()
                self._factors = eliminate(self._fronts, self._matrix, damped, everywhere=True, short_cuts=True)
        return self._by_superlu(right)

    def solve_in_root(self, unknowns: Ints, right: Complexes) -> Complexes | None:
        """`substitute_in_root`, once the factors are proven."""
        if self._factors is None or not self._is_proven:
            return None
        return substitute_in_root(self._fronts, self._factors, unknowns, right)

    def _residual(self, x: Complexes, right: Complexes) -> Complexes:
        return self._matrix.residual(x, right - self._shift * x)

    @np.errstate(over="ignore", invalid="ignore")
    def _refined(self, factors: Factors, right: Complexes) -> Complexes | None:
        """Several right sides are judged by one mixture of them. Factors that need no refinement once are proven."""
        mixture = random_phases(right.shape[1])
        mixed_right = right @ mixture
        x = substitute(self._fronts, factors, right)
        earlier = math.inf
        while True:
            mixed = x @ mixture
            left = np.linalg.norm(self._residual(mixed, mixed_right))
            if left <= _ACCURATE * min(np.linalg.norm(mixed), 1e4 * np.linalg.norm(mixed_right)):
                self._is_proven = earlier == math.inf and bool(mixed_right.any()) and bool(self._untried_dampings)
                return x
            if not left < earlier / _LEAST_GAIN:
                return None
            x += substitute(self._fronts, factors, np.transpose(list(map(self._residual, x.T, right.T))))
            earlier = float(left)

    def _by_superlu(self, right: Complexes) -> Complexes:
        from scipy.sparse.linalg import splu

        order = self._fronts.order
        if self._pivoted is None:
            listed = self._matrix.as_sparse(len(order))
            matrix = (listed + self._shift * sparse.eye_array(len(order))).tocsr()[order][:, order].tocsc()
            matrix.eliminate_zeros()
            # The pattern is symmetric, and a pivot off the diagonal adds fill.
            self._pivoted = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=1e-7, options={"SymmetricMode": True})
        solution = np.empty(right.shape, complex)
        solution[order] = self._pivoted.solve(right[order])
        return solution
