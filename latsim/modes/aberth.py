"""The parts of Aberth's iteration, which finds all the roots of a polynomial at once."""

from latsim._double_double import norm2, reciprocal
from latsim._jit import helper
from latsim._types import Complexes

WARM_ITERATIONS = 12

COLD_ITERATIONS = 400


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
def aberth_step(value: complex, slope: complex, pull: complex, reach: int) -> complex:
    """The relative change of t, given F, t F' and t times the repulsion."""
    step = -value * reciprocal(slope + (reach - pull) * value)
    if norm2(step * pull) > 0.01 and norm2(pull) > 100.0 * reach * reach:
        step *= 1 + 0.2j  # a close pair may have to leave the line that symmetry holds it on
    return step
