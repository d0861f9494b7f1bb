"""The parts of Aberth's iteration, which finds all the roots of a polynomial at once."""

import cmath
import math

from latsim._double_double import norm2, reciprocal
from latsim._jit import helper
from latsim._types import Complexes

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
        move, before[i] = guesses[i] - before[i], guesses[i]
        if norm2(move) * degree * degree < 1e-3:
            guesses[i] += move


@helper
def repel(guesses: Complexes, repulsion: Complexes) -> None:
    """For each guess, the sum of 1 / (t_i - t_k) over the others. The inner loop runs in SIMD."""
    for i in range(len(guesses)):
        repulsion[i] = 0
    for k in range(len(guesses)):
        other = guesses[k]
        for i in range(len(guesses)):
            gap = guesses[i] - other
            weight = 1.0 / (norm2(gap) + 1e-200)  # the guess itself adds 0 * 1e200
            repulsion[i] += complex(gap.real * weight, -gap.imag * weight)


@helper
def aberth_step(value: complex, slope: complex, pull: complex, degree: int) -> complex:
    """The relative change of t, given F, t F' and t times the repulsion, for the polynomial t^degree F."""
    step = -value * reciprocal(slope + (degree - pull) * value)
    if norm2(step * pull) > 0.01 and norm2(pull) > 100.0 * degree * degree:
        step *= 1 + 0.2j  # a close pair may have to leave the line that symmetry holds it on
    return step
