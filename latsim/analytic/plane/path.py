"""A path in k over one period, cut into panels on which the integrand is a polynomial to rounding.

It keeps to the real axis but for a small detour around each singular point. The detour is so small that no wave
grows much along it, out to the sites that are asked for.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from latsim._types import EPS, Array, Complexes, Floats
from latsim.modes.plane.rows import Rows, SingularPoint

ORDER = 32
NODES, WEIGHTS = legendre.leggauss(ORDER)
TO_LEGENDRE: Array = np.linalg.inv(legendre.legvander(NODES, ORDER - 1))
"""From the values at the nodes to the coefficients."""

_WIDEST_DETOUR = 0.02
_RESOLVED = 1e-10
"""The size of the last coefficients, over that of the function. Gauss's rule then errs by about its square."""
_MOST_HALVINGS = 56
_MOST_PANELS = 1000
_GRADING = 30
"""The most that half a panel may be, in distances from a singular point. A weak one does not show in the roughness."""
_SMOOTH_HALVINGS = 5
"""A detour that needs more comes near a complex branch point, or crosses its cut."""
_NARROWING = 8.0 ** np.arange(5)
"""By which the detours are then made smaller."""


class Panels(NamedTuple):
    start: Complexes
    end: Complexes

    @property
    def half(self) -> Complexes:
        return (self.end - self.start) / 2

    @property
    def nodes(self) -> Complexes:
        """By panel."""
        return np.asarray((self.start + self.half)[:, None] + self.half[:, None] * NODES)

    def take(self, chosen: Array) -> "Panels":
        return Panels(self.start[chosen], self.end[chosen])

    def split(self, pieces: Array | int) -> "Panels":
        """Each into so many equal ones."""
        counts = np.broadcast_to(pieces, self.start.shape)
        panel = np.repeat(np.arange(len(counts)), counts)
        piece = np.arange(len(panel)) - np.repeat(counts.cumsum() - counts, counts)
        start = self.start[panel]
        step = (self.end - self.start)[panel] / counts[panel]
        end = np.where(piece + 1 == counts[panel], self.end[panel], start + (piece + 1) * step)
        return Panels(start + piece * step, end)


def tail(values: Array) -> Floats:
    """The size of the last Legendre coefficients. The values are by panel and node, with any further axes."""
    last = TO_LEGENDRE[-4:] @ values.reshape(len(values), ORDER, -1)
    return np.asarray(np.abs(last).max(axis=(1, 2)))


def _corners(points: list[SingularPoint], columns: float, rows: float, narrowing: float) -> Complexes:
    """Of the path, for sites that are up to so many columns and rows away."""
    if not points:
        return np.array([-np.pi, 0, np.pi], complex)
    k, side, slope = np.array(sorted(points)).T
    gaps = np.diff(k, append=k[0] + 2 * np.pi)
    first = k[gaps.argmax()] + gaps.max() / 2  # the path starts far from them all
    first -= 2 * np.pi * math.ceil(first / (2 * np.pi))
    k = k - 2 * np.pi * np.floor((k - first) / (2 * np.pi))
    k, side, slope = (each[np.argsort(k)] for each in (k, side, slope))

    room = np.where(side[:, None] != side, np.abs(k[:, None] - k), np.inf).min(axis=1) / 4
    radius = np.minimum(np.minimum(room, gaps.max() / 8), 1 / (1 / _WIDEST_DETOUR + columns + rows * slope))
    radius /= narrowing
    corners = [complex(first)]
    for j in range(len(k)):
        if j and corners[-1].real >= k[j] - radius[j]:  # it shares the detour of the last point
            corners.pop()
        else:
            corners.append(k[j] - radius[j])
        corners += [k[j] + 1j * side[j] * radius[j], k[j] + radius[j]]
    return np.array([*corners, first + 2 * np.pi])


class Path(NamedTuple):
    panels: Panels
    error: float
    """Of the mean of the integrand."""
    size: float
    """The mean of its modulus, roughly."""


@np.errstate(all="ignore")
def _resolved(rows: Rows, points: list[SingularPoint], corners: Complexes) -> Path | None:
    """Halve each panel until g_0 and g_1 are resolved on it. None if a detour needs too many halvings."""
    panels = Panels(corners[:-1], corners[1:]).take(np.diff(corners) != 0).split(2)
    done = []
    error = total = 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        values, noise = (each.reshape(len(panels.start), ORDER, -1) for each in rows.sampled(panels.nodes.ravel()))
        size = np.abs(values).max(axis=(1, 2)) + 1e-300
        roughness = tail(values) / size
        mean_noise = noise[..., 0] @ WEIGHTS / 2 / size
        rounding = 4 * (rows.k_uncertainty + EPS * np.abs(panels.start)) / np.abs(panels.half) + 30 * mean_noise
        is_done = roughness < np.maximum(_RESOLVED, rounding)
        distance = np.abs(np.sin((np.array(panels)[..., None] - [point.k for point in points]) / 2))
        is_done &= np.abs(panels.half) < _GRADING * 2 * distance.min(axis=(0, 2), initial=np.inf)
        is_done |= halvings == _MOST_HALVINGS or len(size) > _MOST_PANELS
        share = size * np.abs(panels.half) / np.pi
        error += np.sum((share * (np.where(roughness < _RESOLVED, 4 * EPS, roughness / 8) + mean_noise / 10))[is_done])
        total += np.sum(share[is_done])
        done.append(panels.take(is_done))
        if is_done.all():
            break
        panels = panels.take(~is_done).split(2)
        if halvings >= _SMOOTH_HALVINGS and panels.nodes.imag.any():
            return None
    panels = Panels._make(map(np.concatenate, zip(*done, strict=True)))
    return Path(panels, float(np.nan_to_num(error, nan=np.inf)), float(np.nan_to_num(total)))


def resolved_path(rows: Rows, columns_away: float, rows_away: float) -> Path:
    """For sites that are up to so many columns and rows away. If no detours serve, it keeps to the real axis."""
    points = rows.singular_points
    for narrowing in _NARROWING:
        path = _resolved(rows, points, _corners(points, columns_away, rows_away, narrowing))
        if path is not None:
            return path
    path = _resolved(rows, [], _corners([], columns_away, rows_away, 1))
    assert path is not None
    return path
