"""Dense blocks, stored by rows within flat arrays."""

from typing import NamedTuple, cast

import numpy as np

from latsim._double_double import norm2, reciprocal
from latsim._jit import helper
from latsim._lapack import LAPACK_INTEGER, zgemm, zgetrf, zgetrs
from latsim._types import Array, Complexes

_LARGEST_BY_HAND = 24
"""A larger block is inverted faster by LAPACK."""
SET, SUBTRACT, SUBTRACT_TRANSPOSED = (cast(int, each) for each in np.arange(3))
"""What `multiply` does: c = a b, c -= a b, or c -= a^T b. It would be compiled anew for each plain int."""


class Scratch(NamedTuple):
    """What LAPACK takes its arguments from, and room for one block."""

    letters: Array
    integers: Array
    scalars: Complexes
    pivots: Array
    block: Complexes

    @classmethod
    def for_size(cls, size: int) -> "Scratch":
        letters, integers = np.frombuffer(b"NT", np.uint8).copy(), np.zeros(6, LAPACK_INTEGER)
        return cls(letters, integers, np.zeros(2, complex), np.zeros(size, LAPACK_INTEGER), np.empty(size**2, complex))


class Block(NamedTuple):
    values: Complexes
    """From its first element on."""
    stride: int
    """From one row to the next."""


@helper
def _multiply_vector(a: Block, b: Complexes, c: Complexes, how: int) -> None:
    if how == SUBTRACT_TRANSPOSED:
        for k in range(len(b)):
            row = a.values[k * a.stride :]
            for i in range(len(c)):
                c[i] -= row[i] * b[k]
        return
    for i in range(len(c)):
        row, total = a.values[i * a.stride :], 0j
        for k in range(len(b)):
            total += row[k] * b[k]
        c[i] = total if how == SET else c[i] - total


@helper
def multiply(a: Block, b: Block, c: Block, shape: tuple[int, int, int], how: int, scratch: Scratch) -> None:
    """The shape is the rows and the columns of c, and the length of the sums."""
    rows, columns, terms = shape
    if not rows or not columns or not terms:
        return
    if b.stride == c.stride == 1:
        _multiply_vector(a, b.values[:terms], c.values[:rows], how)
        return
    n, scalars, letters = scratch.integers, scratch.scalars, scratch.letters
    n[0], n[1], n[2], n[3], n[4], n[5] = columns, rows, terms, b.stride, a.stride, c.stride
    scalars[0], scalars[1] = (1.0, 0.0) if how == SET else (-1.0, 1.0)
    # BLAS stores by columns, and so sees the transposes: c^T = b^T a^T.
    zgemm(
        letters.ctypes,
        letters[1 if how == SUBTRACT_TRANSPOSED else 0 :].ctypes,
        n.ctypes,
        n[1:].ctypes,
        n[2:].ctypes,
        scalars.ctypes,
        b.values.ctypes,
        n[3:].ctypes,
        a.values.ctypes,
        n[4:].ctypes,
        scalars[1:].ctypes,
        c.values.ctypes,
        n[5:].ctypes,
    )


@helper
def copy(source: Block, target: Complexes, rows: int, columns: int) -> None:
    """Into a block with no gaps between its rows."""
    for i in range(rows):
        row, into = source.values[i * source.stride :], target[i * columns :]
        for j in range(columns):
            into[j] = row[j]


@helper
def _invert_by_hand(matrix: Complexes, size: int, pivots: Array) -> None:
    """Gauss-Jordan elimination in place, with row pivoting."""
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if norm2(matrix[i * size + k]) > norm2(matrix[best * size + k]) else best
        pivots[k], own, other = best, matrix[k * size :], matrix[best * size :]
        scale = reciprocal(other[k])
        other[k] = 1
        for j in range(size):
            scaled = other[j] * scale
            other[j], own[j] = own[j], scaled
        for i in range(size):
            row = matrix[i * size :]
            factor = row[k]
            if i != k and factor != 0:
                row[k] = 0
                for j in range(size):
                    row[j] -= factor * own[j]
    for k in range(size - 1, -1, -1):
        for i in range(size if pivots[k] != k else 0):
            row = matrix[i * size :]
            row[k], row[pivots[k]] = row[pivots[k]], row[k]


@helper
def invert(source: Block, inverse: Complexes, size: int, scratch: Scratch) -> None:
    """Where it is singular, the inverse is huge or not finite."""
    if size <= _LARGEST_BY_HAND:
        copy(source, inverse, size, size)
        _invert_by_hand(inverse, size, scratch.pivots)
        return
    copy(source, scratch.block, size, size)
    for k in range(size * size):
        inverse[k] = 0
    for k in range(size):
        inverse[k * size + k] = 1
    scratch.integers[0] = size
    n, status = scratch.integers.ctypes, scratch.integers[1:].ctypes
    factors, pivots = scratch.block.ctypes, scratch.pivots.ctypes
    zgetrf(n, n, factors, n, pivots, status)
    zgetrs(scratch.letters.ctypes, n, n, factors, n, pivots, inverse.ctypes, n, status)
