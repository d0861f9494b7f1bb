"""One period of the lattice, cut off on both sides: its sites and the bonds between them."""

import math
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.model.geometry import StripGeometry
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


class Bonds(NamedTuple):
    """Springs from the site `start` to the image of the site `end` that is `turns` periods up."""

    start: Array
    end: Array
    turns: Array
    stiffness: Array
    spring: Array
    """Which of the lattice's springs each is."""


def cut_size(geometry: StripGeometry) -> int:
    """How many displacements lie just inside a cut across the strip."""
    return geometry.period.families * geometry.period.reach * geometry.lattice.branches


def needs_schur_form(geometry: StripGeometry) -> bool:
    """Whether the radiation conditions take more than the waves of the strip."""
    in_general_duct = geometry.has_ducts and not geometry.lattice.is_unit_square
    return in_general_duct or (geometry.period.waves < cut_size(geometry) and not geometry.has_walls)


def _couplings(geometry: StripGeometry) -> float:
    """The mean number of entries in a row of the matrix: 5 on the square lattice."""
    lattice = geometry.lattice
    return lattice.components * (1 + 2 * len(lattice.springs) / lattice.sites_per_cell)


class Bounds(NamedTuple):
    """The cells with first <= slab <= last and x >= least_x, with x as the ducts on the left count it.

    The pinned rows between ducts run on to the first slab, so that every spring to one of them lies within.
    """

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
        bottom, margin = (0, 0) if geometry.crack_length else (geometry.ducts.bottom, period.reach)
        end = geometry.end_of_ducts
        least_x = end - 2 * geometry.lattice.reach_along_x - left
        faces = (bottom, bottom + geometry.spacing - 1)
        last = max(last, *(period.slab(end - 1, row) for row in faces))  # the two cuts must not cross
        first = min(period.slab(least_x, row) for row in faces) - margin
        return cls(first, last + period.reach + right * period.n, least_x)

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
        what = "displacements" if geometry.lattice.in_plane else "sites"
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


def each_of(groups: Ints, size: int) -> Ints:
    """The numbers of the members of some groups, each of `size` in a row: the displacements of some cells."""
    return groups if size == 1 else (groups[:, None] * size + np.arange(size)).ravel()


class Strip:
    """The cells with 0 <= y < N within given bounds, numbered slab by slab so that the matrix is banded.

    Sites are numbered cell by cell, and displacements site by site. Masses and stiffnesses are over the lattice's
    `stiffness_unit`.

    Attributes
    ----------
    x, y : ndarray
        Of each cell.
    mass, pinned : ndarray
        By displacement.
    """

    def __init__(self, geometry: StripGeometry, bounds: Bounds) -> None:
        self.geometry = geometry
        self.bounds = bounds
        lattice = geometry.lattice
        x, y = geometry.period.cells_in(np.arange(bounds.first, bounds.last + 1))
        kept = np.ones(len(x), bool)
        if bounds.least_x is not None:
            kept = (geometry.ducts.column(x, y) >= bounds.least_x) | ~geometry.ducts.moves(y)
        self._number: Ints = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        self.x: Ints = x[kept]
        self.y: Ints = y[kept]
        sites = range(lattice.sites_per_cell)
        mass = np.stack([geometry.mass_at(s, self.x, self.y) for s in sites], axis=1)
        pinned = np.stack([geometry.pinned_at(s, self.x, self.y) for s in sites], axis=1)
        self.mass: Array = np.repeat(mass / lattice.stiffness_unit, lattice.components)
        self.pinned: Bools = np.repeat(pinned, lattice.components)
        by_spring = [self._bonds(number) for number in range(len(lattice.springs))]
        self.bonds = Bonds._make(map(np.concatenate, zip(*by_spring, strict=True)))

    def __len__(self) -> int:
        """The number of displacements."""
        return len(self.mass)

    def index(self, x: Ints, y: Ints) -> Ints:
        """The number of each cell with 0 <= y < N, or -1 if it is out of bounds."""
        period = self.geometry.period
        slab = np.minimum(period.slab(x, y), self.bounds.last + 1) - self.bounds.first
        place: Ints = np.maximum(slab, -1) * period.families + y // period.n
        place[(place < 0) | (place >= len(self._number))] = -1
        return self._number[place]

    def displacements(self, x: Ints, y: Ints) -> Ints:
        """The numbers of the displacements of some cells."""
        return each_of(self.index(x, y), self.geometry.lattice.branches)

    def stretch(self, field: Array, phase: complex) -> Complexes:
        """How much a field lengthens each bond."""
        bonds = self.bonds
        lattice = self.geometry.lattice
        bloch_factor = np.exp(1j * phase * np.arange(lattice.reach_along_y + 1))[bonds.turns]
        if not lattice.in_plane:
            return np.asarray(bloch_factor * field[bonds.end] - field[bonds.start])
        by_site = field.reshape(-1, lattice.components)
        relative = bloch_factor[:, None] * by_site[bonds.end] - by_site[bonds.start]
        return np.asarray(np.sum(relative * lattice.table.direction[bonds.spring], axis=1))

    def absorbed_power(self, field: Complexes, omega: float, phase: complex) -> float:
        """The sum of omega^2 Im m |u|^2 over the sites, and of -Im k |stretch|^2 over the bonds."""
        if not self.geometry.lossy:
            return 0.0
        in_masses = omega**2 * self.mass.imag @ np.abs(field) ** 2
        in_springs = -self.bonds.stiffness.imag @ np.abs(self.stretch(field, phase)) ** 2
        return float(in_masses + in_springs)

    def _bonds(self, number: int) -> Bonds:
        lattice = self.geometry.lattice
        spring = lattice.springs[number]
        x, y, turns = self.geometry.period.fold(self.x + spring.dx, self.y + spring.dy)
        end = self.index(x, y)
        start = np.flatnonzero(end >= 0)
        return Bonds(
            start=(start * lattice.sites_per_cell + spring.start).astype(np.int32),
            end=(end[start] * lattice.sites_per_cell + spring.end).astype(np.int32),
            turns=turns[start].astype(np.int32),
            stiffness=self.geometry.stiffness_at(number, self.x[start], self.y[start]) / lattice.stiffness_unit,
            spring=np.full(len(start), number, np.int32),
        )
