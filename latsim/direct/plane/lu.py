"""The truncated plane by sparse LU."""

import math

import numpy as np

from latsim._noise import random_phases
from latsim._types import EPS, Complexes
from latsim.direct.frontal.fronts import fronts_of
from latsim.direct.frontal.lu import FrontalLU
from latsim.direct.matrix import Entries, Matrix
from latsim.direct.plane.truncated import Truncated

_TRACE_OF_DAMPING = 1e-14
"""In the factors alone, relative to the diagonal: a part that is cut off then leaves no zero pivot."""


class Factorised:
    """A `LinearSolver`.

    Attributes
    ----------
    deviation : ndarray
        About how far rounding and the last bit of omega may have moved the last solution.
    """

    def __init__(self, truncated: Truncated) -> None:
        self._matrix = truncated.matrix[truncated.free][:, truncated.free]
        lattice = truncated.plane.lattice
        layers = truncated.layers
        self._inertia = abs(layers.omega) ** 2 * lattice.masses.min()
        entries = self._matrix.tocoo()
        x, y = (np.repeat(each, lattice.branches)[truncated.free] for each in layers.outer.cells())
        steps = layers.couplings(np.stack([lattice.table.dx, lattice.table.dy], axis=1))
        fronts = fronts_of(entries.row, entries.col, x, y, steps, np.zeros(len(x), bool))
        trace = 1j * _TRACE_OF_DAMPING * self._inertia
        self._factors = FrontalLU(
            fronts, Matrix(Entries(entries.row, entries.col, entries.data)), trace, lattice.stiffness_unit
        )

    def __call__(self, right: Complexes) -> Complexes:
        values = self._factors.solve(right)
        earlier = math.inf
        for _ in range(4):
            correction = self._factors.solve(right - self._matrix @ values)
            values += correction
            size = float(np.linalg.norm(correction))
            if size <= 1e-9 * np.linalg.norm(values) or size > earlier / 10:
                break
            earlier = size
        noise = random_phases(len(values), 1)
        faults = EPS * (self._inertia + np.abs(self._matrix.diagonal())[:, None] * noise / 2) * values
        self.deviation = self._factors.solve(right - self._matrix @ values + faults)
        return values
