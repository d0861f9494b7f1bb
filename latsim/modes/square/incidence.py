"""From an incident wave to the family of modes that holds it."""

import math
from typing import Any

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import ONE, DoubleDouble, conjugate, on_circle, power, unit
from latsim.errors import Status
from latsim.model.lattice import MIN_OMEGA
from latsim.model.period import Period
from latsim.model.waves import GRAZING

INCIDENCE = np.dtype(
    [
        ("omega", complex),
        ("cos", float),
        ("sin", float),
        ("phase", float),
        ("is_plane", bool),
        ("only_from_right", bool),
    ],
    align=True,
)
"""`phase` is the Floquet phase; for a plane wave it is sin beta, which is 0 just where that phase is."""


@helper
def wavenumber(omega: float, cos: float, sin: float) -> float:
    """kappa with 4 sin^2(kappa cos / 2) + 4 sin^2(kappa sin / 2) = omega^2, or 0 outside the band."""
    large = max(abs(cos), abs(sin))
    small = min(abs(cos), abs(sin))
    if omega >= 2 * math.hypot(1.0, math.sin(math.pi / 2 * small / large)):
        return 0.0
    # Newton's method within a bracket, from a guess that is right for long waves and along the axes and diagonals.
    low, high = 0.0, math.pi / large
    shape = math.hypot(large * large, small * small)
    kappa = min(2 * math.asin(min(0.5 * omega * shape, 1.0)) / shape, high)
    for _ in range(100):
        a, b = math.sin(0.5 * kappa * large), math.sin(0.5 * kappa * small)
        excess = 4 * (a * a + b * b) - omega * omega
        slope = 4 * (large * a * math.sqrt(1 - a * a) + small * b * math.sqrt(1 - b * b))
        step = excess / (slope + 1e-300)
        if abs(step) <= 1e-15 * kappa or high - low <= 1e-15 * kappa:
            break
        low, high = (low, kappa) if excess > 0 else (kappa, high)
        kappa = kappa - step if low < kappa - step < high else 0.5 * (low + high)
    return kappa


@helper
def _family_through(period: Period, omega2: DoubleDouble, kx: float, ky: float) -> DoubleDouble:
    """b of the family that holds, to 32 digits, a wave in the direction of (kx, ky).

    Near grazing a rounding error in b would be a large error in the angle.
    """
    n, m = period.n, period.m
    t = unit(kx / n)
    w = unit(ky)
    for _ in range(30):
        z = power(t, n)
        value = omega2 - (z - 1) * conjugate(z - 1) - (w - 1) * conjugate(w - 1)
        # Newton's step for the factor 1 + stretch on the wave vector.
        stretch = value.hi.real / (2 * (kx * z.hi.imag + ky * w.hi.imag))
        if abs(stretch) < 4e-15:
            t = t + 1j * (stretch * kx / n) * t.hi
            w = w + 1j * stretch * ky * w.hi
            break
        t = t * unit(stretch * kx / n)
        w = w * unit(stretch * ky)
    return on_circle(w * power(t if m > 0 else conjugate(t), abs(m)))


@helper
def _tilted(period: Period, angle: float, omega: float) -> float:
    """`angle`, or a stand-in of the size of a rounding error if it is zero or nearly so.

    A wave with ky = 0 is both a pole and a zero of the Wiener-Hopf kernel. The tilt parts them.
    """
    least = min(1e-15 if period.m else 1e-17, 1e-9 * omega)  # with no stagger, the roots are the more exact
    return angle if abs(angle) >= least else math.copysign(least, angle)


@helper
def incident_family(
    period: Period, incidence: Any, omega2: DoubleDouble, tilt: bool
) -> tuple[int, DoubleDouble, float, float]:
    """A status, b of the wave's family and, for a plane wave, its kx and its flux."""
    omega = incidence.omega.real
    phase = incidence.phase
    slowest = GRAZING * period.waves * min(omega, 1.0)
    if omega < MIN_OMEGA and not incidence.omega.imag:
        return Status.OUTSIDE_BAND.value, ONE, 0.0, 0.0
    if not incidence.is_plane:
        angle = phase / period.spacing
        return Status.OK.value, unit(_tilted(period, angle, omega) if tilt and period.m == 0 else angle), 0.0, 0.0
    kappa = wavenumber(omega, incidence.cos, incidence.sin)
    kx, ky = -kappa * incidence.cos, -kappa * incidence.sin
    flux = period.spacing * math.sin(kx) - period.stagger * math.sin(ky)
    if kappa == 0:
        return Status.OUTSIDE_BAND.value, ONE, kx, flux
    if abs(flux) < slowest:
        return Status.GRAZING.value, ONE, kx, flux
    if incidence.only_from_right and flux > 0:
        return Status.WRONG_SIDE.value, ONE, kx, flux
    if phase == 0 and not (tilt and period.m == 0):
        return Status.OK.value, ONE, kx, flux
    if tilt:  # when |M| = N, a wave with kx = 0 is reflected into one with ky = 0
        kx, ky = _tilted(period, kx, omega), _tilted(period, ky, omega)
    return Status.OK.value, _family_through(period, omega2, kx, ky), kx, flux
