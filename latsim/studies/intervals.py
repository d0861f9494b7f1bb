"""A variable that undoes the square root which a response has at each threshold."""

import math
from typing import Any, NamedTuple

import numpy as np

from latsim._types import Array, Floats, Ints


class ThresholdInterval(NamedTuple):
    """The frequencies between two thresholds, by a variable 0 < u < 1. Arrays of thresholds give many intervals."""

    low: Any
    high: Any

    def omega(self, u: Array | complex) -> Array:
        """low + (high - low) sin^2(pi u / 2), for real or complex u."""
        return np.asarray(self.low + (self.high - self.low) * np.sin(np.pi / 2 * u) ** 2)

    def slope(self, u: Array) -> Floats:
        """The size of d omega / du."""
        return np.asarray(np.abs((self.high - self.low) * np.pi / 2 * np.sin(np.pi * u)))

    def u(self, omega: Floats | float) -> Floats:
        """The inverse of `omega`, for real frequencies in the interval."""
        return np.asarray(2 / np.pi * np.arctan2(np.sqrt(omega - self.low), np.sqrt(self.high - omega)))


class Intervals(NamedTuple):
    """Those between rising thresholds, by the variable v, which is u plus the number of the interval."""

    edges: Floats

    def _at(self, v: Floats) -> tuple[ThresholdInterval, Floats]:
        number = np.minimum(v.astype(np.int64), len(self.edges) - 2)
        return ThresholdInterval(self.edges[number], self.edges[number + 1]), v - number

    def number(self, omega: Floats) -> Ints:
        return np.asarray(np.clip(np.searchsorted(self.edges, omega) - 1, 0, len(self.edges) - 2))

    def omega(self, v: Floats) -> Floats:
        interval, u = self._at(v)
        return interval.omega(u)

    def slope(self, v: Floats) -> Floats:
        interval, u = self._at(v)
        return interval.slope(u)

    def v(self, omega: Floats) -> Floats:
        number = self.number(omega)
        return np.asarray(number + ThresholdInterval(self.edges[number], self.edges[number + 1]).u(omega))

    def geometric(self, first: float, last: float, ratio: float) -> Floats:
        """v at frequencies that rise by at most a ratio."""
        return self.v(np.geomspace(first, last, math.ceil(math.log(last / first, ratio)) + 1))
