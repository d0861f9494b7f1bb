"""Dense blocks, all real or all complex, stored by rows within flat arrays."""

from typing import Any, NamedTuple

import numpy as np

from latsim._jit import helper
from latsim._lapack import LAPACK_INTEGER, dgemm, dgetrf, dtrsm, zgemm, zgetrf, ztrsm
from latsim._numbers.double_double import norm2
from latsim._types import Array, Complexes

LARGEST_INVERSE = 24
"""A larger block is factorised faster by LAPACK."""
_LETTERS = b"NTRUL"
_TRANSPOSED = 1
_FROM_THE_RIGHT = 2
_UPPER = 3
"""Places among those."""
_LONGEST_BY_HAND = 2000
"""The elements of a complex block that multiplies one vector."""
SET, SUBTRACT, SUBTRACT_TRANSPOSED = range(3)
"""What `multiply` does: c = a b, c -= a b, or c -= a^T b."""


class Scratch(NamedTuple):
    """What LAPACK takes its arguments from. Of a complex scalar, the real routines read the first half."""

    letters: Array
    integers: Array
    scalars: Complexes

    @classmethod
    def new(cls) -> "Scratch":
        letters = np.frombuffer(_LETTERS, np.uint8).copy()
        integers = np.zeros(6, LAPACK_INTEGER)
        return cls(letters, integers, np.zeros(2, complex))


class Block(NamedTuple):
    values: Array
    """From its first element on."""
    stride: int
    """From one row to the next."""


class Pivoted(NamedTuple):
    """A square block, as LAPACK's LU."""

    factors: Array
    pivots: Array
    size: int
    may_be_inverse: bool
    """Whether a small one is held as its inverse. That is faster, but rounds as the square of its condition number."""


@helper
def _is_real(values: Array) -> bool:
    return values.itemsize == 8


@helper
def _multiply_vector(a: Block, b: Array, c: Array, how: int) -> None:
    if how == SUBTRACT_TRANSPOSED:
        for k in range(len(b)):
            row = a.values[k * a.stride :]
            for i in range(len(c)):
                c[i] -= row[i] * b[k]
        return
    for i in range(len(c)):
        row = a.values[i * a.stride :]
        total = row[0] * b[0]
        for k in range(1, len(b)):
            total += row[k] * b[k]
        c[i] = total if how == SET else c[i] - total


@helper
def multiply(a: Block, b: Block, c: Block, shape: tuple[int, int, int], how: int, scratch: Scratch) -> None:
    """The shape is the rows and the columns of c, and the length of the sums."""
    rows, columns, terms = shape
    if not rows or not columns or not terms:
        return
    if not _is_real(a.values) and b.stride == c.stride == 1 and rows * terms <= _LONGEST_BY_HAND:
        _multiply_vector(a, b.values[:terms], c.values[:rows], how)
        return
    n = scratch.integers
    scalars = scratch.scalars
    letters = scratch.letters
    n[0], n[1], n[2] = columns, rows, terms
    n[3], n[4], n[5] = b.stride, a.stride, c.stride
    scalars[0], scalars[1] = (1.0, 0.0) if how == SET else (-1.0, 1.0)
    # BLAS stores by columns, and so sees the transposes: c^T = b^T a^T.
    arguments = (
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
    if _is_real(a.values):
        dgemm(*arguments)
    else:
        zgemm(*arguments)


@helper
def copy(source: Block, target: Array, rows: int, columns: int) -> None:
    """Into a block with no gaps between its rows."""
    for i in range(rows):
        row = source.values[i * source.stride :]
        into = target[i * columns :]
        for j in range(columns):
            into[j] = row[j]


@helper
def _reciprocal(number: Any) -> Any:
    """Real or complex, as the number is."""
    return number.conjugate() * (1 / norm2(number))


@helper
def _invert_by_hand(matrix: Array, size: int, pivots: Array) -> None:
    """Gauss-Jordan elimination in place, with row pivoting."""
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if norm2(matrix[i * size + k]) > norm2(matrix[best * size + k]) else best
        pivots[k] = best
        own, other = matrix[k * size :], matrix[best * size :]
        scale = _reciprocal(other[k])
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
        if pivots[k] != k:
            for i in range(size):
                row = matrix[i * size :]
                row[k], row[pivots[k]] = row[pivots[k]], row[k]


@helper
def _is_inverse(block: Pivoted) -> bool:
    """LAPACK takes no empty block."""
    return block.size <= (LARGEST_INVERSE if block.may_be_inverse else 0)


@helper
def factorise(source: Block, into: Pivoted, scratch: Scratch) -> None:
    """A singular block leaves huge or infinite numbers."""
    factors, pivots, size, _ = into
    copy(source, factors, size, size)
    if _is_inverse(into):
        _invert_by_hand(factors, size, pivots)
        return
    scratch.integers[0] = size
    n = scratch.integers.ctypes
    arguments = n, n, factors.ctypes, n, pivots.ctypes, scratch.integers[1:].ctypes
    if _is_real(factors):
        dgetrf(*arguments)
    else:
        zgetrf(*arguments)


@helper
def divide(a: Pivoted, b: Block, x: Array, columns: int, scratch: Scratch) -> None:
    """x = a^-1 b. LAPACK has seen a^T = P L U, so x^T = b^T U^-1 L^-1 P^T."""
    factors, pivots, size, _ = a
    if _is_inverse(a):
        multiply(Block(factors, size), b, Block(x, columns), (size, columns, size), SET, scratch)
        return
    if not columns:
        return
    copy(b, x, size, columns)
    n = scratch.integers
    letters = scratch.letters
    n[0], n[1] = columns, size
    scratch.scalars[0] = 1.0
    for triangle in range(2):
        arguments = (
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
        if _is_real(factors):
            dtrsm(*arguments)
        else:
            ztrsm(*arguments)
    for k in range(size - 1, -1, -1):
        row = x[k * columns :]
        other = x[(pivots[k] - 1) * columns :]
        if pivots[k] - 1 != k:
            for j in range(columns):
                row[j], other[j] = other[j], row[j]
