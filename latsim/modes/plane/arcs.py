"""The real waves of one frequency as power series in k, from which the far field is read.

A branch is analytic where it crosses or touches another, though there the two cannot be told apart. So each series
comes from a circle in the complex k plane, by Cauchy's integral, and nothing is asked at the crossing itself. The
series must have no negative powers. That is the check of the far waves: it fails if a root was followed onto another
branch, or if two branches repel each other within the circle.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import fft

from latsim._types import EPS, Array, Bools, Complexes, Floats, Ints
from latsim.modes.plane.cell import Cell
from latsim.modes.plane.contour import Contour, are_real
from latsim.modes.plane.roots import AllRoots, all_roots, apart, followed
from latsim.modes.plane.rows import Arrivals

_POINTS = 32
"""On a circle. None is real, and those below the axis are the mirror images of those above."""
_AROUND = np.exp(2j * np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
_CHECKED = 4
"""So many of the last terms are taken for the negative powers, with which they are aliased."""
_ANALYTIC = 1e-13
"""Their size, relative to the function, that is no reason for a smaller circle."""
_USED = 0.8
"""The share of a circle's diameter that its arc covers."""
_FIRST_CIRCLES = 24
_MOST_CIRCLES = 200
_MOST_HALVINGS = 46
_MOST_VALUES = 2**19
"""That are worked on at once."""
_TINY = 500 * EPS
"""A smaller radius, relative to k, is within the rounding of the roots."""
_STEEP = 1.5
"""Waves with a larger |dq / dk| are left to the frame in which x and y are exchanged."""
_CAUSTIC = 1e-9
"""A direction this close to the extreme one of an arc is at its caustic."""


class _Series(NamedTuple):
    """By arc, and then by the power of t = (k - centre) / radius."""

    centre: Floats
    radius: Floats
    q: Floats
    slope: Floats
    residue: Complexes
    copies: Ints
    slope_error: Floats
    residue_error: Floats
    """Relative."""

    def take(self, chosen: Array) -> "_Series":
        return _Series._make(column[chosen] for column in self)


def _at(series: Array, t: Floats, derivative: int = 0) -> Array:
    """Each series at its own t."""
    terms = polynomial.polyder(series.swapaxes(0, 1), derivative)
    return np.asarray(polynomial.polyval(t.reshape(t.shape + (1,) * (series.ndim - 2)), terms, tensor=False))


def _reaches(series: Array, level: Floats | float, low: Floats, high: Floats) -> Floats:
    """The t at which each series passes its level, by bisection."""
    rises = _at(series, high) > _at(series, low)
    for _ in range(53):
        middle = (low + high) / 2
        is_past = (_at(series, middle) > level) == rises
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return low


def _expanded(above: Complexes, below: Complexes) -> tuple[Complexes, Floats]:
    """The series with these values on the two halves of a circle, and the size of its negative powers."""
    values = np.concatenate([above, below[:, ::-1]], axis=1)
    terms = (fft.fft(values, axis=1, norm="forward").swapaxes(1, -1) / _AROUND[0] ** np.arange(_POINTS)).swapaxes(1, -1)
    return terms[:, :-_CHECKED], np.abs(terms[:, -_CHECKED:]).max(axis=tuple(range(1, terms.ndim)))


def _series_through(
    cell: Cell, centre: Floats, radius: float, k: Floats, roots: AllRoots, circle: Ints
) -> tuple[_Series, Bools]:
    """Of the branch of each of some real roots, each at its k within its circle; and whether it is analytic there."""
    points = np.asarray(centre[:, None] + radius * _AROUND[: _POINTS // 2], complex)
    around = AllRoots._make(each.reshape(points.shape + each.shape[1:]) for each in all_roots(cell, points.ravel()))
    steps = points[circle] - k[:, None]
    predicted: Array = roots.q.real[:, None] + roots.slope.real[:, None] * steps
    root = followed(predicted, roots.residue[:, None], np.abs(steps), around.q[circle], around.residue[circle])
    own = AllRoots._make(each[circle[:, None], np.arange(_POINTS // 2), root] for each in around)

    unwound = predicted + apart(own.q, predicted)
    q, q_error = _expanded(unwound, unwound.conj())
    slope, slope_error = _expanded(own.slope, own.slope.conj())
    residue, residue_error = _expanded(own.residue, -own.residue.conj().swapaxes(2, 3))
    residue_error /= np.abs(residue[:, 0]).max(axis=(1, 2))
    q_error += np.abs(_at(q, (k - centre[circle]) / radius) - roots.q.real)

    q_rounding = own.uncertainty.max(axis=1) + EPS * (np.abs(k) + np.abs(roots.q))
    rounding = 10 * own.mixing.max(axis=1) + q_rounding / radius
    is_analytic = np.maximum(slope_error, residue_error) < _ANALYTIC + rounding
    is_analytic &= q_error < radius * _ANALYTIC + 100 * (q_rounding + roots.uncertainty)
    error = np.where(is_analytic, residue_error, np.fmax(residue_error, q_error / radius))
    radii = np.full(len(k), radius)
    copies = own.copies.min(axis=1)
    return _Series(centre[circle], radii, q.real, slope.real, residue, copies, slope_error + EPS, error), is_analytic


def _each_once(series: _Series) -> _Series:
    """Several roots in one circle may be of one branch."""
    kept = []
    for centre in np.unique(series.centre):
        left = np.flatnonzero(series.centre == centre)
        while left.size:
            kept.append(left[0])
            terms = series.residue[left, 0]
            is_same = np.abs(apart(series.q[left, 0], series.q[left[0], 0])) < 1e-6 * series.radius[left] + 20 * EPS
            is_same &= np.abs(terms - terms[0]).max(axis=(1, 2)) < 1e-3 * np.abs(terms[0]).max()
            left = left[1:][~is_same[1:]]
    return series.take(np.array(kept, int))


def _waves_within(cell: Cell, contour: Contour, centre: Floats, half: float) -> tuple[Floats, AllRoots, Ints]:
    """Real upward waves that are not steep, with their k and their interval. Each branch of those has some."""
    own_k = (centre[:, None] + half * np.array([-1, 0, 1])).ravel()
    circle, line = np.nonzero(np.abs(contour.k - centre[:, None]) < half)
    k = np.append(own_k, contour.k[line])
    circle = np.append(np.arange(len(centre)).repeat(3), circle)
    columns = zip(all_roots(cell, own_k + 0j), contour.roots, strict=True)
    roots = AllRoots._make(np.concatenate([own, others[line]]) for own, others in columns)
    line, root = np.nonzero(are_real(roots) & (roots.rise > 0) & (np.abs(roots.slope) < _STEEP))
    return k[line], AllRoots._make(each[line, root] for each in roots), circle[line]


def _all_series(cell: Cell, contour: Contour) -> _Series:
    """Halve each interval of k until all its waves are analytic within the circle around it."""
    half = np.pi / _FIRST_CIRCLES
    centre = contour.k[0] + half * np.arange(1, 2 * _FIRST_CIRCLES, 2)
    parts = []
    for halvings in range(_MOST_HALVINGS + 1):
        k, roots, circle = _waves_within(cell, contour, centre, half)
        used, circle = np.unique(circle, return_inverse=True)
        series, is_analytic = _series_through(cell, centre[used], half / _USED, k, roots, circle)
        failed = np.unique(circle[~is_analytic])
        if halvings == _MOST_HALVINGS or len(failed) > _MOST_CIRCLES:
            failed = failed[:0]
        parts.append(_each_once(series.take(~np.isin(circle, failed))))
        if not failed.size:
            break
        half /= 2
        centre = (centre[used[failed], None] + [-half, half]).ravel()
    series = _Series._make(map(np.concatenate, zip(*parts, strict=True)))
    # Rounding leaves some real roots at a Dirac point, but no ring of them between two thresholds.
    to_threshold = np.abs(series.centre[:, None] - [point.k for point in contour.thresholds]).min(
        axis=1, initial=np.inf
    )
    is_tiny = series.radius < _TINY * np.abs(series.centre)
    return series.take(~is_tiny | (to_threshold < 100 * _TINY))


def _one_by_one(residue: Complexes, copies: Ints) -> tuple[Ints, Complexes]:
    """A wave for each of some degenerate branches, with the place of their common residue.

    The first is what a force on the first displacement that moves sends out. The next has that displacement at rest.
    """
    wave = np.repeat(np.arange(len(copies)), copies)
    parts = residue[wave] * copies[wave, None, None]
    for place in np.flatnonzero(np.diff(wave) == 0):
        rest = parts[place].copy()
        moves = np.abs(rest.diagonal())
        first = (moves > 1e-6 * moves.max()).argmax()
        parts[place] = np.outer(rest[:, first], rest[first]) / rest[first, first]
        parts[place + 1] = rest - parts[place]
    return wave, parts


class Arcs:
    """The upward waves that are not steep, in pieces on each of which dq / dk is monotonic."""

    @np.errstate(all="ignore")
    def __init__(self, cell: Cell, contour: Contour) -> None:
        series = _all_series(cell, contour)
        count = len(series.centre)
        samples = np.linspace(-_USED, _USED, 17)
        bending = polynomial.polyder(series.slope, axis=1)
        turning, before = np.nonzero(np.diff(polynomial.polyval(samples, bending.T) > 0))
        inflections = _reaches(bending[turning], 0, samples[before], samples[before + 1])

        arc = np.concatenate([np.arange(count), np.arange(count), turning])
        t = np.concatenate([np.full(count, -_USED), np.full(count, _USED), inflections])
        order = np.lexsort((t, arc))
        arc = arc[order]
        t = t[order]
        first = np.flatnonzero(np.diff(arc) == 0)
        self._series = series.take(arc[first])
        self._t = np.stack([t[first], t[first + 1]], axis=1)
        self._slopes = self._joined(series.take(arc), t)[np.stack([first, first + 1], axis=1)]

    @staticmethod
    def _joined(series: _Series, t: Floats) -> Floats:
        """The slopes at the ends. Pieces that join get the same one, so that no direction is in both or in none."""
        k, q = series.centre + series.radius * t, _at(series.q, t)
        slope = _at(series.slope, t)
        near = 1e-6 * series.radius + 20 * EPS
        for end in np.flatnonzero(t == _USED):
            joins = (np.abs(apart(k, k[end])) < near) & (np.abs(apart(q, q[end])) < near) & (t == -_USED)
            joins &= np.abs(slope - slope[end]) < 100 * (series.slope_error + series.slope_error[end])
            slope[joins] = slope[end]
        return slope

    def arrivals(self, slopes: Floats) -> Arrivals:
        together = 1 + _MOST_VALUES // (len(self._t) + _POINTS * math.prod(self._series.residue.shape[2:]))
        parts = [
            self._arrivals(slopes[first : first + together], first) for first in range(0, len(slopes) + 1, together)
        ]
        return Arrivals._make(map(np.concatenate, zip(*parts, strict=True)))

    @np.errstate(all="ignore")
    def _arrivals(self, slopes: Floats, first: int) -> Arrivals:
        """For the directions from number `first` on."""
        at_caustic = (self._t[:, 1] < _USED) & (np.abs(self._slopes[:, 1] - slopes[:, None]) < _CAUSTIC)
        is_above = self._slopes > slopes[:, None, None]
        direction, piece = np.nonzero((is_above[..., 0] != is_above[..., 1]) | at_caustic)
        series = self._series.take(piece)
        t = _reaches(series.slope, slopes[direction], *self._t[piece].T)

        bending = np.where(at_caustic[direction, piece], 0, _at(series.slope, t, 1))
        shift = series.slope_error / np.abs(bending)
        error = series.residue_error + shift * (2 + np.abs(_at(series.slope, t, 2) / bending))
        wave, residue = _one_by_one(_at(series.residue, t), series.copies)
        k = series.centre + series.radius * t
        curvature = bending / series.radius
        return Arrivals(first + direction[wave], k[wave], _at(series.q, t)[wave], curvature[wave], residue, error[wave])
