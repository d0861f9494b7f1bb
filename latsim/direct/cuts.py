"""The cuts at the two ends of a strip."""

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.direct.strip import Strip

LEFT, RIGHT = 0, 1


class Cut:
    """The bonds that leave a strip at one end: the paper's staircase, or a straight column in a duct.

    Outward from the cut the lattice is divided into *layers*, each as thick as a spring can reach. Layer 0 is just
    inside and layer 1 just outside.

    Attributes
    ----------
    x, y : ndarray
        The cells of layer 0 and then those of layer 1, going outward. Values "at the cut" are a field on these.
    count : int
        How many displacements a layer has.
    inner : ndarray
        The numbers in the strip of those of layer 0.
    """

    def __init__(self, strip: Strip, side: int) -> None:
        self.geometry, bounds = strip.geometry, strip.bounds
        period, lattice = self.geometry.period, self.geometry.lattice
        self.side, self.in_duct = side, side == LEFT and self.geometry.semi_infinite
        if side == LEFT and bounds.least_x is not None:
            self.thickness = lattice.reach_along_x
            columns = bounds.least_x + self.thickness - 1 - np.arange(2 * self.thickness)
            self.x, self.y = np.repeat(columns, period.spacing), np.tile(np.arange(period.spacing), len(columns))
        else:
            self.thickness = period.reach
            slabs = np.arange(1 - period.reach, period.reach + 1)
            self.x, self.y = period.cells_in(bounds.last + slabs if side == RIGHT else bounds.first - slabs)
        self.cells = len(self.x) // 2
        self.count = self.cells * lattice.branches
        self.origin = np.array([self.x[0], self.y[0]])
        self.steps = np.stack([self.x, self.y], axis=1) - self.origin
        self.inner = strip.displacements(self.x[: self.cells], self.y[: self.cells])
        self._find_bonds()

    def place(self, x: Ints, y: Ints) -> Ints:
        """The number of each cell with 0 <= y < N, counted outward as in `x` and `y`; negative further inside."""
        period = self.geometry.period
        if self.in_duct:
            return np.asarray((self.origin[0] - x) * period.spacing + y)
        slabs = period.slab(x - self.origin[0], y - self.origin[1])
        return np.asarray((slabs if self.side == RIGHT else -slabs) * period.families + y // period.n)

    def springs_from_layer_0(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """Each spring at each site of layer 0.

        Returns the cell of that site, the number of the spring, +1 if it starts there and -1 if it ends there, and x
        and y of the cell of its other end.
        """
        table = self.geometry.lattice.table
        cell, spring, ends_there = np.indices((self.cells, len(table.dx), 2)).reshape(3, -1)
        sense = 1 - 2 * ends_there
        x, y = self.x[cell] + sense * table.dx[spring], self.y[cell] + sense * table.dy[spring]
        whole: Bools | slice = (y >= 0) & (y < self.geometry.spacing) if self.in_duct else slice(None)
        return cell[whole], spring[whole], sense[whole], x[whole], y[whole]

    def displacements(self, cell: Ints, spring: Ints, sense: Ints) -> Ints:
        """The numbers of the components at the start (sense +1) or the end (-1) of springs, given the cell of that."""
        lattice = self.geometry.lattice
        site = np.where(sense > 0, lattice.table.start[spring], lattice.table.end[spring])
        return np.asarray(
            (cell * lattice.branches + site * lattice.components)[:, None] + np.arange(lattice.components)
        )

    def _find_bonds(self) -> None:
        lattice = self.geometry.lattice
        cell, spring, sense, *far = self.springs_from_layer_0()
        x, y, turns = self.geometry.period.fold(*far)
        far_cell = self.place(x, y)
        crosses = far_cell >= self.cells
        spring, sense, self._turns = spring[crosses], sense[crosses], turns[crosses]
        self._inside = self.displacements(cell[crosses], spring, sense)
        self._outside = self.displacements(far_cell[crosses], spring, -sense)
        self._places_in_coupling = (
            self._inside[:, :, None] * self.count + self._outside[:, None, :] - self.count
        ).ravel()
        self._direction = lattice.table.direction[spring]
        self._stiffness = lattice.table.stiffness[spring] / lattice.stiffness_unit
        self._blocks = self._stiffness[:, None, None] * self._direction[:, :, None] * self._direction[:, None, :]

    def _along_bonds(self, values: Array, ends: Ints) -> Complexes:
        return np.asarray((values[..., ends] * self._direction).sum(axis=-1))

    def at_inner_ends(self, values: Array) -> Complexes:
        """The displacement along each bond of its inner end, given the values at the cut along the last axis."""
        return self._along_bonds(values, self._inside)

    def tensions(self, values: Array, phase: complex) -> Complexes:
        """The force along each bond on its inner end."""
        outer_ends = self._along_bonds(values, self._outside) * np.exp(1j * phase * self._turns)
        return np.asarray(self._stiffness * (outer_ends - self.at_inner_ends(values)))

    def power(self, values: Complexes, phase: complex) -> float:
        """The mean power that leaves through the bonds, over omega / 2 (the paper's Appendix B)."""
        return float(np.vdot(self.at_inner_ends(values), self.tensions(values, phase)).imag)

    def coupling(self, phase: complex) -> Complexes:
        """C, such that the bonds pull layer 0 with C @ u of layer 1 - `holding` @ u of layer 0."""
        coupling = np.zeros(self.count**2, complex)
        blocks = self._blocks * np.exp(1j * phase * self._turns)[:, None, None]
        np.add.at(coupling, self._places_in_coupling, blocks.ravel())
        return coupling.reshape(self.count, self.count)

    def holding(self) -> Floats:
        """The stiffness with which the bonds hold layer 0, if layer 1 is at rest."""
        holding = np.zeros((self.count, self.count))
        np.add.at(holding, (self._inside[:, :, None], self._inside[:, None, :]), self._blocks)
        return holding

    def injection(self, incident: Complexes, phase: complex) -> Complexes:
        """The right side at the cut if the unknown is the total field inside, and the rest outside."""
        inner, outer = incident[..., : self.count], incident[..., self.count :]
        return np.concatenate([-outer @ self.coupling(phase).T, inner @ self.coupling(-phase)], axis=-1)
