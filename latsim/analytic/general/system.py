"""The equations for the forces of `latsim.analytic.forces`, filled in from the modes.

The compiled functions work in either precision: that of the arrays that they are given. Powers of the roots always
start from 32 digits, since rounding a root would detune a whole crack alike.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper, inlined
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE, ZERO, DoubleDouble, norm2, power, precise
from latsim._numbers.either_precision import as_element_of, running_product
from latsim._types import Array, Ints
from latsim.analytic.dense import window
from latsim.analytic.forces import Forces
from latsim.analytic.general.green_function import GreenFunction
from latsim.analytic.sites import Sites, powers
from latsim.model.geometry import StripGeometry
from latsim.modes.sides import place_of

_NEGLIGIBLE = 1e-100
"""A wave whose |u|^2 has fallen by this much is gone."""


class Ladder(NamedTuple):
    """Rising whole numbers, as the steps between them; there are few distinct steps, so powers of them are cheap."""

    first: int
    distinct_steps: Ints
    step: Ints
    """The place in `distinct_steps` of the step up to each number; that to the first is 0."""

    @classmethod
    def of(cls, numbers: Ints) -> "Ladder":
        distinct, step = np.unique(np.diff(numbers, prepend=numbers[:1]), return_inverse=True)
        return cls(int(numbers[0]) if len(numbers) else 0, distinct, step)


class ForceSystem(NamedTuple):
    """The shape of the equations for one geometry's defects."""

    forces: Forces
    cells: Sites
    ends: Ints
    """The place in `cells` of both ends of each force."""
    cell_slabs: Ladder
    block: int
    """The matrix is Toeplitz in blocks of this size."""
    pairs: Ints
    """The row and column of each distinct element of the matrix."""
    offsets: Sites
    """The steps from an end of one force to an end of another. The last is minus the first, and so on inward."""
    places: Ints
    """The place in `offsets` of the step from each end to each, for each pair."""
    far_slabs: Ladder
    """Of the last offsets: those beyond the local slabs."""

    @classmethod
    def of(cls, geometry: StripGeometry) -> "ForceSystem":
        forces = Forces.of(geometry)
        period = geometry.period
        slab = period.slab(forces.x, forces.y)
        y = forces.y
        block = forces.block_size()
        pairs = forces.distinct_pairs(block)
        row, column = pairs.T
        cells, ends = Sites.at(slab, y)
        offsets, places = Sites.at(slab[row, :, None] - slab[column, None, :], y[row, :, None] - y[column, None, :])
        far_slabs = Ladder.of(offsets.slab[offsets.slab > period.local])
        return cls(forces, cells, ends, Ladder.of(cells.slab), block, pairs, offsets, places, far_slabs)


@helper
def _fill_steps(ladder: Ladder, base: DoubleDouble, factors: Array) -> DoubleDouble:
    """Fill in base to the power of each distinct step, and return it to the power of the first number."""
    for k in range(len(ladder.distinct_steps)):
        factors[k] = power(base, ladder.distinct_steps[k])
    return power(base, ladder.first)


@inlined
def _fill_wave(ladder: Ladder, ratio: DoubleDouble, factors: Array, wave: Array) -> int:
    """Fill in ratio^s for the numbers s of a ladder, until that is negligible. Returns how many that took."""
    value = _fill_steps(ladder, ratio, factors)
    for k in range(len(wave)):
        value = running_product(wave, value, factors[ladder.step[k]])
        if norm2(value.hi) < _NEGLIGIBLE:
            return k
        wave[k] = as_element_of(wave, value)
    return len(wave)


@allocating
def _sum_of_modes(
    system: ForceSystem, green: GreenFunction, family: int, side: int, like: Array
) -> tuple[Array, float]:
    """The modes of one family and side at the far slabs (last axis), going outward; and the size of their terms."""
    period = green.period
    ladder = system.far_slabs
    size = green.polarisation.shape[1]
    total = np.zeros((size, size, len(ladder.step)), like.dtype)
    terms = 0.0
    wave = np.empty(len(ladder.step), like.dtype)
    factors = np.empty(len(ladder.distinct_steps), DOUBLE_DOUBLE)
    for number in range(period.degree):
        p = place_of(period, family, number if side > 0 else period.degree + number)
        largest = 0.0
        ratio = precise(green.roots[p].t) if side > 0 else 1 / green.roots[p].t
        count = _fill_wave(ladder, ratio, factors, wave)
        for i in range(size):
            for j in range(size):
                exact = green.polarisation[p, i] * green.excitation[p, j] * side
                residue = as_element_of(like, exact)
                largest = max(largest, norm2(exact.hi))
                element = total[i, j]
                for k in range(count):
                    element[k] = element[k] + wave[k] * residue
        terms += math.sqrt(largest * norm2(ratio.hi) ** (period.local + 1)) / period.families
    return total, terms


@allocating
def _green_at_offsets(system: ForceSystem, green: GreenFunction, like: Array) -> tuple[Array, float]:
    """G at each offset, and the size of the terms that were summed."""
    period = green.period
    offsets = system.offsets
    size = green.polarisation.shape[1]
    total = np.zeros((len(offsets.slab), size, size), like.dtype)
    terms = 0.0
    first_local = len(system.far_slabs.step)
    first_right = len(total) - first_local
    for family in range(period.families):
        to_the_right, right_terms = _sum_of_modes(system, green, family, 1, like)
        to_the_left, left_terms = _sum_of_modes(system, green, family, -1, like)
        terms += right_terms + left_terms
        across = powers(precise(green.roots[family * period.degree].b), offsets.rows)
        for k in range(len(across)):
            across[k] = across[k] / period.families
        for k in range(len(total)):
            factor = as_element_of(like, across[offsets.row[k]])
            for i in range(size):
                for j in range(size):
                    if k < first_local:
                        term = factor * to_the_left[i, j, first_local - 1 - k]
                    elif k >= first_right:
                        term = factor * to_the_right[i, j, k - first_right]
                    else:
                        local = precise(green.local[family, period.local + offsets.slab[k], i, j])
                        term = factor * as_element_of(like, local)
                        terms = max(terms, abs(local.hi))
                    total[k, i, j] = total[k, i, j] + term
    return total, terms


@helper
def compliance(forces: Forces, d: int, omega2: DoubleDouble) -> DoubleDouble:
    """1 / s_d, in 32 digits."""
    if forces.is_pin[d]:
        return ZERO
    change: DoubleDouble = precise(forces.value[d]) - forces.intact[d]
    return -1 / (change * omega2) if forces.is_mass[d] else 1 / change


@allocating
def force_matrix(system: ForceSystem, green: GreenFunction, omega2: DoubleDouble, like: Array) -> tuple[Array, float]:
    """The matrix as `dense` keeps it, in the precision of `like`; and the size of the terms summed for an element."""
    forces = system.forces
    size = system.block
    blocks, terms = _green_at_offsets(system, green, like)
    matrix = np.empty((size, 2 * len(forces.value) - size), like.dtype)
    components = forces.weight.shape[2]
    for k in range(len(system.pairs)):
        row, column = system.pairs[k, 0], system.pairs[k, 1]
        element = as_element_of(like, compliance(forces, row, omega2) if row == column else ZERO)
        for a in range(1 + forces.is_spring[row]):
            for b in range(1 + forces.is_spring[column]):
                block = blocks[system.places[k, a, b]]
                for i in range(components):
                    for j in range(components):
                        term = block[forces.displacement[row, a, i], forces.displacement[column, b, j]]
                        element = element - term * forces.weight[row, a, i] * forces.weight[column, b, j]
        kept, start = window(matrix, row)
        matrix[kept, start + column] = element
    return matrix, terms


@allocating
def _on_forces(system: ForceSystem, t: DoubleDouble, b: DoubleDouble, vector: Array, values: Array) -> None:
    """Fill in e_d . (vector t^s b^y) for each force."""
    forces = system.forces
    cells = system.cells
    ladder = system.cell_slabs
    factors = np.empty(len(ladder.distinct_steps), DOUBLE_DOUBLE)
    phases = np.empty(len(cells.slab), values.dtype)
    along, across = _fill_steps(ladder, t, factors), powers(b, cells.rows)
    for k in range(len(phases)):
        along = running_product(values, along, factors[ladder.step[k]])
        phases[k] = as_element_of(values, along) * as_element_of(values, across[cells.row[k]])
    for d in range(len(values)):
        for end in range(1 + forces.is_spring[d]):
            for i in range(forces.weight.shape[2]):
                part = as_element_of(values, vector[forces.displacement[d, end, i]]) * forces.weight[d, end, i]
                values[d] = values[d] + part * phases[system.ends[d, end]]


@allocating
def incident_on_forces(system: ForceSystem, green: GreenFunction, p: int, like: Array) -> Array:
    """The right side for mode p."""
    values = np.zeros(len(system.ends), like.dtype)
    _on_forces(system, precise(green.roots[p].t), precise(green.roots[p].b), green.polarisation[p], values)
    return values


@allocating
def emission(system: ForceSystem, green: GreenFunction, like: Array) -> Array:
    """The amplitude of each propagating mode (row) that a unit force (column) sends out."""
    period = green.period
    amplitudes = np.zeros((len(green.roots), len(system.ends)), like.dtype)
    excitation = np.empty(green.excitation.shape[1], DOUBLE_DOUBLE)
    for p in range(len(green.roots)):
        if green.roots[p].flux != 0:
            for i in range(len(excitation)):
                excitation[i] = green.excitation[p, i] / (period.families if p < period.waves else -period.families)
            _on_forces(system, ONE / green.roots[p].t, ONE / green.roots[p].b, excitation, amplitudes[p])
    return amplitudes
