"""The search for the roots of each family, with what it keeps from one point for the next."""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import norm2, precise, precise_zeros
from latsim._types import Array, Complexes, Ints
from latsim.model.period import Period
from latsim.modes.sides import MODE, NEAR_THRESHOLD, side_and_flux
from latsim.modes.square.roots import Family, approximate_roots, polish_roots, quadratic_roots


class Search(NamedTuple):
    """What one search leaves for the next."""

    period: Period
    guesses: Complexes
    """The roots of each family at the last two points, or zeros; and a row of scratch."""
    found: Array
    unity: Array
    """exp(2 pi i j / N), once known."""
    scratch: Array
    order: Ints
    """Scratch for `pair_up`."""

    @classmethod
    def of(cls, period: Period) -> "Search":
        return cls(
            period=period,
            guesses=np.zeros((period.families, 3, 2 * period.degree), complex),
            found=np.zeros(2 * period.waves, MODE),
            unity=precise_zeros(period.families),
            scratch=precise_zeros(2 * period.degree),
            order=np.zeros(2 * period.degree, np.int64),
        )


@helper
def find_family(search: Search, number: int, family: Family) -> bool:
    """Put the roots of one family in its place in `search.found`. Returns whether they converged."""
    period = search.period
    size = 2 * period.degree
    converged = True
    roots = search.found[size * number : size * (number + 1)]
    guesses = search.guesses[number]
    if size == 2:
        quadratic_roots(period, family, roots)
    else:
        approximate_roots(period, family.b.hi, family.omega2.hi, guesses)
        for k in range(size):
            roots[k].t = precise(guesses[0, k])
        converged = polish_roots(period, family, roots, search.scratch)
    for k in range(size):
        roots[k].b = family.b
    return converged


@helper
def sort_by_side(period: Period, found: Array, roots: Array) -> bool:
    """Copy roots that are in order of family into `roots`. Returns whether each side got its share."""
    reach = period.reach
    for j in range(period.families):
        right = left = 0
        for i in range(2 * reach * j, 2 * reach * (j + 1)):
            goes_right, flux = side_and_flux(precise(found[i].t), precise(found[i].slope), period.families)
            if goes_right:
                p = j * reach + right
                right = right + 1
            else:
                p = period.waves + j * reach + left
                left = left + 1
            if right > reach or left > reach:
                return False
            roots[p] = found[i]
            roots[p].flux = flux
    return True


@helper
def near_threshold(period: Period, roots: Array, omega: float) -> bool:
    """Whether some wave is so slow that the last bit of an input may show in R and T."""
    limit = (NEAR_THRESHOLD * min(omega, 1.0) * period.reach) ** 2
    near = False
    for p in range(len(roots)):
        near |= norm2(roots[p].slope.hi) < limit
    return near
