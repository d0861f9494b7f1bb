"""Elimination, front by front.

A front is [[F11, F12], [F21, F22]], with its own unknowns first. It keeps the factors of F11 and X = F11^-1 F12, and
hands F22 - F21 X to its parent. Away from damping and from the seam between periods it is real, which takes a quarter
of the work. It is *plain* if it and all below it are symmetric and far from singular. F21 F11^-1 is then X^T, and F21
need not be kept.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from latsim._cores import heed_stop
from latsim._jit import helper, lean_kernel
from latsim._lapack import LAPACK_INTEGER
from latsim._numbers.double_double import norm2
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.direct.frontal.blocks import (
    LARGEST_INVERSE,
    SUBTRACT,
    Block,
    Pivoted,
    Scratch,
    copy,
    divide,
    factorise,
    multiply,
)
from latsim.direct.frontal.fronts import Fronts
from latsim.direct.matrix import Matrix

_WORK_BETWEEN_PAUSES = 2e9
"""Multiplications, after which Ctrl-C is heard."""
_LARGEST_PLAIN = 100.0
"""Of an element of X. The short cuts of a plain front multiply the rounding error by its square."""
_SHORTEST_RUN = 8
"""A block is added run by run, in SIMD, if its unknowns lie side by side in the parent in runs of this mean length."""


class Numbers(NamedTuple):
    """One stretch of memory, seen in two ways. Places in it are counted in complex numbers."""

    complexes: Complexes
    reals: Floats

    @classmethod
    def of(cls, complexes: Complexes) -> "Numbers":
        return cls(complexes, complexes.view(float))


class Factors(NamedTuple):
    values: Numbers
    """Of each front: those of F11, X, and F21 unless it is plain."""
    pivots: Array
    first: Ints
    is_real: Bools
    is_plain: Bools


class _Work(NamedTuple):
    front: Numbers
    local: Ints
    """The place of each unknown in the present front."""
    handed_on: Numbers
    """A stack of what finished fronts hand to their parents."""
    waiting: Ints
    """Which fronts those are."""
    starts: Ints
    """Where each starts in the stack, and where the next will."""
    depth: Ints
    """One number: how many there are."""
    places: Ints
    runs: Ints
    largest: Floats
    """One number: the largest square of a diagonal element that was handed on."""


class _Kind(NamedTuple):
    """The arrays as a real front sees them, or as a complex one does."""

    entries: Array
    shift: complex
    front: Array
    kept: Array
    handed_on: Array
    per_complex: int
    """How many of its numbers take the room of a complex one."""


@lean_kernel
def _find_real(fronts: Fronts, values: Complexes, is_real: Bools, waiting: Bools) -> None:
    """A front is real if its entries and its children are. The root never counts as real."""
    depth = 0
    for f in range(len(is_real) - 1):
        real = True
        for k in range(fronts.first_entry[f], fronts.first_entry[f + 1]):
            real &= values[fronts.entries[k]].imag == 0
        for _ in range(fronts.children[f]):
            depth -= 1
            real &= waiting[depth]
        is_real[f] = waiting[depth] = real
        depth += 1


@helper
def _add(block: Array, places: Ints, runs: Ints, front: Block) -> None:
    """Add a square block to a front, in whose rows and columns it has these places."""
    count = len(places)
    run_count = 0
    for k in range(count):
        if k == 0 or places[k] != places[k - 1] + 1:
            runs[run_count] = k
            run_count += 1
    runs[run_count] = count
    for i in range(count):
        row = front.values[places[i] * front.stride :]
        added = block[i * count :]
        if count < _SHORTEST_RUN * run_count:
            for j in range(count):
                row[np.uintp(places[j])] += added[j]
            continue
        for run in range(run_count):
            target = row[places[runs[run]] :]
            source = added[runs[run] : runs[run + 1]]
            for j in range(len(source)):
                target[j] += source[j]


@helper
def _assemble(fronts: Fronts, f: int, kind: _Kind, factors: Factors, work: _Work) -> None:
    """The entries of the matrix, and then what the children hand on."""
    start = fronts.first[f]
    own = fronts.first[f + 1] - fronts.first[f]
    border = fronts.borders[fronts.first_border[f] : fronts.first_border[f + 1]]
    size = own + len(border)
    front = kind.front
    local = work.local
    for k in range(size * size):
        front[k] = 0
    for k in range(own):
        local[start + k] = k
        front[k * size + k] = kind.shift
    for k in range(len(border)):
        local[border[k]] = own + k
    for k in range(fronts.first_entry[f], fronts.first_entry[f + 1]):
        front[fronts.rows[k] * size + fronts.columns[k]] += kind.entries[fronts.entries[k]]
    is_plain = factors.is_plain[f]
    for k in range(fronts.first_entry[f], fronts.first_entry[f + 1]):
        i, j = fronts.rows[k], fronts.columns[k]
        is_plain &= front[i * size + j] == front[j * size + i]

    for _ in range(fronts.children[f]):
        work.depth[0] -= 1
        child = work.waiting[work.depth[0]]
        place = work.starts[work.depth[0]]
        places = work.places[: fronts.first_border[child + 1] - fronts.first_border[child]]
        for k in range(len(places)):
            places[k] = local[fronts.borders[fronts.first_border[child] + k]]
        if factors.is_real[child]:
            _add(work.handed_on.reals[2 * place :], places, work.runs, Block(front, size))
        else:
            _add(kind.handed_on[place:], places, work.runs, Block(front, size))
        is_plain &= factors.is_plain[child]
    factors.is_plain[f] = is_plain


@helper
def _all_below(values: Array, limit: float) -> bool:
    count = 0
    for k in range(len(values)):
        count += norm2(values[k]) < limit * limit
    return count == len(values)


@helper
def _room(count: int, kind: _Kind) -> int:
    return (count + kind.per_complex - 1) // kind.per_complex


@helper
def _eliminate_front(fronts: Fronts, f: int, kind: _Kind, factors: Factors, work: _Work, scratch: Scratch) -> int:
    """Returns the room that its factors take."""
    own = fronts.first[f + 1] - fronts.first[f]
    border = fronts.first_border[f + 1] - fronts.first_border[f]
    size = own + border
    front = kind.front
    kept = kind.kept[kind.per_complex * factors.first[f] :]
    x = Block(kept[own * own :], border)
    lower_left = Block(front[own * size :], size)
    lower_right = Block(front[own * size + own :], size)
    pivots = factors.pivots[fronts.first[f] :]
    while True:
        f11 = Pivoted(kept, pivots, own, factors.is_plain[f])
        factorise(Block(front, size), f11, scratch)
        divide(f11, Block(front[own:], size), x.values, border, scratch)
        if not factors.is_plain[f] or _all_below(x.values[: own * border], _LARGEST_PLAIN):
            break
        factors.is_plain[f] = False
        if own > LARGEST_INVERSE:
            break
    multiply(lower_left, x, lower_right, (border, border, own), SUBTRACT, scratch)
    rows_of_f21 = 0 if factors.is_plain[f] else border
    copy(lower_left, kept[own * size :], rows_of_f21, own)

    depth = work.depth[0]
    copy(lower_right, kind.handed_on[kind.per_complex * work.starts[depth] :], border, border)
    work.waiting[depth] = f
    work.depth[0] = depth + 1
    work.starts[depth + 1] = work.starts[depth] + _room(border * border, kind)
    for k in range(border):
        if not norm2(lower_right.values[k * size + k]) <= work.largest[0]:
            work.largest[0] = norm2(lower_right.values[k * size + k])
    return _room(own * (size + rows_of_f21), kind)


@lean_kernel
def _eliminate(
    fronts: Fronts,
    first: int,
    stop: int,
    entries: Numbers,
    shift: complex,
    keeps_factors: bool,
    factors: Factors,
    work: _Work,
    scratch: Scratch,
) -> None:
    """The root is only assembled."""
    as_real = _Kind(entries.reals[::2], 0.0, work.front.reals, factors.values.reals, work.handed_on.reals, 2)
    as_complex = _Kind(
        entries.complexes, shift, work.front.complexes, factors.values.complexes, work.handed_on.complexes, 1
    )
    for f in range(first, stop):
        if factors.is_real[f]:
            _assemble(fronts, f, as_real, factors, work)
            room = _eliminate_front(fronts, f, as_real, factors, work, scratch)
        else:
            _assemble(fronts, f, as_complex, factors, work)
            if f == len(fronts.children) - 1:
                return
            room = _eliminate_front(fronts, f, as_complex, factors, work, scratch)
        factors.first[f + 1] = factors.first[f] + room * keeps_factors


def _run(
    fronts: Fronts, values: Complexes, shift: complex, *, keeps: bool, everywhere: bool = False, short_cuts: bool = True
) -> tuple[Factors, _Work]:
    own = fronts.own_sizes
    border = fronts.border_sizes
    count = len(fronts.children)
    is_real = np.zeros(count, bool)
    if not everywhere:
        _find_real(fronts, values, is_real, np.empty(count, bool))
    room = own * (own + 2 * border) // (1 + is_real) + 1  # what plain fronts leave unused is never touched
    kept = Numbers.of(np.empty(int(room.sum() if keeps else room.max()) + 1, complex))
    pivots = np.zeros(len(fronts.order) + 1, LAPACK_INTEGER)
    factors = Factors(kept, pivots, np.zeros(count + 1, np.int64), is_real, np.full(count, short_cuts))
    largest = int(np.max(own + border))
    work = _Work(
        front=Numbers.of(np.empty(largest**2 + 1, complex)),
        local=np.empty(len(fronts.order), np.int64),
        handed_on=Numbers.of(np.empty(fronts.most_waiting + 1, complex)),
        waiting=np.empty(count, np.int64),
        starts=np.zeros(count + 1, np.int64),
        depth=np.zeros(1, np.int64),
        places=np.empty(largest, np.int64),
        runs=np.empty(largest + 1, np.int64),
        largest=np.zeros(1),
    )
    scratch = Scratch.new()
    done = np.cumsum((own + 100) * (own + border) ** 2)
    pauses = [0, *(1 + np.flatnonzero(np.diff(done // int(_WORK_BETWEEN_PAUSES)))).tolist(), count]
    for first, stop in itertools.pairwise(pauses):
        heed_stop()
        _eliminate(fronts, first, stop, Numbers.of(values), complex(shift), keeps, factors, work, scratch)
    return factors, work


def eliminate(fronts: Fronts, matrix: Matrix, shift: complex, *, everywhere: bool, short_cuts: bool) -> Factors:
    """The factors of the matrix, plus `shift` on the diagonal of its complex fronts or of all.

    With no short cuts no front is plain, which rounds a few times less and takes nearly twice the memory.
    """
    factors, work = _run(fronts, matrix.entries.values, shift, keeps=True, everywhere=everywhere, short_cuts=short_cuts)
    start = fronts.first[-2]
    size = fronts.own_sizes[-1]
    root = factors.values.complexes[factors.first[-2] :][: size * size].reshape(size, size)
    assembled = work.front.complexes[: size * size].reshape(size, size)
    del work  # to give back the memory of its stack first
    root[:] = assembled
    for unknowns, block in matrix.blocks:
        root[np.ix_(*[fronts.place[unknowns] - start] * 2)] += block
    if size:
        factors.pivots[start : start + size] = lapack.zgetrf(root.T, overwrite_a=True)[1] + 1
    factors.is_plain[-1] = False  # it has its LU, however small it is
    return factors


def schur_complement(fronts: Fronts, values: Complexes) -> tuple[Complexes, float]:
    """What is left of the matrix on the unknowns of the root, and the largest element on the way there."""
    work = _run(fronts, values, 0, keeps=False)[1]
    size = fronts.own_sizes[-1]
    return work.front.complexes[: size * size].reshape(size, size), float(np.sqrt(work.largest[0]))
