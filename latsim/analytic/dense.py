"""Dense systems in `DoubleDouble` numbers: LAPACK's LU of the nearest doubles, and iterative refinement."""

import math
from typing import NamedTuple

import numpy as np

from latsim._double_double import DOUBLE_DOUBLE, ZERO, norm2, precise, reciprocal
from latsim._either_precision import nearest
from latsim._jit import allocating, helper
from latsim._types import EPS, Array, Complexes
from latsim.analytic.lapack import LAPACK_INTEGER, zgetrf

LARGEST_SINGULAR = 1000
"""The most unknowns for which a singular system is solved in `DoubleDouble` throughout."""


class Factors(NamedTuple):
    """P A = L U, stored by columns."""

    columns: Complexes
    pivots: Array
    singular: bool
    """Whether the condition number is past what refinement can overcome."""


@allocating
def factorise(matrix: Array) -> Factors:
    """Of a matrix in either precision."""
    size = len(matrix)
    columns, largest = np.empty((size, size), np.complex128), 0.0
    for i in range(size):
        for j in range(size):
            columns[j, i] = nearest(matrix[i, j])
            largest = max(largest, norm2(columns[j, i]))
    pivots, numbers = np.empty(size, LAPACK_INTEGER), np.empty(2, LAPACK_INTEGER)
    numbers[0] = size
    if size:
        zgetrf(numbers.ctypes, numbers.ctypes, columns.ctypes, numbers.ctypes, pivots.ctypes, numbers[1:].ctypes)
    singular = False
    for i in range(numbers[0]):
        singular |= norm2(columns[i, i]) <= 1e-26 * largest
        if columns[i, i] == 0:
            columns[i, i] = EPS * math.sqrt(largest)
    return Factors(columns, pivots, singular)


@helper
def substitute(factors: Factors, x: Complexes) -> None:
    """Overwrite a right side with the solution."""
    columns, size = factors.columns, len(x)
    for j in range(size):
        other = factors.pivots[j] - 1
        x[j], x[other] = x[other], x[j]
    for j in range(size):
        for i in range(j + 1, size):
            x[i] -= columns[j, i] * x[j]
    for j in range(size - 1, -1, -1):
        x[j] *= reciprocal(columns[j, j])
        for i in range(j):
            x[i] -= columns[j, i] * x[j]


@helper
def _eliminate(matrix: Array, right: Array, rows: Array, mirrored: bool) -> None:
    """Gauss-Jordan elimination in `DoubleDouble`. It leaves x, reversed if `mirrored`, in the last column of `rows`."""
    size = len(right)
    for i in range(size):
        rows[i, size] = right[i]
        for j in range(size):
            rows[i, j] = matrix[i, size - 1 - j if mirrored else j]
    for k in range(size):
        best = k
        for i in range(k, size):
            best = i if norm2(rows[i, k].hi) > norm2(rows[best, k].hi) else best
        scale = 1 / (rows[best, k] + (1e-32 if rows[best, k].hi == 0 else 0.0))
        for j in range(k, size + 1):
            scaled = scale * rows[best, j]
            rows[best, j] = rows[k, j]
            rows[k, j] = scaled
        for i in range(size):
            for j in range(k + 1, size + 1 if i != k else 0):
                rows[i, j] = rows[i, j] - rows[i, k] * rows[k, j]


@allocating
def refined_solution(matrix: Array, factors: Factors, right: Array) -> tuple[Array, Complexes, float]:
    """x with matrix @ x = right, the error that remains in it, and its relative error before refinement.

    At a trapped mode the system is singular but for the nudge, and only all 32 digits tell how much of that
    mode the limit holds. It is then solved twice, in opposite orders, and the difference is the error. If it is
    too large for that, x holds an arbitrary share of the mode and the last value is infinite.
    """
    size = len(right)
    x, step = np.empty(size, DOUBLE_DOUBLE), np.empty(size, np.complex128)
    for i in range(size):
        x[i] = ZERO
    if factors.singular and size <= LARGEST_SINGULAR:
        rows = np.empty((size, size + 1), DOUBLE_DOUBLE)
        for turn in range(2):
            _eliminate(matrix, right, rows, turn == 0)
            for i in range(size):
                found = precise(rows[i if turn else size - 1 - i, size])
                step[i], x[i] = (found - x[i]).hi, found
        return x, step, 1.0
    scale = previous = unrefined = shrink = 0.0
    for sweep in range(14):
        for i in range(size):
            residual = precise(right[i])
            for j in range(size if sweep else 0):
                residual = residual - matrix[i, j] * x[j]
            step[i] = residual.hi
        substitute(factors, step)
        length = 1e-300
        for i in range(size):
            x[i] = x[i] + precise(step[i])
            length += norm2(step[i])
        if sweep == 0:
            scale = length
        else:
            shrink = length / previous
            unrefined = max(unrefined, math.sqrt(length / scale))
            if length * shrink < 1e-52 * scale or shrink > 2 or length < 1e-299:
                break
        previous = length
    for i in range(size):
        step[i] *= min(math.sqrt(shrink), 1.0)
    return x, step, math.inf if factors.singular else unrefined if scale > 1e-299 else 0.0
