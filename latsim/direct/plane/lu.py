"""The truncated plane by sparse LU."""

import numpy as np

from latsim._types import Complexes
from latsim.direct.frontal.fronts import fronts_of
from latsim.direct.frontal.lu import FrontalLU
from latsim.direct.plane.truncated import LinearSolver, Truncated

_TRACE_OF_DAMPING = 1e-14
"""In the factors alone, relative to the diagonal: a part that is cut off then leaves no zero pivot."""


def factorised(truncated: Truncated) -> LinearSolver:
    matrix = truncated.matrix[truncated.free][:, truncated.free]
    lattice = truncated.plane.lattice
    trace = _TRACE_OF_DAMPING * 1j * abs(truncated.layers.omega) ** 2 * lattice.masses.min()
    entries, (x, y) = matrix.tocoo(), truncated.layers.outer.cells()
    x, y = (np.repeat(each, lattice.branches)[truncated.free] for each in (x, y))
    steps = np.stack([lattice.table.dx, lattice.table.dy], axis=1)
    fronts = fronts_of(entries.row, entries.col, x, y, truncated.layers.couplings(steps), np.zeros(len(x), bool))
    factors = FrontalLU(fronts, entries.row, entries.col, entries.data, trace, lattice.stiffness_unit)

    def solve(right: Complexes) -> Complexes:
        values = factors.solve(right)
        for _ in range(3):
            correction = factors.solve(right - matrix @ values)
            values += correction
            if np.linalg.norm(correction) <= 1e-9 * np.linalg.norm(values):
                break
        return np.asarray(values)

    return solve
