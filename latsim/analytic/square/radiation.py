"""The Green's function of the strip, as a sum over its modes.

    G(x, y) =  sum over right modes of z^x w^y / 2if    where n x - m y >= 0,
              -sum over left modes of the same          elsewhere

solves (Laplacian + omega^2) G = delta. With z^x w^y = t^s b^y, the field of many sources at many sites is
one running product a mode, along the slabs s.
"""

import numpy as np

from latsim._jit import kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ZERO, precise, precise_zeros
from latsim._types import Array, Complexes, Ints
from latsim.analytic.sites import Sites, carry, powers
from latsim.modes.square.strip import Modes, residue


def unit_source(slab: int = 0) -> tuple[Sites, Array]:
    """One source of strength 1, in row 0."""
    strength = precise_zeros(1)
    strength["hi"] = 1
    return Sites.at(np.array([slab]), np.array([0]))[0], strength


@kernel
def residues(modes: Modes) -> Array:
    """The weight of each mode in G."""
    weights = np.empty(len(modes.roots), DOUBLE_DOUBLE)
    for p in range(len(weights)):
        weights[p] = residue(modes, p)
    return weights


@kernel
def radiate(modes: Modes, weights: Array, sources: Sites, strengths: Array, targets: Sites) -> Array:
    """The sum over sources of strength * G(target - source), with the given weight for each mode of G."""
    period = modes.period
    count = len(targets.slab)
    field = np.zeros(count, DOUBLE_DOUBLE)
    family_field = np.empty(count, DOUBLE_DOUBLE)
    turned = np.empty(len(strengths), DOUBLE_DOUBLE)
    for family in range(period.families):
        b = precise(modes.roots[family * period.reach].b)
        down, up = powers(1 / b, sources.rows), powers(b, targets.rows)
        for k in range(len(strengths)):
            turned[k] = strengths[k] * down[sources.row[k]]
        for i in range(count):
            family_field[i] = ZERO
        for k in range(2 * period.reach):
            side = 1 if k < period.reach else -1
            p = family * period.reach + (k if side > 0 else period.waves + k - period.reach)
            if weights[p].hi != 0:
                carry(precise(modes.roots[p].t), side, precise(weights[p]), sources, turned, targets, family_field)
        for i in range(count):
            field[i] = field[i] + family_field[i] * up[targets.row[i]]
    return field


def radiated(modes: Modes, weights: Array, sources: Sites, strengths: Array, x: Ints, y: Ints) -> Complexes:
    """`radiate` for sites in any order, to the nearest double."""
    targets, place = Sites.at(modes.period.slab(x, y), y)
    return np.asarray(radiate(modes, weights, sources, strengths, targets)["hi"][place])
