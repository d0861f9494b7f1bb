"""The open channels of the unit square lattice, in closed form.

The waves of one frequency lie on a convex curve, around k = (0, 0) below omega = 2 and around (pi, pi) above.
Along it the Floquet phase M kx + N ky swings by `half_span` to either side of its value at the centre, and an
order is at its threshold where the phase of the incident wave meets an end of that swing, modulo 2 pi.
"""

import numpy as np

from latsim._types import Floats
from latsim.model.period import Period
from latsim.modes.openings import Openings, PhaseIntervals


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


class SquareOpenings(Openings):
    def __init__(self, period: Period) -> None:
        self._period = period

    @property
    def singular_frequencies(self) -> Floats:
        return np.array([0, 2, np.sqrt(8)])

    def typical_count(self, omega: Floats) -> Floats:
        """The mean number itself."""
        return half_span(self._period, omega) / np.pi

    def intervals(self, omega: Floats, precision: float) -> PhaseIntervals:
        """Each frequency has one threshold. An order is open if its phase lies within the span of the centre."""
        span = half_span(self._period, omega)
        centre = centre_phase(self._period, omega)
        threshold = np.abs((centre + span + np.pi) % (2 * np.pi) - np.pi)
        threshold = np.where((span < np.pi) & (omega < 2), span, threshold)  # keeps the digits of a long wave
        owner = np.repeat(np.arange(len(omega)), 2)
        low = np.stack([np.zeros(len(omega)), threshold], axis=1).ravel()
        high = np.stack([threshold, np.full(len(omega), np.pi)], axis=1).ravel()

        from_centre = (low + high) / 2 - centre[owner]
        last_order = np.floor((span[owner] - from_centre) / (2 * np.pi))
        first_order = np.ceil((-span[owner] - from_centre) / (2 * np.pi))
        channels = (last_order - first_order + 1).astype(np.int64)
        return PhaseIntervals(owner, low, high, channels, error=np.zeros(len(omega)))
