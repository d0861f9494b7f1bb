"""The open channels of the unit square lattice, in closed form."""

import numpy as np

from latsim._types import Floats
from latsim.model.period import Period
from latsim.modes.openings import Openings, PhaseIntervals
from latsim.modes.square.thresholds import centre_phase, half_span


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
