"""How many channels of the intact strip are open, as a function of the frequency and the Floquet phase."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from latsim._types import Floats, Ints


class PhaseIntervals(NamedTuple):
    """The phases from 0 to pi at some frequencies, cut at the thresholds. Those below 0 mirror them."""

    owner: Ints
    """The number of the frequency of each interval. They are in order."""
    low: Floats
    high: Floats
    channels: Ints
    """How many are open toward -x."""
    error: Floats
    """Of `mean_count`, by frequency."""

    @property
    def mean_count(self) -> Floats:
        """The number of open channels at each frequency, averaged over the phase."""
        return np.bincount(self.owner, self.channels * (self.high - self.low), minlength=len(self.error)) / np.pi


class Openings(ABC):
    """The open channels of the intact lattice, for the period of one geometry."""

    @property
    @abstractmethod
    def singular_frequencies(self) -> Floats:
        """Those of the bands' extrema and saddle points, in rising order from the bottom, which may be 0."""

    @abstractmethod
    def typical_count(self, omega: Floats) -> Floats:
        """A positive scale for the mean number of open channels, at frequencies counted from the bottom of the bands.

        It is smooth between the singular frequencies, and for long waves it is in proportion to that number.
        """

    @abstractmethod
    def intervals(self, omega: Floats, precision: float) -> PhaseIntervals:
        """With each threshold placed to `precision` times the typical count, or better."""
