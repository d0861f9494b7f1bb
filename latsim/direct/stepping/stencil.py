"""The compiled leapfrog step.

A field is an array (planes, rows, columns): one plane if it is real, two for its real and imaginary parts.
Rows 1..N are the strip. Rows 0 and N + 1, the ghosts, hold copies of the rows beyond the strip, with
the Floquet phase and the cracks applied. The loop along a row then has no branch, and runs in SIMD. The few
other defects of a row are put right afterwards. A row is stepped in *runs* of columns, each by the least work that it
needs.
"""

from typing import Any, NamedTuple

import numpy as np

from latsim._jit import helper, inlined, lean_kernel
from latsim._types import Array, Floats, Ints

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


RUN = np.dtype(
    [("start", np.int64), ("stop", np.int64), ("damped", bool), ("intact", bool), ("broken", bool)], align=True
)
"""Some columns. `intact` and `broken` say that all bonds between periods are so, and that no other defect is there."""


class Stencil(NamedTuple):
    dt2: float
    bloch_factor: complex
    """exp(i phi); 0 between walls, where what lies beyond the rows is at rest."""
    up: Ints
    """The site above column c of row r is in column c + up[r]."""
    wall: Floats
    """The stiffness of the bond below each site of the bottom row, and of that above each site of the top row."""
    keep: Floats
    """1 / (1 + damping dt / 2), in one row or in N."""
    runs: Array
    plain_runs: Array
    """Fewer, for the rows that have no defect and are at neither edge."""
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
def _beyond(run: Any, ghost: Floats, own: Floats, same: Floats, other: Floats, turn: complex, wall: Floats) -> Floats:
    """The row beyond an edge of the strip: across an intact bond the turned image, across a broken one the site itself.

    The ghost is filled only if no row holds these values as it stands.
    """
    if run.broken:
        return own
    if run.intact and turn == 1:
        return same
    cos, sin = turn.real, turn.imag
    if run.intact:
        for c in range(len(ghost)):
            ghost[c] = cos * same[c] + sin * other[c]
        return ghost
    for c in range(len(ghost)):
        ghost[c] = wall[c] * (cos * same[c] + sin * other[c]) + (1 - wall[c]) * own[c]
    return ghost


@helper
def _damped(old: Floats, row: Floats, above: Floats, below: Floats, keep: Floats, dt2: float) -> None:
    """`row` has one more site at each end than the others."""
    for c in range(len(old)):
        laplacian = (row[c] + row[c + 2]) + (above[c] + below[c]) - 4 * row[c + 1]
        old[c] += keep[c] * (2 * (row[c + 1] - old[c]) + dt2 * laplacian)


@helper
def _undamped(old: Floats, row: Floats, above: Floats, below: Floats, dt2: float) -> None:
    own_weight = 2 - 4 * dt2
    for c in range(len(old)):
        old[c] = (own_weight * row[c + 1] - old[c]) + dt2 * ((row[c] + row[c + 2]) + (above[c] + below[c]))


@inlined
def _step_defects(stencil: Stencil, u: Floats, old: Floats, keep: Floats, r: int, run: Any) -> None:
    """Work out the next value of each site of a run that is at a defect."""
    up, down = stencil.up[r], stencil.up[r - 1]
    defects = stencil.defects
    for k in defects.order[defects.start[r] : defects.start[r + 1]]:
        c = defects.column[k]
        w = stencil.defect_weights[k]
        if run.start <= c < run.stop:
            along = w[0] * (u[r, c + 1] - u[r, c]) + w[1] * (u[r, c - 1] - u[r, c])
            across = w[2] * (u[r + 1, c + up] - u[r, c]) + w[3] * (u[r - 1, c - down] - u[r, c])
            w[4] = old[c] + keep[c] * (2 * (u[r, c] - old[c]) + along + across)


@inlined
def _step_run(stencil: Stencil, u: Floats, other: Floats, old: Floats, turn: complex, r: int, run: Any) -> None:
    """`other` is the plane that a turn by the Bloch factor mixes into u."""
    top = len(u) - 2
    a, b = run.start, run.stop
    up, down = stencil.up[r], stencil.up[r - 1]
    inner = slice(a, b)
    upper, lower = slice(a + up, b + up), slice(a - down, b - down)
    above, below = u[r + 1, upper], u[r - 1, lower]
    keep = stencil.keep[(r - 1) % len(stencil.keep)]
    if r == top:
        above = _beyond(run, above, u[r, inner], u[1, upper], other[1, upper], turn, stencil.wall[1][inner])
    if r == 1:
        back = turn.conjugate()
        below = _beyond(run, below, u[r, inner], u[top, lower], other[top, lower], back, stencil.wall[0][inner])
    if not (run.intact or run.broken):
        _step_defects(stencil, u, old, keep, r, run)
    if run.damped:
        _damped(old[inner], u[r, a - 1 : b + 1], above, below, keep[inner], stencil.dt2)
    else:
        _undamped(old[inner], u[r, a - 1 : b + 1], above, below, stencil.dt2)


@inlined
def _step_row(stencil: Stencil, now: Floats, old: Floats, exchange: SourcesAndProbes, step: int, r: int) -> None:
    """Overwrite row r of `old` with the next field."""
    planes = len(now)
    defects = stencil.defects
    weights = stencil.defect_weights
    is_plain = 1 < r < now.shape[1] - 2 and defects.start[r] == defects.start[r + 1]
    runs = stencil.plain_runs if is_plain else stencil.runs
    for p in range(planes):
        # Multiplying by exp(i phi) adds -sin times the imaginary plane to the real one, and +sin the other way.
        turn = complex(stencil.bloch_factor.real, stencil.bloch_factor.imag * (planes - 1) * (2 * p - 1))
        new = old[p, r]
        for k in range(len(runs)):
            _step_run(stencil, now[p], now[planes - 1 - p], new, turn, r, runs[k])
        for k in defects.order[defects.start[r] : defects.start[r + 1]]:
            new[defects.column[k]] = weights[k, 4]
        forced = exchange.forced
        watched = exchange.watched
        if step < len(exchange.kicks):
            for k in forced.order[forced.start[r] : forced.start[r + 1]]:
                new[forced.column[k]] += exchange.kicks[step, k, p]
        for k in watched.order[watched.start[r] : watched.start[r + 1]]:
            exchange.records[step, k, p] = new[watched.column[k]]


@lean_kernel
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
                y = front - j
                step = first + j
                if tile.first + tile.slope * j <= y < tile.last - tile.slope * j:
                    _step_row(stencil, fields[step % 2], fields[1 - step % 2], exchange, step, y % rows + 1)
