"""A(t) where its powers of t would overflow.

A long period that nearly follows a line of the lattice has roots that stay away from the unit circle as it grows. Each
row and each column of A is then divided by a power of t, so that no term is above 1 and the determinant keeps its
leading ones. Those powers are the dual solution of an assignment problem. Where a site has several components, their
axes are first turned so that the strands of the highest powers fill few entries of A, and their terms do not cancel in
the determinant.
"""

import math

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import ZERO, norm2
from latsim._numbers.either_precision import Number, copied, inverse, nearest, raised
from latsim._types import EPS, Array, Floats, Ints
from latsim.model.lattice import Lattice
from latsim.model.period import Period
from latsim.modes.general.cell import CellEquations, factorise

FAR = 70.0
"""A root is far if the highest power of it in A is above exp(FAR), which is 2.5e30, or below the reciprocal."""

_LEAST_REACH = 8
"""With springs that span no more slabs than this, 32 digits outlast what cancels."""

_INDEPENDENT = 1e-12
"""A unit vector that lies further than this from the span of others is more than their rounded combination."""


def balanced_cell(cell: CellEquations, lattice: Lattice, period: Period) -> CellEquations:
    """The equations of a lattice, made ready for the far roots of a period."""
    if lattice.components > 1 and period.reach > _LEAST_REACH:
        table = lattice.table_with_ground
        axes = _axes_along(table.direction[np.argsort(-np.abs(period.slab(table.dx, table.dy)), kind="stable")])
        direction = table.direction @ axes.T
        direction[np.abs(direction) < 8 * EPS] = 0
        turned = CellEquations.of(table._replace(direction=direction), lattice.masses, lattice.stiffness_unit)
        cell = turned._replace(axes=axes)
    return cell._replace(balance=_balancing_powers(cell, period.n, period.m))


def _axes_along(directions: Floats) -> Floats:
    """Orthonormal rows, by Gram and Schmidt from the first of some unit vectors that are independent."""
    components = directions.shape[1]
    axes = np.zeros((0, components))
    for direction in np.vstack([directions, np.eye(components)]):
        rest = direction - direction @ axes.T @ axes
        if np.linalg.norm(rest) > _INDEPENDENT:
            rest -= rest @ axes.T @ axes  # twice is enough for any direction
            axes = np.vstack([axes, rest / np.linalg.norm(rest)])
    return axes


def _balancing_powers(cell: CellEquations, n: int, m: int) -> Ints:
    """Those of t that divide the rows and the columns of A, for |t| > 1. For |t| < 1 the two change places."""
    from scipy.optimize import linear_sum_assignment

    size = len(cell.mass)
    highest = np.where((cell.on_site["hi"] != 0) | np.eye(size, dtype=bool), 0.0, -np.inf)
    row, column, step = cell.terms.T
    power = (cell.steps @ [n, -m])[step]
    np.maximum.at(highest, (row, column), power)
    np.maximum.at(highest, (column, row), -power)
    rows, leading = linear_sum_assignment(highest, maximize=True)
    of_columns = np.zeros(size)
    for _ in range(size):
        of_rows = highest[rows, leading] - of_columns[leading]
        of_columns = np.maximum(of_columns, (highest - of_rows[:, None]).max(axis=0))
    return np.array([highest[rows, leading] - of_columns[leading], of_columns], np.int64)


@helper
def is_far(t: complex, reach: int) -> bool:
    return abs(norm2(t) - 1) * reach > 1 and abs(math.log(norm2(t))) * reach > 2 * FAR


@helper
def _times_power(value: Number, base: Number, exponent: int) -> Number:
    if exponent == 0:
        return copied(value)
    return value * raised(copied(base) if exponent > 0 else inverse(base), abs(exponent))


@helper
def factorise_far(cell: CellEquations, omega2: Number, t: Number, b: Number, n: int, m: int) -> None:
    """As `factorise_at` for z = t^n and w = b t^-m, but with the rows and columns divided by `cell.balance`."""
    matrix = cell.matrix
    derivative = cell.derivative
    is_outside = norm2(nearest(t)) > 1
    small = inverse(t) if is_outside else copied(t)
    sign = 1 if is_outside else -1
    of_rows, of_columns = cell.balance[1 - is_outside], cell.balance[0 + is_outside]
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            value = cell.on_site[i, j] + omega2 * (cell.mass[i] * (i == j))
            matrix[i, j] = _times_power(value, small, max(of_rows[i] + of_columns[j], 0))
            derivative[i, j] = t - t
    for k in range(len(cell.terms)):
        dx, dy = cell.steps[cell.terms[k, 2], 0], cell.steps[cell.terms[k, 2], 1]
        for end in range(2):
            row, column = cell.terms[k, end], cell.terms[k, 1 - end]
            sense = 1 - 2 * end
            power = sense * (n * dx - m * dy)
            term = _times_power(copied(cell.coupling[k]), b, sense * dy)
            term = _times_power(term, small, of_rows[row] + of_columns[column] - sign * power)
            matrix[row, column] = matrix[row, column] + term
            derivative[row, column] = derivative[row, column] + term * float(power)
    factorise(cell)


@helper
def unbalance(cell: CellEquations, t: Number, right: Array, left: Array) -> None:
    """Turn the null vectors of the balanced matrix into those of A. Their product with its derivative stays."""
    is_outside = norm2(nearest(t)) > 1
    small = inverse(t) if is_outside else copied(t)
    of_rows, of_columns = cell.balance[1 - is_outside], cell.balance[0 + is_outside]
    least = of_columns[0]
    for power in of_columns:
        least = min(least, power)
    for i in range(len(right)):
        right[i] = _times_power(copied(right[i]), small, of_columns[i] - least)
        left[i] = _times_power(copied(left[i]), small, of_rows[i] + least)


@helper
def turn(cell: CellEquations, vector: Array, to_space: bool) -> None:
    """Take the components of each site from the axes of the cell to those of space, or the other way."""
    components = len(cell.axes)
    if not components:
        return
    turned = cell.scratch[0]
    for i in range(len(vector)):
        first = i - i % components
        turned[i] = ZERO
        for axis in range(components):
            cosine = cell.axes[axis, i - first] if to_space else cell.axes[i - first, axis]
            turned[i] = turned[i] + vector[first + axis] * cosine
    for i in range(len(vector)):
        vector[i] = turned[i]
