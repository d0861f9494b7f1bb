"""The dispersion relation of the intact lattice, and directions in it."""

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, check_geometry

MIN_OMEGA = 1e-12
"""The lowest frequency: below it, 32 digits no longer tell the two longest waves apart."""


def frequency(kx: ArrayLike, ky: ArrayLike) -> Floats:
    """omega = 2 sqrt(sin^2(kx / 2) + sin^2(ky / 2)), between 0 and sqrt(8).

    >>> float(frequency(np.pi, 0))
    2.0
    """
    return 2 * np.hypot(np.sin(_checks.reals("kx", kx) / 2), np.sin(_checks.reals("ky", ky) / 2))


def group_velocity(kx: ArrayLike, ky: ArrayLike) -> tuple[Floats, Floats]:
    """(sin kx, sin ky) / omega. At k = 0 it has no direction, and is NaN.

    >>> [round(float(v), 6) for v in group_velocity(np.pi / 2, 0)]
    [0.707107, 0.0]
    """
    omega = frequency(kx, ky)
    with np.errstate(invalid="ignore"):
        return np.sin(_checks.reals("kx", kx)) / omega, np.sin(_checks.reals("ky", ky)) / omega


def band_top(
    geometry: Geometry | None = None, *, theta_deg: ArrayLike | None = None, beta_deg: ArrayLike | None = None
) -> Floats:
    """The frequency at which the band ends for plane waves from an angle. `beta_deg` needs the geometry.

    There the larger component of the wave vector reaches pi: omega = 2 along an axis, sqrt(8) on a diagonal.

    >>> float(band_top(theta_deg=0))
    2.0
    """
    name, angle = one_angle(theta_deg, beta_deg)
    cos, sin, _ = direction(name, _checks.reals(name, angle), geometry)
    cos, sin = np.abs(cos), np.abs(sin)
    return 2 * np.hypot(1, np.sin(np.pi / 2 * np.minimum(cos, sin) / np.maximum(cos, sin)))


def one_angle(theta_deg: object, beta_deg: object) -> tuple[str, object]:
    """The name and value of whichever angle was given."""
    if (theta_deg is None) == (beta_deg is None):
        raise LatsimError(
            f"Give exactly one of theta_deg and beta_deg, got {'neither' if beta_deg is None else 'both'}. "
            "theta_deg is measured from the +x axis, beta_deg from the normal to the line of tips."
        )
    return ("theta_deg", theta_deg) if beta_deg is None else ("beta_deg", beta_deg)


def _cos_sin(degrees: Floats) -> tuple[Floats, Floats]:
    """Cosine and sine, exact on the axes and equal in size on the diagonals."""
    degrees = np.fmod(degrees, 360)
    quarters = np.rint(degrees / 90)
    rest = degrees - 90 * quarters
    cos = np.cos(np.radians(rest))
    sin = np.where(np.abs(rest) == 45, np.sign(rest) * cos, np.sin(np.radians(rest)))
    turned = (cos + 1j * sin) * np.array([1, 1j, -1, -1j])[quarters.astype(int) % 4]
    return turned.real, turned.imag


def direction(name: str, degrees: Floats, geometry: Geometry | None) -> tuple[Floats, Floats, Floats]:
    """cos theta, sin theta and sin beta, where beta = theta + atan2(M, N) and `name` says which is given."""
    cos, sin = _cos_sin(degrees)
    if geometry is None and name == "theta_deg":
        return cos, sin, sin
    geometry = check_geometry(geometry)
    n, m = geometry.period.n, geometry.period.m
    size = np.hypot(n, m)
    if name == "theta_deg":
        return cos, sin, (n * sin + m * cos) / size
    return (n * cos + m * sin) / size, (n * sin - m * cos) / size, sin
