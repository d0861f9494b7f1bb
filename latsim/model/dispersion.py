"""Directions in a lattice, the ends of its bands along them, and the dispersion relation of the unit square lattice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, check_geometry, check_strip
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.rays import ray_from


def frequency(kx: ArrayLike, ky: ArrayLike) -> Floats:
    """omega = 2 sqrt(sin^2(kx / 2) + sin^2(ky / 2)), on the unit square lattice.

    Any other lattice has `Lattice.frequencies`.

    Parameters
    ----------
    kx, ky : array_like
        The wave vector. They broadcast.

    Returns
    -------
    ndarray
        Between 0 and sqrt(8).

    Examples
    --------
    >>> float(frequency(np.pi, 0))
    2.0
    """
    sines = np.sin(_checks.wave_vectors(kx, ky) / 2)
    return 2 * np.hypot(sines[..., 0], sines[..., 1])


def group_velocity(kx: ArrayLike, ky: ArrayLike) -> tuple[Floats, Floats]:
    """(sin kx, sin ky) / omega, on the unit square lattice.

    Any other lattice has `Lattice.group_velocities`.

    Parameters
    ----------
    kx, ky : array_like
        The wave vector. They broadcast.

    Returns
    -------
    tuple of ndarray
        The components along x and y. At k = 0 the velocity has no direction, and they are NaN.

    Examples
    --------
    >>> [round(float(v), 6) for v in group_velocity(np.pi / 2, 0)]
    [0.707107, 0.0]
    """
    omega = frequency(kx, ky)
    sines = np.sin(_checks.wave_vectors(kx, ky))
    with np.errstate(invalid="ignore"):
        return sines[..., 0] / omega, sines[..., 1] / omega


def band_top(
    geometry: Geometry | None = None,
    *,
    theta_deg: ArrayLike | None = None,
    beta_deg: ArrayLike | None = None,
    branch: int = 0,
) -> Floats:
    """The highest frequency that plane waves from an angle have, within the first Brillouin zone.

    On the unit square lattice the larger component of the wave vector is pi there: omega = 2 along an axis, and
    sqrt(8) on a diagonal.

    Parameters
    ----------
    geometry : Geometry, optional
        It gives the lattice, and the line of tips that `beta_deg` needs. By default the unit square lattice is meant.
    theta_deg, beta_deg : array_like
        Exactly one, as in `PlaneWave`.
    branch : int
        As in `PlaneWave`.

    Returns
    -------
    ndarray
        Shaped like the angle.

    Raises
    ------
    LatsimError
        If the lattice has no such branch.

    Examples
    --------
    >>> float(band_top(theta_deg=0))
    2.0
    """
    name, angle = one_angle(theta_deg, beta_deg)
    # beta gives a direction in the array as the solvers turn it.
    array = check_strip(geometry) if name == "beta_deg" else None
    cos, sin, _ = direction(name, _checks.reals(name, angle), array)
    lattice = UNIT_SQUARE if geometry is None else check_geometry(array or geometry).lattice
    branch = _checks.integer("branch", branch, minimum=0)
    lattice.check_branch(branch)
    return band_limits(lattice, cos, sin, branch)[1]


def band_limits(lattice: Lattice, cos_theta: Floats, sin_theta: Floats, branch: int) -> tuple[Floats, Floats]:
    """The frequencies between which a branch has a plane wave from each direction."""
    if lattice.is_unit_square:
        cos, sin = np.abs(cos_theta), np.abs(sin_theta)
        top = 2 * np.hypot(1, np.sin(np.pi / 2 * np.minimum(cos, sin) / np.maximum(cos, sin)))
        return 0 * top, top
    directions = zip(np.ravel(cos_theta).tolist(), np.ravel(sin_theta).tolist(), strict=True)
    limits = np.array([ray_from(lattice, cos, sin, branch).limits for cos, sin in directions]).reshape(-1, 2)
    return limits[:, 0].reshape(np.shape(cos_theta))[()], limits[:, 1].reshape(np.shape(cos_theta))[()]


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


class Direction(NamedTuple):
    cos_theta: Floats
    sin_theta: Floats
    sin_beta: Floats


def direction(name: str, degrees: Floats, geometry: Geometry | None) -> Direction:
    """From theta or beta, as `name` says. For the period P in space, beta = theta + atan2(Px, Py).

    theta is that of the geometry as the solvers take it, which is `upright`.
    """
    cos, sin = _cos_sin(degrees)
    if name == "theta_deg" and geometry is None:
        return Direction(cos, sin, sin)
    geometry = check_strip(geometry)
    if name == "theta_deg" and geometry.quarter_turns:
        cos, sin = -geometry.quarter_turns * sin, geometry.quarter_turns * cos
    (a1_x, a1_y), (a2_x, a2_y) = geometry.lattice.vectors.tolist()
    m, n = geometry.period.m, geometry.period.n
    px = m * a1_x + n * a2_x
    py = m * a1_y + n * a2_y
    size = np.hypot(py, px)
    if name == "theta_deg":
        return Direction(cos, sin, (py * sin + px * cos) / size)
    return Direction((py * cos + px * sin) / size, (py * sin - px * cos) / size, sin)
