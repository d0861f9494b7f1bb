"""The waves that a row of sources exp(i k x) sends upward.

With the sources in row 0, the field in row y >= 0 is g_y(k) = (1 / 2 pi) integral of exp(i q y) A(k, q)^-1 dq. Each
root q of det A that goes up adds `residue` exp(i q y). The plane's Green's function is the mean of g_y exp(i k x).
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Array, Complexes, Floats, Ints

NEGLIGIBLE = 39.0
"""A wave is dropped once it has fallen by this many factors of e."""

SINGULAR = 100 * EPS
"""A frequency whose gap is a smaller share of omega^2 is singular: its last bit is a hundredth of the gap."""


class RowWaves(NamedTuple):
    """By k and then by wave."""

    q: Complexes
    slope: Complexes
    """dq / dk."""
    residue: Complexes
    """With two further axes, for the displacements of a cell and for those of the source."""

    def take(self, chosen: Array) -> "RowWaves":
        return RowWaves(self.q[chosen], self.slope[chosen], self.residue[chosen])


class SingularPoint(NamedTuple):
    """A real k at which g_y is infinite without damping: a threshold, or a pole."""

    k: float
    side: int
    """The sign of Im k on a path that passes it as damping would have it."""
    slope: float = 0.0
    """The largest |dq / dk| of the waves that grow on that side."""


class Rows(ABC):
    """An integrand over k that is a sum of upward waves."""

    size = 1
    """How many displacements a cell has."""
    near_rows = 0
    """Below this row, `waves` leaves out some that matter, and `near` must be asked."""

    @abstractmethod
    def waves(self, k: Complexes) -> RowWaves: ...

    @property
    @abstractmethod
    def singular_points(self) -> list[SingularPoint]: ...

    @property
    @abstractmethod
    def k_uncertainty(self) -> float:
        """The shift in k that changes the integrand as much as rounding does."""

    def near(self, k: Complexes, rows: Ints) -> Complexes:
        """g_y by k and row, for rows up to `near_rows`."""
        waves = self.waves(k)
        return np.asarray(np.einsum("nwab,nwy->nyab", waves.residue, np.exp(1j * waves.q[..., None] * rows)))

    def sampled(self, k: Complexes) -> tuple[Complexes, Floats]:
        """g_0 and g_1 by k, and about what rounding does to them beyond `k_uncertainty`."""
        return self.near(k, np.arange(2)), np.zeros(len(k))


class Arrivals(NamedTuple):
    """Upward waves whose energy runs in given directions. Each array has an entry for each wave."""

    direction: Ints
    """Which of the directions."""
    k: Array
    q: Array
    curvature: Array
    """d^2 q / dk^2; 0 at a caustic."""
    residue: Complexes
    error: Floats
    """Relative, of residue / sqrt(curvature)."""


class LatticeRows(Rows):
    """Those of an intact lattice."""

    omega: complex
    wave_scale: float
    """As in `Cell`."""

    @property
    def slowness(self) -> float:
        """How many times slower than usual the slowest wave is. d omega^2 / dk goes as the root of the gap."""
        return max(abs(self.omega) / math.sqrt(self.gap + 1e-300), 1)

    @property
    @abstractmethod
    def gap(self) -> float:
        """About how far omega^2 is from the nearest value at which a wave stands still, and G is infinite."""

    @abstractmethod
    def arrivals(self, slopes: Array) -> Arrivals:
        """Without damping, the waves with dq / dk = slope, for slopes of at most 1 in size."""
