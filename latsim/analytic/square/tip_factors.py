"""The factor Q of the Wiener-Hopf kernel at a row of tips, as a product over roots. `tips.py` has the formulas."""

from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper
from latsim._numbers.double_double import DOUBLE_DOUBLE, DoubleDouble, norm2, precise, ratio_of_products
from latsim._types import Array
from latsim.model.period import Period

RIGHT_TIP, LEFT_TIP = 0, 1
"""The strip's modes that leave them come in the same order."""


class Modes(NamedTuple):
    """The strip's modes at one frequency and Floquet phase."""

    period: Period
    roots: Array


class Roots(NamedTuple):
    """The kernel's poles xi and zeros zeta, with room for the factors of one product."""

    xi: Array
    duct: Array
    first_gap: Array
    """xi - zeta_0."""
    above: Array
    below: Array


@allocating
def kernel_roots(modes: Modes, duct: Array) -> Roots:
    count = len(modes.roots)
    zeta = precise(duct[0].zeta)
    xi = np.empty(count, DOUBLE_DOUBLE)
    first_gap = np.empty(count, DOUBLE_DOUBLE)
    for p in range(count):
        z, w = precise(modes.roots[p].z), precise(modes.roots[p].w)
        pole = z if p < modes.period.waves else 1 / z
        difference = pole - zeta
        if norm2(difference.hi) < 1e-12 * norm2(1 - pole.hi * zeta.hi):
            # This gap closes as (w - 1)^2, too fast for a subtraction.
            difference = zeta * pole * (w - 1) * (w - 1) / (w * (1 - pole * zeta))
        xi[p] = pole
        first_gap[p] = difference
    return Roots(xi, duct, first_gap, np.empty(2 * count, DOUBLE_DOUBLE), np.empty(2 * count, DOUBLE_DOUBLE))


@helper
def gap(roots: Roots, p: int, j: int) -> DoubleDouble:
    """xi_p - zeta_j."""
    return roots.xi[p] - roots.duct[j].zeta if j else precise(roots.first_gap[p])


@helper
def _first_inward(roots: Roots, tip: int) -> int:
    """The first of the strip modes that head into the cracks at a tip."""
    return 0 if tip == LEFT_TIP else len(roots.xi) // 2


@helper
def factor_q(roots: Roots, tip: int, z: DoubleDouble) -> DoubleDouble:
    """Q(z) for |z| <= 1."""
    waves = len(roots.xi) // 2
    spacing = len(roots.duct)
    for q in range(waves):
        roots.above[q] = 1 - roots.xi[_first_inward(roots, tip) + q] * z
    for j in range(spacing):
        roots.below[j] = 1 - roots.duct[j].zeta * z
    return ratio_of_products(roots.above, waves, roots.below, spacing)


@helper
def residue_of_q(roots: Roots, tip: int, k: int, stagger: int) -> DoubleDouble:
    """zeta_k^|M| Q(z) (1 - zeta_k z) at z = 1 / zeta_k.

    Every factor is multiplied through by zeta_k. The powers of zeta_k that remain are factors of their own, since
    together they could underflow.
    """
    waves = len(roots.xi) // 2
    spacing = len(roots.duct)
    zeta = precise(roots.duct[k].zeta)
    remaining = min(abs(stagger), spacing)
    for q in range(waves):
        roots.above[q] = -gap(roots, _first_inward(roots, tip) + q, k)
    for q in range(waves, waves + remaining):
        roots.above[q] = zeta
    for j in range(spacing):
        roots.below[j] = zeta if j == k else zeta - roots.duct[j].zeta
    return ratio_of_products(roots.above, waves + remaining, roots.below, spacing)
