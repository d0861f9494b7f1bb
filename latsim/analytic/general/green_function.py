"""The Green's function of the strip, A G = delta, as a sum over its modes.

For the slab s = n x - m y, the g families b, and the residue R = v l / slope of each mode,

    G(x, y) =  (1/g) sum over the right modes of R t^s b^y    where s > local,
              -(1/g) sum over the left modes of the same      where s < -local.

In the slabs between, A^-1 may have a polynomial part, which no mode carries. There G is what remains of
A^-1(t) = sum over s of G_s t^-s once the two sums above are taken off. Those begin outside the local slabs, so a root
near 0 or infinity adds nothing large that would have to cancel.
"""

from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE, ZERO, DoubleDouble, power, precise, root_of_unity
from latsim._types import Array
from latsim.analytic.sites import Sites, carry, powers
from latsim.model.period import Period
from latsim.modes.general.cell import CellEquations, solve_in_place
from latsim.modes.general.roots import Family, factorise_for, probe_point
from latsim.modes.general.strip import StripModes
from latsim.modes.sides import squared


class GreenFunction(NamedTuple):
    """G at one frequency and Floquet phase."""

    period: Period
    roots: Array
    polarisation: Array
    excitation: Array
    local: Array
    """g G of each family, without its factor b^y, in the slabs from -local to local."""


@helper
def mode_number(period: Period, family: int, side: int, k: int) -> int:
    """The place of a family's k-th mode on the right side (+1) or the left (-1)."""
    return family * period.degree + k + (0 if side > 0 else period.waves)


@helper
def _take_off_modes(green: GreenFunction, family: int, t: DoubleDouble, remainder: Array) -> None:
    """Take from A^-1(t) the two geometric series of each mode."""
    period = green.period
    for side in (1, -1):
        for k in range(period.degree):
            p = mode_number(period, family, side, k)
            ratio = green.roots[p].t / t if side > 0 else t / green.roots[p].t
            series = power(ratio, period.local + 1) / (1 - ratio) * side
            for i in range(len(remainder)):
                scaled = series * green.polarisation[p, i]
                for j in range(len(remainder)):
                    remainder[i, j] = remainder[i, j] - scaled * green.excitation[p, j]


@allocating
def green_function_at(
    period: Period, cell: CellEquations, omega: complex, modes: StripModes, point: int
) -> GreenFunction:
    """The local terms come from the remainder at as many points of a circle, by a Fourier sum."""
    size = len(cell.mass)
    count = 2 * period.local + 1
    local = np.zeros((period.families, count, size, size), DOUBLE_DOUBLE)
    green = GreenFunction(period, modes.roots[point], modes.polarisation[point], modes.excitation[point], local)
    remainder = np.empty((size, size), DOUBLE_DOUBLE)
    column = cell.scratch[1]
    for number in range(period.families):
        b = precise(green.roots[number * period.degree].b)
        family = Family(period.n, period.m, period.degree, period.reach, b, squared(omega))
        for sample in range(count):
            t = probe_point(family, 0.7) * (root_of_unity(sample, count) if sample else ONE)
            factorise_for(cell, family, t)
            for j in range(size):
                for i in range(size):
                    column[i] = ONE if i == j else ZERO
                solve_in_place(cell, column)
                for i in range(size):
                    remainder[i, j] = column[i]
            _take_off_modes(green, number, t, remainder)
            weight = power(t, -period.local) / count
            for slab in range(count):
                for i in range(size):
                    for j in range(size):
                        local[number, slab, i, j] = local[number, slab, i, j] + weight * remainder[i, j]
                weight = weight * t
    return green


@allocating
def _add_mode(
    green: GreenFunction, p: int, side: int, sources: Sites, strengths: Array, targets: Sites, total: Array
) -> None:
    """Add what mode p carries to the targets beyond the local slabs of each source."""
    excited = np.zeros(len(strengths), DOUBLE_DOUBLE)
    carried = np.zeros(len(total), DOUBLE_DOUBLE)
    for k in range(len(strengths)):
        for j in range(strengths.shape[1]):
            excited[k] = excited[k] + green.excitation[p, j] * strengths[k, j]
    t = precise(green.roots[p].t)
    shift = green.period.local + 1 if side > 0 else -green.period.local
    shifted = Sites(sources.slab + shift, sources.row, sources.rows)
    carry(t, side, power(t, shift) * side, shifted, excited, targets, carried)
    for k in range(len(total)):
        if carried[k].hi != 0:
            for i in range(total.shape[1]):
                total[k, i] = total[k, i] + carried[k] * green.polarisation[p, i]


@helper
def _add_local_terms(local: Array, sources: Sites, strengths: Array, targets: Sites, total: Array) -> None:
    half = len(local) // 2
    first = 0
    for k in range(len(total)):
        while first < len(strengths) and sources.slab[first] < targets.slab[k] - half:
            first += 1
        source = first
        while source < len(strengths) and sources.slab[source] <= targets.slab[k] + half:
            block = local[half + targets.slab[k] - sources.slab[source]]
            for i in range(len(block)):
                for j in range(len(block)):
                    total[k, i] = total[k, i] + block[i, j] * strengths[source, j]
            source += 1


@kernel
def radiate(
    period: Period,
    cell: CellEquations,
    omega: complex,
    modes: StripModes,
    sources: Sites,
    strengths: Array,
    targets: Sites,
) -> Array:
    """The sum over the sources of G(target - source) strength, for the first point of `modes`.

    Strengths and the result have a row for each cell.
    """
    green = green_function_at(period, cell, omega, modes, 0)
    size = len(cell.mass)
    field = np.zeros((len(targets.slab), size), DOUBLE_DOUBLE)
    turned = np.empty_like(strengths)
    for family in range(period.families):
        b = precise(green.roots[family * period.degree].b)
        down, up = powers(1 / b, sources.rows), powers(b, targets.rows)
        for k in range(len(strengths)):
            for j in range(size):
                turned[k, j] = strengths[k, j] * down[sources.row[k]] / period.families
        total = np.zeros_like(field)
        _add_local_terms(green.local[family], sources, turned, targets, total)
        for side in (1, -1):
            for k in range(period.degree):
                _add_mode(green, mode_number(period, family, side, k), side, sources, turned, targets, total)
        for k in range(len(field)):
            for i in range(size):
                field[k, i] = field[k, i] + total[k, i] * up[targets.row[k]]
    return field
