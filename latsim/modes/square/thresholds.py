"""Where an order of the strip starts or stops propagating.

The waves of one frequency lie on a convex curve, around k = (0, 0) below omega = 2 and around (pi, pi) above.
Along it the Floquet phase M kx + N ky swings by `half_span` to either side of its value at the centre, and an
order is at its threshold where the phase of the incident wave meets an end of that swing, modulo 2 pi.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from latsim._types import EPS, Floats
from latsim.model.dispersion import direction, frequency
from latsim.model.geometry import StripGeometry
from latsim.model.period import Period
from latsim.modes.cut_offs import cut_offs_of

_RESOLUTION = 1e-11
"""Singular frequencies that are closer count as one: the range between them holds too few doubles to sample."""


def half_span(period: Period, omega: Floats) -> Floats:
    """The largest M kx + N ky on the curve, from its centre. Over pi, it is the mean number of open orders.

    There N sin kx = M sin ky, which with sin^2(kx / 2) + sin^2(ky / 2) = c is a quadratic.
    """
    small, large = sorted((period.spacing, abs(period.stagger)))
    c = np.clip(np.minimum(omega**2, 8 - omega**2) / 4, 0, 1)
    if small == large:
        return np.asarray(4 * large * np.arcsin(np.sqrt(c / 2)))
    middle = large**2 + small**2 * (1 - 2 * c)
    last = small**2 * c * (1 - c)
    share = 2 * last / (middle + np.sqrt(middle**2 - 4 * (large**2 - small**2) * last))
    return np.asarray(2 * (small * np.arcsin(np.sqrt(share)) + large * np.arcsin(np.sqrt(c - share))))


def centre_phase(period: Period, omega: Floats) -> Floats:
    return np.where(omega > 2, np.pi * (period.spacing + period.stagger), 0.0)


class SquareThresholds:
    """The `SingularFrequencies` of the unit square lattice.

    They are the thresholds, those at which the incident wave grazes, omega = 2, and any ducts' cut-offs.
    """

    def __init__(self, geometry: StripGeometry, angle_name: str, angle: float) -> None:
        from scipy.optimize.elementwise import find_root

        self._period = geometry.period
        self._cos, self._sin, _ = (float(part) for part in direction(angle_name, np.array(angle), geometry))
        zone_edge = np.pi / max(abs(self._cos), abs(self._sin))
        top = float(self._omega(np.array(zone_edge)))
        self.limits = 0.0, top

        # The curve of one frequency changes its centre at omega = 2, so the two sides are searched apart.
        nodes = np.sin(np.linspace(0, np.pi / 2, 300 + 40 * self._period.waves)[1:-1]) ** 2
        if top > 2:
            saddle = float(find_root(lambda kappa: self._omega(kappa) - 2, (0, zone_edge)).x)
            sides = [saddle * nodes, saddle + (zone_edge - saddle) * nodes]
        else:
            sides = [zone_edge * nodes]
        found = [np.array([0, 2, top]), cut_offs_of(geometry)]
        for kappa in sides:
            for function in partial(self._turns, end=-1), partial(self._turns, end=1), self._flux:
                found.append(self._omega(_where_whole(function, kappa)))
        omega = np.unique(np.concatenate(found))
        omega = omega[omega <= top]
        self._all: Floats = omega[np.append(np.diff(omega) > _RESOLUTION, True)]

    def covering(self, low: float, high: float) -> Floats:
        """All of them, since they cost little."""
        return self._all

    def _omega(self, kappa: Floats) -> Floats:
        return frequency(kappa * self._cos, kappa * self._sin)

    def _turns(self, kappa: Floats, end: int) -> Floats:
        """From the incident wave's phase to one end of the swing, over 2 pi. It is whole at a threshold."""
        period = self._period
        omega = self._omega(kappa)
        phase = -kappa * (period.stagger * self._cos + period.spacing * self._sin)
        return np.asarray((phase - centre_phase(period, omega) + end * half_span(period, omega)) / (2 * np.pi))

    def _flux(self, kappa: Floats) -> Floats:
        """Of the incident wave, scaled to be below 1 in size. It is whole only at grazing."""
        period = self._period
        flux = period.spacing * np.sin(kappa * self._cos) - period.stagger * np.sin(kappa * self._sin)
        return np.asarray(flux / (4 * period.waves))


def _where_whole(function: Callable[[Floats], Floats], kappa: Floats) -> Floats:
    """Where a smooth function passes through a whole number, between the first and the last of some samples."""
    from scipy.optimize.elementwise import find_minimum, find_root

    values = function(kappa)
    rounding = 16 * EPS * max(np.abs(values).max(), 1)
    # It may pass a whole number and return between two samples, so its turning points become samples too.
    rise = np.diff(values)
    turns = np.flatnonzero((rise[:-1] * rise[1:] < 0) & (np.abs(np.diff(rise)) > rounding))
    if len(turns):
        around = kappa[turns], kappa[turns + 1], kappa[turns + 2]
        extremum = find_minimum(lambda k, sign: sign * function(k), around, args=(np.sign(rise[turns + 1]),))
        # At grazing it touches a whole number without passing it, and rounding must not make two thresholds of that.
        clear = np.abs(extremum.f_x - np.rint(extremum.f_x)) > rounding
        kappa = np.union1d(kappa, extremum.x[clear])
        values = function(kappa)
    level = np.floor(values)
    at = np.flatnonzero(np.diff(level))
    whole = np.maximum(level[at], level[at + 1])
    root = find_root(lambda k, number: function(k) - number, (kappa[at], kappa[at + 1]), args=(whole,))
    return np.asarray(root.x[root.success])
