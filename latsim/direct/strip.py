"""One period of the lattice, cut off on both sides: its sites and the bonds between them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Bools, Floats, Ints
from latsim.direct.dissection import dissection
from latsim.model.geometry import MASS, PINNED, X_BOND, Y_BOND, Geometry

WIDEST_BAND = 40
"""Up to this bandwidth a banded LU is faster than SuperLU."""

# SuperLU counts bytes and entries in 32 bits. Its work space takes 21 complex numbers for each unknown, and its
# first guess at the factors is 30 times the entries of the matrix. LAPACK's band is indexed in 32 bits too.
MOST_SPARSE_SITES = 6_000_000
MOST_SPARSE_ENTRIES = 70_000_000
MOST_BAND_ENTRIES = 2**31 - 1


class Bonds(NamedTuple):
    """Bonds from site `start` to the image of site `end` that is `turns` periods up."""

    start: Ints
    end: Ints
    turns: Ints
    stiffness: Floats


class Bounds(NamedTuple):
    """The sites with first <= slab <= last and x >= least_x."""

    first: int
    last: int
    least_x: int | None = None

    @classmethod
    def around(cls, geometry: Geometry, left: int = 0, right: int = 0) -> "Bounds":
        """The defects, a margin as wide as a bond can reach, and so many more columns on each side.

        Between semi-infinite cracks the strip ends in a straight column, across which the duct's modes are
        orthogonal.
        """
        period, (first, last) = geometry.period, geometry.slabs
        last += period.reach + right * period.n
        if not geometry.semi_infinite:
            return cls(first - period.reach - left * period.n, last)
        least_x = min(geometry.stagger, 0) - 2 - left
        return cls(min(period.slab(least_x, 0), period.slab(least_x, geometry.spacing - 1)), last, least_x)

    def size(self, geometry: Geometry) -> int:
        """At least as many as the sites within."""
        return (self.last - self.first + 1) * geometry.period.families

    def memory(self, geometry: Geometry) -> float:
        """About how many bytes it takes to solve the strip within."""
        sites, width = self.size(geometry), geometry.period.waves
        if geometry.period.bandwidth <= WIDEST_BAND:
            return sites * (450.0 + 48 * (geometry.period.bandwidth + 2))
        return sites * (650.0 + 290 * math.log2(2 + min(width, sites / width))) + 500.0 * width**2

    def excess(self, geometry: Geometry) -> str | None:
        """How the strip within is past what the LU routines can index, whatever the memory; None if it is not."""
        sites, width = self.size(geometry), geometry.period.bandwidth
        if width <= WIDEST_BAND:
            most = MOST_BAND_ENTRIES // (3 * width + 1)
        else:
            dense_entries = 2 * geometry.period.waves**2  # of the two radiation conditions
            most = max(0, min(MOST_SPARSE_SITES, (MOST_SPARSE_ENTRIES - dense_entries) // 5))
        return f"has {sites:,} sites, and the LU of a strip so wide can take {most:,}" if sites > most else None

    def depth(self, geometry: Geometry, x: Ints, y: Ints) -> tuple[Floats, Floats]:
        """How many columns beyond the left and the right bound each site lies; negative if short of it."""
        slab, n = geometry.period.slab(x, y), geometry.period.n
        left = (self.first - slab) / n if self.least_x is None else (self.least_x - x).astype(float)
        return left, (slab - self.last) / n


def least_thickness(geometry: Geometry) -> int:
    """The thinnest layer that holds the outer sites of a cut."""
    return -(-geometry.period.reach // geometry.period.n)


class Strip:
    """The sites with 0 <= y < N within given bounds, numbered slab by slab so that the matrix is banded."""

    def __init__(self, geometry: Geometry, bounds: Bounds) -> None:
        self.geometry, self.bounds = geometry, bounds
        x, y = geometry.period.sites_in(np.arange(bounds.first, bounds.last + 1))
        kept = np.ones(len(x), bool) if bounds.least_x is None else x >= bounds.least_x
        self._number: Ints = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        self.x: Ints = x[kept]
        self.y: Ints = y[kept]
        self.mass = geometry.lookup(MASS, self.x, self.y)
        self.pinned: Bools = geometry.lookup(PINNED, self.x, self.y) == 0
        self.bonds = Bonds._make(map(np.concatenate, zip(self._bonds(X_BOND), self._bonds(Y_BOND), strict=True)))

    def __len__(self) -> int:
        return len(self.x)

    def index(self, x: Ints, y: Ints) -> Ints:
        """The number of each site with 0 <= y < N, or -1 if it is out of bounds."""
        period = self.geometry.period
        slab = np.clip(period.slab(x, y), self.bounds.first - 1, self.bounds.last + 1) - self.bounds.first
        place: Ints = np.clip(slab * period.families + y // period.n, -1, len(self._number) - 1)
        return self._number[place]

    @cached_property
    def elimination_order(self) -> Ints:
        """The sites at the two ends come last, since radiation conditions tie each of them to all."""
        whole, ends = self.bonds.stiffness != 0, self.bounds.depth(self.geometry, self.x, self.y)
        reach = self.geometry.period.reach / self.geometry.period.n
        last = np.flatnonzero((ends[0] > (-1 if self.geometry.semi_infinite else -reach)) | (ends[1] > -reach))
        return dissection(self.x, self.y, self.bonds.start[whole], self.bonds.end[whole], last)

    def _bonds(self, kind: int) -> Bonds:
        x, y, turns = self.geometry.period.fold(self.x + (kind == X_BOND), self.y + (kind == Y_BOND))
        end = self.index(x, y)
        start = np.flatnonzero(end >= 0)
        return Bonds(start, end[start], turns[start], self.geometry.lookup(kind, self.x[start], self.y[start]))
