"""The singular frequencies of the unit square lattice from its closed forms, which find no roots."""

from functools import partial

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from latsim._types import EPS
from latsim.model.dispersion import direction, frequency
from latsim.modes.cut_offs import thresholds_of
from latsim.modes.square.openings import centre_phase, half_span


class SquareThresholds:
    """The thresholds, those at which the incident wave grazes, omega = 2, and any ducts' cut-offs."""

    def __init__(self, geometry, angle_name, angle):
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
        found = [np.array([0, 2, top]), thresholds_of(geometry, 0, top)]
        for kappa in sides:
            for function in partial(self._turns, end=-1), partial(self._turns, end=1), self._flux:
                found.append(self._omega(_where_whole(function, kappa)))
        omega = np.unique(np.concatenate(found))
        omega = omega[omega <= top]
        self.found = omega[np.append(np.diff(omega) > 1e-11, True)]

    def _omega(self, kappa):
        return frequency(kappa * self._cos, kappa * self._sin)

    def _turns(self, kappa, end):
        """From the incident wave's phase to one end of the swing, over 2 pi. It is whole at a threshold."""
        period = self._period
        omega = self._omega(kappa)
        phase = -kappa * (period.stagger * self._cos + period.spacing * self._sin)
        return np.asarray((phase - centre_phase(period, omega) + end * half_span(period, omega)) / (2 * np.pi))

    def _flux(self, kappa):
        """Of the incident wave, scaled to be below 1 in size. It is whole only at grazing."""
        period = self._period
        flux = period.spacing * np.sin(kappa * self._cos) - period.stagger * np.sin(kappa * self._sin)
        return np.asarray(flux / (4 * period.waves))


def _where_whole(function, kappa):
    """Where a smooth function passes through a whole number, between the first and the last of some samples."""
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
