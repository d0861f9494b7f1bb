"""The mean over k of g_y(k) exp(i k x), at any sites with y >= 0."""

import functools
import itertools
import math

import numpy as np
from scipy import fft, sparse, special

from latsim._types import Complexes, Ints
from latsim.analytic.plane.path import Path, resolved_path
from latsim.analytic.plane.quadrature import Rule, rule_for
from latsim.model.cells import Box
from latsim.modes.plane.rows import NEGLIGIBLE, Rows

# Measured on one core, for a lattice with one displacement in a cell.
SECONDS_PER_PATCH = 1e-2
_SECONDS_PER_NODE = 2e-6
_SECONDS_PER_ENTRY = 1.5e-7

_LARGEST_TABLE = 1.2e7
"""Entries of one patch."""
_LONGEST_SIDE = 200_000
_BLOCK = 2**20
"""Numbers that are worked on at once."""

_WINDOW_POINTS = 16
"""On a grid twice as fine as the run needs, the error is then a few roundings."""
_WINDOW_SHAPE = 0.99 * 0.75 * np.pi * _WINDOW_POINTS
_SHORTEST_FOR_FFT = 64


def _distinct(values: Ints) -> tuple[Ints, Ints]:
    """As `numpy.unique` with its inverse, but with no sorting where the values are dense."""
    low = int(values.min())
    span = int(np.ptp(values)) + 1
    if span > 4 * values.size:
        return np.unique(values, return_inverse=True)
    present = np.zeros(span, bool)
    present[values - low] = True
    return np.flatnonzero(present) + low, (present.cumsum() - 1)[values - low]


def table_seconds(patch: Box, count: float, *, may_transpose: bool = True) -> float:
    """To tabulate the rows of a patch that hold some of `count` sites; infinite if it is too large for that."""
    rows = min(patch.height, patch.width if may_transpose else patch.height, count)
    sides = patch.width + patch.height
    if rows * min(count, max(patch.width, patch.height)) > _LARGEST_TABLE or sides > _LONGEST_SIDE:
        return math.inf
    return SECONDS_PER_PATCH + sides * (5 * _SECONDS_PER_NODE + rows * _SECONDS_PER_ENTRY)


def patches(x: Ints, y: Ints, *, may_transpose: bool = True) -> list[Ints]:
    """The sites in groups, each of which is best tabulated as one. Empty space between groups costs nothing."""

    def divide(sites: Ints) -> tuple[list[Ints], float]:
        patch = Box.around(x[sites], y[sites])
        whole = table_seconds(patch, len(sites), may_transpose=may_transpose)
        if whole <= max(3 * SECONDS_PER_PATCH, 20 * _SECONDS_PER_ENTRY * len(sites)):
            return [sites], whole
        along, first, last = (x, *patch.columns) if patch.width > patch.height else (y, *patch.rows)
        is_low = along[sites] <= (first + last) // 2
        (low, low_seconds), (high, high_seconds) = divide(sites[is_low]), divide(sites[~is_low])
        return (low + high, low_seconds + high_seconds) if low_seconds + high_seconds < whole else ([sites], whole)

    return divide(np.arange(len(x)))[0] if len(x) else []


class FourierSum:
    """Sums of exp(i k x) over uneven k, for a whole run of x.

    Each real k is spread over the nearest points of an even grid by a Kaiser-Bessel window. One FFT then gives the sums
    times the window's own transform, which is known.
    """

    def __init__(self, k: Complexes, x: Ints) -> None:
        """The x are distinct and in order, and lie around 0."""
        self._x = x
        self._is_spread = (k.imag == 0) & (len(x) >= _SHORTEST_FOR_FFT)
        self._direct = np.exp(1j * np.outer(x, k[~self._is_spread]))
        self._place = np.where(self._is_spread, self._is_spread.cumsum(), (~self._is_spread).cumsum()) - 1
        if not self._is_spread.any():
            return
        size = fft.next_fast_len(4 * int(np.abs(x).max()) + 2 * _WINDOW_POINTS)
        on_grid = k[self._is_spread].real * (size / (2 * np.pi))
        points = np.ceil(on_grid - _WINDOW_POINTS / 2).astype(np.int64)[:, None] + np.arange(_WINDOW_POINTS)
        offset = (points - on_grid[:, None]) / (_WINDOW_POINTS / 2)
        window = special.i0(_WINDOW_SHAPE * np.sqrt(np.maximum(1 - offset**2, 0)))
        columns = window.ravel(), (points % size).ravel(), np.arange(0, window.size + 1, _WINDOW_POINTS)
        self._spreading = sparse.csc_array(columns, shape=(size, len(on_grid)))
        root = np.sqrt(_WINDOW_SHAPE**2 - (np.pi * _WINDOW_POINTS / size * x) ** 2)
        self._transform = _WINDOW_POINTS * np.sinh(root) / root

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


class Integral:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self._path = functools.lru_cache(maxsize=64)(functools.partial(resolved_path, rows))

    def path_to(self, x: Ints, y: Ints) -> Path:
        """One that serves for all these sites."""
        return self._path(*(4.0 ** math.ceil(math.log(max(np.abs(each).max(), 16), 4)) for each in (x, y)))

    def _table(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        """By y and x, for values of each that are distinct and in order; and the error."""
        patch = Box.around(x, y)
        size = self._rows.size
        path = self.path_to(x, y)
        rule = rule_for(self._rows, path.panels, patch) if math.isfinite(path.error) else None
        if rule is None:
            return np.full((len(y), len(x), size, size), np.nan, complex), math.inf

        table = np.empty((len(y), len(x), size, size), complex)
        summed = FourierSum(rule.k, x - rule.x0)
        near = int(np.searchsorted(y, self._rows.near_rows))
        step = max(1, _BLOCK // (max(len(rule.k), 2 * patch.width) * size**2))
        for first, stop in itertools.pairwise(sorted({0, *range(near, len(y), step), len(y)})):
            rows = slice(first, stop)
            strengths_in = self._in_near_rows if first < near else self._in_far_rows
            nodes, strengths = strengths_in(rule, y[rows])
            sums = summed(nodes, strengths.reshape(len(nodes), len(y[rows]) * size**2))
            table[rows] = sums.reshape(len(x), -1, size, size).swapaxes(0, 1)
        return table, path.error if np.isfinite(table).all() else math.inf

    def at(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        """At flat arrays of sites; and the largest error."""
        values = np.empty((len(x), self._rows.size, self._rows.size), complex)
        error = 0.0
        for sites in patches(x, y, may_transpose=False):
            columns, column = _distinct(x[sites])
            rows, row = _distinct(y[sites])
            table, table_error = self._table(columns, rows)
            values[sites] = table[row, column]
            error = max(error, table_error)
        return values, error

    def _in_near_rows(self, rule: Rule, y: Ints) -> tuple[Ints, Complexes]:
        pieces = np.array_split(rule.k, 1 + 100 * len(rule.k) * self._rows.size**2 // _BLOCK)
        values = np.concatenate([self._rows.near(k, y) for k in pieces])
        return np.arange(len(rule.k)), values * rule.weight[..., None, None]

    def _in_far_rows(self, rule: Rule, y: Ints) -> tuple[Ints, Complexes]:
        nodes = np.flatnonzero((rule.waves.q.imag * (y[0] - rule.y0) < NEGLIGIBLE).any(axis=1))
        q = rule.waves.q[nodes]
        residue = rule.waves.residue[nodes]
        steps, step = _distinct(np.diff(y, prepend=y[0]))
        factors = np.exp(1j * q[:, None, :] * steps[:, None])[:, step]
        factors[:, 0] = rule.weight[nodes] * np.exp(1j * q * (y[0] - rule.y0))
        factors = np.cumprod(factors, axis=1)
        if residue.shape[1:] == (1, 1, 1):
            return nodes, factors * residue[..., 0]
        return nodes, factors @ residue.reshape(*q.shape, self._rows.size**2)
