"""The cuts at the two ends of a strip."""

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.direct.strip import Strip
from latsim.model.leads import RIGHT


class Cut:
    """The bonds that leave a strip at one end: the paper's staircase, or a straight column in a lead.

    Outward from the cut the lattice is divided into *layers*, each as thick as a spring can reach. Layer 0 is just
    inside and layer 1 just outside.

    Attributes
    ----------
    x, y : ndarray
        The cells of layer 0 and then those of layer 1, going outward. Values "at the cut" are a field on these. The
        pinned rows of a lead are left out.
    count : int
        How many displacements a layer has.
    inner : ndarray
        The numbers in the strip of those of layer 0.
    """

    def __init__(self, strip: Strip, side: int) -> None:
        self.geometry = strip.geometry
        bounds = strip.bounds
        period = self.geometry.period
        lattice = self.geometry.lattice
        self.side, self.lead = side, self.geometry.leads[side]
        self.outward = 1 if side == RIGHT else -1
        if self.lead is not None:
            self.thickness, rows = lattice.reach_along_x, self.lead.rows
            end = bounds.last if side == RIGHT else bounds.first if bounds.least_x is None else bounds.least_x
            columns = end + self.outward * np.arange(1 - self.thickness, self.thickness + 1)
            self.x, self.y, _ = period.fold(np.repeat(columns, len(rows)), np.tile(rows, len(columns)))
            self.origin = np.array([columns[0], 0])
        else:
            self.thickness = period.reach
            slabs = np.arange(1 - period.reach, period.reach + 1)
            self.x, self.y = period.cells_in(bounds.last + slabs if side == RIGHT else bounds.first - slabs)
            self.origin = np.array([self.x[0], self.y[0]])
        self.cells = len(self.x) // 2
        self.count = self.cells * lattice.branches
        self.steps = np.stack([self.x, self.y], axis=1) - self.origin
        self.inner = strip.displacements(self.x[: self.cells], self.y[: self.cells])
        self._find_bonds(strip)

    @property
    def in_duct(self) -> bool:
        return self.lead is not None

    def moves(self, y: Ints) -> Bools:
        """Which of the rows 0 <= y < N are not pinned at the cut and beyond."""
        return np.ones(y.shape, bool) if self.lead is None else self.lead.moves(y)

    def place(self, x: Ints, y: Ints) -> Ints:
        """The number of each cell with 0 <= y < N, counted outward as in `x` and `y`; negative further inside.

        Any cell of a pinned row has the number of the first one outside.
        """
        period = self.geometry.period
        lead = self.lead
        if lead is not None:
            columns = self.outward * (lead.column(x, y) - self.origin[0])
            return np.where(lead.moves(y), columns * len(lead.rows) + lead.row_places[y], self.cells)
        slabs = period.slab(x - self.origin[0], y - self.origin[1])
        return np.asarray(self.outward * slabs * period.families + y // period.n)

    def springs_from_layer_0(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """Each spring at each site of layer 0.

        Returns the cell of that site, the number of the spring, +1 if it starts there and -1 if it ends there, and x
        and y of the cell of its other end.
        """
        table = self.geometry.lattice.table
        cell, spring, ends_there = np.indices((self.cells, len(table.dx), 2)).reshape(3, -1)
        sense = 1 - 2 * ends_there
        x, y = self.x[cell] + sense * table.dx[spring], self.y[cell] + sense * table.dy[spring]
        whole: Bools | slice = slice(None)
        if self.lead is not None:
            whole = self.lead.whole[spring, np.minimum(y, self.y[cell]) % self.geometry.spacing]
        return cell[whole], spring[whole], sense[whole], x[whole], y[whole]

    def displacements(self, cell: Ints, spring: Ints, sense: Ints) -> Ints:
        """The numbers of the components at the start (sense +1) or the end (-1) of springs, given the cell of that."""
        lattice = self.geometry.lattice
        site = np.where(sense > 0, lattice.table.start[spring], lattice.table.end[spring])
        return np.asarray(
            (cell * lattice.branches + site * lattice.components)[:, None] + np.arange(lattice.components)
        )

    def _find_bonds(self, strip: Strip) -> None:
        lattice = self.geometry.lattice
        cell, spring, sense, *far = self.springs_from_layer_0()
        x, y, turns = self.geometry.period.fold(*far)
        far_cell = self.place(x, y)
        crosses = far_cell >= self.cells
        if self.lead is not None and self.cells < self.thickness * self.geometry.spacing:  # it has pinned rows
            crosses &= strip.index(x, y) < 0
        spring = spring[crosses]
        sense = sense[crosses]
        self._turns = turns[crosses]
        self._outer_end_moves = self.moves(y[crosses])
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

    def _bloch_factors(self, phase: complex) -> Complexes:
        """From the cell that stands for the outer end of each bond to that end; 0 if it is pinned."""
        return np.asarray(np.exp(1j * phase * self._turns) * self._outer_end_moves)

    def tensions(self, values: Array, phase: complex) -> Complexes:
        """The force along each bond on its inner end."""
        outer_ends = self._along_bonds(values, self._outside) * self._bloch_factors(phase)
        return np.asarray(self._stiffness * (outer_ends - self.at_inner_ends(values)))

    def power(self, values: Complexes, phase: complex) -> float:
        """The mean power that leaves through the bonds, over omega / 2 (the paper's Appendix B)."""
        return float(np.vdot(self.at_inner_ends(values), self.tensions(values, phase)).imag)

    def coupling(self, phase: complex) -> Complexes:
        """C, such that the bonds pull layer 0 with C @ u of layer 1 - `holding` @ u of layer 0."""
        coupling = np.zeros(self.count**2, complex)
        blocks = self._blocks * self._bloch_factors(phase)[:, None, None]
        np.add.at(coupling, self._places_in_coupling, blocks.ravel())
        return coupling.reshape(self.count, self.count)

    def couplings(self, phases: Floats) -> Complexes:
        """`coupling` at each of many Floquet phases."""
        couplings = np.zeros((self.count**2, len(phases)), complex)
        factors = np.exp(1j * np.outer(self._turns, phases)) * self._outer_end_moves[:, None]
        blocks = self._blocks[..., None] * factors[:, None, None]
        np.add.at(couplings, self._places_in_coupling, blocks.reshape(-1, len(phases)))
        return couplings.T.reshape(-1, self.count, self.count)

    def holding(self) -> Floats:
        """The stiffness with which the bonds hold layer 0, if layer 1 is at rest."""
        holding = np.zeros((self.count, self.count))
        np.add.at(holding, (self._inside[:, :, None], self._inside[:, None, :]), self._blocks)
        return holding

    def injection(self, incident: Complexes, phase: complex) -> Complexes:
        """The right side at the cut if the unknown is the total field inside, and the rest outside."""
        inner, outer = incident[..., : self.count], incident[..., self.count :]
        return np.concatenate([-outer @ self.coupling(phase).T, inner @ self.coupling(-phase)], axis=-1)
