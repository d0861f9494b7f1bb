"""An order of elimination: each half of a part of the lattice, and then the sites that separate the two.

A part is cut along whichever axis or diagonal gives the shortest separator. On the square lattice that is a diagonal,
with one site for each sqrt(2) of its length.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from latsim._jit import helper, lean_kernel
from latsim._types import Array, Bools, Floats, Ints

_SMALLEST_PART = 12
"""Unknowns. A smaller part is eliminated as one dense block."""
_TRIED_IN_FULL = 6
"""A part with more than one in so many of the unknowns may wrap around the period, so every cut of it is tried. A
smaller one is cut across the direction in which it is longest."""
_DIRECTIONS = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
_LOW, _HIGH = 0, 1
_SEPARATOR = 2
_ELSEWHERE = 3


class Tree(NamedTuple):
    """The fronts, each after its children."""

    order: Ints
    """The unknowns as they are eliminated."""
    first: Ints
    """Front f eliminates order[first[f] : first[f + 1]]."""
    children: Ints
    """How many each has."""


@helper
def _spread(places: Floats, part: Ints, direction: int) -> tuple[float, float]:
    """The variance and the mean of a part's places along one direction."""
    origin = places[part[0], direction]
    total = 0.0
    squares = 0.0
    count = 0
    for k in range(0, len(part), 1 + len(part) // 4096):
        place = places[part[k], direction] - origin
        total = total + place
        squares = squares + place * place
        count = count + 1
    return squares / count - (total / count) ** 2, origin + total / count


@helper
def _mark(starts: Array, neighbours: Array, places: Floats, part: Ints, direction: int, side: Array) -> tuple[int, int]:
    """Cut a part across one direction. Returns the sizes of the halves."""
    middle = _spread(places, part, direction)[1]
    for i in part:
        side[i] = _HIGH if places[i, direction] > middle else _LOW
    low = high = 0
    for i in part:
        if side[i] == _HIGH:
            for k in range(starts[i], starts[i + 1]):
                if side[neighbours[k]] == _LOW:
                    side[i] = _SEPARATOR
        low, high = low + (side[i] == _LOW), high + (side[i] == _HIGH)
    return low, high


@helper
def _split(starts: Array, neighbours: Array, places: Floats, part: Ints, side: Array, spare: Ints) -> tuple[int, int]:
    """Rearrange a part as its low half, its high half and their separator. Returns the sizes of the halves."""
    best = 0
    best_merit = -1.0
    for direction in range(places.shape[1]):
        merit = _spread(places, part, direction)[0]
        if _TRIED_IN_FULL * len(part) > len(side):
            low, high = _mark(starts, neighbours, places, part, direction, side)
            merit = min(low, high) / (len(part) - low - high + 1)
        if merit > best_merit:
            best = direction
            best_merit = merit
    low, high = _mark(starts, neighbours, places, part, best, side)
    next_low, next_high = 0, low
    next_separator = low + high
    for i in part:
        if side[i] == _LOW:
            spare[next_low] = i
            next_low += 1
        elif side[i] == _HIGH:
            spare[next_high] = i
            next_high += 1
        else:
            spare[next_separator] = i
            next_separator += 1
        side[i] = _ELSEWHERE
    for k in range(len(part)):
        part[k] = spare[k]
    return low, high


@lean_kernel
def _dissect(starts: Array, neighbours: Array, places: Floats, order: Ints, side: Array, work: Ints) -> int:
    """Rearrange `order`. The rows of `work` are scratch, and then the first unknown and the children of each front.

    Returns how many fronts there are. They are listed from the root down.
    """
    spare = work[0]
    waiting = work[1]
    first = work[2]
    children = work[3]
    waiting[0], waiting[1] = 0, len(order)
    depth = 1
    fronts = 0
    while depth:
        depth -= 1
        start, stop = waiting[2 * depth], waiting[2 * depth + 1]
        low, high = 0, 0
        if stop - start > _SMALLEST_PART:
            low, high = _split(starts, neighbours, places, order[start:stop], side, spare)
        if low == stop - start:  # all in one place
            low = 0
        first[fronts] = start + low + high
        children[fronts] = (low > 0) + (high > 0)
        fronts += 1
        for begin, size in (start, low), (start + low, high):
            if size:
                waiting[2 * depth], waiting[2 * depth + 1] = begin, begin + size
                depth += 1
    return fronts


def dissection(pattern: sparse.csr_array, x: Ints, y: Ints, steps: Ints, is_last: Bools) -> Tree:
    """For unknowns in the cells (x, y), whose springs make the given steps. Some may be kept for the root."""
    reach = np.abs(steps @ _DIRECTIONS.T).max(axis=0).clip(1)
    places = np.stack([x - x[0], y - y[0]], axis=1) @ (_DIRECTIONS.T / reach)
    order = np.flatnonzero(~is_last)
    work = np.empty((4, 2 * len(x) + 4), np.int64)
    side = np.full(len(x), _ELSEWHERE, np.int8)
    count = _dissect(
        pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32, copy=False), places, order, side, work
    )
    first, children = work[2:, count - 1 :: -1]
    return Tree(
        np.append(order, np.flatnonzero(is_last)), np.append(first, [len(order), len(x)]), np.append(children, 1)
    )
