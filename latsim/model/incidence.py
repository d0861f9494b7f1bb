"""From an incident wave to the modes at its frequency and Floquet phase, and its place among them."""

import math

from latsim._jit import helper
from latsim._wide import ONE, Wide, norm2, power, unit, wide
from latsim.errors import Status
from latsim.model.dispersion import MIN_OMEGA
from latsim.model.modes import Duct, Modes, find_duct, find_roots, sort_by_side, squared, tilted
from latsim.model.period import Period
from latsim.model.roots import evaluate
from latsim.model.waves import Aims

_GRAZING = 1e-9
"""A wave within about this many radians of grazing is refused."""


@helper
def wavenumber(omega: float, cos: float, sin: float) -> float:
    """kappa with 4 sin^2(kappa cos / 2) + 4 sin^2(kappa sin / 2) = omega^2, or 0 outside the band."""
    large, small = max(abs(cos), abs(sin)), min(abs(cos), abs(sin))
    if not MIN_OMEGA <= omega < 2 * math.hypot(1.0, math.sin(math.pi / 2 * small / large)):
        return 0.0
    low, high = 0.0, math.pi / large
    shape = math.sqrt(large**4 + small**4)
    kappa = min(2 * math.asin(min(0.5 * omega * shape, 1.0)) / shape, high)
    for _ in range(100):
        a, b = math.sin(0.5 * kappa * large), math.sin(0.5 * kappa * small)
        excess = 4 * (a * a + b * b) - omega * omega
        step = excess / (4 * (large * a * math.sqrt(1 - a * a) + small * b * math.sqrt(1 - b * b)) + 1e-300)
        if abs(step) <= 1e-15 * kappa or high - low <= 1e-15 * kappa:
            break
        low, high = (low, kappa) if excess > 0 else (kappa, high)
        kappa = kappa - step if low < kappa - step < high else 0.5 * (low + high)
    return kappa


@helper
def _family_through(period: Period, omega2: Wide, kx: float, ky: float) -> Wide:
    """b of the family that holds, to 32 digits, a wave in the direction of (kx, ky).

    Near grazing a rounding error in b would be a large error in the angle.
    """
    n, m = period.n, period.m
    t, w = unit(kx / n), unit(ky)
    for _ in range(30):
        z, _, value, _, _ = evaluate(period, w * power(t, m), omega2, t)
        stretch = value.hi.real / (2 * (kx * z.hi.imag + ky * w.hi.imag))
        if abs(stretch) < 4e-15:
            t, w = t + wide(1j * stretch * kx / n * t.hi), w + wide(1j * stretch * ky * w.hi)
            break
        t, w = t * unit(stretch * kx / n), w * unit(stretch * ky)
    return w * power(t, m)


@helper
def _nearest_mode(modes: Modes, kx: float, rightward: bool) -> int:
    """The propagating mode of family 0 with this kx, or -1."""
    period = modes.period
    t = complex(math.cos(kx / period.n), math.sin(kx / period.n))
    first = 0 if rightward else period.waves
    nearest, distance = -1, 1e-10
    for p in range(first, first + period.reach):
        if modes.flux[p] != 0 and norm2(modes.roots.t[p].hi - t) < distance:
            nearest, distance = p, norm2(modes.roots.t[p].hi - t)
    return nearest


@helper
def pose_plane_wave(modes: Modes, aims: Aims, i: int, tilt: bool) -> tuple[int, int]:
    """Fill `modes` for plane wave i. Returns a status and the incident mode."""
    period, omega = modes.period, aims.omega[i]
    kappa = wavenumber(omega, aims.cos[i], aims.sin[i])
    if kappa == 0:
        return Status.OUTSIDE_BAND.value, -1
    kx, ky = -kappa * aims.cos[i], -kappa * aims.sin[i]
    flux = period.n * math.sin(kx) - period.m * math.sin(ky)
    if abs(flux) < _GRAZING * period.reach * min(omega, 1.0):
        return Status.GRAZING.value, -1
    if aims.semi_infinite and flux > 0:
        return Status.WRONG_SIDE.value, -1
    omega2 = squared(complex(omega))
    if aims.phase[i] == 0 and not (tilt and period.m == 0):
        b = ONE
    else:
        b = _family_through(period, omega2, kx, tilted(ky, omega) if tilt else ky)
    found = find_roots(modes, omega2, b) and sort_by_side(modes)
    incident = _nearest_mode(modes, kx, flux > 0) if found else -1
    return (Status.FAILED.value if incident < 0 else Status.OK.value), incident


@helper
def pose_wave(modes: Modes, duct: Duct, aims: Aims, i: int, tilt: bool) -> tuple[int, int]:
    """Fill `modes` and `duct` for wave i. Returns a status and the incident channel.

    Channels count the strip's modes, then the duct's toward +x, then the duct's toward -x.
    """
    period, omega = modes.period, aims.omega[i]
    if omega < MIN_OMEGA:
        return Status.OUTSIDE_BAND.value, -1
    omega2 = squared(complex(omega))
    find_duct(duct, omega2)
    if aims.duct_index < 0:
        return pose_plane_wave(modes, aims, i, tilt)
    if duct.flux[aims.duct_index] < _GRAZING * period.spacing * min(omega, 1.0):
        return Status.CUT_OFF.value, -1
    angle = aims.phase[i] / period.spacing
    found = find_roots(modes, omega2, unit(tilted(angle, omega) if tilt and period.m == 0 else angle))
    status = Status.OK.value if found and sort_by_side(modes) else Status.FAILED.value
    return status, 2 * period.waves + aims.duct_index


@helper
def near_threshold(modes: Modes, duct: Duct, omega: float) -> bool:
    """Whether some wave is so slow that the last bit of an input may show in R and T."""
    limit = (3e-3 * min(omega, 1.0)) ** 2
    for p in range(len(modes.flux)):
        if norm2(modes.roots.slope[p].hi) < 4 * limit * modes.period.reach**2:
            return True
    for j in range(len(duct.flux)):  # noqa: SIM110 (Numba has no generator expressions)
        if norm2(duct.zeta[j].hi ** 2 - 1) < 4 * limit:
            return True
    return False
