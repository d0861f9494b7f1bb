"""The curve of the real waves (k, q) of one frequency, on any lattice.

It is sampled along lines of constant k, ever more finely where two roots could meet before the next line. So no
threshold, pocket or sharp turn lies unseen between two lines, however small it is.
"""

from functools import cached_property

import numpy as np

from latsim._types import EPS, Bools, Complexes, Floats, Ints
from latsim.modes.plane.cell import Cell
from latsim.modes.plane.roots import AllRoots, all_roots, apart
from latsim.modes.plane.rows import SingularPoint

_FIRST_LINES = 64
"""For each cell that a spring spans."""
_OFF_SYMMETRY = 0.0137
"""The first line's distance from -pi, so that no line lies where symmetry makes roots equal."""
_FINEST_STEP = 30
"""In units of how far rounding moves the curve. On closer lines, the number of real roots would flicker."""
_WATCHED = 0.5
"""The |Im q| below which a root may soon be real."""
_AT_THRESHOLD = 1e3
_MIXED = 1e-7
"""Roots with a larger slope and mixing are where the thresholds of two branches meet. Closer lines tell no more."""
_PIECES = 5
"""Into which a step that is too long is cut."""
_MOST_LINES = 30_000
"""Only a flat band asks for more."""
_SAFE_APPROACH = 0.2
"""The share of their distance by which two roots may move toward each other from one line to the next."""
_NEARLY_REAL = 0.03
"""In Im q. Where such a wave stands still, the last bit of omega moves G by 1e-13."""
_STRAIGHT = 0.2
"""A piece with a smaller |dk / dq| may lie between two of the first lines."""
_TINY_GAP = 1e-12
"""Relative to omega^2. Below it a frequency is nearly refused, and so the usual curvature is not taken on trust."""
_DIFFERENCE = 1e-6
"""The step in k and q over which a curvature is measured."""


@np.errstate(all="ignore")
def _safe_step(roots: AllRoots) -> Floats:
    """On each line: how far k may move before two roots near the real axis could meet, other than to cross."""
    is_pinched = (np.abs(roots.slope) > _AT_THRESHOLD) & (roots.mixing > _MIXED)
    watched = roots.is_found & (np.abs(roots.q.imag) < _WATCHED) & ~is_pinched
    pairs = (
        watched[:, :, None] & roots.is_found[:, None, :] & (roots.crossing[:, :, None] != roots.crossing[:, None, :])
    )
    distance = np.abs(apart(roots.q[:, :, None], roots.q[:, None, :]))
    approach = np.abs(roots.slope[:, :, None] - roots.slope[:, None, :])
    finest = _FINEST_STEP * roots.uncertainty / (1 + np.abs(roots.slope))
    step = np.fmax(_SAFE_APPROACH * distance / approach, finest[..., None])
    return np.asarray(np.where(pairs, step, np.inf).min(axis=(1, 2)))


def are_real(roots: AllRoots) -> Bools:
    """On real lines. Beside a threshold or a Dirac point an evanescent root is almost real, but its gradient is not."""
    gradient = np.stack([roots.along_k, roots.along_q])
    has_real_gradient = (np.abs(gradient.imag) < 0.1 * np.abs(gradient).max(axis=0)).all(axis=0)
    has_real_gradient &= np.abs(roots.along_q.imag) < np.abs(roots.along_q.real)
    return np.asarray(has_real_gradient & (np.abs(roots.q.imag) < 1e3 * (roots.uncertainty + EPS * np.abs(roots.q))))


def _through_steep_pieces(roots: AllRoots) -> Floats:
    """From the roots k on some lines of constant q: those where the curve runs almost along q.

    Such a piece gives no sign of itself on the lines beside it. The triangular lattice has one near its saddle points,
    and so has any lattice of weakly coupled chains.
    """
    is_real = are_real(roots)
    lean = np.abs(roots.slope)
    k = roots.q[is_real & (lean < _STRAIGHT)].real
    # On a piece that is quite straight every q is a root, so lines must close in on it unasked.
    straight = np.unique(roots.q[is_real & (lean < _DIFFERENCE)].real.round(12))
    k = np.append(k, straight[:, None] + 10.0 ** -np.arange(2, 10))
    return np.asarray(apart(k, np.array(_OFF_SYMMETRY)) + _OFF_SYMMETRY)


def _gap_to_flat_band(cell: Cell) -> float:
    """A flat band has no roots. It is near omega at every wave vector, and so at a few that are of no symmetry."""
    phases = np.random.default_rng(0).uniform(-np.pi, np.pi, (16, 2))
    frequencies = cell.lattice.bands.frequencies(phases @ np.linalg.inv(cell.lattice.vectors).T)
    return float(np.abs(frequencies**2 - cell.omega**2).min(axis=1).max())


def _lasting_changes(count: Ints) -> list[int]:
    """The lines after which a count changes. A change that is undone at once is rounding, as at a Dirac point."""
    change = np.diff(count)
    lasting: list[int] = []
    for line in np.flatnonzero(change).tolist():
        if lasting and line - lasting[-1] <= 2 * _PIECES and change[line] == -change[lasting[-1]]:
            lasting.pop()
        else:
            lasting.append(line)
    return lasting


class Contour:
    """For a cell without damping. It is given up once its gap is known to be below `least_gap`.

    Attributes
    ----------
    k, roots
        The lines, over one period, and the roots on them.
    gap : float
        As `LatticeRows.gap`. It is 0 on a flat band, where every k and q is a root.
    """

    def __init__(self, cell: Cell, least_gap: float) -> None:
        self._cell = cell
        lattice = cell.lattice
        bottom = lattice.bands.extrema[1].min() if lattice.ground.any() else 0.0
        self._usual_curvature = (lattice.highest_frequency**2 - bottom**2) / 2
        count = _FIRST_LINES * int(np.abs(cell.steps).max())
        self.k = np.linspace(-np.pi, np.pi, count + 1) + _OFF_SYMMETRY
        try:
            q = self.k[:-1:4]
            transposed = cell.in_frame(np.array([(0, 1), (1, 0)]))
            across = all_roots(transposed, q.astype(complex))
            self.k = np.union1d(self.k, _through_steep_pieces(across))
            self.roots = all_roots(cell, self.k.astype(complex))
            gaps = self._gap_at(cell, self.k, self.roots), self._gap_at(transposed, q, across)
            self.gap = min(*gaps, _gap_to_flat_band(cell))
            self._refine(least_gap)
        except np.linalg.LinAlgError:
            self.gap = 0.0

    def _refine(self, least_gap: float) -> None:
        safe = _safe_step(self.roots)
        while self.gap > least_gap:
            step = np.diff(self.k)
            safe = np.maximum(safe, _FINEST_STEP * EPS * (np.abs(self.k) + self._cell.wave_scale))
            coarse = np.flatnonzero(step > np.minimum(safe[1:], safe[:-1]))
            if not coarse.size:
                return
            k = (self.k[coarse, None] + step[coarse, None] * np.arange(1, _PIECES) / _PIECES).ravel()
            places = np.repeat(coarse + 1, _PIECES - 1)
            roots = all_roots(self._cell, k.astype(complex))
            self.k = np.insert(self.k, places, k)
            safe = np.insert(safe, places, _safe_step(roots))
            merged = (np.insert(old, places, new, axis=0) for old, new in zip(self.roots, roots, strict=True))
            self.roots = AllRoots._make(merged)
            self.gap = min(self.gap, self._gap_at(self._cell, k, roots)) if len(self.k) < _MOST_LINES else 0.0

    def _gap_at(self, cell: Cell, k: Floats, roots: AllRoots) -> float:
        """Near a wave that stands still, omega^2 differs from its value there by about |gradient|^2 / curvature."""
        line, root = np.nonzero(np.abs(roots.q.imag) < _NEARLY_REAL * self._cell.wave_scale)
        gradient = np.stack([roots.along_k[line, root], roots.along_q[line, root]])
        gaps = np.sum(np.abs(gradient) ** 2, axis=0) / self._usual_curvature
        tiny = _TINY_GAP * abs(self._cell.omega) ** 2
        is_tiny = gaps < tiny
        if is_tiny.any():
            places = k[line[is_tiny]], roots.q[line, root][is_tiny]
            gaps[is_tiny] = np.minimum(gaps[is_tiny] / self._flatness(cell, *places, gradient[:, is_tiny]), tiny)
        return float(np.fmin.reduce(gaps, initial=abs(self._cell.omega) ** 2))

    def _flatness(self, cell: Cell, k: Floats, q: Complexes, gradient: Complexes) -> Floats:
        """The curvature of the band at some waves, as a share of the usual one. Where two ridges cross it has none."""
        beside = cell.roots(k + _DIFFERENCE, q), cell.roots(k, q + _DIFFERENCE)
        change = np.abs([np.stack([each.along_k, each.along_q]) - gradient for each in beside]).max(axis=(0, 1))
        return np.asarray(np.clip(change / _DIFFERENCE / self._usual_curvature, _DIFFERENCE, 1))

    @cached_property
    def thresholds(self) -> list[SingularPoint]:
        """Where two real roots meet and turn evanescent. Damping moves that k by i Im omega^2 / (d omega^2 / dk)."""
        roots = self.roots
        points = []
        is_real = are_real(roots)
        count = is_real.sum(axis=1)
        for before in _lasting_changes(count):
            line = before if count[before] > count[before + 1] else before + 1
            q, slope, along_k = (each[line, is_real[line]].real for each in (roots.q, roots.slope, roots.along_k))
            first = np.abs(slope).argmax()
            second = np.where(slope * slope[first] < 0, np.abs(np.sin((q - q[first]) / 2)), np.inf).argmin()
            # The two differ by a square root of the distance to the threshold.
            distance = np.sin(q[first] - q[second]) / (2 * (slope[first] - slope[second]) + 1e-300)
            k = np.clip(self.k[line] - distance, self.k[before], self.k[before + 1])
            side = -int(np.sign(along_k[first]))
            points.append(SingularPoint(float(k), side, float(np.abs(slope)[along_k * side > 0].max(initial=0))))
        return points
