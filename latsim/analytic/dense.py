"""Dense systems in `Wide` numbers: LAPACK's LU of the nearest doubles, and iterative refinement."""

import math
from typing import NamedTuple

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from latsim._jit import allocating, helper, kernel
from latsim._types import EPS, Array, Complexes
from latsim._wide import WIDE, ZERO, norm2, reciprocal, wide

# Called by name and not by address, so that compiled code can be cached.
binding.add_symbol("latsim_zgetrf", get_cython_function_address("scipy.linalg.cython_lapack", "zgetrf"))
_zgetrf = types.ExternalFunction("latsim_zgetrf", types.void(*[types.voidptr] * 6))


class Factors(NamedTuple):
    """P A = L U, stored by columns."""

    columns: Complexes
    pivots: Array


@allocating
def factorise(matrix: Array) -> Factors:
    size = len(matrix)
    columns, largest = np.empty((size, size), np.complex128), 0.0
    for i in range(size):
        for j in range(size):
            columns[j, i] = matrix[i, j].hi
            largest = max(largest, norm2(columns[j, i]))
    pivots, numbers = np.empty(size, np.int32), np.empty(2, np.int32)
    numbers[0] = size
    if size:
        _zgetrf(numbers.ctypes, numbers.ctypes, columns.ctypes, numbers.ctypes, pivots.ctypes, numbers[1:].ctypes)
    for i in range(numbers[0]):
        if columns[i, i] == 0:  # a trapped mode, which radiates nothing: any multiple of it will do
            columns[i, i] = EPS * max(math.sqrt(largest), 1.0)
    return Factors(columns, pivots)


@helper
def _substitute(factors: Factors, x: Complexes) -> None:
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


@allocating
def refined_solution(matrix: Array, factors: Factors, right: Array) -> tuple[Array, Complexes, float]:
    """x with matrix @ x = right, the error that remains in it, and its relative error before refinement."""
    size = len(right)
    x, step = np.empty(size, WIDE), np.empty(size, np.complex128)
    for i in range(size):
        x[i] = ZERO
    scale = previous = unrefined = shrink = 0.0
    for sweep in range(14):
        for i in range(size):
            residual = wide(right[i])
            for j in range(size if sweep else 0):
                residual = residual - matrix[i, j] * x[j]
            step[i] = residual.hi
        _substitute(factors, step)
        length = 1e-300
        for i in range(size):
            x[i] = x[i] + wide(step[i])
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
    return x, step, unrefined if scale > 1e-299 else 0.0


@kernel
def _refine_all(matrix: Array, rights: Array) -> tuple[Array, Complexes, float]:
    factors, unrefined = factorise(matrix), 0.0
    solutions, errors = np.empty(rights.shape, WIDE), np.empty(rights.shape, np.complex128)
    for k in range(len(rights)):
        x, error, rough = refined_solution(matrix, factors, rights[k])
        unrefined = max(unrefined, rough)
        for i in range(len(x)):
            solutions[k, i], errors[k, i] = wide(x[i]), error[i]
    return solutions, errors, unrefined


@kernel
def _eliminate(rows: Array) -> None:
    """Gauss-Jordan elimination of [matrix | right sides] in place, with partial pivoting."""
    size, width = rows.shape
    for k in range(size):
        best = k
        for i in range(k, size):
            best = i if norm2(rows[i, k].hi) > norm2(rows[best, k].hi) else best
        pivot = wide(rows[best, k]) if rows[best, k].hi != 0 else wide(1e-32)
        for j in range(k, width):
            scaled = rows[best, j] / pivot
            rows[best, j] = wide(rows[k, j])
            rows[k, j] = scaled
        for i in range(size):
            factor = wide(rows[i, k])
            for j in range(k + 1, width if i != k else 0):
                rows[i, j] = rows[i, j] - factor * rows[k, j]


def solve_all(matrix: Array, rights: Array) -> tuple[Array, Complexes, float]:
    """`refined_solution` for each row of `rights`.

    Refinement fails past a condition number of 1e15. A system that is not too large is then solved in `Wide`
    throughout, twice, in opposite orders: the difference is the error.
    """
    solutions, errors, unrefined = _refine_all(matrix, rights)
    if unrefined < 1e-3 or len(matrix) > 600:
        return solutions, errors, unrefined
    size = len(matrix)
    forward, backward = (np.hstack([matrix[:, ::step], rights.T]).astype(WIDE) for step in (1, -1))
    _eliminate(forward)
    _eliminate(backward)
    first, second = forward[:, size:].T.copy(), backward[::-1, size:].T
    return first, np.ascontiguousarray((first["hi"] - second["hi"]) + (first["lo"] - second["lo"])), unrefined
