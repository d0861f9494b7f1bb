"""The open plane within its layers, and the sources of its outgoing field.

The unknown is the total field less a *background* that is known and leaves only outgoing waves to be found. That is the
incident wave. If the wave comes from the side of semi-infinite lines, it is the field of those lines without tips.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from latsim._noise import random_phases
from latsim._types import EPS, Complexes
from latsim.direct import lu
from latsim.direct.matrix import Matrix
from latsim.direct.plane.layers import Layers
from latsim.model.cells import Window
from latsim.model.leads import without_tips
from latsim.model.material import Material
from latsim.model.network import Entries, Network
from latsim.model.plane import Plane
from latsim.modes.plane.problem import PlaneProblem

LinearSolver = Callable[[Complexes], Complexes]
"""From the sources to the field, with a column for each incidence. Both are 0 at the pins."""


class Truncated:
    """The equations of one plane at one frequency.

    Attributes
    ----------
    matrix : sparse array
        With no regard to the pins.
    network : Network
        On the outer box.
    """

    def __init__(self, plane: Plane, layers: Layers) -> None:
        self.plane = plane
        self.layers = layers
        self.network = Network(plane.material, Window(*layers.outer.cells()))
        self._defects = self._added_by(self.network)
        self.matrix = layers.matrix(self.network)

    def _added_by(self, network: Network) -> sparse.csr_array:
        return self.layers.extended(network.defects.operator(self.layers.omega))

    def _background(self, problem: PlaneProblem, wave: int) -> Complexes:
        """On every displacement; beyond the inner box, only where it is the cause of sources."""
        outer = self.layers.outer
        waves = problem.waves
        y = np.arange(outer.bottom, outer.top + 1)
        is_near = (y >= self.layers.inner.bottom) & (y <= self.layers.inner.top)
        rows = np.zeros(len(y), complex)
        if problem.comes_along_lines[wave]:
            rows[is_near] = problem.reflected_by_lines(wave, y[is_near])
        else:
            rows[is_near] = np.exp(1j * waves.q[wave] * y[is_near])
        return np.kron(np.kron(rows, self.layers.along_x(waves.k[wave])), waves.polarisation[wave])

    def sources(self, problem: PlaneProblem) -> tuple[Complexes, Complexes]:
        """The background and the right side of the unknown, with a column for each incidence."""
        pinned = self.network.pinned
        background = np.stack([self._background(problem, wave) for wave in range(problem.count)], axis=1)
        right = -(self._defects @ background)
        if (along := problem.comes_along_lines).any():
            lines = Material.of(self.plane.lattice, lines=without_tips(self.plane.endless_lines))
            layered = Network(lines, self.network.window)
            right[:, along] = (self._added_by(layered) - self._defects) @ background[:, along]
            released = np.flatnonzero(layered.pinned & ~pinned)
            right[np.ix_(released, along)] = -(self.matrix[released] @ background[:, along])
        if problem.force is not None:
            right[self.network.displacements(*problem.force.cell), 0] -= problem.force.on_cell
        right += self.matrix @ (background * pinned[:, None])  # at a pin, the unknown is minus the background
        right[pinned] = 0
        return background, right

    def outgoing(self, problem: PlaneProblem, solver: LinearSolver) -> Complexes:
        """The total field less the plane wave, by incidence, cell of the inner box, and displacement."""
        background, right = self.sources(problem)
        unknown = np.where(self.network.pinned[:, None], -background, solver(right))
        values = self.change_of(unknown)
        along = problem.comes_along_lines
        if along.any():
            incident = problem.waves.take(along).at(*self.layers.inner.cells())
            values[along] += self.change_of(background)[along] - incident
        return values

    def change_of(self, values: Complexes) -> Complexes:
        """What a change of the unknown does to `outgoing`."""
        inside = self.network.displacements(*self.layers.inner.cells())
        return values[inside].T.reshape(values.shape[1], -1, self.plane.lattice.branches)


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
