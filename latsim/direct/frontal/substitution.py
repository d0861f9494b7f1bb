"""Solving with the factors of `latsim.direct.frontal.elimination`: up the tree of fronts, and down again.

A real front sees each complex column as two real ones.
"""

import numpy as np

from latsim._jit import helper, lean_kernel
from latsim._types import Array, Complexes, Ints
from latsim.direct.frontal.blocks import SUBTRACT, SUBTRACT_TRANSPOSED, Block, Pivoted, Scratch, copy, divide, multiply
from latsim.direct.frontal.elimination import Factors, Numbers
from latsim.direct.frontal.fronts import Fronts


@helper
def _apply(f11: Pivoted, border: int, of_own: Block, gathered: Array, is_forward: bool, scratch: Scratch) -> None:
    """One front's step. `gathered` starts with the rows of its border."""
    kept, _, own, is_plain = f11
    count = of_own.stride
    of_border = Block(gathered, count)
    spread = Block(kept[own * own :], border)
    if not is_forward:
        multiply(spread, of_border, of_own, (own, count, border), SUBTRACT, scratch)
        return
    solved = Block(gathered[border * count :], count)
    divide(f11, of_own, solved.values, count, scratch)
    if is_plain:
        multiply(spread, of_own, of_border, (border, count, own), SUBTRACT_TRANSPOSED, scratch)
    else:
        multiply(Block(kept[own * (own + border) :], own), solved, of_border, (border, count, own), SUBTRACT, scratch)
    copy(solved, of_own.values, own, count)


@helper
def _copy_rows(x: Complexes, rows: Array, count: int, gathered: Complexes, into_x: bool) -> None:
    for i in range(len(rows)):
        in_x = x[rows[i] * count :]
        in_gathered = gathered[i * count :]
        source, target = (in_gathered, in_x) if into_x else (in_x, in_gathered)
        target[0] = source[0]  # most often there is no other column
        for j in range(1, count):
            target[np.uintp(j)] = source[np.uintp(j)]


@lean_kernel
def _substitute(fronts: Fronts, factors: Factors, x: Numbers, count: int, gathered: Numbers, scratch: Scratch) -> None:
    """`x` has a row for each unknown and `count` columns, and holds the right sides at first."""
    for step in range(2 * len(fronts.children)):
        is_forward = step < len(fronts.children)
        f = step if is_forward else 2 * len(fronts.children) - 1 - step
        start, stop = fronts.first[f] * count, fronts.first[f + 1] * count
        is_at_rest = is_forward
        for k in range(start, stop if is_forward else start):
            is_at_rest &= x.complexes[k] == 0
        if is_at_rest:
            continue

        border = fronts.borders[fronts.first_border[f] : fronts.first_border[f + 1]]
        own = fronts.first[f + 1] - fronts.first[f]
        pivots = factors.pivots[fronts.first[f] :]
        _copy_rows(x.complexes, border, count, gathered.complexes, False)
        if factors.is_real[f]:
            real = Pivoted(factors.values.reals[2 * factors.first[f] :], pivots, own, factors.is_plain[f])
            _apply(real, len(border), Block(x.reals[2 * start :], 2 * count), gathered.reals, is_forward, scratch)
        else:
            whole = Pivoted(factors.values.complexes[factors.first[f] :], pivots, own, factors.is_plain[f])
            _apply(whole, len(border), Block(x.complexes[start:], count), gathered.complexes, is_forward, scratch)
        if is_forward:
            _copy_rows(x.complexes, border, count, gathered.complexes, True)


def substitute(fronts: Fronts, factors: Factors, right: Complexes) -> Complexes:
    """For right sides in columns."""
    x = np.ascontiguousarray(right.take(fronts.order, axis=0), complex)
    count = right.shape[1]
    gathered = np.empty(int(np.max(fronts.own_sizes + fronts.border_sizes)) * count + 1, complex)
    _substitute(fronts, factors, Numbers.of(x.reshape(-1)), count, Numbers.of(gathered), Scratch.new())
    return x.take(fronts.place, axis=0)


def substitute_in_root(fronts: Fronts, factors: Factors, unknowns: Ints, right: Complexes) -> Complexes | None:
    """For right sides that are 0 but for these unknowns, and only for them. None unless they all lie in the root."""
    start = fronts.first[-2]
    size = fronts.first[-1] - fronts.first[-2]
    rows = fronts.place[unknowns] - start
    everyone = np.arange(size)
    if (rows < 0).any():
        return None
    root = fronts._replace(
        order=everyone,
        place=everyone.astype(np.int32),
        first=fronts.first[-2:] - start,
        children=fronts.children[-1:],
        first_border=fronts.first_border[-2:],
    )
    of_root = Factors(
        factors.values, factors.pivots[start:], factors.first[-2:], factors.is_real[-1:], factors.is_plain[-1:]
    )
    whole = np.zeros((size, right.shape[1]), complex)
    whole[rows] = right
    return np.asarray(substitute(root, of_root, whole)[rows])
