"""The equations of `latsim.analytic.forces` in the open plane: (1 / s - E^T G E) q = E^T incident field."""

import numpy as np
from scipy import sparse

from latsim._types import Complexes, Ints
from latsim.analytic.forces import Factors, Forces
from latsim.analytic.plane.block_toeplitz import BlockToeplitz
from latsim.analytic.plane.green_function import GreenFunction
from latsim.model.lines import Line
from latsim.model.plane import Plane

_LEAST_BLOCKS = 100
"""Shorter lines are quicker by a dense LU."""
_LARGEST_BLOCK = 64


def repeating_block(plane: Plane) -> int | None:
    """If the defects are long lines of one length and nothing else, at most how many forces there are in a column."""
    lines: list[Line] = list(plane.lines)
    if plane.listed_count or len({line.length for line in lines}) != 1 or lines[0].length < _LEAST_BLOCKS:
        return None
    size = sum(line.defects_per_cell(plane.lattice) for line in lines) * plane.lattice.components
    return size if size <= _LARGEST_BLOCK else None


def _along_lines(forces: Forces, length: int) -> Forces:
    """In order of the distance from their tips, where they were in order of line."""
    starts = np.flatnonzero(np.diff(forces.x[:, 1], prepend=forces.x[0, 1] - 1) != 0)
    if len(starts) % length:  # lines that share springs
        return forces
    column = np.repeat(np.arange(len(starts)) % length, np.diff(starts, append=len(forces.value)))
    return Forces._make(part[np.argsort(column, kind="stable")] for part in forces)


class DefectSystem:
    """The forces by which finite defects act on the intact lattice, at one frequency.

    Attributes
    ----------
    x, y : ndarray
        The cells that they act on.
    spreading : sparse array
        E, from the forces to the displacements of those cells.
    compliance : ndarray
        1 / s.
    """

    def __init__(self, plane: Plane, omega: complex, green: GreenFunction) -> None:
        lattice = plane.lattice
        forces = Forces.of(plane)
        block = None
        if repeating_block(plane):
            forces = _along_lines(forces, int(next(iter(plane.lines)).length))
            block = forces.block_size()
        self.forces = forces
        count = len(forces.value)
        cells, cell = np.unique(forces.x + 1j * forces.y, return_inverse=True)
        self.x: Ints = cells.real.astype(np.int64)
        self.y: Ints = cells.imag.astype(np.int64)
        rows = cell.reshape(count, 2, 1) * lattice.branches + forces.displacement
        columns = np.broadcast_to(np.arange(count)[:, None, None], rows.shape)
        entries = forces.weight.ravel(), (rows.ravel(), columns.ravel())
        self.spreading = sparse.csr_array(entries, shape=(len(cells) * lattice.branches, count))
        self.spreading.eliminate_zeros()

        self.compliance: Complexes = forces.compliance(omega) / lattice.stiffness_unit
        self._matrix: Complexes | BlockToeplitz
        self._factors: Factors | BlockToeplitz
        if block and block < count:
            self._matrix = self._factors = self._along_a_line(green, cell.reshape(count, 2)[:block], lattice.branches)
        else:
            self._matrix = self._dense(green)
            self._factors = Factors(self._matrix)

    def _along_a_line(self, green: GreenFunction, first_cells: Ints, branches: int) -> BlockToeplitz:
        size = len(first_cells)
        sources = np.unique(first_cells)
        source_rows = (sources[:, None] * branches + np.arange(branches)).ravel()
        response = green.between(self.x, self.y, self.x[sources], self.y[sources])
        column = -(self.spreading.T @ response) @ self.spreading[source_rows][:, :size].toarray()
        column[:size] += np.diag(self.compliance[:size])
        return BlockToeplitz(column.reshape(-1, size, size))

    def _dense(self, green: GreenFunction) -> Complexes:
        if not len(self.x):
            return np.zeros((0, 0), complex)
        reading = self.spreading.T.tocsr()
        matrix: Complexes = -reading @ (reading @ green.between(self.x, self.y, self.x, self.y)).T
        matrix[np.diag_indices(len(matrix))] += self.compliance
        return matrix

    def solve(self, right: Complexes) -> Complexes:
        """For right sides in columns."""
        return self._factors.solve(right)

    def applied_to(self, strengths: Complexes) -> Complexes:
        return self._matrix @ strengths
