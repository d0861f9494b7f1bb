"""Dense blocks, stored by rows within flat arrays."""

from typing import NamedTuple, cast

import numpy as np

from latsim._double_double import norm2, reciprocal
from latsim._jit import helper
from latsim._lapack import LAPACK_INTEGER, zgemm, zgetrf, ztrsm
from latsim._types import Array, Complexes

_LARGEST_BY_HAND = 24
"""A larger block is factorised faster by LAPACK."""
_LETTERS = b"NTRUL"
_TRANSPOSED, _FROM_THE_RIGHT, _UPPER = 1, 2, 3
"""Places among those."""
_LONGEST_BY_HAND = 2000
"""The elements of a block that multiplies one vector."""
SET, SUBTRACT, SUBTRACT_TRANSPOSED = (cast(int, each) for each in np.arange(3))
"""What `multiply` does: c = a b, c -= a b, or c -= a^T b. It would be compiled anew for each plain int."""


class Scratch(NamedTuple):
    """What LAPACK takes its arguments from."""

    letters: Array
    integers: Array
    scalars: Complexes

    @classmethod
    def new(cls) -> "Scratch":
        letters, integers = np.frombuffer(_LETTERS, np.uint8).copy(), np.zeros(6, LAPACK_INTEGER)
        return cls(letters, integers, np.zeros(2, complex))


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
    if b.stride == c.stride == 1 and rows * terms <= _LONGEST_BY_HAND:
        _multiply_vector(a, b.values[:terms], c.values[:rows], how)
        return
    n, scalars, letters = scratch.integers, scratch.scalars, scratch.letters
    n[0], n[1], n[2], n[3], n[4], n[5] = columns, rows, terms, b.stride, a.stride, c.stride
    scalars[0], scalars[1] = (1.0, 0.0) if how == SET else (-1.0, 1.0)
    # BLAS stores by columns, and so sees the transposes: c^T = b^T a^T.
    zgemm(
        letters.ctypes,
        letters[_TRANSPOSED if how == SUBTRACT_TRANSPOSED else 0 :].ctypes,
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
def factorise(source: Block, factors: Complexes, pivots: Array, size: int, scratch: Scratch) -> None:
    """A small block is inverted, and a larger one gets LAPACK's LU. A singular one leaves huge or infinite numbers."""
    copy(source, factors, size, size)
    if size <= _LARGEST_BY_HAND:
        _invert_by_hand(factors, size, pivots)
        return
    scratch.integers[0] = size
    n = scratch.integers.ctypes
    zgetrf(n, n, factors.ctypes, n, pivots.ctypes, scratch.integers[1:].ctypes)


@helper
def divide(
    factors: Complexes, pivots: Array, b: Block, x: Complexes, size: int, columns: int, scratch: Scratch
) -> None:
    """x = a^-1 b, given the factors of a. LAPACK has seen a^T = P L U, so x^T = b^T U^-1 L^-1 P^T."""
    if size <= _LARGEST_BY_HAND:
        multiply(Block(factors, size), b, Block(x, columns), (size, columns, size), SET, scratch)
        return
    copy(b, x, size, columns)
    n, letters = scratch.integers, scratch.letters
    n[0], n[1], scratch.scalars[0] = columns, size, 1.0
    for triangle in range(2 if columns else 0):
        ztrsm(
            letters[_FROM_THE_RIGHT:].ctypes,
            letters[_UPPER + triangle :].ctypes,
            letters.ctypes,
            letters[_UPPER if triangle else 0 :].ctypes,  # the lower one has a unit diagonal
            n.ctypes,
            n[1:].ctypes,
            scratch.scalars.ctypes,
            factors.ctypes,
            n[1:].ctypes,
            x.ctypes,
            n.ctypes,
        )
    for k in range(size - 1, -1, -1):
        row, other = x[k * columns :], x[(pivots[k] - 1) * columns :]
        for j in range(columns if pivots[k] - 1 != k else 0):
            row[j], other[j] = other[j], row[j]
