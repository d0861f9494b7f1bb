"""The compiled leapfrog step.

A field is an array (planes, rows, columns): one plane if it is real, two for its real and imaginary parts.
Rows 1..N are the strip. Rows 0 and N + 1 are ghosts that carry the Floquet phase and the cracks, so that the
loop over the bulk has no branch and runs in SIMD. The few other defects are put right afterwards.
"""

from typing import NamedTuple

from latsim._jit import helper, kernel, vectorised
from latsim._types import Floats, Ints


class Stencil(NamedTuple):
    dt2: float
    turn: complex
    """exp(i phi)."""
    margin: int
    """Columns of zeros at each end."""
    up: Ints
    """The site above column c of row r is in column c + up[r]."""
    wall: Floats
    """The stiffness of the bond above each site of the top row."""
    keep: Floats
    """1 / (1 + damping dt / 2), in one row or in N."""
    odd_sites: Ints
    """For each site by some other defect: its place in a plane, then those of its four neighbours."""
    odd_weights: Floats
    """dt^2 stiffness / mass for each of those neighbours."""
    odd_values: Floats


class Traffic(NamedTuple):
    """What goes in and comes out at each step; arrays are (steps, sites, planes)."""

    forced: Ints
    kicks: Floats
    """Added to the new displacement of the `forced` sites, for as many steps as there are."""
    watched: Ints
    records: Floats
    """The new displacement of the `watched` sites."""


@vectorised
def _ghost(ghost: Floats, own: Floats, same: Floats, other: Floats, cos: float, sin: float, wall: Floats) -> None:
    """Across an intact bond the ghost is the turned image. Across a broken one it copies the site itself."""
    for c in range(len(ghost)):
        ghost[c] = wall[c] * (cos * same[c] + sin * other[c]) + (1 - wall[c]) * own[c]


@helper
def _begin(stencil: Stencil, now: Floats, old: Floats) -> None:
    planes, rows, width = now.shape
    top, up, a, b = rows - 2, stencil.up[0], stencil.margin, width - stencil.margin
    for p in range(planes):
        here, other, cos = now[p], now[planes - 1 - p], stencil.turn.real
        sin = stencil.turn.imag * (planes - 1) * (2 * p - 1)
        above, below = slice(a + up, b + up), slice(a - up, b - up)
        _ghost(here[top + 1, above], here[top, a:b], here[1, above], other[1, above], cos, sin, stencil.wall[a:b])
        _ghost(here[0, below], here[1, a:b], here[top, below], other[top, below], cos, -sin, stencil.wall[below])
        for k in range(len(stencil.odd_sites)):
            site = stencil.odd_sites[k, 0]
            value = 2 * here.flat[site] - old[p].flat[site]
            for j in range(4):
                value += stencil.odd_weights[k, j] * (here.flat[stencil.odd_sites[k, j + 1]] - here.flat[site])
            stencil.odd_values[p, k] = value


@vectorised
def _row(
    old: Floats, left: Floats, here: Floats, right: Floats, up: Floats, down: Floats, keep: Floats, dt2: float
) -> None:
    for c in range(len(old)):
        laplacian = (left[c] + right[c]) + (up[c] + down[c]) - 4 * here[c]
        old[c] += keep[c] * (2 * (here[c] - old[c]) + dt2 * laplacian)


@helper
def _bulk(stencil: Stencil, now: Floats, old: Floats, a: int, b: int) -> None:
    planes, rows, _ = now.shape
    for r in range(1, rows - 1):
        up, down, keep = stencil.up[r], stencil.up[r - 1], stencil.keep[(r - 1) % len(stencil.keep), a:b]
        for p in range(planes):
            row, above, below = now[p, r], now[p, r + 1, a + up : b + up], now[p, r - 1, a - down : b - down]
            _row(old[p, r, a:b], row[a - 1 : b - 1], row[a:b], row[a + 1 : b + 1], above, below, keep, stencil.dt2)


@helper
def _finish(stencil: Stencil, new: Floats, traffic: Traffic, step: int) -> None:
    for p in range(len(new)):
        plane = new[p].flat
        for k in range(len(stencil.odd_sites)):
            plane[stencil.odd_sites[k, 0]] = stencil.odd_values[p, k]
        for k in range(len(traffic.forced) if step < len(traffic.kicks) else 0):
            plane[traffic.forced[k]] += traffic.kicks[step, k, p]
        for k in range(len(traffic.watched)):
            traffic.records[step, k, p] = plane[traffic.watched[k]]


@kernel
def run(stencil: Stencil, now: Floats, old: Floats, traffic: Traffic) -> None:
    """One step for each record. The newest field ends in `old` after an odd number of steps."""
    for step in range(len(traffic.records)):
        _begin(stencil, now, old)
        _bulk(stencil, now, old, stencil.margin, now.shape[2] - stencil.margin)
        _finish(stencil, old, traffic, step)
        now, old = old, now


@kernel
def begin(stencil: Stencil, now: Floats, old: Floats) -> None:
    """The first third of a step, for a caller that shares `bulk` among threads."""
    _begin(stencil, now, old)


@kernel
def bulk(stencil: Stencil, now: Floats, old: Floats, first: int, last: int) -> None:
    """Overwrite `old` with the next field, as if there were no odd sites, in a range of columns."""
    _bulk(stencil, now, old, first, last)


@kernel
def finish(stencil: Stencil, new: Floats, traffic: Traffic, step: int) -> None:
    _finish(stencil, new, traffic, step)
