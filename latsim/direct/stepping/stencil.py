"""The compiled leapfrog step.

A field is an array (planes, rows, columns): one plane if it is real, two for its real and imaginary parts.
Rows 1..N are the strip. Rows 0 and N + 1, the ghosts, hold copies of the rows beyond the strip, with
the Floquet phase and the cracks applied. The loop along a row then has no branch, and runs in SIMD. The few
other defects of a row are put right afterwards.
"""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper, kernel
from latsim._types import Floats, Ints

Pair = tuple[Floats, Floats]


class Listed(NamedTuple):
    """Some sites, found by row."""

    column: Ints
    order: Ints
    """The sites of row r are order[start[r]:start[r + 1]]."""
    start: Ints

    @classmethod
    def of(cls, row: Ints, column: Ints, rows: int) -> "Listed":
        order = np.argsort(row, kind="stable")
        return cls(column, order, np.searchsorted(row[order], np.arange(rows + 2)))


class Stencil(NamedTuple):
    dt2: float
    bloch_factor: complex
    """exp(i phi)."""
    margin: int
    """Columns of zeros at each end."""
    up: Ints
    """The site above column c of row r is in column c + up[r]."""
    wall: Floats
    """The stiffness of the bond above each site of the top row."""
    keep: Floats
    """1 / (1 + damping dt / 2), in one row or in N."""
    defects: Listed
    """The sites at any other defect."""
    defect_weights: Floats
    """dt^2 stiffness / mass toward +x, -x, +y and -y; and room for the new value."""


class SourcesAndProbes(NamedTuple):
    """What goes in and comes out at each step; arrays are (steps, sites, planes)."""

    forced: Listed
    kicks: Floats
    """Added to the new displacement of the `forced` sites, for as many steps as there are."""
    watched: Listed
    records: Floats
    """The new displacement of the `watched` sites."""


class Tile(NamedTuple):
    """The rows y = first..last-1 (mod N) at its first step, and `slope` fewer at each end at each further one."""

    first: int
    last: int
    slope: int = 0


@helper
def _ghost(ghost: Floats, own: Floats, same: Floats, other: Floats, cos: float, sin: float, wall: Floats) -> None:
    """Across an intact bond the ghost is the turned image. Across a broken one it copies the site itself."""
    for c in range(len(ghost)):
        ghost[c] = wall[c] * (cos * same[c] + sin * other[c]) + (1 - wall[c]) * own[c]


@helper
def _bulk(old: Floats, row: Floats, above: Floats, below: Floats, keep: Floats, dt2: float) -> None:
    """`row` has one more site at each end than the others."""
    for c in range(len(old)):
        laplacian = (row[c] + row[c + 2]) + (above[c] + below[c]) - 4 * row[c + 1]
        old[c] += keep[c] * (2 * (row[c + 1] - old[c]) + dt2 * laplacian)


@helper
def _step_row(stencil: Stencil, now: Floats, old: Floats, exchange: SourcesAndProbes, step: int, r: int) -> None:
    """Overwrite row r of `old` with the next field."""
    planes, top, a, b = len(now), now.shape[1] - 2, stencil.margin, now.shape[2] - stencil.margin
    up, down, defects, weights = stencil.up[r], stencil.up[r - 1], stencil.defects, stencil.defect_weights
    inner, upper, lower = slice(a, b), slice(a + up, b + up), slice(a - down, b - down)
    for p in range(planes):
        u, other, new = now[p], now[planes - 1 - p], old[p, r]
        # Multiplying by exp(i phi) adds -sin times the imaginary plane to the real one, and +sin the other way.
        cos, sin = stencil.bloch_factor.real, stencil.bloch_factor.imag * (planes - 1) * (2 * p - 1)
        if r == top:
            _ghost(u[r + 1, upper], u[r, inner], u[1, upper], other[1, upper], cos, sin, stencil.wall[inner])
        if r == 1:
            _ghost(u[0, lower], u[r, inner], u[top, lower], other[top, lower], cos, -sin, stencil.wall[lower])
        keep = stencil.keep[(r - 1) % len(stencil.keep), inner]
        for k in defects.order[defects.start[r] : defects.start[r + 1]]:
            c, w = defects.column[k], weights[k]
            along = w[0] * (u[r, c + 1] - u[r, c]) + w[1] * (u[r, c - 1] - u[r, c])
            across = w[2] * (u[r + 1, c + up] - u[r, c]) + w[3] * (u[r - 1, c - down] - u[r, c])
            w[4] = new[c] + keep[c - a] * (2 * (u[r, c] - new[c]) + along + across)
        _bulk(new[inner], u[r, a - 1 : b + 1], u[r + 1, upper], u[r - 1, lower], keep, stencil.dt2)
        for k in defects.order[defects.start[r] : defects.start[r + 1]]:
            new[defects.column[k]] = weights[k, 4]
        forced, watched = exchange.forced, exchange.watched
        if step < len(exchange.kicks):
            for k in forced.order[forced.start[r] : forced.start[r + 1]]:
                new[forced.column[k]] += exchange.kicks[step, k, p]
        for k in watched.order[watched.start[r] : watched.start[r + 1]]:
            exchange.records[step, k, p] = new[watched.column[k]]


@kernel
def step_rows(stencil: Stencil, fields: Pair, exchange: SourcesAndProbes, start: int, stop: int, tile: Tile) -> None:
    """Take the steps start..stop-1 on a tile. `fields` are those before an even step and before an odd one.

    On a tile with a slope the steps go through the rows together, each one row behind the last, so that a row
    is stepped several times while it is in the cache.
    """
    rows = fields[0].shape[1] - 2
    rounds, together = (1, stop - start) if tile.slope else (stop - start, 1)
    for first in range(start, start + rounds):
        for front in range(tile.first, tile.last + 2 * (together - 1)):
            for j in range(together):
                y, step = front - j, first + j
                if tile.first + tile.slope * j <= y < tile.last - tile.slope * j:
                    _step_row(stencil, fields[step % 2], fields[1 - step % 2], exchange, step, y % rows + 1)
