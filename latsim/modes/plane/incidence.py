"""What lights the open plane: plane waves of one frequency from many angles, or a steady force."""

from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Array, Complexes, Floats, Ints
from latsim.errors import LatsimError, NoSuchWaveError, Status
from latsim.model.dispersion import band_limits, direction
from latsim.model.lattice import Lattice
from latsim.model.rays import wavenumbers
from latsim.modes.plane.cell import Cell, Copy, Roots, polarisation

_PREDICTED = 0.3
"""A step in damping is safe if Newton's method corrects its prediction by less than this share."""
_MIXED = 1e-12
"""A wave into which rounding mixes more of another branch is near a crossing."""
_AT_CROSSING = 1e-3
"""With more, it is at the crossing itself."""
_UNDEFINED = 1e-7
"""One that cannot be found to this share is taken to have no polarisation of its own."""
_NEARER = 1e-4
_TURNED = 1e-7
"""By these shares of the wave vector, a wave at a crossing is moved toward 0 and turned anticlockwise."""
_COINCIDING = 1e-13
"""Frequencies that differ by less than this share of the highest are equal."""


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
    mixing: Floats
    """The error of the polarisation."""

    def take(self, chosen: Array | slice) -> "PlaneWaves":
        return PlaneWaves._make(column[chosen] for column in self)

    def at(self, x: Ints, y: Ints) -> Complexes:
        """By wave, cell and displacement."""
        phase = np.exp(1j * (self.k[:, None] * x + self.q[:, None] * y))
        return np.asarray(phase[..., None] * self.polarisation[:, None, :])

    def phase_error(self, omega: complex, distance: float) -> Floats:
        """What the last bits of omega and of the angle typically do to the phase so many cells away, with `mixing`."""
        slowness = np.abs(self.k) + np.abs(self.q) + abs(omega) / np.linalg.norm(self.velocity, axis=1)
        return np.asarray(0.1 * EPS * slowness * distance + self.mixing)


def _settled(cell: Cell, kappa: Array, along: Floats) -> tuple[Array, Array, Roots]:
    """The waves near the wave vectors kappa * along, on the same rays."""
    along_k, along_q = along.T
    return cell.settle(kappa * along_k, kappa * along_q, along=(along_k, along_q))


def _damped(cell: Cell, kappa: Complexes, along: Floats) -> Complexes:
    """kappa, continued as the damping grows from 0; NaN where two waves meet on the way."""
    omega = cell.omega
    reached = 0.0
    step = omega.imag
    while reached < omega.imag:
        damping = min(reached + step, omega.imag)
        before, after = (cell.at(complex(omega.real, each)) for each in (reached, damping))
        roots = before.roots(*(kappa * along.T))
        move = (after.omega**2 - before.omega**2) / (along[:, 0] * roots.along_k + along[:, 1] * roots.along_q)
        k, q, _ = _settled(after, kappa + move, along)
        moved = (k * along[:, 0] + q * along[:, 1]) / np.sum(along**2, axis=1)
        unsafe = np.abs(moved - kappa - move) > _PREDICTED * np.abs(move) + 1e-13 * np.abs(kappa)
        if unsafe.any() and step > 1e-14 * abs(omega):
            step /= 4
        else:
            kappa = np.where(unsafe, np.nan, moved)
            reached = damping
            step = 2 * step
    return kappa


def _mend_crossings(cell: Cell, k: Complexes, q: Complexes, roots: Roots, branch: int) -> None:
    """Unmix the waves that lie near a crossing.

    At the crossing itself, the wave of a branch is the limit of its longer waves. If the branches are degenerate along
    the whole ray, it is the limit from larger angles.
    """
    lattice = cell.lattice
    if cell.which.among > 1:  # each mixture of them goes on through a crossing, and none can be followed
        return
    for wave in np.flatnonzero((roots.mixing > _MIXED) & np.isfinite(k)).tolist():
        like = roots.projector[wave]
        if roots.mixing[wave] > _AT_CROSSING:  # its own null vector is no guide
            if cell.omega.imag:
                continue
            kx, ky = np.linalg.solve(lattice.vectors, [k[wave].real, q[wave].real])
            beside = (1 - _NEARER) * np.array([kx - _TURNED * ky, ky + _TURNED * kx])
            other = cell.at(lattice.bands.frequencies(beside)[branch]).roots(*lattice.vectors @ beside[:, None])
            like = other.projector[0]
        continued = cell.continued(k[wave], q[wave], like)
        change = np.abs(continued.projector - roots.projector[wave]).max() / np.abs(like).max()
        if continued.mixing[0] < roots.mixing[wave] and change < 10 * roots.mixing[wave]:
            for column, values in zip(roots, continued, strict=True):
                column[wave] = values[0]


def _copies(lattice: Lattice, wave_vectors: Floats, branch: int) -> Ints:
    """For each, the `Copy` that a branch is. Branches that meet there and part beside it do not count."""
    turned = wave_vectors @ [[0, 1], [-1, 0]]
    omega = lattice.bands.frequencies(np.nan_to_num([wave_vectors, wave_vectors + _NEARER * (turned - wave_vectors)]))
    here, beside = np.diff(omega) < _COINCIDING * lattice.highest_frequency
    is_crossing = here.sum(axis=1) != beside.sum(axis=1)
    here[is_crossing] &= beside[is_crossing]
    level = np.cumsum(np.insert(~here, 0, False, axis=1), axis=1)
    is_copy = level == level[:, branch, None]
    return np.stack([is_copy[:, :branch].sum(axis=1), is_copy.sum(axis=1)], axis=1)


def plane_waves(lattice: Lattice, omega: complex, theta_deg: Floats, branch: int) -> PlaneWaves:
    """Those of one branch whose phase comes from the directions theta."""
    cos, sin, _ = direction("theta_deg", theta_deg, None)
    heading = -np.stack([cos, sin], axis=1)
    kappa = wavenumbers(lattice, omega.real, heading, branch)
    kappa = np.where(omega.real >= lattice.lowest_frequency, kappa, np.nan)
    copies = _copies(lattice, kappa[:, None] * heading, branch)
    groups: dict[Copy, list[int]] = {}
    for wave, (number, among) in enumerate(copies.tolist()):
        groups.setdefault(Copy(number, among), []).append(wave)
    parts = [
        _waves_of(Cell(lattice, omega, which), kappa[waves], heading[waves] @ lattice.vectors.T, branch)
        for which, waves in groups.items()
    ]
    in_groups = PlaneWaves._make(map(np.concatenate, zip(*parts, strict=True)))
    return in_groups.take(np.argsort(np.concatenate(list(groups.values()))))


@np.errstate(all="ignore")
def _waves_of(damped: Cell, kappa: Floats, along: Floats, branch: int) -> PlaneWaves:
    """From those without damping, which have about the steps in phase kappa * along; NaN where there is none."""
    lattice = damped.lattice
    omega = damped.omega
    cell = damped.at(omega.real)
    k, q, roots = _settled(cell, kappa, along)
    k, q = k.real + 0j, q.real + 0j
    _mend_crossings(cell, k, q, roots, branch)
    velocity = np.stack([roots.along_k, roots.along_q], axis=1).real / (2 * omega.real)
    inertia = np.abs(polarisation(roots.projector, lattice.components)) ** 2 @ cell.mass
    speed = np.linalg.norm(velocity @ lattice.vectors, axis=1)
    intensity = omega.real * speed * inertia / abs(np.linalg.det(lattice.vectors))
    if omega.imag:
        is_at_crossing = cell.roots(k, q).mixing > _AT_CROSSING  # from where damping may lead onto either branch
        k, q = _damped(damped, np.where(is_at_crossing, np.nan, kappa + 0j), along) * along.T
        roots = damped.roots(k, q)
        _mend_crossings(damped, k, q, roots, branch)

    is_defined = (roots.mixing < _UNDEFINED) & np.isfinite(k) & (intensity > 0)
    status = np.select([~np.isfinite(kappa), is_defined], [Status.OUTSIDE_BAND, Status.OK], Status.FAILED)
    shapes = polarisation(roots.projector, lattice.components)
    return PlaneWaves(k, q, shapes, velocity, intensity, status, roots.mixing)


def no_such_wave(lattice: Lattice, omega: complex, theta_deg: float, branch: int, status: int) -> LatsimError:
    """Why `plane_waves` found none."""
    wave = f"omega = {omega!r} at theta_deg = {theta_deg!r}"
    if status == Status.FAILED:
        return LatsimError(
            f"Two waves meet at {wave}, so the incident one is not defined. Move both omega and the angle by a little."
        )
    cos, sin, _ = direction("theta_deg", np.array(theta_deg), None)
    low, high = (float(end) for end in band_limits(lattice, cos, sin, branch))
    band = "the band" if lattice.branches == 1 else f"the band of branch {branch}"
    return NoSuchWaveError(
        f"{wave} is outside {band}, which at that angle runs from omega = {max(low, lattice.lowest_frequency):.10g} "
        f"to {high:.10g}. Use such a frequency, or a PointForce."
    )
