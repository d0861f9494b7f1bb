"""Cells in order of slab, and the running products that carry a mode along them."""

from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE, ZERO, DoubleDouble, norm2, power
from latsim._types import Array, Ints


class Sites(NamedTuple):
    """Distinct sites in order of slab."""

    slab: Ints
    row: Ints
    """The place of each site's y in `rows`."""
    rows: Ints

    @classmethod
    def at(cls, slab: Ints, y: Ints) -> tuple["Sites", Ints]:
        """The distinct ones among the sites, and the place of each given site among those."""
        slabs, slab_place = np.unique(slab, return_inverse=True)
        rows, row_place = np.unique(y, return_inverse=True)
        keys, place = np.unique(slab_place * len(rows) + row_place, return_inverse=True)
        return cls(slabs[keys // max(len(rows), 1)], keys % max(len(rows), 1), rows), place.reshape(slab.shape)


@helper
def advance(value: DoubleDouble, ratio: DoubleDouble, steps: int) -> DoubleDouble:
    """value * ratio^steps."""
    if steps == 0:
        return value
    return value * (ratio if steps == 1 else power(ratio, steps))


@allocating
def powers(base: DoubleDouble, exponents: Ints) -> Array:
    """base^k for ascending k."""
    table = np.empty(len(exponents), DOUBLE_DOUBLE)
    value = ONE
    at = 0
    for i in range(len(exponents)):
        value = advance(value, base, exponents[i] - at)
        at = exponents[i]
        table[i] = value
    return table


@helper
def carry(
    t: DoubleDouble, side: int, weight: DoubleDouble, sources: Sites, strengths: Array, targets: Sites, total: Array
) -> None:
    """Add to `total` what one mode carries from the sources to the targets on its side of them."""
    ratio = t if side > 0 else 1 / t
    carried = ZERO  # the sum of the waves from the sources passed so far
    slab = 0  # where that sum has got to
    source = 0 if side > 0 else len(sources.slab) - 1
    for step in range(len(total)):
        target = step if side > 0 else len(total) - 1 - step
        # A source in the target's own slab sends it the right-going modes only.
        while 0 <= source < len(sources.slab) and (sources.slab[source] <= targets.slab[target]) == (side > 0):
            if carried.hi != 0:
                carried = advance(carried, ratio, abs(sources.slab[source] - slab))
            carried = carried + weight * strengths[source]
            slab = sources.slab[source]
            source += side
        if norm2(carried.hi) < 1e-160:  # short of the slow subnormal numbers
            carried = ZERO
        else:
            carried = advance(carried, ratio, abs(targets.slab[target] - slab))
            slab = targets.slab[target]
            total[target] = total[target] + carried
