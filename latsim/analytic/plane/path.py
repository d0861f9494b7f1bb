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
_MOST_HALVINGS, _MOST_PANELS = 56, 1000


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
        start, step = self.start[panel], (self.end - self.start)[panel] / counts[panel]
        end = np.where(piece + 1 == counts[panel], self.end[panel], start + (piece + 1) * step)
        return Panels(start + piece * step, end)


def tail(values: Array) -> Floats:
    """The size of the last Legendre coefficients. The values are by panel and node, with any further axes."""
    last = TO_LEGENDRE[-4:] @ values.reshape(len(values), ORDER, -1)
    return np.asarray(np.abs(last).max(axis=(1, 2)))


def _corners(points: list[SingularPoint], columns: float, rows: float) -> Complexes:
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


@np.errstate(all="ignore")
def resolved_path(rows: Rows, columns_away: float, rows_away: float) -> Path:
    """Halve each panel until g_0 and g_1 are resolved on it."""
    corners = _corners(rows.singular_points, columns_away, rows_away)
    panels = Panels(corners[:-1], corners[1:]).take(np.diff(corners) != 0).split(2)
    done, error = [], 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        values = rows.near(panels.nodes.ravel(), np.arange(2)).reshape(len(panels.start), ORDER, -1)
        size = np.abs(values).max(axis=(1, 2)) + 1e-300
        roughness, share = tail(values) / size, size * np.abs(panels.half) / np.pi
        rounding = 4 * (rows.k_uncertainty + EPS * np.abs(panels.start)) / np.abs(panels.half)
        is_done = roughness < np.maximum(_RESOLVED, rounding)
        is_done |= halvings == _MOST_HALVINGS or len(size) > _MOST_PANELS
        error += np.sum((share * np.where(roughness < _RESOLVED, 4 * EPS, roughness / 8))[is_done])
        done.append(panels.take(is_done))
        if is_done.all():
            break
        panels = panels.take(~is_done).split(2)
    return Path(Panels._make(map(np.concatenate, zip(*done, strict=True))), float(np.nan_to_num(error, nan=np.inf)))
