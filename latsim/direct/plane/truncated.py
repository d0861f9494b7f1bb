"""The open plane within its layers, and the sources of its outgoing field.

The unknown is the total field less a *background* that is known and leaves only outgoing waves to be found. That is the
incident wave. If the wave comes from the side of semi-infinite lines, it is the field of those lines without tips.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from latsim._checks import MAX_COORDINATE
from latsim._types import Complexes
from latsim.direct.plane import equations
from latsim.direct.plane.layers import Layers
from latsim.model.plane import Plane
from latsim.modes.plane.problem import PlaneProblem

LinearSolver = Callable[[Complexes], Complexes]
"""From the sources on the free displacements to the field on those, with a column for each incidence."""


class Truncated:
    """The equations of one plane at one frequency.

    Attributes
    ----------
    matrix : sparse array
        With no regard to the pins.
    free : ndarray
        Which displacements are not pinned.
    """

    def __init__(self, plane: Plane, layers: Layers) -> None:
        self.plane = plane
        self.layers = layers
        self._defects = self._added_by(plane)
        self.matrix: sparse.csr_array = layers.of_intact_lattice() + self._defects
        self.free = ~equations.pinned(plane, layers.outer)

    def _added_by(self, plane: Plane) -> sparse.csr_array:
        return self.layers.extended(equations.of_defects(plane, self.layers.outer, self.layers.omega))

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
        outer = self.layers.outer
        lattice = self.plane.lattice
        background = np.stack([self._background(problem, wave) for wave in range(problem.count)], axis=1)
        right = -(self._defects @ background)
        if (along := problem.comes_along_lines).any():
            without_tips = [replace(line, tip=(MAX_COORDINATE, line.row)) for line in self.plane.endless_lines]
            layered = Plane(lines=without_tips, lattice=lattice)
            right[:, along] = (self._added_by(layered) - self._defects) @ background[:, along]
            released = np.flatnonzero(equations.pinned(layered, outer) & self.free)
            right[np.ix_(released, along)] = -(self.matrix[released] @ background[:, along])
        if problem.force is not None:
            right[equations.displacements(lattice, outer, *problem.force.cell)[0], 0] -= problem.force.on_cell
        right += self.matrix @ (background * ~self.free[:, None])  # at a pin, the unknown is minus the background
        return background, right[self.free]

    def outgoing(self, problem: PlaneProblem, solver: LinearSolver) -> Complexes:
        """The total field less the plane wave, by incidence, cell of the inner box, and displacement."""
        background, right = self.sources(problem)
        unknown = -background
        unknown[self.free] = solver(right)
        values = self._on_inner_box(unknown)
        along = problem.comes_along_lines
        if along.any():
            incident = problem.waves.take(along).at(*self.layers.inner.cells())
            values[along] += self._on_inner_box(background)[along] - incident
        return values

    def change_of(self, on_free: Complexes) -> Complexes:
        """What a change of the free displacements does to `outgoing`."""
        change = np.zeros((len(self.free), on_free.shape[1]), complex)
        change[self.free] = on_free
        return self._on_inner_box(change)

    def _on_inner_box(self, values: Complexes) -> Complexes:
        inside = equations.displacements(self.plane.lattice, self.layers.outer, *self.layers.inner.cells())
        return np.moveaxis(values[inside], -1, 0)
