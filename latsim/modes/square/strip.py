"""The waves z^x w^y of the intact strip and those of a duct, on the unit square lattice."""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import DOUBLE_DOUBLE, DoubleDouble, conjugate, precise, root_of_unity, square_root
from latsim._types import Array
from latsim.model.period import Period
from latsim.modes.sides import side_and_flux

DUCT_MODE = np.dtype([("zeta", DOUBLE_DOUBLE), ("flux", float)], align=True)
"""Mode j is cos((y + 1/2) j pi / N) zeta^x, and runs or decays toward +x."""


class Modes(NamedTuple):
    """The strip's modes at one frequency and Floquet phase."""

    period: Period
    roots: Array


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
def residue(modes: Modes, p: int) -> DoubleDouble:
    """The weight of mode p in the Green's function: 1 / 2if on the right, -1 / 2if on the left."""
    sign = 1 if p < modes.period.waves else -1
    return sign / (precise(modes.roots[p].slope) * modes.period.families)


@helper
def find_duct(omega2: DoubleDouble, cut_offs: Array, duct: Array) -> None:
    """Fill `duct` with the roots of zeta + 1/zeta = 2 - omega^2 + 4 sin^2(j pi / 2N).

    `cut_offs` keeps the last term from call to call.
    """
    spacing = len(duct)
    for j in range(spacing):
        if j and cut_offs[j].hi == 0:
            half_turn = root_of_unity(j, 2 * spacing)
            cut_offs[j] = 2 - half_turn - conjugate(half_turn)
        above_cut_off = omega2 - cut_offs[j]
        middle = 2 - above_cut_off
        discriminant = above_cut_off * (above_cut_off - 4)
        root = square_root(discriminant)
        propagates = discriminant.hi.real < 0 and discriminant.hi.imag == 0
        runs_backward = propagates and root.hi.imag > 0
        grows = not propagates and (root.hi * middle.hi.conjugate()).real < 0
        duct[j].zeta = 2 / (middle - root if runs_backward or grows else middle + root)
        mean_square = 0.5 if j else 1.0  # of the cosine
        duct[j].flux = spacing * duct[j].zeta.hi.imag * mean_square if propagates else 0.0
