"""Dense systems in `DoubleDouble` numbers: LAPACK's LU of the nearest doubles, and iterative refinement.

A matrix that is Toeplitz in blocks is kept as one long row for each row of a block, and its own rows are windows of
those. A square array is the case of a single block.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper, inlined
from latsim._lapack import LAPACK_INTEGER, zgetrf
from latsim._numbers.double_double import DOUBLE_DOUBLE, norm2, precise, reciprocal
from latsim._numbers.either_precision import nearest
from latsim._types import EPS, Array, Complexes

RESONANT = 1e-13
"""A system that loses this much in double precision is also sensitive to the last bit of its inputs."""

_LEAST_PIVOT = 1e-13
"""Refinement cannot make up for a pivot below this fraction of the largest element."""

_MOST_REFINEMENTS = 14
"""Each gains three digits or more, by `_LEAST_PIVOT`."""

_REFINED = 1e-26
"""The relative error at which refinement stops."""

LARGEST_SINGULAR = 1000
"""The most unknowns for which a singular system is solved in `DoubleDouble` throughout."""


class LUFactors(NamedTuple):
    """P A = L U, stored by columns."""

    columns: Complexes
    pivots: Array
    singular: bool
    """Whether the condition number is past what refinement can overcome."""


@inlined
def order_of(matrix: Array) -> int:
    """How many rows the matrix has, and columns."""
    return int((matrix.shape[0] + matrix.shape[1]) // 2)


@inlined
def window(matrix: Array, i: int) -> tuple[int, int]:
    """Where row i is kept: the long row, and the place in it at which it starts."""
    block = len(matrix)
    return i % block, order_of(matrix) - block - i + i % block


@allocating
def factorise(matrix: Array) -> LUFactors:
    """Of a matrix in either precision."""
    size = order_of(matrix)
    columns = np.empty((size, size), np.complex128)
    largest = 0.0
    for i in range(size):
        kept, start = window(matrix, i)
        row = matrix[kept, start:]
        for j in range(size):
            columns[j, i] = nearest(row[j])
            largest = max(largest, norm2(columns[j, i]))
    pivots = np.empty(size, LAPACK_INTEGER)
    numbers = np.empty(2, LAPACK_INTEGER)
    numbers[0] = size
    if size:
        zgetrf(numbers.ctypes, numbers.ctypes, columns.ctypes, numbers.ctypes, pivots.ctypes, numbers[1:].ctypes)
    singular = False
    for i in range(numbers[0]):
        singular |= norm2(columns[i, i]) <= _LEAST_PIVOT**2 * largest
        if columns[i, i] == 0:
            columns[i, i] = EPS * math.sqrt(largest)
    return LUFactors(columns, pivots, singular)


@helper
def substitute(factors: LUFactors, x: Complexes) -> None:
    """Overwrite a right side with the solution."""
    columns = factors.columns
    size = len(x)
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
        kept, start = window(matrix, i)
        for j in range(size):
            rows[i, j] = matrix[kept, start + (size - 1 - j if mirrored else j)]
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
            if i != k:
                for j in range(k + 1, size + 1):
                    rows[i, j] = rows[i, j] - rows[i, k] * rows[k, j]


@allocating
def _singular_solution(matrix: Array, right: Array) -> tuple[Array, Complexes]:
    """x by elimination in 32 digits, twice in opposite orders; and the difference of the two as its error."""
    size = len(right)
    x = np.zeros(size, DOUBLE_DOUBLE)
    error = np.empty(size, np.complex128)
    rows = np.empty((size, size + 1), DOUBLE_DOUBLE)
    for attempt in range(2):
        mirrored = attempt == 0
        _eliminate(matrix, right, rows, mirrored)
        for i in range(size):
            found = precise(rows[size - 1 - i if mirrored else i, size])
            error[i] = (found - x[i]).hi
            x[i] = found
    return x, error


@allocating
def refined_solution(matrix: Array, factors: LUFactors, right: Array) -> tuple[Array, Complexes, float]:
    """x with matrix @ x = right, the error that remains in it, and its relative error before refinement.

    At a trapped mode the system is singular but for the nudge, and only all 32 digits tell how much of that
    mode the limit holds. If it is too large for that, x holds an arbitrary share of the mode and the last value is
    infinite.
    """
    size = len(right)
    if factors.singular and size <= LARGEST_SINGULAR:
        x, error = _singular_solution(matrix, right)
        return x, error, 1.0

    x = np.zeros(size, DOUBLE_DOUBLE)
    step = np.empty(size, np.complex128)
    first_step = last_step = unrefined = shrinkage = 0.0  # the steps are squared lengths
    for sweep in range(_MOST_REFINEMENTS):
        for i in range(size):
            residual = precise(right[i])
            if sweep:
                kept, start = window(matrix, i)
                row = matrix[kept, start:]
                for j in range(size):
                    residual = residual - row[j] * x[j]
            step[i] = residual.hi
        substitute(factors, step)
        this_step = 1e-300
        for i in range(size):
            x[i] = x[i] + precise(step[i])
            this_step += norm2(step[i])
        if sweep == 0:
            first_step = this_step
        else:
            shrinkage = this_step / last_step
            unrefined = max(unrefined, math.sqrt(this_step / first_step))
            settled = this_step * shrinkage < _REFINED**2 * first_step
            diverging = shrinkage > 2
            if settled or diverging or this_step < 1e-299:
                break
        last_step = this_step
    for i in range(size):  # the next step would have been about this
        step[i] *= min(math.sqrt(shrinkage), 1.0)
    if factors.singular:
        return x, step, math.inf
    return x, step, unrefined if first_step > 1e-299 else 0.0
