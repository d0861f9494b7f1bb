"""The truncated plane by sparse LU."""

import numpy as np
from scipy import sparse

from latsim._noise import random_phases
from latsim._types import EPS, Complexes
from latsim.direct import lu
from latsim.direct.matrix import Matrix
from latsim.direct.plane.truncated import Truncated
from latsim.model.network import Entries


class Factorised:
    """A `LinearSolver`.

    Attributes
    ----------
    deviation : ndarray
        About how far rounding and the last bit of omega may have moved the last solution.
    """

    def __init__(self, truncated: Truncated) -> None:
        network = truncated.network
        omega = truncated.layers.omega
        self._unit = network.lattice.stiffness_unit
        moving = sparse.diags_array(1.0 - network.pinned)
        matrix = (moving @ truncated.matrix @ moving / self._unit + sparse.diags_array(1.0 * network.pinned)).tocoo()
        self._factors = lu.Factorised(
            Matrix(Entries(matrix.row, matrix.col, matrix.data)), network, omega, more_steps=truncated.layers.more_steps
        )
        inertia = abs(omega) ** 2 * network.lattice.masses.min() / self._unit
        noise = np.sign(random_phases(len(network)).real)  # real, since rounding brings no loss into real equations
        self._rounding = EPS * (inertia + matrix.diagonal() * noise / 2)

    def __call__(self, right: Complexes) -> Complexes:
        values, correction = self._factors.refined(right.T / self._unit)
        self.deviation = (correction + self._factors.refined(self._rounding * values)[0]).T
        return values.T
