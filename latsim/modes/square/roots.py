"""The roots of one family of strip waves, to 32 digits.

A family is z = t^n, w = b t^-m with b fixed, and its waves are the 2 max(n, |m|) zeros of

    F(t) = (z - 1)(1 - 1/z) + (w - 1)(1 - 1/w) + omega^2,

a form that keeps omega^2 when it is tiny. The *slope* of a root is t F'(t) = n (z - 1/z) - m (w - 1/w).
Aberth's iteration finds the roots in double precision and then polishes them in `DoubleDouble`. Where F is a
quadratic they come in closed form.
"""

import math
from typing import NamedTuple

from latsim._jit import helper
from latsim._numbers.double_double import (
    ONE,
    DoubleDouble,
    norm2,
    power,
    precise,
    reciprocal,
    scaled_product,
    square_root,
)
from latsim._numbers.either_precision import raised
from latsim._numbers.lanes import WIDTH, Places, gather, lanes, run_from, scatter, total
from latsim._types import Array, Complexes
from latsim.model.period import Period
from latsim.modes.aberth import (
    COLD_ITERATIONS,
    WARM_ITERATIONS,
    aberth_step,
    extrapolate,
    precise_repulsion,
    repel,
    start_on_rings,
)

_SMALL_MOVE = 1e-3
"""The repulsion serves twice if the squares of all steps, over the gaps between the roots, add up to less than this."""


class Family(NamedTuple):
    """All that fixes F(t), with the period."""

    b: DoubleDouble
    b_inverse: DoubleDouble
    """Without damping it is exactly the conjugate, so that F is real on the unit circle."""
    omega2: DoubleDouble


@helper
def _keep_within(guesses: Complexes, bound: float) -> None:
    """Bring each guess back to 1 / bound <= |t|^2 <= bound."""
    for i in range(len(guesses)):
        size = norm2(guesses[i])
        if not 1 / bound < size < bound:
            guesses[i] *= math.sqrt((bound if size > 1 else 1 / bound) / size)


@helper
def _iterate(period: Period, b: complex, omega2: complex, guesses: Complexes, repulsion: Complexes, limit: int) -> bool:
    """Aberth's iteration in double precision, in place. Returns whether it converged."""
    n, m = period.n, period.m
    reach = period.reach
    bound = (8.0 * reach * (8.0 + abs(omega2.real) + abs(omega2.imag))) ** (2.0 / reach)  # of |t|^2 at a root
    bound = bound * max(norm2(b), 1 / norm2(b))
    b_inverse = reciprocal(b)
    repulsion_holds = False
    for _ in range(limit):
        if not repulsion_holds:
            repel(guesses, repulsion)
        moved, moved_in_gaps = lanes(0.0), lanes(0.0)  # sums of squares
        for first in range(0, len(guesses), WIDTH):
            places = run_from(first, len(guesses))
            t = gather(guesses, places)
            z = raised(t, n)
            w_inverse = b_inverse * raised(reciprocal(t) if m < 0 else t, abs(m))
            z_inverse = reciprocal(z)
            w = reciprocal(w_inverse)
            value = (z - 1) * (1 - z_inverse) + (w - 1) * (1 - w_inverse) + omega2
            slope = n * (z - z_inverse) - m * (w - w_inverse)
            pull = t * gather(repulsion, places)
            step = aberth_step(value, slope, pull, reach)
            moved = moved + norm2(step)
            moved_in_gaps = moved_in_gaps + norm2(step * pull)
            scatter(guesses, places, t + t * step)
        if total(moved) * reach < 1e-13:
            return True
        repulsion_holds = not repulsion_holds and total(moved) * reach * reach + total(moved_in_gaps) < _SMALL_MOVE
        _keep_within(guesses, bound)
    return False


@helper
def approximate_roots(period: Period, b: complex, omega2: complex, rows: Complexes) -> None:
    """Bring the guesses to the roots: from where they are heading, or failing that from two rings.

    `rows` are the guesses, the roots of the point before last, and scratch.
    """
    guesses = rows[0]
    repulsion = rows[2]
    extrapolate(guesses, rows[1], period.degree)
    if guesses[0] == 0 or not _iterate(period, b, omega2, guesses, repulsion, WARM_ITERATIONS):
        start_on_rings(guesses, period.degree)
        _iterate(period, b, omega2, guesses, repulsion, COLD_ITERATIONS)


@helper
def _polish(period: Period, family: Family, roots: Array, places: Places) -> bool:
    """One step on some roots. Returns whether it was the last needed."""
    n, m = period.n, period.m
    reach = period.reach
    t = gather(roots["t"], places)
    z = raised(t, n)
    shift = raised(t, abs(m))
    both = 1 / (z * shift)
    z_inverse = both * shift
    back = both * z
    w = family.b * (shift if m < 0 else back)
    w_inverse = family.b_inverse * (back if m < 0 else shift)
    value = ((z - 1) * (1 - z_inverse) + (w - 1) * (1 - w_inverse) + family.omega2).hi
    slope = n * (z - z_inverse) - m * (w - w_inverse)
    bend = n * n * (z.hi + z_inverse.hi) + m * m * (w.hi + w_inverse.hi)  # of the slope, by log t
    pull = lanes(complex(reach))
    if total(norm2(value * bend) > 1e-26 * norm2(slope.hi * slope.hi)):  # a neighbour is too near for Newton's step
        pull = t.hi * precise_repulsion(t, roots)
    step = aberth_step(value, slope.hi, pull, reach)
    scatter(roots["t"], places, t + t.hi * step)
    scatter(roots["z"], places, z + z.hi * step * n)
    scatter(roots["w"], places, w - w.hi * step * m)
    scatter(roots["slope"], places, slope + bend * step)
    return bool(total((norm2(step) * reach * reach < 1e-28) * (norm2(step * pull) < 1e-16)) == WIDTH)


@helper
def polish_roots(period: Period, family: Family, roots: Array, scratch: Array) -> bool:
    """Polish the roots of a family. Returns whether that converged."""
    done = False
    for _ in range(200):
        done = True
        for first in range(0, len(roots), WIDTH):
            done &= _polish(period, family, roots, run_from(first, len(roots)))
        if done:
            break
    for i in range(len(roots)):
        if norm2(roots[i].slope.hi) < 1e-8 * period.reach * period.reach:
            roots[i].slope = _slope_from_differences(period, family, roots, i, scratch)
    return done


@helper
def _slope_from_differences(period: Period, family: Family, roots: Array, i: int, scratch: Array) -> DoubleDouble:
    """t F' as a product over the other roots.

    The two residues of a nearly double root are huge and must cancel. In this form they do so exactly,
    whatever the error of the roots.
    """
    here = precise(roots[i].t)
    reach = period.reach
    for k in range(2 * reach):
        scratch[k] = power(here, 1 - reach) if k == i else here - roots[k].t
    mantissa, exponent = scaled_product(scratch, 2 * reach)
    leading = ONE if period.n == reach else (family.b if period.m < 0 else family.b_inverse)
    return leading * mantissa * math.ldexp(1.0, exponent)


@helper
def quadratic_roots(period: Period, family: Family, roots: Array) -> None:
    """Both roots of a t + c + d / t, which is F when M = 0 or |M| = N."""
    b, b_inverse, omega2 = family
    across = (b - 1) * (1 - b_inverse)
    if period.m == 0:
        a, c, d = ONE, omega2 + across - 2, ONE
        discriminant = (omega2 + across) * (omega2 + across - 4)
    else:
        a, c, d = 1 + b_inverse, omega2 - 4, 1 + b
        if period.m < 0:
            a, d = d, a
        if a.hi == 0:  # the family has collapsed into a local term, which is the limit t -> 0, inf
            a = d = precise(1e-40)
        # Two forms of one number: the first keeps its digits for long waves, the second near the flat band.
        discriminant = omega2 * (c - 4) - 4 * across if b.hi.real > 0 else c * c - 4 * a * d
    root = square_root(discriminant)
    if (root.hi * c.hi.conjugate()).real < 0:
        root = -root
    half = (c + root) * -0.5
    for k in range(2):
        t = half / a if k else d / half
        roots[k].t = t
        roots[k].z = t
        roots[k].w = b * power(t, -period.m)
        roots[k].slope = -root if k else root
