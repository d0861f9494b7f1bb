"""The Green's function of the strip in the slabs near its source, on any lattice.

There G is what remains of A^-1(t) = sum over s of G_s t^-s once the sums over the modes are taken off. Those begin
outside the local slabs, so a root near 0 or infinity adds nothing large that would have to cancel.
"""

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE, ZERO, DoubleDouble, power, precise, root_of_unity
from latsim._types import Array, Complexes
from latsim.model.period import Period
from latsim.modes.general.cell import CellEquations, solve_in_place
from latsim.modes.general.roots import Family, factorise_for, probe_point
from latsim.modes.general.strip import StripModes
from latsim.modes.sides import place_of, squared


@helper
def _invert(cell: CellEquations, inverse: Array) -> None:
    column = cell.scratch[1]
    for j in range(len(column)):
        for i in range(len(column)):
            column[i] = ONE if i == j else ZERO
        solve_in_place(cell, column)
        for i in range(len(column)):
            inverse[i, j] = column[i]


@helper
def _take_off_modes(
    period: Period, modes: StripModes, point: int, family: int, t: DoubleDouble, remainder: Array
) -> None:
    """Take from A^-1(t) the geometric series of each mode."""
    for k in range(2 * period.degree):
        p = place_of(period, family, k)
        side = 1 if k < period.degree else -1
        ratio = modes.roots[point, p].t / t if side > 0 else t / modes.roots[point, p].t
        series = power(ratio, period.local + 1) / (1 - ratio) * side
        for i in range(len(remainder)):
            scaled = series * modes.polarisation[point, p, i]
            for j in range(len(remainder)):
                remainder[i, j] = remainder[i, j] - scaled * modes.excitation[point, p, j]


@kernel
def local_terms(period: Period, cell: CellEquations, omega: Complexes, modes: StripModes) -> Array:
    """As in `GreenFunction`. They come from the remainder at as many points of a circle, by a Fourier sum."""
    size = len(cell.mass)
    count = 2 * period.local + 1
    local = np.zeros((len(omega), period.families, count, size, size), DOUBLE_DOUBLE)
    remainder = np.empty((size, size), DOUBLE_DOUBLE)
    for point in range(len(omega)):
        for number in range(period.families):
            b = precise(modes.roots[point, number * period.degree].b)
            family = Family(period.n, period.m, period.degree, period.reach, b, squared(omega[point]))
            terms = local[point, number]
            for sample in range(count):
                t = probe_point(family, 0.7) * (root_of_unity(sample, count) if sample else ONE)
                factorise_for(cell, family, t)
                _invert(cell, remainder)
                _take_off_modes(period, modes, point, number, t, remainder)
                weight = power(t, -period.local) / count
                for slab in range(count):
                    for i in range(size):
                        for j in range(size):
                            terms[slab, i, j] = terms[slab, i, j] + weight * remainder[i, j]
                    weight = weight * t
    return local
