"""A symmetric matrix whose blocks T[i, j] depend on i - j alone, as those of a straight line of defects do.

Levinson's recursion gives the first and the last block column of the inverse, in a time that grows as the square. By
the formula of Gohberg and Heinig those give the whole inverse as products of triangular Toeplitz matrices, which are
convolutions.
"""

import numpy as np
from scipy import fft

from latsim._cores import heed_stop
from latsim._types import Complexes


def _outer_columns(blocks: Complexes) -> tuple[Complexes, Complexes]:
    """F and B, by block, with T F = the first block column of the identity and T B = the last."""
    count, size, _ = blocks.shape
    below = np.hstack(list(blocks[::-1]))  # T[m, 0 .. m - 1] ends one block before the end of this
    above = np.hstack(list(blocks.swapaxes(1, 2)))  # T[0, 0 .. m]
    # F grows downward from the top, and B upward from the bottom. Each column is stored as a row.
    forward, backward = np.zeros((2, size, count * size), complex)
    forward[:, :size] = backward[:, -size:] = np.linalg.inv(blocks[0]).T
    identity = np.eye(size)
    for order in range(1, count):
        length = order * size
        first, last = forward[:, : length + size], backward[:, -length - size :]
        first_excess = np.dot(first[:, :length], below[:, -length - size : -size].T)
        last_excess = np.dot(last[:, size:], above[:, size : length + size].T)
        first -= np.dot(first_excess, last)
        first[:] = np.dot(np.linalg.inv(identity - first_excess @ last_excess), first)
        last -= np.dot(last_excess, first)
        if order % 512 == 0:
            heed_stop()
    return forward.T.reshape(count, size, size), backward.T.reshape(count, size, size)


class BlockToeplitz:
    """Vectors are the columns of an array."""

    def __init__(self, blocks: Complexes) -> None:
        """`blocks[d]` is T[i + d, i]."""
        self._count, self._size, _ = blocks.shape
        self._length = fft.next_fast_len(2 * self._count)
        wrapped = np.zeros((self._length, self._size, self._size), complex)
        wrapped[: self._count] = blocks
        wrapped[: -self._count : -1] = blocks[1:].swapaxes(1, 2)
        self._symbol = fft.fft(wrapped, axis=0)

        first, last = _outer_columns(blocks)
        shifted = np.concatenate([np.zeros_like(last[:1]), last[:-1]])
        self._terms = [
            (fft.fft(column, self._length, axis=0), sign * np.linalg.inv(corner))
            for column, corner, sign in ((first, first[0], 1), (shifted, last[-1], -1))
        ]

    def _convolved(self, symbol: Complexes, vectors: Complexes) -> Complexes:
        spectrum = fft.fft(vectors, self._length, axis=0)
        product = symbol * spectrum if self._size == 1 else symbol @ spectrum
        return np.asarray(fft.ifft(product, axis=0, overwrite_x=True)[: self._count])

    def __matmul__(self, vectors: Complexes) -> Complexes:
        return self._convolved(self._symbol, vectors.reshape(self._count, self._size, -1)).reshape(vectors.shape)

    def solve(self, right: Complexes) -> Complexes:
        """The inverse is L(F) F_0^-1 L(F)^T - L(ZB) B_n^-1 L(ZB)^T, where Z moves down by a block."""
        by_block = right.reshape(self._count, self._size, -1)
        total = np.zeros(right.shape, complex)
        for symbol, middle in self._terms:
            upper = self._convolved(symbol.swapaxes(1, 2), by_block[::-1])[::-1]
            total += self._convolved(symbol @ middle, upper).reshape(right.shape)
        return total
