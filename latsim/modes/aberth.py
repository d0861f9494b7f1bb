"""The parts of Aberth's iteration, which finds all the roots of a polynomial at once."""

import cmath
import math

from latsim._jit import helper
from latsim._numbers.double_double import DoubleDouble, norm2, reciprocal
from latsim._numbers.either_precision import Number
from latsim._numbers.lanes import WIDTH, Lanes, gather, lanes, run_from, scatter
from latsim._types import Array, Complexes

WARM_ITERATIONS = 12
"""From the roots of a neighbouring point, two or three are the rule."""

COLD_ITERATIONS = 400
"""From the two rings, about ten are the rule."""


@helper
def start_on_rings(guesses: Complexes, degree: int) -> None:
    """Guesses with no symmetry, by turns just inside and just outside the unit circle, where the roots gather."""
    for i in range(len(guesses)):
        guesses[i] = cmath.exp(complex(0.8 if i % 2 else -0.7, math.pi * i + 0.4) * (1 / degree))


@helper
def extrapolate(guesses: Complexes, before: Complexes, degree: int) -> None:
    """Move each root on as it moved from the point before, if that was not far."""
    for i in range(len(guesses)):
        move = guesses[i] - before[i]
        before[i] = guesses[i]
        if norm2(move) * degree * degree < 1e-3:
            guesses[i] += move


@helper
def _repulsion_by(gap: Number) -> Number:
    """1 / gap, but 0 for the gap between a guess and itself."""
    weight = 1.0 / (norm2(gap) + 1e-200)
    return complex(gap.real * weight, -gap.imag * weight)


@helper
def repel(guesses: Complexes, repulsion: Complexes) -> None:
    """For each guess, the sum of 1 / (t_i - t_k) over the others."""
    for first in range(0, len(guesses), WIDTH):
        places = run_from(first, len(guesses))
        own = gather(guesses, places)
        total = lanes(0j)
        for other in guesses:
            total += _repulsion_by(own - other)
        scatter(repulsion, places, total)


@helper
def precise_repulsion(t: DoubleDouble, roots: Array) -> Lanes:
    """The same for some lanes, with the gaps taken in 32 digits."""
    total = lanes(0j)
    for k in range(len(roots)):
        total += _repulsion_by((t - roots[k].t).hi)
    return total


@helper
def aberth_step(value: Number, slope: Number, pull: Number, degree: int) -> Number:
    """The relative change of t, given F, t F' and t times the repulsion, for the polynomial t^degree F."""
    step = -value * reciprocal(slope + (degree - pull) * value)
    # A close pair may have to leave the line that symmetry holds it on.
    is_close_pair = (norm2(step * pull) > 0.01) * (norm2(pull) > 100.0 * degree * degree)
    return step * complex(1.0, 0.2 * is_close_pair)
