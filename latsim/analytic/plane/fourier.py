"""Sums of exp(i k x) over uneven k, for a whole run of x.

Each real k is spread over the nearest points of an even grid by a Kaiser-Bessel window. One FFT then gives the sums
times the window's own transform, which is known.
"""

import numpy as np
from scipy import fft, sparse, special

from latsim._types import Complexes, Ints

_POINTS = 16
"""That the window covers. On a grid twice as fine as the run needs, the error is then a few roundings."""
_SHAPE = 0.99 * 0.75 * np.pi * _POINTS
_SHORTEST_FOR_FFT = 64


class FourierSum:
    def __init__(self, k: Complexes, x: Ints) -> None:
        """The x are distinct and in order, and lie around 0."""
        self._x = x
        self._is_spread = (k.imag == 0) & (len(x) >= _SHORTEST_FOR_FFT)
        self._direct = np.exp(1j * np.outer(x, k[~self._is_spread]))
        self._place = np.where(self._is_spread, self._is_spread.cumsum(), (~self._is_spread).cumsum()) - 1
        if not self._is_spread.any():
            return
        size = fft.next_fast_len(4 * int(np.abs(x).max()) + 2 * _POINTS)
        on_grid = k[self._is_spread].real * (size / (2 * np.pi))
        points = np.ceil(on_grid - _POINTS / 2).astype(np.int64)[:, None] + np.arange(_POINTS)
        offset = (points - on_grid[:, None]) / (_POINTS / 2)
        window = special.i0(_SHAPE * np.sqrt(np.maximum(1 - offset**2, 0)))
        columns = window.ravel(), (points % size).ravel(), np.arange(0, window.size + 1, _POINTS)
        self._spreading = sparse.csc_array(columns, shape=(size, len(on_grid)))
        root = np.sqrt(_SHAPE**2 - (np.pi * _POINTS / size * x) ** 2)
        self._transform = _POINTS * np.sinh(root) / root

    def __call__(self, nodes: Ints, strengths: Complexes) -> Complexes:
        """By x and by column of `strengths`, which has a row for each of the given nodes."""
        is_spread = self._is_spread[nodes]
        place = self._place[nodes]
        direct = np.zeros((self._direct.shape[1], strengths.shape[1]), complex)
        direct[place[~is_spread]] = strengths[~is_spread]
        sums = self._direct @ direct
        if is_spread.any():
            on_grid = (self._spreading[:, place[is_spread]] @ strengths[is_spread].view(float)).view(complex)
            sums += fft.ifft(on_grid, axis=0, norm="forward", overwrite_x=True)[self._x] / self._transform[:, None]
        return np.asarray(sums)
