"""The inverse of a small complex matrix, with its real and imaginary parts apart so that rows run in SIMD."""

from latsim._jit import helper
from latsim._types import Array, Floats

_LANES = 4


def padded(size: int) -> int:
    """The length of a row, with zeros to fill the last vector."""
    return size if size < _LANES else -(-size // _LANES) * _LANES


@helper
def invert_in_planes(matrix: Floats, pivots: Array) -> None:
    """Gauss-Jordan elimination in place, with row pivoting. The axes are row, part and column."""
    size, _, length = matrix.shape
    for k in range(size):
        best = k
        largest = -1.0
        for i in range(k, size):
            square = matrix[i, 0, k] ** 2 + matrix[i, 1, k] ** 2
            if square > largest:
                best = i
                largest = square
        pivots[k] = best
        real, imaginary = matrix[best, 0, k] / largest, -matrix[best, 1, k] / largest
        matrix[best, 0, k], matrix[best, 1, k] = 1, 0
        for j in range(length):
            a, b = matrix[best, 0, j], matrix[best, 1, j]
            matrix[best, 0, j], matrix[best, 1, j] = matrix[k, 0, j], matrix[k, 1, j]
            matrix[k, 0, j], matrix[k, 1, j] = a * real - b * imaginary, a * imaginary + b * real
        for i in range(size):
            if i != k:
                real, imaginary = matrix[i, 0, k], matrix[i, 1, k]
                matrix[i, 0, k] = matrix[i, 1, k] = 0
                for j in range(length):
                    a, b = matrix[k, 0, j], matrix[k, 1, j]
                    matrix[i, 0, j] -= a * real - b * imaginary
                    matrix[i, 1, j] -= a * imaginary + b * real
    for k in range(size - 1, -1, -1):
        if pivots[k] != k:
            for i in range(size):
                for part in range(2):
                    matrix[i, part, k], matrix[i, part, pivots[k]] = matrix[i, part, pivots[k]], matrix[i, part, k]
