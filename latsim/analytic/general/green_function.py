"""The Green's function of the strip, A G = delta, as a sum over its modes.

For the slab s = n x - m y, the g families b, and the residue R = v l / slope of each mode,

    G(x, y) =  (1/g) sum over the right modes of R t^s b^y    where s > local,
              -(1/g) sum over the left modes of the same      where s < -local.

In the slabs between, A^-1 may have a polynomial part, which no mode carries; `local_terms` finds G there. On the unit
square lattice it has none: R = 1 / slope, and the right modes give G in the slab of the source too.
"""

from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE, power, precise, precise_zeros
from latsim._types import Array, Complexes, Ints
from latsim.analytic.sites import Sites, carry, powers
from latsim.model.period import Period
from latsim.modes.leads.waves import LeadBatch
from latsim.modes.sides import place_of
from latsim.modes.square.solver import SquareBatch


class GreenFunction(NamedTuple):
    """G at one frequency and Floquet phase; or at several, along a further first axis of each array."""

    period: Period
    roots: Array
    polarisation: Array
    excitation: Array
    local: Array
    """g G of each family, without its factor b^y, in the slabs from -local to local."""


@allocating
def at_point(green: GreenFunction, i: int) -> GreenFunction:
    return GreenFunction(green.period, green.roots[i], green.polarisation[i], green.excitation[i], green.local[i])


@kernel
def _residues(roots: Array) -> Array:
    residues = np.empty(roots.shape, DOUBLE_DOUBLE)
    for i in range(roots.shape[0]):
        for p in range(roots.shape[1]):
            residues[i, p] = 1 / roots[i, p].slope
    return residues


@kernel
def _fill_scalar(green: GreenFunction) -> None:
    for i in range(len(green.roots)):
        for p in range(2 * green.period.waves):
            green.polarisation[i, p, 0] = ONE
        for p in range(green.period.waves):
            family = p // green.period.degree
            green.local[i, family, 0, 0, 0] = green.local[i, family, 0, 0, 0] + green.excitation[i, p, 0]


def sum_of_square_modes(batch: SquareBatch, residues: Array) -> GreenFunction:
    """The sum that G is on the unit square lattice, with any R for each point and mode."""
    local = precise_zeros(len(residues), batch.period.families, 1, 1, 1)
    excitation = residues.reshape(*residues.shape, 1)
    green = GreenFunction(batch.period, batch.roots, precise_zeros(*excitation.shape), excitation, local)
    _fill_scalar(green)
    return green


def green_functions(batch: LeadBatch) -> GreenFunction:
    """At each point of a batch of the strip's modes."""
    if isinstance(batch, SquareBatch):
        return sum_of_square_modes(batch, _residues(batch.roots))
    from latsim.analytic.general.local_terms import local_terms
    from latsim.modes.general.solver import GeneralBatch

    assert isinstance(batch, GeneralBatch)
    return GreenFunction(batch.period, *batch.strip, local_terms(batch.period, batch.cell, batch.omega, batch.strip))


@allocating
def _add_mode(green: GreenFunction, p: int, sources: Sites, strengths: Array, targets: Sites, total: Array) -> None:
    """Add what mode p carries to the targets beyond the local slabs of each source."""
    side = 1 if p < green.period.waves else -1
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
def _radiate(at_points: GreenFunction, sources: Sites, strengths: Array, targets: Sites) -> Array:
    green = at_point(at_points, 0)
    period = green.period
    size = strengths.shape[1]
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
        for k in range(2 * period.degree):
            _add_mode(green, place_of(period, family, k), sources, turned, targets, total)
        for k in range(len(field)):
            for i in range(size):
                field[k, i] = field[k, i] + total[k, i] * up[targets.row[k]]
    return field


def radiated(green: GreenFunction, sources: Sites, strengths: Array, x: Ints, y: Ints) -> Complexes:
    """The sum over the sources of G(cell - source) strength, at the first point. Each cell and source has a row."""
    targets, place = Sites.at(green.period.slab(x, y), y)
    return np.asarray(_radiate(green, sources, strengths, targets)["hi"][place])


def unit_response(green: GreenFunction, x: Ints, y: Ints, slab: int = 0) -> Complexes:
    """G at flat arrays of cells for a source in row 0 of a slab: by cell, its displacement, and that of the source."""
    size = green.polarisation.shape[-1]
    source = Sites.at(np.array([slab]), np.array([0]))[0]
    strengths = precise_zeros(size, 1, size)
    strengths["hi"][:, 0] = np.eye(size)
    return np.stack([radiated(green, source, strength, x, y) for strength in strengths], axis=-1)
