"""The waves t^s b^y of a strip as the kernels hold them, and the side that each belongs to.

Of the 2 K modes, 0..K-1 belong to the right side and K..2K-1 to the left; mode p is of family (p mod K) // degree. A
wave belongs to the right if it decays that way or carries its energy that way.
"""

import math

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import DOUBLE_DOUBLE, DoubleDouble, conjugate, norm2, precise
from latsim._types import Array
from latsim.model.lattice import Lattice
from latsim.model.period import Period

MODE = np.dtype(
    [*((name, DOUBLE_DOUBLE) for name in ("t", "z", "w", "b", "slope")), ("flux", float), ("shift", complex)],
    align=True,
)
"""`flux` is the power of a propagating wave toward +x, g Im(slope) / 2, and 0 for an evanescent one. On the unit square
lattice it is N sin kx - M sin ky. Damping leaves it as it is, and multiplies t by exp(i shift). Where
the powers of t might overflow, z and w have the phases of theirs alone."""

NEAR_THRESHOLD = 6.3e-3
"""Within about this distance in wave number of a threshold, the last bit of an input may show in R and T at 1e-13."""

CLOSE = 3e-4
"""Rounding mixes two waves by about 1e-12 if their phases differ by this many radians along a spring."""

NUDGE = 1e-18
"""omega^2 is lowered by this fraction, far below its last bit, so that no root is exactly double."""

NARROW_BANDS = 100.0
"""With a `ground_over_springs` above this, the last bit of omega shows everywhere as it does near a threshold."""


def ground_over_springs(lattice: Lattice) -> float:
    """About the factor by which omega^2 m and the springs to ground cancel within the bands."""
    return float(lattice.ground.max()) / lattice.stiffness_unit


@helper
def squared(omega: complex) -> DoubleDouble:
    """omega^2, with the nudge."""
    exact = precise(omega) * omega
    return exact - NUDGE * exact.hi


@helper
def side_and_flux(t: DoubleDouble, slope: DoubleDouble, families: int) -> tuple[bool, float]:
    """Whether a wave belongs to the right, and its flux."""
    growth = norm2(t.hi) - 1
    if abs(growth) < 1e-9:
        growth = (t * conjugate(t) - 1).hi.real
    flux = 0.5 * families * slope.hi.imag if abs(growth) < 1e-17 else 0.0
    return flux > 0 or (flux == 0 and growth < 0), flux


@helper
def place_of(period: Period, family: int, k: int) -> int:
    """The number among all modes of root k of a family, whose right modes come first."""
    return family * period.degree + (k if k < period.degree else period.waves + k - period.degree)


@helper
def incident_mode(period: Period, roots: Array, t: complex, direction: float) -> int:
    """The propagating mode of family 0 with this root and this sign of flux; -1 if there is none, or are two."""
    chosen = -1
    nearest = second = math.inf
    for k in range(2 * period.degree):
        p = place_of(period, 0, k)
        if roots[p].flux * direction > 0:
            distance = norm2(roots[p].t.hi - t)
            second = min(second, max(distance, nearest))
            if distance < nearest:
                chosen = p
                nearest = distance
    return chosen if nearest < 1e-10 and second > 1e4 * nearest else -1
