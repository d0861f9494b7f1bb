"""The search for the roots of each family, with what it keeps from one point for the next."""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import precise, precise_zeros
from latsim._types import Array, Complexes
from latsim.model.period import Period
from latsim.modes.sides import MODE
from latsim.modes.square.roots import Family, approximate_roots, polish_roots, quadratic_roots


class Search(NamedTuple):
    """What one search leaves for the next."""

    guesses: Complexes
    """The roots of each family at the last two points, or zeros; and a row of scratch."""
    found: Array
    unity: Array
    """exp(2 pi i j / N), once known."""
    cut_offs: Array
    scratch: Array

    @classmethod
    def of(cls, period: Period, duct_rows: int) -> "Search":
        return cls(
            guesses=np.zeros((period.families, 3, 2 * period.degree), complex),
            found=np.zeros(2 * period.waves, MODE),
            unity=precise_zeros(period.families),
            cut_offs=precise_zeros(duct_rows),
            scratch=precise_zeros(2 * period.degree),
        )


@helper
def find_family(search: Search, period: Period, number: int, family: Family) -> bool:
    """Put the roots of one family in its place in `search.found`. Returns whether they converged."""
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
