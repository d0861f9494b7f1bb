"""The equations of `latsim.analytic.forces` in the open plane: (1 / s - E^T G E) q = E^T incident field."""

import numpy as np
from scipy import fft, sparse

from latsim._cores import heed_stop
from latsim._types import Complexes, Ints
from latsim.analytic.forces import Factors, Forces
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


def _outer_columns(blocks: Complexes) -> tuple[Complexes, Complexes]:
    """F and B, by block, with T F = the first block column of the identity and T B = the last."""
    count, size, _ = blocks.shape
    below = np.hstack(list(blocks[::-1]))  # T[m, 0 .. m - 1] ends one block before the end of this
    above = np.hstack(list(blocks.swapaxes(1, 2)))  # T[0, 0 .. m]
    # F grows downward from the top, and B upward from the bottom. Each column is stored as a row.
    forward, backward = np.zeros((2, size, count * size), complex)
    forward[:, :size] = backward[:, -size:] = np.linalg.inv(blocks[0]).T
    identity = np.eye(size)
    for order in range(1, count):
        length = order * size
        first, last = forward[:, : length + size], backward[:, -length - size :]
        first_excess = np.dot(first[:, :length], below[:, -length - size : -size].T)
        last_excess = np.dot(last[:, size:], above[:, size : length + size].T)
        first -= np.dot(first_excess, last)
        first[:] = np.dot(np.linalg.inv(identity - first_excess @ last_excess), first)
        last -= np.dot(last_excess, first)
        if order % 512 == 0:
            heed_stop()
    return forward.T.reshape(count, size, size), backward.T.reshape(count, size, size)


class BlockToeplitz:
    """A symmetric matrix whose blocks T[i, j] depend on i - j alone, as those of a straight line of defects do.

    Levinson's recursion gives the first and the last block column of the inverse, in a time that grows as the square.
    By the formula of Gohberg and Heinig those give the whole inverse as products of triangular Toeplitz matrices, which
    are convolutions. Vectors are the columns of an array.
    """

    def __init__(self, blocks: Complexes) -> None:
        """`blocks[d]` is T[i + d, i]."""
        self._count, self._size, _ = blocks.shape
        self._length = fft.next_fast_len(2 * self._count)
        wrapped = np.zeros((self._length, self._size, self._size), complex)
        wrapped[: self._count] = blocks
        wrapped[: -self._count : -1] = blocks[1:].swapaxes(1, 2)
        self._symbol = fft.fft(wrapped, axis=0)

        first, last = _outer_columns(blocks)
        shifted = np.concatenate([np.zeros_like(last[:1]), last[:-1]])
        self._terms = [
            (fft.fft(column, self._length, axis=0), sign * np.linalg.inv(corner))
            for column, corner, sign in ((first, first[0], 1), (shifted, last[-1], -1))
        ]

    def _convolved(self, symbol: Complexes, vectors: Complexes) -> Complexes:
        spectrum = fft.fft(vectors, self._length, axis=0)
        product = symbol * spectrum if self._size == 1 else symbol @ spectrum
        return np.asarray(fft.ifft(product, axis=0, overwrite_x=True)[: self._count])

    def __matmul__(self, vectors: Complexes) -> Complexes:
        return self._convolved(self._symbol, vectors.reshape(self._count, self._size, -1)).reshape(vectors.shape)

    def solve(self, right: Complexes) -> Complexes:
        """The inverse is L(F) F_0^-1 L(F)^T - L(ZB) B_n^-1 L(ZB)^T, where Z moves down by a block."""
        by_block = right.reshape(self._count, self._size, -1)
        total = np.zeros(right.shape, complex)
        for symbol, middle in self._terms:
            upper = self._convolved(symbol.swapaxes(1, 2), by_block[::-1])[::-1]
            total += self._convolved(symbol @ middle, upper).reshape(right.shape)
        return total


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
