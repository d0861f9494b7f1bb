"""Levinson's recursion for an unsymmetric Toeplitz system, in `Lanes`."""

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import reciprocal
from latsim._numbers.lanes import Lanes, lanes
from latsim._types import Array


@helper
def dot(a: Array, b: Array) -> Lanes:
    """Over the length of b."""
    total = lanes(0j)
    for j in range(len(b)):
        total += a[j] * b[j]
    return total


@helper
def levinson(row: Array, right: Array, x: Array, forward: Array, backward: Array) -> Lanes:
    """Solve T x = right for each row of `right`, with T[i, j] = row[n - 1 - i + j]. Returns the last pivot.

    `forward` and `backward` become the first and the last column of the inverse of each leading block, times its pivot.
    """
    n = len(forward)
    pivot = lanes(row[len(forward) - 1])
    inverse = reciprocal(pivot)
    forward[0] = backward[n - 1] = lanes(1 + 0j)
    for side in range(len(right)):
        x[side, 0] = right[side, 0] * inverse
    for k in range(1, n):
        new_row = row[n - 1 - k :]
        new_backward = backward[n - 1 - k :]
        below, above = lanes(0j), lanes(0j)
        for j in range(k):
            below += new_row[j] * forward[j]
            above += row[np.uintp(n + j)] * new_backward[np.uintp(1 + j)]  # unsigned, so never counted from the end
        below, above = below * inverse, above * inverse
        pivot = pivot * (1 - below * above)
        inverse = reciprocal(pivot)
        forward[k] = new_backward[0] = lanes(0j)
        for j in range(k + 1):
            f = lanes(forward[j])
            b = lanes(new_backward[j])
            forward[j], new_backward[j] = f - below * b, b - above * f
        for side in range(len(right)):
            solution = x[side]
            missing = (right[side, k] - dot(new_row, solution[:k])) * inverse
            solution[k] = lanes(0j)
            for j in range(k + 1):
                solution[j] += missing * new_backward[j]
    return pivot
