"""The upward waves of any lattice.

Close to the sources the short-lived roots count too, and so may terms that belong to no root. There g_y comes from the
trapezoid rule in q, which is exact for all those. What it gets wrong of each other root is a geometric series.
"""

from functools import cached_property

import numpy as np

from latsim._types import EPS, Array, Complexes, Floats, Ints
from latsim.modes.plane.arcs import Arcs
from latsim.modes.plane.cell import Cell, inverted
from latsim.modes.plane.contour import Contour
from latsim.modes.plane.roots import SHORT_LIVED, AllRoots, all_roots, apart
from latsim.modes.plane.rows import NEGLIGIBLE, SINGULAR, Arrivals, LatticeRows, RowWaves, SingularPoint

_WELL_DAMPED = 1e-3
"""From this Im omega^2 / gap on, the thresholds are so far from the real axis that a path can keep to it."""

_SHIFTS = 5
"""How many places are tried for the points of the trapezoid rule, to keep them away from the roots."""


class GeneralRows(LatticeRows):
    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self.size = cell.size
        self.omega = cell.omega
        self.wave_scale = cell.wave_scale
        reach = int(np.abs(cell.steps[:, 1]).max())
        self.near_rows = int(NEGLIGIBLE / SHORT_LIVED) + reach

    @property
    def _damping(self) -> float:
        return 2 * abs(self.omega) * self.omega.imag

    @cached_property
    def _contour(self) -> Contour:
        return Contour(self._cell.at(self.omega.real), max(self._damping, SINGULAR * abs(self.omega) ** 2))

    @cached_property
    def _arcs(self) -> Arcs:
        return Arcs(self._cell, self._contour)

    @property
    def singular_points(self) -> list[SingularPoint]:
        is_well_damped = self._damping >= _WELL_DAMPED * abs(self.omega) ** 2  # no gap is larger
        is_well_damped = is_well_damped or self._damping >= _WELL_DAMPED * self._contour.gap
        return [] if is_well_damped else self._contour.thresholds

    @property
    def gap(self) -> float:
        return max(self._damping, self._contour.gap)

    @property
    def k_uncertainty(self) -> float:
        """That of k itself. What rounding does to the roots is in `sampled`."""
        return EPS * self.wave_scale

    def arrivals(self, slopes: Array) -> Arrivals:
        return self._arcs.arrivals(slopes)

    def waves(self, k: Complexes) -> RowWaves:
        roots = all_roots(self._cell, k)
        upward = np.argsort(-roots.rise, axis=1)[:, : roots.q.shape[1] // 2]
        chosen = np.arange(len(k))[:, None], upward
        q = np.where(roots.is_found[chosen], roots.q[chosen], 1j * NEGLIGIBLE)
        return RowWaves(q, roots.slope[chosen], roots.residue[chosen])

    def near(self, k: Complexes, rows: Ints) -> Complexes:
        return self._near(k, rows, all_roots(self._cell, k))[0]

    def sampled(self, k: Complexes) -> tuple[Complexes, Floats]:
        """A residue changes by its own size when its root moves as far as the nearest root of the other side.

        A flat band has no root, and is rounded as A^-1 is.
        """
        roots = all_roots(self._cell, k)
        values, inverse = self._near(k, np.arange(2), roots)
        distance = np.abs(apart(roots.q[:, :, None], roots.q[:, None, :]))
        is_opposite = roots.rise[:, :, None] * roots.rise[:, None, :] < 0
        is_opposite &= roots.crossing[:, :, None] != roots.crossing[:, None, :]
        room = np.where(is_opposite, distance, 1).min(axis=2)
        # The large residues of two close roots of one side cancel, and so do their errors.
        uncancelled = np.minimum(np.sort(distance, axis=2)[..., 1] / room, 1)
        uncancelled[roots.copies > 1] = 1
        of_roots = np.abs(roots.residue).max(axis=(2, 3)) * (roots.uncertainty / room * uncancelled**2 + roots.mixing)
        inverse = np.abs(inverse).min(axis=1)
        of_inverse = 0.25 * EPS * inverse @ np.abs(self._cell.coefficients(k)).sum(axis=1) @ inverse
        return values, of_roots.max(axis=1) + of_inverse.max(axis=(1, 2))

    def _near(self, k: Complexes, rows: Ints, roots: AllRoots) -> tuple[Complexes, Complexes]:
        """And A^-1 at the points of the trapezoid rule."""
        terms = self._cell.coefficients(k)
        count = int(rows.max()) + self.near_rows + 1
        reach = terms.shape[1] // 2
        q = np.where(roots.is_found, roots.q, 1j * SHORT_LIVED)

        shifts = 2 * np.pi / count * (np.arange(_SHIFTS) + 0.5) / _SHIFTS
        ratios = np.exp(1j * count * (q[:, None, :] - shifts[:, None]))
        best = np.abs(1 - ratios).min(axis=2).argmax(axis=1)
        ratio = ratios[np.arange(len(k)), best]
        points = shifts[:, None] + 2 * np.pi / count * np.arange(count)
        powers = np.exp(1j * points[..., None] * np.arange(-reach, reach + 1))[best]
        matrices = (powers @ terms.reshape(len(k), 2 * reach + 1, -1)).reshape(len(k), count, self.size, self.size)
        phases = np.exp(1j * rows[:, None] * points[:, None, :])[best]
        inverse = inverted(matrices)
        trapezoid = phases @ inverse.reshape(len(k), count, -1) / count

        excess = np.where(roots.rise > 0, ratio, 1) / (1 - ratio)
        by_root = np.exp(1j * rows[:, None] * q[:, None, :]) * excess[:, None, :]
        values = trapezoid - by_root @ roots.residue.reshape(*q.shape, -1)
        return values.reshape(len(k), len(rows), self.size, self.size), inverse
