"""The waves z^x w^y = t^s b^y of the intact strip and those of a duct, as the kernels hold them.

With K = max(N, |M|), modes 0..K-1 belong to the right side and K..2K-1 to the left; mode p is of family
(p mod K) // reach. A wave belongs to the right if it decays that way or carries its energy that way.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._jit import helper, kernel
from latsim._types import Array, Complexes, Floats
from latsim._wide import (
    ONE,
    Wide,
    conjugate,
    norm2,
    power,
    root_of_unity,
    square_root,
    unit,
    wide,
    wide_zeros,
)
from latsim.model.period import Period
from latsim.model.roots import Roots, approximate_roots, polish_roots, quadratic_roots

NUDGE = 1e-19
"""omega^2 is lowered by this fraction, far below its last bit, so that no root is exactly double."""


class Modes(NamedTuple):
    """The strip's modes at one frequency and Floquet phase. Kernels refill it in place, point after point."""

    period: Period
    roots: Roots
    """The modes, by side."""
    flux: Floats
    """f = N sin kx - M sin ky, the power toward +x of a propagating wave; 0 for an evanescent one."""
    b: Array
    """b of each family."""
    state: Array
    """omega^2 and exp(i phi)."""
    unsorted: Roots
    """The same roots by family, each where its guess is."""
    guesses: Complexes
    """The last point's roots, which start the next search; zeros for none."""
    unity: Array
    """exp(2 pi i j / N), once known."""
    scratch: Array


class Duct(NamedTuple):
    """The modes cos((y + 1/2) j pi / N) zeta_j^x between two cracks that run or decay toward +x."""

    zeta: Array
    flux: Floats
    """On the scale of `Modes.flux`."""
    cut_off: Array
    """4 sin^2(j pi / 2N), the square of the cut-off frequency."""


def empty_modes(period: Period) -> Modes:
    count, families = 2 * period.waves, period.families
    store = wide_zeros(9, count)
    return Modes(
        period,
        Roots(*store[:4]),
        np.zeros(count),
        wide_zeros(families),
        wide_zeros(2),
        Roots(*store[4:8]),
        np.zeros((families, 2 * period.reach), complex),
        wide_zeros(families),
        store[8],
    )


def empty_duct(spacing: int) -> Duct:
    """A duct of `spacing` rows; one of 0 rows stands for none."""
    return Duct(wide_zeros(spacing), np.zeros(spacing), wide_zeros(spacing))


@helper
def squared(omega: complex) -> Wide:
    """omega^2, with the nudge."""
    exact = wide(omega) * wide(omega)
    return exact - wide(NUDGE * exact.hi)


@helper
def _growth(t: Wide) -> float:
    """|t|^2 - 1, or 0 for a root on the unit circle."""
    excess = norm2(t.hi) - 1
    if abs(excess) < 1e-9:
        excess = (t * conjugate(t) - ONE).hi.real
    return excess if abs(excess) > 1e-17 else 0.0


@helper
def find_roots(modes: Modes, omega2: Wide, b0: Wide) -> bool:
    """Fill `modes.unsorted` for b = b0 exp(2 pi i j / N). Returns whether the search converged."""
    period, found, converged = modes.period, modes.unsorted, True
    for j in range(period.families):
        if modes.unity[j].hi == 0:
            modes.unity[j] = root_of_unity(j, period.spacing)
        b, first = b0 * wide(modes.unity[j]), 2 * period.reach * j
        modes.b[j] = b
        if period.reach == 1:
            quadratic_roots(period, b, omega2, found, first)
            continue
        guesses = modes.guesses[j]
        approximate_roots(period, b.hi, omega2.hi, guesses)
        for i in range(len(guesses)):
            found.t[first + i] = wide(guesses[i])
        converged &= polish_roots(period, b, omega2, found, first, modes.scratch)
    modes.state[0] = omega2
    modes.state[1] = power(b0, period.spacing)
    return converged


@helper
def sort_by_side(modes: Modes) -> bool:
    """Fill `modes.roots` and `modes.flux`. Returns whether each side got its share of every family."""
    period, found, roots = modes.period, modes.unsorted, modes.roots
    reach = period.reach
    for j in range(period.families):
        right = left = 0
        for i in range(2 * reach * j, 2 * reach * (j + 1)):
            growth = _growth(wide(found.t[i]))
            flux = 0.5 * period.families * found.slope[i].hi.imag if growth == 0 else 0.0
            if growth < 0 or flux > 0:
                p, right = j * reach + right, right + 1
            else:
                p, left = period.waves + j * reach + left, left + 1
            if max(right, left) > reach:
                return False
            roots.t[p], roots.z[p], roots.w[p] = found.t[i], found.z[i], found.w[i]
            roots.slope[p], modes.flux[p] = found.slope[i], flux
    return True


@helper
def residue(modes: Modes, p: int) -> Wide:
    """The weight of mode p in the Green's function: 1 / 2if on the right, -1 / 2if on the left."""
    sign = 1 if p < modes.period.waves else -1
    return ONE / (wide(modes.roots.slope[p]) * wide(sign * modes.period.families))


@helper
def find_duct(duct: Duct, omega2: Wide) -> None:
    """Fill `duct` with the roots of zeta + 1/zeta = 2 - omega^2 + 4 sin^2(j pi / 2N)."""
    spacing = len(duct.zeta)
    for j in range(spacing):
        if j and duct.cut_off[j].hi == 0:
            half_turn = root_of_unity(j, 2 * spacing)
            duct.cut_off[j] = wide(2.0) - half_turn - conjugate(half_turn)
        above = omega2 - wide(duct.cut_off[j])
        middle, discriminant = wide(2.0) - above, above * (above - wide(4.0))
        root = square_root(discriminant)
        propagates = discriminant.hi.real < 0 and discriminant.hi.imag == 0
        if root.hi.imag > 0 if propagates else (root.hi * middle.hi.conjugate()).real < 0:
            root = -root
        duct.zeta[j] = wide(2.0) / (middle + root)
        duct.flux[j] = spacing * duct.zeta[j].hi.imag * (0.5 if j else 1.0) if propagates else 0.0


@helper
def tilted(angle: float, omega: float) -> float:
    """`angle`, or a stand-in far below the last bit of omega if it is zero or nearly so.

    A wave with ky = 0 is both a pole and a zero of the Wiener-Hopf kernel. The tilt parts them.
    """
    least = min(1e-17, 1e-9 * omega)
    return angle if abs(angle) >= least else math.copysign(least, angle)


@kernel
def fill_modes(modes: Modes, duct: Duct, omega: complex, phase: float, tilt: bool) -> bool:
    """The modes at a frequency and Floquet phase. Returns whether they were found."""
    angle = phase / modes.period.spacing
    if tilt and modes.period.m == 0:
        angle = tilted(angle, abs(omega))
    omega2 = squared(omega)
    find_duct(duct, omega2)
    return find_roots(modes, omega2, unit(angle)) and sort_by_side(modes)
