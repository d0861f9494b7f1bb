"""The matrices that the direct solvers factorise: sparse, but for a dense block at each cut."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from latsim._jit import lean_kernel
from latsim._types import Complexes, Ints
from latsim.model.network import Entries


class DenseBlock(NamedTuple):
    unknowns: Ints
    values: Complexes

    @classmethod
    def on(cls, unknowns: Ints, values: Complexes) -> "DenseBlock":
        return cls(unknowns, np.ascontiguousarray(values))


_NO_BLOCK = DenseBlock(np.zeros(0, np.int64), np.zeros((0, 0), complex))


class Matrix(NamedTuple):
    """The sum of some entries and two blocks."""

    entries: Entries
    blocks: tuple[DenseBlock, DenseBlock] = _NO_BLOCK, _NO_BLOCK

    def residual(self, x: Complexes, right: Complexes) -> Complexes:
        """right - matrix @ x."""
        left = np.array(right, complex)
        _subtract_product(self, np.ascontiguousarray(x), left)
        return left

    def as_sparse(self, size: int) -> sparse.csr_array:
        total = self.entries.as_sparse(size)
        for unknowns, values in self.blocks:
            rows, columns = np.repeat(unknowns, len(unknowns)), np.tile(unknowns, len(unknowns))
            total = total + Entries(rows, columns, values.ravel()).as_sparse(size)
        return total


@lean_kernel
def _subtract_product(matrix: Matrix, x: Complexes, left: Complexes) -> None:
    rows, columns, values = matrix.entries
    for k in range(len(values)):
        left[np.uintp(rows[k])] -= values[k] * x[np.uintp(columns[k])]
    for unknowns, block in matrix.blocks:
        for i in range(len(unknowns)):
            total = 0j
            for j in range(len(unknowns)):
                total += block[i, j] * x[np.uintp(unknowns[j])]
            left[unknowns[i]] -= total


@lean_kernel
def bandwidth(matrix: Matrix) -> int:
    """The diagonals on each side of the main one."""
    rows, columns = matrix.entries.rows, matrix.entries.columns
    width = 0
    for k in range(len(rows)):
        width = max(width, abs(rows[k] - columns[k]))
    for block in matrix.blocks:
        for i in block.unknowns:
            for j in block.unknowns:
                width = max(width, i - j)
    return width
