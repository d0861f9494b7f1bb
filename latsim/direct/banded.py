"""LU of a band matrix with row pivoting, four columns to an instruction.

It is LAPACK's algorithm, which for a band so narrow spends most of its time in calls. Column j lies in the lanes of the
group j // 4. Each row holds the groups from that of its first entry on, with room for what pivoting adds.
The shifts and masks below are that division and its remainder.
"""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper, lean_kernel
from latsim._numbers.double_double import norm2, reciprocal
from latsim._numbers.lanes import WIDTH, LaneArray, lanes, total
from latsim._types import Complexes, Ints
from latsim.direct.matrix import Matrix


class Band(NamedTuple):
    rows: LaneArray
    """One after another. They become U, with rounding errors to the left of the diagonal."""
    width: int
    """The diagonals on each side of the main one."""
    groups: int
    """In each row."""
    multipliers: Complexes
    """For each pivot: its reciprocal, and then the column of L below it."""
    pivots: Ints
    last_column: Ints
    """Of each row of U."""


@helper
def _origin(band: Band, row: int) -> int:
    """Where the row's group 0 would be."""
    return row * band.groups - ((row - band.width) >> 2)


@helper
def _entry(rows: LaneArray, group: int, lane: int) -> complex:
    place = np.uintp(2 * WIDTH * group + lane)
    return complex(rows.parts[place], rows.parts[place + np.uintp(WIDTH)])


@helper
def _add(rows: LaneArray, group: int, lane: int, value: complex) -> None:
    rows.parts[np.uintp(2 * WIDTH * group + lane)] += value.real
    rows.parts[np.uintp(2 * WIDTH * group + lane + WIDTH)] += value.imag


@helper
def _add_at(band: Band, row: int, column: int, value: complex) -> None:
    _add(band.rows, _origin(band, row) + (column >> 2), column & 3, value)


@lean_kernel
def _factorise(matrix: Matrix, shift: complex, band: Band) -> None:
    size = len(band.pivots)
    rows = band.rows
    groups = band.rows.groups
    last = 0
    for k in range(len(matrix.entries.values)):
        _add_at(band, matrix.entries.rows[k], matrix.entries.columns[k], matrix.entries.values[k])
    for unknowns, block in matrix.blocks:
        for i in range(len(unknowns)):
            for j in range(len(unknowns)):
                _add_at(band, unknowns[i], unknowns[j], block[i, j])
    for k in range(size):
        _add_at(band, k, k, shift)

    for k in range(size):
        group = k >> 2
        column = band.multipliers[k]
        below = min(band.width, size - 1 - k)
        best = 0
        largest = -1.0
        for i in range(below + 1):
            column[i] = _entry(rows, _origin(band, k + i) + group, k & 3)
            if norm2(column[i]) > largest:
                best = i
                largest = norm2(column[i])
        last = max(last, min(k + best + band.width, size - 1))
        band.pivots[k] = k + best
        band.last_column[k] = last
        count = (last >> 2) - group + 1
        own, other = groups[_origin(band, k) + group :], groups[_origin(band, k + best) + group :]
        if best:
            for j in range(count):
                own[j], other[j] = lanes(other[j]), lanes(own[j])
        inverse = reciprocal(column[best])
        column[best] = column[0]
        column[0] = inverse
        for i in range(1, below + 1):
            if column[i] != 0:
                column[i] *= inverse
                row = groups[_origin(band, k + i) + group :]
                factor = lanes(column[i])
                for j in range(count):
                    row[j] -= factor * own[j]


@lean_kernel
def _solve(band: Band, right_sides: Complexes, first: int, known: LaneArray) -> None:
    """Overwrite each row with its solution. `known` is scratch, for the part of one that has been found."""
    size = len(band.pivots)
    for x in right_sides:
        for k in range(first, size):
            pivot = x[band.pivots[k]]
            x[band.pivots[k]], x[k] = x[k], pivot
            column = band.multipliers[k, 1:]
            below = x[k + 1 : k + 1 + band.width]
            if pivot != 0:
                for i in range(len(below)):
                    below[i] -= column[i] * pivot
        for j in range(len(known.groups)):
            known.groups[j] = lanes(0j)
        for k in range(size - 1, first - 1, -1):
            # The last few unknowns are taken one by one, as a group is slow to read just after a part of it is written.
            row = band.rows.groups[_origin(band, k) + (k >> 2) :]
            far = lanes(0j)
            group = k >> 2
            for j in range(1, (band.last_column[k] >> 2) - group + 1):
                far += row[j] * known.groups[np.uintp(group + j)]
            value = x[k] - complex(total(far.real), total(far.imag))
            for lane in range(min(WIDTH, size - WIDTH * group) - 1, k & 3, -1):
                value -= _entry(band.rows, _origin(band, k) + group, lane) * x[np.uintp(WIDTH * group + lane)]
            x[k] = value * band.multipliers[k, 0]
            _add(known, group, k & 3, x[k])


class BandLU:
    def __init__(self, matrix: Matrix, size: int, width: int, shift: complex) -> None:
        """For the matrix with `shift` added on its diagonal."""
        groups = 3 * width // WIDTH + 2
        pivots, last_column = np.empty((2, size), np.int64)
        multipliers = np.empty((size, width + 1), complex)
        self._band = Band(LaneArray.zeros(size * groups), width, groups, multipliers, pivots, last_column)
        self._known = LaneArray.zeros(size // WIDTH + 1)
        _factorise(matrix, shift, self._band)

    def solve(self, right: Complexes, first: int) -> Complexes:
        x = np.array(right, complex, order="C")
        start = max(first - self._band.width, 0)  # pivoting moves a row up by at most the width
        _solve(self._band, x.reshape(-1, x.shape[-1]), start, self._known)
        return x
