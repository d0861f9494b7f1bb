"""One period of the lattice, cut off on both sides: its bounds, its size and its network."""

import math
from typing import NamedTuple

import numpy as np

from latsim._types import Floats, Ints
from latsim.model.cells import Window
from latsim.model.geometry import StripGeometry
from latsim.model.leads import RIGHT
from latsim.model.network import Network
from latsim.model.period import MOST_DENSE_WAVES

WIDEST_BAND = 40
"""Up to this bandwidth a banded LU is faster than dense fronts."""

# SuperLU, which takes over from a singular front, counts bytes and entries in 32 bits. Its work space takes 21 complex
# numbers for each unknown, and its first guess at the factors is 30 times the entries of the matrix. The band is held
# to 32 bits too.
MOST_SPARSE_SITES = 6_000_000
MOST_SPARSE_ENTRIES = 70_000_000
MOST_BAND_ENTRIES = 2**31 - 1

# Measured peaks, in bytes.
_BYTES_PER_COUPLING = 90.0
_BAND_BYTES_PER_DIAGONAL = 64.0
_SPARSE_BYTES_PER_COUPLING = 130.0
_FILL_BYTES_PER_LEVEL = 290.0
_BYTES_PER_CUT_PAIR = 500.0


def cut_size(geometry: StripGeometry) -> int:
    """How many displacements lie just inside a cut across the strip."""
    return geometry.period.families * geometry.period.reach * geometry.lattice.branches


def needs_schur_form(geometry: StripGeometry) -> bool:
    """Whether the radiation conditions take more than the waves of the strip."""
    in_general_duct = geometry.has_ducts and not geometry.lattice.is_unit_square
    return in_general_duct or (geometry.leads[RIGHT].waves < cut_size(geometry))


def _couplings(geometry: StripGeometry) -> float:
    """The mean number of entries in a row of the matrix: 5 on the square lattice."""
    lattice = geometry.lattice
    return lattice.components * (1 + 2 * len(lattice.strands) / lattice.sites_per_cell)


class Bounds(NamedTuple):
    """The cells with first <= slab <= last and x >= least_x, with x as the ducts on the left count it."""

    first: int
    last: int
    least_x: int | None = None

    @classmethod
    def around(cls, geometry: StripGeometry, left: int = 0, right: int = 0) -> "Bounds":
        """The defects, a margin as wide as a spring can reach, and so many more columns on each side.

        Between semi-infinite lines the strip ends in a straight column, across which the duct's modes are
        orthogonal.
        """
        period = geometry.period
        first, last = geometry.slabs
        if not geometry.semi_infinite:
            return cls(first - period.reach - left * period.n, last + period.reach + right * period.n)
        bottom = 0 if geometry.crack_length else geometry.ducts.bottom
        end = geometry.end_of_ducts
        least_x = end - 2 * geometry.lattice.reach_along_x - left
        faces = (bottom, bottom + geometry.spacing - 1)
        last = max(last, *(period.slab(end - 1, row) for row in faces))  # the two cuts must not cross
        first = min(period.slab(least_x, row) for row in faces)
        return cls(first, last + period.reach + right * period.n, least_x)

    def last_slice(self, side: int) -> int:
        """Of the lead on one side, within the bounds."""
        if side == RIGHT:
            return self.last
        return self.first if self.least_x is None else self.least_x

    def size(self, geometry: StripGeometry) -> int:
        """At least as many as the displacements within."""
        return (self.last - self.first + 1) * geometry.period.families * geometry.lattice.branches

    def memory(self, geometry: StripGeometry) -> float:
        """About how many bytes it takes to solve the strip within."""
        size = self.size(geometry)
        couplings = _couplings(geometry)
        bandwidth = geometry.period.bandwidth
        if bandwidth <= WIDEST_BAND:
            return size * (_BYTES_PER_COUPLING * couplings + _BAND_BYTES_PER_DIAGONAL * (bandwidth + 2))
        width = cut_size(geometry)
        levels = math.log2(2 + min(width, size / width))  # of the nested dissection
        each = _SPARSE_BYTES_PER_COUPLING * couplings + _FILL_BYTES_PER_LEVEL * levels * couplings / 5
        return size * each + _BYTES_PER_CUT_PAIR * width**2 * (2 if needs_schur_form(geometry) else 1)

    def excess(self, geometry: StripGeometry) -> str | None:
        """How the strip within is past what the LU and Schur routines can take, whatever the memory; or None."""
        size = self.size(geometry)
        bandwidth = geometry.period.bandwidth
        if needs_schur_form(geometry) and (waves := max(cut_size(geometry), geometry.duct_waves)) > MOST_DENSE_WAVES:
            return f"has {waves:,} displacements at a cut, and its radiation condition can take {MOST_DENSE_WAVES:,}"
        if bandwidth <= WIDEST_BAND:
            most = MOST_BAND_ENTRIES // (3 * bandwidth + 1)
        else:
            dense_entries = 2 * cut_size(geometry) ** 2  # of the two radiation conditions
            most = max(0, min(MOST_SPARSE_SITES, int((MOST_SPARSE_ENTRIES - dense_entries) / _couplings(geometry))))
        what = "displacements" if geometry.lattice.components > 1 else "sites"
        return f"has {size:,} {what}, and the LU of a strip so wide can take {most:,}" if size > most else None

    def depth(self, geometry: StripGeometry, x: Ints, y: Ints) -> tuple[Floats, Floats]:
        """How many columns beyond the left and the right bound each cell lies; negative if short of it."""
        slab = geometry.period.slab(x, y)
        n = geometry.period.n
        left = (
            (self.first - slab) / n
            if self.least_x is None
            else (self.least_x - geometry.ducts.column(x, y)).astype(float)
        )
        return left, (slab - self.last) / n


def least_thickness(geometry: StripGeometry) -> int:
    """The thinnest layer that holds the outer cells of a cut."""
    return max(-(-geometry.period.reach // geometry.period.n), geometry.lattice.reach_along_x)


class Strip(Network):
    """The cells with 0 <= y < N within given bounds, numbered slab by slab so that the matrix is banded."""

    def __init__(self, geometry: StripGeometry, bounds: Bounds) -> None:
        self.geometry = geometry
        self.bounds = bounds
        x, y = geometry.period.cells_in(np.arange(bounds.first, bounds.last + 1))
        if bounds.least_x is not None:
            kept = geometry.ducts.column(x, y) >= bounds.least_x
            x, y = x[kept], y[kept]
        super().__init__(geometry.material, Window(x, y, geometry.material.period))
