"""The equations of one cell for a wave u(x, y) = v z^x w^y, and their LU factors.

    A(z, w) v = 0,    A = omega^2 m - K(z, w).

Everything is found from the factors of A, and nothing from its determinant as a polynomial. Where two branches cross,
a double root of the polynomial would keep half its digits, while the matrix keeps them all.

The compiled functions work in either precision: that of the arrays that they are given.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from latsim._jit import helper, inlined
from latsim._numbers.double_double import DOUBLE_DOUBLE, norm2
from latsim._numbers.either_precision import Number, copied, inverse, nearest
from latsim._types import Array, Floats, Ints
from latsim.model.springs import HELD, SpringTable

_LEAST_PIVOT = 1e-70
"""Stands in for a pivot that is less, whose reciprocal might overflow."""


class CellEquations(NamedTuple):
    """The terms of A, and room to factorise it. Each thread needs its own."""

    mass: Floats
    on_site: Array
    """The part of -K that holds no power of z or w."""
    steps: Ints
    """Each distinct (dx, dy) of a spring between cells."""
    terms: Ints
    """(row, column, step) of each coupling. It adds coupling z^dx w^dy there, and coupling / z^dx w^dy opposite."""
    coupling: Array
    phases: Array
    """z^dx w^dy and its reciprocal, for each step."""
    matrix: Array
    """A, and then its factors."""
    derivative: Array
    rows: Ints
    """The order of the rows after pivoting."""
    columns: Ints
    scratch: Array
    balance: Ints
    """The `balancing_powers`, where a period has far roots."""
    axes: Floats
    """A row for the direction of each component, where far roots have had them turned; else it is empty."""

    @classmethod
    def of(cls, table: SpringTable, masses: Floats, unit: float) -> "CellEquations":
        """To 32 digits, with masses and stiffnesses divided by `unit`.

        The sums are exact, so that a uniform displacement stretches nothing and long waves keep their digits.
        """
        components = table.direction.shape[1]
        size = len(masses) * components
        on_site = np.full((size, size), Fraction(0))
        couplings: dict[tuple[int, int, int, int], Fraction] = defaultdict(Fraction)
        strands = table.start, table.end, table.dx, table.dy, table.stiffness, table.direction
        for start, end, dx, dy, stiffness, direction in zip(*(column.tolist() for column in strands), strict=True):
            for i, j in product(range(components), repeat=2):
                value = Fraction(stiffness / unit) * Fraction(direction[i]) * Fraction(direction[j])
                for site in (site for site in (start, end) if site != HELD):
                    on_site[site * components + i, site * components + j] -= value
                if HELD in (start, end):
                    continue
                row, column = start * components + i, end * components + j
                if dx or dy:
                    couplings[row, column, dx, dy] += value
                else:
                    on_site[row, column] += value
                    on_site[column, row] += value
        listed = np.array([key for key, value in couplings.items() if value], np.int64).reshape(-1, 4)
        steps, step = np.unique(listed[:, 2:], axis=0, return_inverse=True)
        return cls(
            mass=np.repeat(masses / unit, components),
            on_site=_to_32_digits(on_site),
            steps=np.ascontiguousarray(steps),
            terms=np.column_stack([listed[:, :2], step]),
            coupling=_to_32_digits(np.array([value for value in couplings.values() if value], object)),
            phases=np.zeros((len(steps), 2), DOUBLE_DOUBLE),
            matrix=np.zeros((size, size), DOUBLE_DOUBLE),
            derivative=np.zeros((size, size), DOUBLE_DOUBLE),
            rows=np.zeros(size, np.int64),
            columns=np.zeros(size, np.int64),
            scratch=np.zeros((2, size), DOUBLE_DOUBLE),
            balance=np.zeros((2, size), np.int64),
            axes=np.zeros((0, 0)),
        )

    def copy(self) -> "CellEquations":
        return CellEquations._make(part.copy() for part in self)

    def in_double_precision(self) -> "CellEquations":
        parts: tuple[Array, ...] = self
        return CellEquations._make((part["hi"] if part.dtype == DOUBLE_DOUBLE else part).copy() for part in parts)


def _to_32_digits(fractions: Array) -> Array:
    values = np.zeros(fractions.shape, DOUBLE_DOUBLE)
    for place in zip(*np.nonzero(fractions), strict=True):
        leading = float(fractions[place])
        values[place] = leading, float(fractions[place] - Fraction(leading))
    return values


@inlined
def _fill_phases(cell: CellEquations, z: Number, w: Number) -> None:
    z_inverse, w_inverse = inverse(z), inverse(w)
    for j in range(len(cell.steps)):
        dx, dy = cell.steps[j, 0], cell.steps[j, 1]
        along, along_back = (z, z_inverse) if dx > 0 else (z_inverse, z)
        forward, backward = (w, w_inverse) if dy else (along, along_back)
        for _ in range(1, dy):
            forward, backward = forward * w, backward * w_inverse
        for _ in range(abs(dx) - (dy == 0)):
            forward, backward = forward * along, backward * along_back
        cell.phases[j, 0], cell.phases[j, 1] = forward, backward


@inlined
def fill_at(cell: CellEquations, omega2: Number, z: Number, w: Number, z_rate: float, w_rate: float) -> None:
    """Fill in A(z, w), and its derivative along the path on which log z and log w change at the given rates."""
    matrix = cell.matrix
    derivative = cell.derivative
    size = len(cell.mass)
    zero = z - z
    for i in range(size):
        for j in range(size):
            matrix[i, j] = cell.on_site[i, j]
            derivative[i, j] = zero
        matrix[i, i] = matrix[i, i] + omega2 * cell.mass[i]
    _fill_phases(cell, z, w)
    for k in range(len(cell.terms)):
        row, column = cell.terms[k, 0], cell.terms[k, 1]
        step = cell.terms[k, 2]
        rate = cell.steps[step, 0] * z_rate + cell.steps[step, 1] * w_rate
        forward, backward = cell.coupling[k] * cell.phases[step, 0], cell.coupling[k] * cell.phases[step, 1]
        matrix[row, column] = matrix[row, column] + forward
        matrix[column, row] = matrix[column, row] + backward
        derivative[row, column] = derivative[row, column] + forward * rate
        derivative[column, row] = derivative[column, row] - backward * rate


@helper
def factorise_at(cell: CellEquations, omega2: Number, z: Number, w: Number, z_rate: float, w_rate: float) -> Number:
    """`fill_at`, and then factorise A. Returns its determinant."""
    fill_at(cell, omega2, z, w, z_rate, w_rate)
    return factorise(cell)


@inlined
def _bring_largest_to_pivot(cell: CellEquations, k: int) -> int:
    """Returns the sign that this gives to the determinant."""
    matrix = cell.matrix
    size = len(cell.mass)
    row, column = k, k
    largest = 0.0
    for i in range(k, size):
        for j in range(k, size):
            if norm2(nearest(matrix[i, j])) > largest:
                row, column = i, j
                largest = norm2(nearest(matrix[i, j]))
    for j in range(size):
        matrix[k, j], matrix[row, j] = copied(matrix[row, j]), copied(matrix[k, j])
    for i in range(size):
        matrix[i, k], matrix[i, column] = copied(matrix[i, column]), copied(matrix[i, k])
    cell.rows[k], cell.rows[row] = cell.rows[row], cell.rows[k]
    cell.columns[k], cell.columns[column] = cell.columns[column], cell.columns[k]
    return 1 if (row == k) == (column == k) else -1


@inlined
def factorise(cell: CellEquations) -> Number:
    """L U with complete pivoting, which leaves a vanishing pivot for last. The diagonal holds reciprocals."""
    matrix = cell.matrix
    size = len(cell.mass)
    for i in range(size):
        cell.rows[i] = cell.columns[i] = i
    determinant = copied(matrix[0, 0])
    for k in range(size):
        sign = _bring_largest_to_pivot(cell, k) if k < size - 1 else 1
        pivot = copied(matrix[k, k])
        if norm2(nearest(pivot)) < _LEAST_PIVOT**2:
            pivot = pivot + _LEAST_PIVOT
        determinant = determinant * pivot if k else pivot
        if sign < 0:
            determinant = -determinant
        matrix[k, k] = inverse(pivot)
        for i in range(k + 1, size):
            matrix[i, k] = matrix[i, k] * matrix[k, k]
            for j in range(k + 1, size):
                matrix[i, j] = matrix[i, j] - matrix[i, k] * matrix[k, j]
    return determinant


@inlined
def solve_in_place(cell: CellEquations, vector: Array) -> None:
    """Overwrite a right side with A^-1 times it."""
    matrix = cell.matrix
    ordered = cell.scratch[0]
    size = len(cell.mass)
    for i in range(size):
        ordered[i] = vector[cell.rows[i]]
        for j in range(i):
            ordered[i] = ordered[i] - matrix[i, j] * ordered[j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            ordered[i] = ordered[i] - matrix[i, j] * ordered[j]
        ordered[i] = ordered[i] * matrix[i, i]
        vector[cell.columns[i]] = ordered[i]


@helper
def log_derivative(cell: CellEquations) -> complex:
    """The derivative of log det A, which is the trace of A^-1 A'."""
    column = cell.scratch[1]
    trace = 0j
    for j in range(len(column)):
        for i in range(len(column)):
            column[i] = cell.derivative[i, j]
        solve_in_place(cell, column)
        trace += nearest(column[j])
    return trace


@helper
def null_vectors(cell: CellEquations, right: Array, left: Array) -> None:
    """At a root: v and l with A v = 0 = l A. Near it, A^-1 is v l / (the last pivot) and a part that stays finite."""
    matrix = cell.matrix
    last = len(cell.mass) - 1
    zero = matrix[0, 0] - matrix[0, 0]
    right[cell.columns[last]] = left[cell.rows[last]] = zero + 1
    for i in range(last - 1, -1, -1):
        along_row = along_column = zero
        for j in range(i + 1, last + 1):
            along_row = along_row - matrix[i, j] * right[cell.columns[j]]
            along_column = along_column - left[cell.rows[j]] * matrix[j, i]
        right[cell.columns[i]] = along_row * matrix[i, i]
        left[cell.rows[i]] = along_column
