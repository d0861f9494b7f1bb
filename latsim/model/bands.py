"""The bands of an intact lattice, and its Brillouin zone.

A Bloch wave with the displacements v in the cell (0, 0) stretches spring j by e_j . (v_end exp(i k.R_j) - v_start).
Weighted by sqrt(stiffness / mass) that is a matrix B(k), and the frequencies are its singular values. They are then
right to the last digit of the highest one, where eigenvalues of B^H B would lose half the digits of a long wave.
"""

import itertools
from functools import cached_property

import numpy as np

from latsim._types import Complexes, Floats
from latsim.model.springs import SpringTable

_ZONE_SAMPLES = 48
"""Along each side of the zone, for each cell that a spring spans. A multiple of 6 holds the points of symmetry."""

_MOST_PEAKS = 24


class Bands:
    """Wave vectors are in space, with their two components along a last axis."""

    def __init__(self, table: SpringTable, vectors: Floats, masses: Floats) -> None:
        self._vectors = vectors
        self._span = int(max(np.abs(table.dx).max(), table.dy.max()))
        self._steps = np.stack([table.dx, table.dy], axis=1) @ vectors
        count, components = table.direction.shape
        at_start, at_end = np.zeros((2, count, len(masses), components))
        for weights, sites in (at_start, table.start), (at_end, table.end):
            weights[np.arange(count), sites] = table.direction * np.sqrt(table.stiffness / masses[sites])[:, None]
        self._at_end = at_end.reshape(count, -1)
        self._at_rest = (at_end - at_start).reshape(count, -1)

    def _stretch(self, k: Floats) -> Complexes:
        """B(k)."""
        return np.asarray(self._at_rest + np.expm1(1j * (k @ self._steps.T))[..., None] * self._at_end)

    def frequencies(self, k: Floats) -> Floats:
        """By branch, along a last axis."""
        stretch = self._stretch(k)
        if stretch.shape[-1] == 1:
            return np.asarray(np.linalg.norm(stretch, axis=-2))
        return np.asarray(np.linalg.svd(stretch, compute_uv=False)[..., ::-1], float)

    def with_velocities(self, k: Floats) -> tuple[Floats, Floats]:
        """The frequencies, and the group velocities with a further axis for their components.

        For the singular vectors u and v of a branch, d omega = Re(u^H dB v).
        """
        left, omega, right = np.linalg.svd(self._stretch(k), full_matrices=False)
        end_motion = self._at_end @ right.conj().swapaxes(-1, -2) * np.exp(1j * (k @ self._steps.T))[..., None]
        by_spring = -(left.conj() * end_motion).imag
        velocity = by_spring.swapaxes(-1, -2) @ self._steps
        return omega[..., ::-1], velocity[..., ::-1, :]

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
    def _zone_grid(self) -> tuple[Floats, Floats, Floats]:
        """The two steps of a grid over the zone, its wave vectors, and their frequencies."""
        count = _ZONE_SAMPLES * self._span
        steps = 2 * np.pi * np.linalg.inv(self._vectors).T / count
        grid = np.moveaxis(np.indices((count, count)), 0, -1) @ steps
        return steps, grid, self.frequencies(grid)

    def _peaks(self, branch: int, sign: int) -> Floats:
        """The wave vectors at which a band has a local maximum (sign +1) or minimum (-1).

        Those of the grid are refined by a search that needs no gradient, as a Dirac point has none. Of a flat band or
        a flat ridge a few points stand for all.
        """
        steps, grid, omega = self._zone_grid
        height = sign * omega[..., branch]
        around = [np.roll(height, step, (0, 1)) for step in itertools.product((-1, 0, 1), repeat=2)]
        peaks = np.flatnonzero(height >= np.max(around, axis=0))
        highest = peaks[np.argsort(-height.ravel()[peaks])[:_MOST_PEAKS]]
        return self._climb(grid.reshape(-1, 2)[highest], steps, branch, sign)

    @cached_property
    def extrema(self) -> tuple[Floats, Floats]:
        """The wave vector and the frequency of each local maximum and minimum of each band."""
        places = []
        values = []
        for branch, sign in itertools.product(range(self._at_end.shape[1]), (1, -1)):
            k = self._peaks(branch, sign)
            places.append(self.in_first_zone(k))
            values.append(self.frequencies(k)[:, branch])
        return np.concatenate(places), np.concatenate(values)

    def _climb(self, k: Floats, cell: Floats, branch: int, sign: int) -> Floats:
        """Move each point to the best of a small grid around it, again and again on finer grids."""
        steps = np.array(sorted(itertools.product(range(-2, 3), repeat=2), key=np.linalg.norm)) @ cell
        for halving in range(1, 45):
            trials = k[:, None] + steps / 2**halving
            best = np.argmax(sign * self.frequencies(trials)[..., branch], axis=1)
            k = trials[np.arange(len(k)), best]
        return k

    @property
    def highest(self) -> float:
        return float(self.frequencies(self._peaks(-1, 1)).max())
