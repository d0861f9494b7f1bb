"""The truncated plane by sparse LU."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from latsim._types import Complexes
from latsim.direct.plane.truncated import LinearSolver, Truncated

_TRACE_OF_DAMPING = 1e-14
"""In the factors alone, relative to the diagonal: a part that is cut off then leaves no zero pivot."""


def factorised(truncated: Truncated) -> LinearSolver:
    matrix = truncated.matrix[truncated.free][:, truncated.free]
    lattice = truncated.plane.lattice
    trace = _TRACE_OF_DAMPING * 1j * abs(truncated.layers.omega) ** 2 * lattice.masses.min()
    damped = (matrix + trace * sparse.eye_array(matrix.shape[0])).tocsc()
    factors = splu(damped, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-5, options={"SymmetricMode": True})

    def solve(right: Complexes) -> Complexes:
        values = factors.solve(right)
        for _ in range(3):
            correction = factors.solve(right - matrix @ values)
            values += correction
            if np.linalg.norm(correction) <= 1e-9 * np.linalg.norm(values):
                break
        return np.asarray(values)

    return solve
