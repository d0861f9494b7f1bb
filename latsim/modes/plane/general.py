"""The upward waves of any lattice.

Close to the sources the short-lived roots count too, and so may terms that belong to no root. There g_y comes from the
trapezoid rule in q, which is exact for all those. What it gets wrong of each other root is a geometric series.
"""

from functools import cached_property

import numpy as np

from latsim._types import Array, Complexes, Ints
from latsim.modes.plane.cell import Cell, inverted
from latsim.modes.plane.contour import Contour
from latsim.modes.plane.roots import SHORT_LIVED, all_roots
from latsim.modes.plane.rows import NEGLIGIBLE, Arrivals, LatticeRows, RowWaves, SingularPoint

_WELL_DAMPED = 1e-4
"""From this Im omega / |omega| on, the thresholds are so far from the real axis that a path can keep to it."""

_SHIFTS = 5
"""How many places are tried for the points of the trapezoid rule, to keep them away from the roots."""


class GeneralRows(LatticeRows):
    def __init__(self, cell: Cell) -> None:
        self._cell, self.size = cell, cell.size
        self.omega, self.wave_scale = cell.omega, cell.wave_scale
        reach = int(np.abs(cell.steps[:, 1]).max())
        self.near_rows = int(NEGLIGIBLE / SHORT_LIVED) + reach

    @cached_property
    def _contour(self) -> Contour:
        return Contour(self._cell.undamped())

    @property
    def singular_points(self) -> list[SingularPoint]:
        is_well_damped = self.omega.imag >= _WELL_DAMPED * abs(self.omega)
        return [] if is_well_damped or not self._contour.is_resolved else self._contour.thresholds

    @property
    def gap(self) -> float:
        return max(2 * abs(self.omega) * self.omega.imag, self._contour.gap)

    def arrivals(self, slopes: Array) -> Arrivals:
        return self._contour.arrivals(slopes)

    def waves(self, k: Complexes) -> RowWaves:
        roots = all_roots(self._cell, k)
        upward = np.argsort(-roots.rise, axis=1)[:, : roots.q.shape[1] // 2]
        chosen = np.arange(len(k))[:, None], upward
        q = np.where(roots.is_found[chosen], roots.q[chosen], 1j * NEGLIGIBLE)
        return RowWaves(q, roots.slope[chosen], roots.residue[chosen])

    def near(self, k: Complexes, rows: Ints) -> Complexes:
        roots, terms = all_roots(self._cell, k), self._cell.coefficients(k)
        count, reach = int(rows.max()) + self.near_rows + 1, terms.shape[1] // 2
        q = np.where(roots.is_found, roots.q, 1j * SHORT_LIVED)

        shifts = 2 * np.pi / count * (np.arange(_SHIFTS) + 0.5) / _SHIFTS
        ratios = np.exp(1j * count * (q[:, None, :] - shifts[:, None]))
        best = np.abs(1 - ratios).min(axis=2).argmax(axis=1)
        ratio = ratios[np.arange(len(k)), best]
        points = shifts[:, None] + 2 * np.pi / count * np.arange(count)
        powers = np.exp(1j * points[..., None] * np.arange(-reach, reach + 1))[best]
        matrices = (powers @ terms.reshape(len(k), 2 * reach + 1, -1)).reshape(len(k), count, self.size, self.size)
        phases = np.exp(1j * rows[:, None] * points[:, None, :])[best]
        trapezoid = phases @ inverted(matrices).reshape(len(k), count, -1) / count

        excess = np.where(roots.rise > 0, ratio, 1) / (1 - ratio)
        by_root = np.exp(1j * rows[:, None] * q[:, None, :]) * excess[:, None, :]
        values = trapezoid - by_root @ roots.residue.reshape(*q.shape, -1)
        return np.asarray(values.reshape(len(k), len(rows), self.size, self.size))
