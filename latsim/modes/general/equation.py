"""A(t) of one family of waves, or of a duct, as NumPy code reads it."""

from typing import NamedTuple

import numpy as np

from latsim._jit import kernel
from latsim._numbers.double_double import ZERO, power, precise, precise_zeros
from latsim._types import EPS, Array, Complexes, Floats
from latsim.modes.general.cell import CellEquations, fill_at
from latsim.modes.sides import squared


@kernel
def _fill(
    cell: CellEquations, omega: complex, t: complex, n: int, m: int, b: Array, rates: tuple[float, float]
) -> None:
    root = precise(t)
    fill_at(cell, squared(omega), power(root, n), b[0] * power(root, -m), rates[0], rates[1])


@kernel
def _project(matrix: Array, left: Complexes, right: Complexes, product: Complexes) -> None:
    """left @ matrix @ right, summed in 32 digits."""
    for i in range(len(left)):
        for j in range(right.shape[1]):
            total = ZERO
            for row in range(len(matrix)):
                for column in range(len(matrix)):
                    if matrix[row, column].hi != 0:
                        total = total + matrix[row, column] * left[i, row] * right[column, j]
            product[i, j] = total.hi


class FamilyEquation(NamedTuple):
    """A for z = t^n and w = b t^-m. It works in `cell`, so each thread needs its own."""

    cell: CellEquations
    n: int
    m: int
    b: Array
    """One number of 32 digits."""
    reach: int
    """The highest power of t in A."""
    couplings: Floats
    """For each of the cell's steps, the matrix that multiplies z^dx w^dy in A. Its transpose multiplies the inverse."""

    @classmethod
    def of(cls, cell: CellEquations, n: int, m: int, b: Array, reach: int) -> "FamilyEquation":
        couplings = np.zeros((len(cell.steps), *cell.on_site.shape))
        row, column, step = cell.terms.T
        couplings[step, row, column] = cell.coupling["hi"].real
        return cls(cell, n, m, b, reach, couplings)

    @classmethod
    def of_duct(cls, cell: CellEquations, reach: int) -> "FamilyEquation":
        one = precise_zeros(1)
        one["hi"] = 1
        return cls.of(cell, 1, 0, one, reach)

    @property
    def mass(self) -> Floats:
        return self.cell.mass

    @property
    def size(self) -> float:
        """Of the largest terms of A."""
        return float(np.abs(self.cell.on_site["hi"].diagonal()).max())

    @property
    def rounding(self) -> float:
        """How far the last bits of the lattice and of the Floquet phase may move A."""
        return 4 * EPS * self.size

    def at(self, omega: complex, t: complex) -> tuple[Complexes, Complexes]:
        """A and t dA/dt."""
        self._fill(omega, t, (self.n, -self.m))
        return self.cell.matrix["hi"].copy(), self.cell.derivative["hi"].copy()

    def across(self, omega: complex, t: complex) -> Complexes:
        """b dA/db."""
        self._fill(omega, t, (0, 1))
        return np.array(self.cell.derivative["hi"])

    def between(self, left: Complexes, right: Complexes, omega: complex, t: complex) -> Complexes:
        """left @ A @ right. It keeps 16 digits where its terms cancel to the last bit, as they do at a root."""
        self._fill(omega, t, (0, 0))
        product = np.zeros((len(left), right.shape[1]), complex)
        _project(self.cell.matrix, np.ascontiguousarray(left), np.ascontiguousarray(right), product)
        return product

    def _fill(self, omega: complex, t: complex, rates: tuple[int, int]) -> None:
        _fill(self.cell, complex(omega), complex(t), self.n, self.m, self.b, (float(rates[0]), float(rates[1])))
