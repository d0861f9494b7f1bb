"""The waves u(x, y) = profile(y) z^x of a duct, on any lattice.

A cross-section is one large cell of a lattice in one dimension, so its waves solve A(z) profile = 0. That is a
polynomial eigenproblem, whose leading matrix may be singular; its roots at 0 and infinity stand for waves that die
within a few columns. Slow waves, which double precision cannot place, are polished to 32 digits, and
those of close roots are found together by `crossings`.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from latsim._jit import kernel
from latsim._numbers.double_double import ONE, precise, precise_zeros
from latsim._types import EPS, Array, Bools, Complexes, Floats, Ints
from latsim.errors import Status, TooLargeError
from latsim.model.ducts import CrossSection
from latsim.model.period import MOST_DENSE_WAVES
from latsim.modes.general.cell import CellEquations, factorise_at, null_vectors
from latsim.modes.general.crossings import close_waves
from latsim.modes.general.equation import FamilyEquation
from latsim.modes.general.roots import Family, polish_roots
from latsim.modes.general.soundness import mode_error
from latsim.modes.leads.ducts import DUCT_WAVE, DuctSolver
from latsim.modes.leads.waves import band_of
from latsim.modes.sides import CLOSE, NARROW_BANDS, ground_over_springs, squared

_SLOW = 3e-3
"""A wave whose flux is below this fraction of the stiffness along the duct has lost two digits or more."""

_SLOW_DECAY = 0.25
"""A wave that decays by more in a column is left as found. The solvers take such fields together, as a subspace."""

_MISPLACED = 1e-12
"""A root that rounding has moved by more than this is that of a slow wave too."""

_MIXING = EPS / 4
"""Beside the largest term of A: by how much rounding couples two waves, as measured on folded lattices."""

_JUST_BELOW = 1e-12
"""A step in omega^2, in the lattice's `frequency_unit`, that parts the waves of a crossing beyond rounding."""

_LARGEST_POLISHED = 200
"""The most displacements in a cross-section for which slow waves are polished: a step then takes 0.1 s."""

_EXTREME = 1e30
"""Stands in for a root at infinity, and its reciprocal for one at 0."""


class DuctWaves(NamedTuple):
    """The waves at one frequency, toward +x and then toward -x."""

    found: Array
    """A `DUCT_WAVE` for each."""
    profile: Array
    """By wave, row and displacement of a cell."""
    near_cut_off: bool
    """Whether a wave is slow, or close to one that runs the other way."""
    error: float
    """What the check of the propagating waves has shown."""


@functools.lru_cache(maxsize=4)
def _cell_equations(section: CrossSection) -> CellEquations:
    lattice = section.lattice
    table = section.table.with_ground(np.tile(lattice.ground, section.rows))
    return CellEquations.of(table, np.tile(lattice.masses, section.rows), lattice.stiffness_unit)


@kernel
def _polish(cell: CellEquations, omega: float, degree: int, roots: Array, slow: Bools, profiles: Array) -> bool:
    family = Family(1, 0, degree, 1, ONE, squared(complex(omega)))
    converged = polish_roots(cell, family, roots, slow.copy())
    for i in range(len(roots)):
        if slow[i]:
            factorise_at(cell, family.omega2, precise(roots[i]), ONE, 1.0, 0.0)
            null_vectors(cell, profiles[i], cell.scratch[1])
    return converged


def _misfit_on_flat_bands(z: Complexes, decay: Floats) -> Floats:
    """How far rounding has moved the roots of a band that is nearly flat; 0 for the others.

    Each root has a reciprocal, which shows that. The fast roots of a wide duct move too, but stay far from running.
    """
    misfit = np.abs(z[:, None] * z - 1).min(axis=1)
    is_moved = (misfit > _MISPLACED) & (np.abs(decay) < _SLOW_DECAY)
    may_run = is_moved & (np.abs(decay) < 10 * misfit)
    return np.asarray(misfit * (is_moved & may_run.any() & (np.abs(decay) < 1e3 * misfit)))


def _wavenumbers_just_below(z: Complexes, velocity: Floats) -> Floats:
    """|kx| of some propagating waves. Those at a crossing have what they have just below that frequency."""
    at_crossing = np.count_nonzero(z[:, None] == z, axis=1) > 1
    return np.asarray(np.abs(np.angle(z * np.exp(-1j * _JUST_BELOW * at_crossing / velocity))))


class GeneralDuct(DuctSolver):
    """Masses and stiffnesses are over the lattice's `stiffness_unit`."""

    def __init__(self, section: CrossSection) -> None:
        lattice = section.lattice
        rows = section.rows
        self._section = section
        self._rows = rows
        self._lattice = lattice
        self._reach = lattice.reach_along_x
        waves = section.waves
        if waves > MOST_DENSE_WAVES:
            raise TooLargeError(
                f"A duct of {rows:,} rows of {lattice!r:.80} has {waves:,} waves each way, and finding more than "
                f"{MOST_DENSE_WAVES:,} would take hours. Use a smaller spacing or width."
            )
        self._cell = _cell_equations(section).copy()
        self.mass = self._cell.mass
        self.rounding = EPS * (4 + ground_over_springs(lattice))
        """Of A in double precision."""
        self._equation = FamilyEquation.of_duct(self._cell, self._reach)
        self._blocks = -section.stiffness_by_step / lattice.stiffness_unit
        """-K(z) is the sum of these times the powers of z from -reach to reach."""
        # Ducts that are alike, and an integral over the Floquet phase, ask for one frequency many times.
        self._last: dict[complex, tuple[DuctWaves, DuctWaves] | None] = {}

    def fill(self, points: Array, waves: Array, profiles: Array) -> None:
        known = self._last
        self._last = {}
        for i in np.flatnonzero(points["status"] == Status.OK):
            point = points[i]
            omega = complex(point["omega"], point["damping"])
            found = known[omega] if omega in known else self._undamped_and_damped(omega)
            known[omega] = self._last[omega] = found
            if found is None:
                point["status"] = Status.FAILED
                continue
            undamped, damped = found
            waves[i] = damped.found.reshape(2, -1)
            profiles[i, 0], profiles[i, 1] = undamped.profile, damped.profile
            point["near_threshold"] |= damped.near_cut_off or ground_over_springs(self._lattice) > NARROW_BANDS
            point["mode_error"] = max(point["mode_error"], damped.error)

    def _undamped_and_damped(self, omega: complex) -> tuple[DuctWaves, DuctWaves] | None:
        from latsim.modes.general.damped_duct import damp

        waves = self._waves(omega.real)
        damped = damp(self, waves, omega.real, omega.imag) if waves and omega.imag else waves
        return (waves, damped) if waves and damped else None

    def _waves(self, omega: float) -> DuctWaves | None:
        """None if they cannot be sorted by side."""
        z, profile = self.eigenpairs(omega)
        if not profile.any(axis=1).all():  # on a flat band every z is a root, and the eigenvectors mean nothing
            return None
        is_exact = self.untangle(omega, z, profile, _SLOW_DECAY)
        decay = -np.log(np.abs(z))
        flux = self._fluxes(z, profile)
        misfit = _misfit_on_flat_bands(z, decay)
        slow = ((np.abs(decay) < _SLOW) & (np.abs(flux) < _SLOW * self._rows)) | (misfit > 0)
        rough = slow & ~is_exact
        if rough.any() and len(self.mass) <= _LARGEST_POLISHED:
            roots = precise_zeros(len(z))
            profiles = precise_zeros(*profile.shape)
            roots["hi"] = z * (1 + 1e-12 * rough * np.exp(1j * np.arange(len(z))))  # two that coincide would never part
            if not _polish(self._cell, omega, len(z) // 2, roots, rough, profiles):
                return None
            z[rough] = roots["hi"][rough]
            profile[rough] = self.normalised(profiles["hi"][rough])
            is_exact |= rough | self.untangle(omega, z, profile, _SLOW_DECAY)
            decay = -np.log(np.abs(z))
            flux = self._fluxes(z, profile)
        slowest = float(np.min(np.hypot(decay, flux / self._rows)[~is_exact], initial=1))

        # At a cut-off rounding blurs decay and flux. Their sum still tells the side, as damping would.
        decay[np.abs(decay) < 4 * EPS] = 0
        by_side = np.argsort(-(decay + np.where(np.abs(decay) < 1e-4, flux / self._rows, 0)), kind="stable")
        propagating = (np.abs(decay) < 1e-6) & (np.abs(flux) / self._rows > np.abs(decay))
        z[propagating] /= np.abs(z[propagating])
        inertia = np.abs(profile) ** 2 @ self.mass
        band = np.full(len(z), len(self.mass))
        velocity = (2 * flux / inertia)[propagating] / self._lattice.frequency_unit**2
        band[propagating] = self._bands_of(z[propagating], velocity, omega)
        wavenumber = np.abs(np.angle(z))
        wavenumber[propagating] = _wavenumbers_just_below(z[propagating], velocity)
        halves = []
        for half, sign in zip(np.split(by_side, 2), (1, -1), strict=True):
            if (sign * flux[half[propagating[half]]] <= 0).any():
                return None
            halves.append(half[np.lexsort((wavenumber[half], np.abs(decay[half]) * ~propagating[half], band[half]))])
        order = np.concatenate(halves)
        found = np.zeros(len(z), DUCT_WAVE)
        found["z"] = found["damped_z"] = z
        found["flux"] = flux * propagating
        # An evanescent wave has a stand-in for its speed, which vanishes at a cut-off as the true one does.
        found["speed"] = np.where(propagating, np.abs(flux) / inertia, np.minimum(np.abs(decay), 1) / self.mass.mean())
        found["band"] = band
        found["drift"] = max(self.rounding / max(slowest, EPS**0.5), misfit[~is_exact].max(initial=0))
        right, left = np.split(z[order], 2)
        return DuctWaves(
            found=found[order],
            profile=profile.reshape(len(z), self._rows, -1)[order],
            near_cut_off=bool(slow.any() or np.abs(right[:, None] / left - 1).min() < CLOSE),
            error=self._error(omega, z[propagating], profile[propagating], flux[propagating], is_exact[propagating]),
        )

    def untangle(self, omega: complex, z: Complexes, profile: Complexes, most_decay: float) -> Bools:
        """Find again, in place, the waves of close roots that decay no faster than this. Returns which they are."""
        slow = np.flatnonzero(np.abs(np.log(np.abs(z))) < most_decay)
        is_found = np.zeros(len(z), bool)
        for close, waves in close_waves(self._equation, omega, z[slow]):
            z[slow[close]] = waves.t + waves.t * waves.rest
            profile[slow[close]] = self.normalised(waves.polarisation)
            is_found[slow[close]] = True
        return is_found

    def _error(self, omega: float, z: Complexes, profile: Complexes, flux: Floats, is_exact: Bools) -> float:
        """What the check shows; and for waves that are near but were found apart, how far rounding has mixed them."""
        distance = np.abs(z[:, None] - z)
        speed = np.sqrt(np.abs(np.outer(flux, flux))) / self._rows
        are_mixed = (distance < speed) & (distance > 0) & ~np.outer(is_exact, is_exact)
        mixing = _MIXING * self._equation.size / np.min((distance * speed)[are_mixed], initial=np.inf)
        return float(mixing) + mode_error(
            self._equation, omega, z, np.column_stack([z, np.ones(len(z))]), profile, flux
        )

    def eigenpairs(self, omega: complex) -> tuple[Complexes, Complexes]:
        """By the companion form, whose unknown is the profile in 2 reach columns."""
        blocks = self._blocks.astype(type(omega))
        size = len(self.mass)
        blocks[self._reach] += omega**2 * np.diag(self.mass)
        total = 2 * self._reach * size
        shift = np.eye(total, k=size, dtype=blocks.dtype)
        weight = np.eye(total, dtype=blocks.dtype)
        shift[-size:] = -np.hstack(list(blocks[:-1]))
        weight[-size:, -size:] = blocks[-1]
        (above, below), vectors = eig(shift, weight, homogeneous_eigvals=True)
        vanishes = np.abs(above) * _EXTREME <= np.abs(below)
        infinite = np.abs(below) * _EXTREME <= np.abs(above)
        z = np.where(vanishes, 1 / _EXTREME, np.where(infinite, _EXTREME, above / np.where(infinite, 1, below)))
        profile = np.where(np.abs(z)[:, None] <= 1, vectors[:size].T, vectors[-size:].T)
        return z.astype(complex), self.normalised(profile.astype(complex))

    def normalised(self, profiles: Complexes) -> Complexes:
        """With a mean |u|^2 of 1, and the first displacement that is not negligible real and positive."""
        size = np.abs(profiles)
        first = np.argmax(size > 1e-3 * size.max(axis=1, keepdims=True), axis=1)
        phase = np.angle(profiles[np.arange(len(profiles)), first])
        norm = np.linalg.norm(profiles, axis=1) / np.sqrt(self._rows * self._lattice.sites_per_cell)
        return np.asarray(profiles * (np.exp(-1j * phase) / np.where(norm > 0, norm, 1))[:, None])

    def _fluxes(self, z: Complexes, profile: Complexes) -> Floats:
        """Im(profile^H z A'(z) profile) / 2, with z moved onto the unit circle."""
        flux = np.zeros(len(z))
        for dx in range(1, self._reach + 1):
            pulled = profile @ self._blocks[self._reach + dx].T
            flux += dx * (np.exp(1j * dx * np.angle(z)) * np.sum(profile.conj() * pulled, axis=1)).imag
        return flux

    def _bands_of(self, z: Complexes, velocity: Floats, omega: float) -> Ints:
        steps, step = np.unique(np.abs(np.angle(z)), return_inverse=True)  # the bands are even in kx
        at_steps = [self._section.frequencies(each) for each in steps]
        ahead = np.angle(z / z[:, None]) * (z != z[:, None])
        return np.array([band_of(i, omega, at_steps[step[i]], ahead[i], velocity) for i in range(len(z))], np.int64)
