"""The bands of an intact lattice, and its Brillouin zone.

A Bloch wave with the displacements v in the cell (0, 0) stretches strand j by e_j . (v_end exp(i k.R_j) - v_start).
Weighted by sqrt(|stiffness| / mass) that is a matrix B(k), and the frequencies are its singular values. They are then
right to the last digit of the highest one, where eigenvalues of B^H B would lose half the digits of a long wave.

With negative springs the squared frequencies are the eigenvalues of B^H S B, for the signs S. For B = U D V^H the
lattice is stable where U^H S U = L L^H is positive, and L^H D V^H then takes the place of B.
"""

import itertools
from collections.abc import Callable
from functools import cached_property

import numpy as np

from latsim._types import Array, Complexes, Floats
from latsim.model.springs import HELD, SpringTable

_ZONE_SAMPLES = 48
"""Along each side of the zone, for each cell that a spring spans. A multiple of 6 holds the points of symmetry."""

_MOST_PEAKS = 24

_AT_REST = 1e-6
"""A displacement below this share of the largest counts as none, and two that differ by less count as equal."""
_NO_STRETCH = 1e-13
"""A singular value of B below this share of the largest is that of a translation."""
_LONG_WAVE = 1e-6
"""The wave number, over the width of the zone, at which the speed of sound is tested."""
_LEAST_MARGIN = 1e-8
"""The share of a wave's energy that the negative springs must leave. Rounding moves that of a long wave by 1e-10."""


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def as_polarisation(displacements: Complexes, components: int) -> Complexes:
    """Those of a cell (last axis), scaled to a mean |u|^2 of 1 over its sites.

    The first site that moves has a real, positive displacement along its largest component.
    """
    by_site = displacements.reshape(*displacements.shape[:-1], displacements.shape[-1] // components, components)
    motion = np.linalg.norm(by_site, axis=-1)
    first = np.argmax(motion > _AT_REST * motion.max(axis=-1, keepdims=True), axis=-1)
    own = np.take_along_axis(by_site, first[..., None, None], axis=-2)[..., 0, :]
    largest = np.argmax(np.abs(own) > (1 - _AT_REST / 2) * np.abs(own).max(axis=-1, keepdims=True), axis=-1)
    phase = np.angle(np.take_along_axis(own, largest[..., None], axis=-1))
    return np.asarray(displacements * np.exp(-1j * phase) / np.sqrt(np.mean(motion**2, axis=-1, keepdims=True)))


class Bands:
    """Wave vectors are in space, with their two components along a last axis."""

    def __init__(self, table: SpringTable, vectors: Floats, masses: Floats) -> None:
        self._vectors = vectors
        self._span = int(max(np.abs(table.dx).max(), table.dy.max()))
        self._steps = np.stack([table.dx, table.dy], axis=1) @ vectors
        self._signs = np.sign(table.stiffness)[:, None]
        self._has_negative = bool((self._signs < 0).any())
        count, components = table.direction.shape
        self._root_mass = np.sqrt(np.repeat(masses, components))
        at_start, at_end = np.zeros((2, count, len(masses), components))
        for weights, sites in (at_start, table.start), (at_end, table.end):
            size = np.sqrt(np.abs(table.stiffness) / masses[sites]) * (sites != HELD)
            weights[np.arange(count), sites] = table.direction * size[:, None]
        self._at_end = at_end.reshape(count, -1)
        self._at_rest = (at_end - at_start).reshape(count, -1)

    def _stretch(self, k: Floats) -> Complexes:
        """B(k)."""
        return np.asarray(self._at_rest + np.expm1(1j * (k @ self._steps.T))[..., None] * self._at_end)

    def _energy_shares(self, k: Floats) -> tuple[Complexes, Complexes]:
        """U^H S U, and D V^H."""
        left, size, right = np.linalg.svd(self._stretch(k), full_matrices=False)
        is_translation = size <= _NO_STRETCH * size[..., :1]
        left = left * ~is_translation[..., None, :]
        shares = _adjoint(left) @ (self._signs * left) + is_translation[..., None] * np.eye(size.shape[-1])
        return shares, size[..., None] * right

    def _root(self, k: Floats) -> Complexes:
        """A matrix whose singular values are the frequencies."""
        if not self._has_negative:
            return self._stretch(k)
        shares, unsigned = self._energy_shares(k)
        return np.asarray(_adjoint(np.linalg.cholesky(shares)) @ unsigned)

    def frequencies(self, k: Floats) -> Floats:
        """By branch, along a last axis."""
        root = self._root(k)
        if root.shape[-1] == 1:
            return np.asarray(np.linalg.norm(root, axis=-2))
        return np.asarray(np.linalg.svd(root, compute_uv=False)[..., ::-1], float)

    def with_displacements(self, k: Floats) -> tuple[Floats, Complexes]:
        """The frequencies, and with a further axis the displacements v of the cell (0, 0), for which v^H m v = 1."""
        _, omega, right = np.linalg.svd(self._root(k), full_matrices=False)
        return omega[..., ::-1], right.conj()[..., ::-1, :] / self._root_mass

    def with_velocities(self, k: Floats) -> tuple[Floats, Floats]:
        """The frequencies, and the group velocities with a further axis for their components.

        For a branch with the singular vector v, d omega = Re(u^H dB v), where u = S B v / omega.
        """
        left, omega, right = np.linalg.svd(self._root(k), full_matrices=False)
        if self._has_negative:
            left = self._signs * self._stretch(k) @ _adjoint(right) / np.where(omega > 0, omega, 1)[..., None, :]
        end_motion = self._at_end @ _adjoint(right) * np.exp(1j * (k @ self._steps.T))[..., None]
        by_strand = -(left.conj() * end_motion).imag
        velocity = by_strand.swapaxes(-1, -2) @ self._steps
        return omega[..., ::-1], velocity[..., ::-1, :]

    def dynamical_matrix(self, k: Floats) -> Complexes:
        """K(k) / sqrt(m m'), along two last axes."""
        stretch = self._stretch(k)
        return np.asarray(_adjoint(stretch) @ (self._signs * stretch))

    def _least_square(self, k: Floats) -> Floats:
        """The least omega^2, which is negative for a wave that grows."""
        return np.asarray(np.linalg.eigvalsh(self.dynamical_matrix(k))[..., 0])

    def instability(self) -> tuple[Floats, float] | None:
        """The wave vector and omega^2 of the wave that grows fastest, or that nothing restores; or else None."""
        if not self._has_negative:
            return None
        shortest = _LONG_WAVE * np.linalg.norm(self.reciprocal[0])
        angles = np.radians(np.arange(0, 180, 0.25))
        long_waves = shortest * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        lowest = self.in_first_zone(self.peaks(lambda k: -self._least_square(k)))
        lowest[np.linalg.norm(lowest, axis=1) < shortest] = 0
        k = np.vstack([lowest, long_waves])
        failing = k[np.linalg.eigvalsh(self._energy_shares(k)[0])[:, 0] < _LEAST_MARGIN]
        if not len(failing):
            return None
        squares = self._least_square(failing)
        k = failing[squares.argmin()]
        return (k if k @ [1, 0.3] >= 0 else -k), float(squares.min())  # -k fails as k does

    @cached_property
    def reciprocal(self) -> Floats:
        """Two shortest vectors that span the reciprocal lattice, by Gauss's reduction."""
        first, second = 2 * np.pi * np.linalg.inv(self._vectors).T
        while True:
            first, second = sorted((first, second), key=np.linalg.norm)
            multiple = np.rint(first @ second / (first @ first) * (1 - 1e-12))
            if multiple == 0:
                return np.array([first, second])
            second = second - multiple * first

    @cached_property
    def neighbours(self) -> Floats:
        """The eight reciprocal vectors around 0. Their bisectors bound the first Brillouin zone."""
        steps = [step for step in itertools.product((-1, 0, 1), repeat=2) if any(step)]
        return np.asarray(np.array(steps) @ self.reciprocal)

    def zone_edge(self, directions: Floats) -> Floats:
        """How far the first zone reaches along unit vectors."""
        nearness = 2 * (directions @ self.neighbours.T) / np.sum(self.neighbours**2, axis=1)
        return np.asarray(1 / nearness.max(axis=-1))

    def in_first_zone(self, k: Floats) -> Floats:
        """The shortest equivalent wave vectors. Of two on the zone's edge, that toward +x or else +y."""
        k = k - np.rint(k @ np.linalg.inv(self.reciprocal)) @ self.reciprocal
        candidates = k[..., None, :] - np.vstack([np.zeros(2), self.neighbours])
        preference = 1e-11 * np.abs(self.reciprocal).max() * (candidates @ [1, 0.3])
        best = np.argmin(np.sum(candidates**2, axis=-1) - preference, axis=-1)
        return np.asarray(np.take_along_axis(candidates, best[..., None, None], axis=-2)[..., 0, :])

    def from_phases(self, along_a1: Floats, along_a2: Floats) -> Floats:
        """The wave vectors, in the first zone, with these steps in phase from cell to cell."""
        return self.in_first_zone(np.stack([along_a1, along_a2], axis=-1) @ np.linalg.inv(self._vectors).T)

    @cached_property
    def _zone_grid(self) -> tuple[Floats, Floats]:
        """The two steps of a grid over the zone, and its wave vectors."""
        count = _ZONE_SAMPLES * self._span
        steps = 2 * np.pi * np.linalg.inv(self._vectors).T / count
        return steps, np.moveaxis(np.indices((count, count)), 0, -1) @ steps

    @cached_property
    def _on_zone_grid(self) -> Floats:
        return self.frequencies(self._zone_grid[1])

    def peaks(self, height_at: Callable[[Floats], Floats], on_grid: Floats | None = None) -> Floats:
        """The wave vectors at which a function has a local maximum.

        Those of the grid are refined by a search that needs no gradient, as a Dirac point has none: each moves to the
        best of a small grid around it, on ever finer grids. Of a flat band or a flat ridge a few points stand for all.
        """
        cell, grid = self._zone_grid
        height = height_at(grid) if on_grid is None else on_grid
        around = [np.roll(height, step, (0, 1)) for step in itertools.product((-1, 0, 1), repeat=2)]
        peaks = np.flatnonzero(height >= np.max(around, axis=0))
        highest = peaks[np.argsort(-height.ravel()[peaks])[:_MOST_PEAKS]]
        k = grid.reshape(-1, 2)[highest]
        steps = np.array(sorted(itertools.product(range(-2, 3), repeat=2), key=np.linalg.norm)) @ cell
        for halving in range(1, 45):
            trials = k[:, None] + steps / 2**halving
            k = trials[np.arange(len(k)), np.argmax(height_at(trials), axis=1)]
        return k

    def _turning_points(self, branch: int, sign: int) -> Floats:
        """The wave vectors at which a band has a local maximum (sign +1) or minimum (-1)."""
        return self.peaks(lambda k: sign * self.frequencies(k)[..., branch], sign * self._on_zone_grid[..., branch])

    @cached_property
    def extrema(self) -> tuple[Floats, Floats]:
        """The wave vector and the frequency of each local maximum and minimum of each band."""
        places = []
        values = []
        for branch, sign in itertools.product(range(len(self._root_mass)), (1, -1)):
            k = self._turning_points(branch, sign)
            places.append(self.in_first_zone(k))
            values.append(self.frequencies(k)[:, branch])
        return np.concatenate(places), np.concatenate(values)

    @property
    def highest(self) -> float:
        return float(self.frequencies(self._turning_points(-1, 1)).max())
