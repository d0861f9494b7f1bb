"""What lights the open plane: plane waves of one frequency from many angles, or a steady force."""

from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Array, Complexes, Floats, Ints
from latsim.errors import LatsimError, NoSuchWaveError, Status
from latsim.model.dispersion import band_limits, direction
from latsim.model.lattice import Lattice
from latsim.model.rays import wavenumbers
from latsim.modes.plane.cell import Cell, Roots, polarisation

_PREDICTED = 0.3
"""A step in damping is safe if Newton's method corrects its prediction by less than this share."""


class PlaneWaves(NamedTuple):
    """polarisation exp(i (k x + q y)), with an entry for each wave."""

    k: Complexes
    q: Complexes
    polarisation: Complexes
    velocity: Floats
    """The group velocity without damping, in cells along a1 and a2."""
    intensity: Floats
    """The power through a unit width without damping, over omega / 2."""
    status: Array
    """`Status.OK`, or why there is no such wave."""

    def take(self, chosen: Array | slice) -> "PlaneWaves":
        return PlaneWaves._make(column[chosen] for column in self)

    def at(self, x: Ints, y: Ints) -> Complexes:
        """By wave, cell and displacement."""
        phase = np.exp(1j * (self.k[:, None] * x + self.q[:, None] * y))
        return np.asarray(phase[..., None] * self.polarisation[:, None, :])

    def phase_error(self, omega: complex, distance: float) -> Floats:
        """What the last bits of omega and of the angle typically do to the phase so many cells away."""
        slowness = np.abs(self.k) + np.abs(self.q) + abs(omega) / np.linalg.norm(self.velocity, axis=1)
        return np.asarray(0.1 * EPS * slowness * distance)


def _settled(cell: Cell, kappa: Array, along: Floats) -> tuple[Array, Array, Roots]:
    """The waves near the wave vectors kappa * along, on the same rays."""
    along_k, along_q = along.T
    return cell.settle(kappa * along_k, kappa * along_q, along=(along_k, along_q))


def _damped(lattice: Lattice, omega: complex, kappa: Complexes, along: Floats) -> Complexes:
    """kappa, continued as the damping grows from 0; NaN where two waves meet on the way."""
    kappa, reached, step = kappa.copy(), 0.0, omega.imag
    while reached < omega.imag:
        damping = min(reached + step, omega.imag)
        before, after = (Cell(lattice, complex(omega.real, each)) for each in (reached, damping))
        roots = before.roots(*(kappa * along.T))
        move = (after.omega**2 - before.omega**2) / (along[:, 0] * roots.along_k + along[:, 1] * roots.along_q)
        k, q, _ = _settled(after, kappa + move, along)
        moved = (k * along[:, 0] + q * along[:, 1]) / np.sum(along**2, axis=1)
        unsafe = np.abs(moved - kappa - move) > _PREDICTED * np.abs(move) + 1e-13 * np.abs(kappa)
        if unsafe.any() and step > 1e-14 * abs(omega):
            step /= 4
        else:
            kappa, reached, step = np.where(unsafe, np.nan, moved), damping, 2 * step
    return kappa


@np.errstate(all="ignore")
def plane_waves(lattice: Lattice, omega: complex, theta_deg: Floats, branch: int) -> PlaneWaves:
    """Those of one branch whose phase comes from the directions theta."""
    cos, sin, _ = direction("theta_deg", theta_deg, None)
    heading = -np.stack([cos, sin], axis=1)
    kappa = wavenumbers(lattice, omega.real, heading, branch)
    exists = np.isfinite(kappa) & (omega.real >= lattice.lowest_frequency)
    status = np.where(exists, Status.OK, Status.OUTSIDE_BAND)
    kappa = np.where(exists, kappa, np.nan)

    along, cell = heading @ lattice.vectors.T, Cell(lattice, omega.real)
    k, q, roots = _settled(cell, kappa, along)
    k, q = k.real + 0j, q.real + 0j
    velocity = np.stack([roots.along_k, roots.along_q], axis=1).real / (2 * omega.real)
    inertia = np.abs(polarisation(roots.projector, lattice.components)) ** 2 @ cell.mass
    speed = np.linalg.norm(velocity @ lattice.vectors, axis=1)
    intensity = omega.real * speed * inertia / abs(np.linalg.det(lattice.vectors))
    if omega.imag:
        k, q = _damped(lattice, omega, kappa.astype(complex), along) * along.T
        roots = Cell(lattice, omega).roots(k, q)

    frequencies = lattice.bands.frequencies(np.nan_to_num(kappa)[:, None] * heading)
    branches_meet = np.sum(np.abs(frequencies - omega.real) < 1e-9 * omega.real, axis=1) > 1
    status[exists & (branches_meet | np.isnan(k) | ~(intensity > 0))] = Status.FAILED
    return PlaneWaves(k, q, polarisation(roots.projector, lattice.components), velocity, intensity, status)


def no_such_wave(lattice: Lattice, omega: complex, theta_deg: float, branch: int, status: int) -> LatsimError:
    """Why `plane_waves` found none."""
    wave = f"omega = {omega!r} at theta_deg = {theta_deg!r}"
    if status == Status.FAILED:
        return LatsimError(f"Two waves meet at {wave}, so the incident one is not defined. Move either by a little.")
    cos, sin, _ = direction("theta_deg", np.array(theta_deg), None)
    low, high = (float(end) for end in band_limits(lattice, cos, sin, branch))
    band = "the band" if lattice.branches == 1 else f"the band of branch {branch}"
    return NoSuchWaveError(
        f"{wave} is outside {band}, which at that angle runs from omega = {max(low, lattice.lowest_frequency):.10g} "
        f"to {high:.10g}. Use such a frequency, or a PointForce."
    )
