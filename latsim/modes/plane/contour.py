"""The curve of the real waves (k, q) of one frequency, on any lattice.

It is sampled along lines of constant k, ever more finely where two roots could meet before the next line. So no
threshold, pocket or sharp turn lies unseen between two lines, however small it is.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Floats
from latsim.modes.plane.cell import Cell
from latsim.modes.plane.roots import AllRoots, all_roots
from latsim.modes.plane.rows import Arrivals, SingularPoint

_FIRST_LINES = 64
"""For each cell that a spring spans."""
_OFF_SYMMETRY = 0.0137
"""The first line's distance from -pi, so that no line lies where symmetry makes roots equal."""
_FINEST_STEP = 1e-12
_MOST_LINES = 30_000
"""Only a flat band asks for more."""
_SAFE_APPROACH = 0.2
"""The share of their distance by which two roots may move toward each other from one line to the next."""
_NEARLY_REAL = 0.03
"""In Im q. Where such a wave stands still, the last bit of omega moves G by 1e-13."""
_CAUSTIC = 1e-9
"""A direction this close to the extreme one of an arc is at its caustic."""


class Arcs(NamedTuple):
    """Short pieces of the curve, on each of which dq / dk is monotonic. The last axis is for the two ends."""

    k: Floats
    q: Floats
    slope: Floats


@np.errstate(all="ignore")
def _safe_step(roots: AllRoots) -> Floats:
    """On each line: how far k may move before two roots near the real axis could meet."""
    watched = roots.is_found & (np.abs(roots.q.imag) < 0.5)
    pairs = watched[:, :, None] & roots.is_found[:, None, :] & ~np.eye(roots.q.shape[1], dtype=bool)
    q = np.where(roots.is_found, roots.q, 0)
    distance = 2 * np.abs(np.sin((q[:, :, None] - q[:, None, :]) / 2))
    approach = np.abs(roots.slope[:, :, None] - roots.slope[:, None, :])
    return np.asarray(np.where(pairs, np.nan_to_num(_SAFE_APPROACH * distance / approach), np.inf).min(axis=(1, 2)))


class Contour:
    """For a cell without damping.

    Attributes
    ----------
    is_resolved : bool
        False on a flat band, where every k and q is a root.
    """

    def __init__(self, cell: Cell) -> None:
        self._cell, self.is_resolved = cell, True
        count = _FIRST_LINES * int(np.abs(cell.steps).max())
        self._k = np.linspace(-np.pi, np.pi, count + 1) + _OFF_SYMMETRY
        try:
            self._roots = all_roots(cell, self._k.astype(complex))
            self._refine()
        except np.linalg.LinAlgError:
            self.is_resolved = False

    def _refine(self) -> None:
        safe = _safe_step(self._roots)
        while self.is_resolved:
            step = np.diff(self._k)
            finest = _FINEST_STEP * (np.abs(self._k[1:]) + max(self._cell.wave_scale, 0.1))
            coarse = np.flatnonzero(step > np.maximum(np.minimum(safe[1:], safe[:-1]), finest))
            if not coarse.size:
                return
            k = (self._k[coarse, None] + step[coarse, None] * np.arange(1, 8) / 8).ravel()
            places, roots = np.repeat(coarse + 1, 7), all_roots(self._cell, k.astype(complex))
            self._k, safe = np.insert(self._k, places, k), np.insert(safe, places, _safe_step(roots))
            merged = (np.insert(old, places, new, axis=0) for old, new in zip(self._roots, roots, strict=True))
            self._roots, self.is_resolved = AllRoots._make(merged), len(self._k) < _MOST_LINES

    @cached_property
    def _is_real(self) -> Bools:
        """Beside a threshold or a Dirac point an evanescent root is almost real, but its slope is not."""
        q, slope = self._roots.q, self._roots.slope
        has_real_slope = np.abs(slope.imag) < 0.1 * (1 + np.abs(slope.real))
        return np.asarray((np.abs(q.imag) < 1e-8 * self._cell.wave_scale) & has_real_slope)

    @cached_property
    def gap(self) -> float:
        """Near a wave that stands still, omega^2 differs from its value there by about |gradient|^2 / curvature."""
        if not self.is_resolved:
            return 0.0
        roots = self._roots
        is_nearly_real = np.abs(roots.q.imag) < _NEARLY_REAL * self._cell.wave_scale
        gradient = (np.abs(roots.along_k) ** 2 + np.abs(roots.along_q) ** 2)[is_nearly_real]
        usual_curvature = self._cell.lattice.highest_frequency**2 / 2
        return float(min(np.fmin.reduce(gradient, initial=np.inf) / usual_curvature, abs(self._cell.omega) ** 2))

    @cached_property
    def thresholds(self) -> list[SingularPoint]:
        """Where two real roots meet and turn evanescent. Damping moves that k by i Im omega^2 / (d omega^2 / dk)."""
        roots, count, points = self._roots, self._is_real.sum(axis=1), []
        for before in np.flatnonzero(np.diff(count)).tolist():
            line = before if count[before] > count[before + 1] else before + 1
            q, slope, along_k = (each[line, self._is_real[line]].real for each in (roots.q, roots.slope, roots.along_k))
            first = np.abs(slope).argmax()
            second = np.where(slope * slope[first] < 0, np.abs(np.sin((q - q[first]) / 2)), np.inf).argmin()
            # The two differ by a square root of the distance to the threshold.
            distance = np.sin(q[first] - q[second]) / (2 * (slope[first] - slope[second]) + 1e-300)
            k = np.clip(self._k[line] - distance, self._k[before], self._k[before + 1])
            side = -int(np.sign(along_k[first]))
            points.append(SingularPoint(float(k), side, float(np.abs(slope)[along_k * side > 0].max(initial=0))))
        return points

    def _follow(self, k: Floats, q: Floats, slope: Floats, to: Array) -> tuple[Array, Array]:
        """q and dq / dk of some roots, a little further on."""
        _, moved, roots = self._cell.settle(to, q + slope * (to - k) + 0j, along=(0.0, 1.0))
        return moved, -roots.along_k / roots.along_q

    def _curvature(self, k: Floats, q: Floats, slope: Floats, step: Floats) -> Floats:
        """d^2 q / dk^2, by Cauchy's integral of the slope around a circle that is small beside a safe step."""
        around = np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
        radius = step / 8
        circles = (k[:, None] + radius[:, None] * around).ravel()
        slopes = self._follow(k.repeat(8), q.repeat(8), slope.repeat(8), circles)[1].reshape(-1, 8)
        return np.asarray((slopes / around).mean(axis=1).real / radius)

    @cached_property
    def _arcs(self) -> tuple[Arcs, Floats]:
        """The upward waves that are not steep, cut at their inflections; and the k of those inflections."""
        roots = self._roots
        line, root = np.nonzero((self._is_real & (roots.rise > 0) & (np.abs(roots.slope) < 2))[:-1])
        k, q, slope = self._k[line], roots.q[line, root].real, roots.slope[line, root].real
        end, step = self._k[line + 1], np.diff(self._k)[line]
        end_q, end_slope = (part.real for part in self._follow(k, q, slope, end))
        bends_up = self._curvature(k, q, slope, step) > 0
        turning = np.flatnonzero((bends_up != (self._curvature(end, end_q, end_slope, step) > 0)) & (step > 1e-6))

        start, low, high = (k[turning], q[turning], slope[turning]), k[turning], end[turning]
        for _ in range(24):
            middle = (low + high) / 2
            middle_q, middle_slope = (part.real for part in self._follow(*start, middle))
            is_before = (self._curvature(middle, middle_q, middle_slope, step[turning]) > 0) == bends_up[turning]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)

        columns = []
        for first, last, inflection in (k, end, middle), (q, end_q, middle_q), (slope, end_slope, middle_slope):
            ends = np.stack([np.append(first, inflection), np.append(last, last[turning])], axis=1)
            ends[turning, 1] = inflection
            columns.append(ends)
        return Arcs(*columns), middle

    @np.errstate(all="ignore")
    def arrivals(self, slopes: Floats) -> Arrivals:
        arcs, inflections = self._arcs
        ends_in_caustic = np.isin(arcs.k[:, 1], inflections)
        at_caustic = ends_in_caustic & (np.abs(arcs.slope[:, 1] - slopes[:, None]) < _CAUSTIC)
        is_above = arcs.slope > slopes[:, None, None]
        direction, arc = np.nonzero((is_above[..., 0] != is_above[..., 1]) | at_caustic)

        start, (low, high) = (arcs.k[arc, 0], arcs.q[arc, 0], arcs.slope[arc, 0]), arcs.k[arc].T
        step = high - low
        for _ in range(48):
            k = (low + high) / 2
            q, slope = (part.real for part in self._follow(*start, k))
            is_before = (slope > slopes[direction]) == is_above[direction, arc, 0]
            low, high = np.where(is_before, k, low), np.where(is_before, high, k)
        curvature = np.where(at_caustic[direction, arc], 0, self._curvature(k, q, slope, np.maximum(step, 1e-7)))
        roots = self._cell.roots(k + 0j, q + 0j)
        return Arrivals(direction, k, q, curvature, -1j * roots.projector / roots.along_q[:, None, None])
