"""Elimination front by front, and substitution with its factors.

A front is [[F11, F12], [F21, F22]], with its own unknowns first. It keeps the factors of F11 and X = F11^-1 F12, and
hands F22 - F21 X to its parent. Away from the seam between periods it is symmetric, and F21 need not be kept.
"""

import itertools
from typing import NamedTuple

import numpy as np

from latsim._cores import heed_stop
from latsim._jit import helper, kernel
from latsim._lapack import LAPACK_INTEGER
from latsim._types import Array, Bools, Complexes, Ints
from latsim.direct.frontal.blocks import (
    SUBTRACT,
    SUBTRACT_TRANSPOSED,
    Block,
    Scratch,
    copy,
    divide,
    factorise,
    multiply,
)
from latsim.direct.frontal.fronts import Fronts

_WORK_BETWEEN_PAUSES = 2e9
"""Multiplications, after which Ctrl-C is heard."""


class Factors(NamedTuple):
    values: Complexes
    """Of each front: those of F11, X, and F21 unless it is symmetric."""
    pivots: Array
    first: Ints
    is_symmetric: Bools


class _Work(NamedTuple):
    front: Complexes
    local: Ints
    """The place of each unknown in the present front."""
    handed_on: Complexes
    """A stack of what finished fronts hand to their parents."""
    waiting: Ints
    """Which fronts those are."""
    heights: Ints
    """Of those two stacks."""
    places: Ints


@helper
def _assemble(fronts: Fronts, f: int, values: Complexes, shift: complex, factors: Factors, work: _Work) -> None:
    """The entries of the matrix, and then what the children hand on."""
    start, own = fronts.first[f], fronts.first[f + 1] - fronts.first[f]
    border = fronts.borders[fronts.first_border[f] : fronts.first_border[f + 1]]
    size, front, local = own + len(border), work.front, work.local
    for k in range(size * size):
        front[k] = 0
    for k in range(own):
        local[start + k], front[k * size + k] = k, shift
    for k in range(len(border)):
        local[border[k]] = own + k
    for k in range(fronts.first_entry[f], fronts.first_entry[f + 1]):
        front[local[fronts.rows[k]] * size + local[fronts.columns[k]]] += values[fronts.entries[k]]
    is_symmetric = True
    for k in range(fronts.first_entry[f], fronts.first_entry[f + 1]):
        i, j = local[fronts.rows[k]], local[fronts.columns[k]]
        is_symmetric &= front[i * size + j] == front[j * size + i]

    for _ in range(fronts.children[f]):
        work.heights[1] -= 1
        child = work.waiting[work.heights[1]]
        count, places = fronts.first_border[child + 1] - fronts.first_border[child], work.places
        work.heights[0] -= count * count
        for k in range(count):
            places[k] = local[fronts.borders[fronts.first_border[child] + k]]
        for i in range(count):
            row, handed = front[places[i] * size :], work.handed_on[work.heights[0] + i * count :]
            for j in range(count):
                row[np.uintp(places[j])] += handed[j]
        is_symmetric &= factors.is_symmetric[child]
    factors.is_symmetric[f] = is_symmetric


@kernel
def _eliminate(
    fronts: Fronts,
    first: int,
    stop: int,
    values: Complexes,
    shift: complex,
    factors: Factors,
    work: _Work,
    scratch: Scratch,
) -> None:
    for f in range(first, stop):
        _assemble(fronts, f, values, shift, factors, work)
        own, border = fronts.first[f + 1] - fronts.first[f], fronts.first_border[f + 1] - fronts.first_border[f]
        size, front, kept = own + border, work.front, factors.values[factors.first[f] :]
        x, lower_left = Block(kept[own * own :], border), Block(front[own * size :], size)
        lower_right = Block(front[own * size + own :], size)
        pivots = factors.pivots[fronts.first[f] :]
        factorise(Block(front, size), kept, pivots, own, scratch)
        divide(kept, pivots, Block(front[own:], size), x.values, own, border, scratch)
        multiply(lower_left, x, lower_right, (border, border, own), SUBTRACT, scratch)
        factors.first[f + 1] = factors.first[f] + own * size
        if not factors.is_symmetric[f]:
            copy(lower_left, kept[own * size :], border, own)
            factors.first[f + 1] += border * own

        copy(lower_right, work.handed_on[work.heights[0] :], border, border)
        work.waiting[work.heights[1]] = f
        work.heights[0] += border * border
        work.heights[1] += 1


def eliminate(fronts: Fronts, values: Complexes, shift: complex) -> Factors:
    """The factors of the matrix with these entries, plus `shift` on its diagonal."""
    own, border, count = fronts.own_sizes, fronts.border_sizes, len(fronts.children)
    room = int(np.sum(own * (own + 2 * border)))  # what symmetry leaves unused is never touched, and takes no memory
    pivots = np.zeros(len(fronts.order) + 1, LAPACK_INTEGER)
    factors = Factors(np.empty(room + 1, complex), pivots, np.zeros(count + 1, np.int64), np.zeros(count, bool))
    largest = int(np.max(own + border))
    work = _Work(
        front=np.empty(largest**2 + 1, complex),
        local=np.empty(len(fronts.order), np.int64),
        handed_on=np.empty(fronts.most_waiting + 1, complex),
        waiting=np.empty(count, np.int64),
        heights=np.zeros(2, np.int64),
        places=np.empty(largest, np.int64),
    )
    scratch, done = Scratch.new(), np.cumsum(own * (own + border) ** 2 + 100 * (own + border) ** 2)
    pauses = [0, *(1 + np.flatnonzero(np.diff(done // _WORK_BETWEEN_PAUSES))).tolist(), count]
    for first, stop in itertools.pairwise(pauses):
        heed_stop()
        _eliminate(fronts, first, stop, values, complex(shift), factors, work, scratch)
    return factors


@kernel
def _substitute(
    fronts: Fronts, factors: Factors, x: Complexes, count: int, gathered: Complexes, scratch: Scratch
) -> None:
    """`x` has a row for each unknown and `count` columns, and holds the right sides at first."""
    for step in range(2 * len(fronts.children)):
        is_forward = step < len(fronts.children)
        f = step if is_forward else 2 * len(fronts.children) - 1 - step
        border = fronts.borders[fronts.first_border[f] : fronts.first_border[f + 1]]
        own, kept = fronts.first[f + 1] - fronts.first[f], factors.values[factors.first[f] :]
        at_own = x[fronts.first[f] * count : fronts.first[f + 1] * count]
        is_at_rest = is_forward
        for k in range(len(at_own) if is_forward else 0):
            is_at_rest &= at_own[k] == 0
        if is_at_rest:
            continue

        of_own, of_border = Block(at_own, count), Block(gathered, count)
        solved, spread = Block(gathered[len(border) * count :], count), Block(kept[own * own :], len(border))
        for i in range(len(border)):
            for j in range(count):
                gathered[i * count + j] = x[border[i] * count + j]
        if not is_forward:
            multiply(spread, of_border, of_own, (own, count, len(border)), SUBTRACT, scratch)
            continue
        divide(kept, factors.pivots[fronts.first[f] :], of_own, solved.values, own, count, scratch)
        if factors.is_symmetric[f]:
            multiply(spread, of_own, of_border, (len(border), count, own), SUBTRACT_TRANSPOSED, scratch)
        else:
            lower_left = Block(kept[own * (own + len(border)) :], own)
            multiply(lower_left, solved, of_border, (len(border), count, own), SUBTRACT, scratch)
        copy(solved, at_own, own, count)
        for i in range(len(border)):
            for j in range(count):
                x[border[i] * count + j] = gathered[i * count + j]


def substitute(fronts: Fronts, factors: Factors, right: Complexes) -> Complexes:
    """For right sides in columns."""
    x, count = np.ascontiguousarray(right[fronts.order], complex), right.shape[1]
    gathered = np.empty(int(np.max(fronts.own_sizes + fronts.border_sizes)) * count + 1, complex)
    _substitute(fronts, factors, x.reshape(-1), count, gathered, Scratch.new())
    solution = np.empty_like(x)
    solution[fronts.order] = x
    return solution
