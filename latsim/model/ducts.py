"""A duct: some rows between walls or semi-infinite lines, which make a lattice in one dimension."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.model.lattice import ALONG_Y, Lattice
from latsim.model.springs import HELD, SpringTable


def columns_along_duct(lattice: Lattice, rows: Ints) -> Floats:
    """How many columns along a duct each site (last axis) of the cells (0, y) lies, in space."""
    along = lattice.vectors[0]
    return np.asarray(lattice.places(np.zeros_like(rows), rows) @ along / (along @ along))


class Link(NamedTuple):
    """A strand of a duct: its number, and the place of each end among the duct's rows. One end may be HELD."""

    strand: int
    start: int
    end: int


@dataclass(frozen=True)
class CrossSection:
    """One column of a duct, which is the cell of a lattice in one dimension. Ducts that are alike have equal ones."""

    lattice: Lattice
    rows: int
    links: tuple[Link, ...]

    @property
    def bands(self) -> int:
        return self.rows * self.lattice.branches

    @property
    def waves(self) -> int:
        """In each direction."""
        return self.bands * self.lattice.reach_along_x

    @cached_property
    def table(self) -> SpringTable:
        """Its strands, with the sites numbered row by row."""
        strand, start_row, end_row = np.array(self.links, np.int64).reshape(-1, 3).T
        own = SpringTable._make(column[strand] for column in self.lattice.table)
        sites = self.lattice.sites_per_cell
        start = np.where(start_row == HELD, HELD, start_row * sites + own.start)
        end = np.where(end_row == HELD, HELD, end_row * sites + own.end)
        return own._replace(start=start, end=end, dy=0 * strand)

    @cached_property
    def mass(self) -> Floats:
        """By displacement."""
        return np.tile(np.repeat(self.lattice.masses, self.lattice.components), self.rows)

    @cached_property
    def stiffness_by_step(self) -> Floats:
        """K(kx) is the sum of these times exp(i kx dx), for dx from -reach to reach."""
        ground = np.tile(self.lattice.ground, self.rows)
        return self.table.with_ground(ground).by_step(len(ground), self.lattice.reach_along_x, 0)[:, 0]

    def dynamical_matrix(self, kx: Floats | float) -> Complexes:
        """K(kx) / sqrt(m m') along two last axes, for the steps in phase kx."""
        steps = np.arange(-self.lattice.reach_along_x, self.lattice.reach_along_x + 1)
        stiffness = np.tensordot(np.exp(1j * np.multiply.outer(kx, steps)), self.stiffness_by_step, 1)
        return np.asarray(stiffness / np.sqrt(np.outer(self.mass, self.mass)))

    def layer_equation(self, omega: complex) -> Complexes:
        """The three blocks of omega^2 m - K that join a layer to the one before, to itself and to the one after.

        A layer has as many columns as a spring spans. The blocks are over the lattice's `stiffness_unit`.
        """
        reach = self.lattice.reach_along_x
        by_step = np.pad(-self.stiffness_by_step.astype(complex), ((reach, reach), (0, 0), (0, 0)))
        by_step[2 * reach] += omega**2 * np.diag(self.mass)
        layer, column, other = np.indices((3, reach, reach))
        blocks = by_step[(layer + 1) * reach + other - column].swapaxes(2, 3)
        return np.asarray(blocks.reshape(3, self.waves, self.waves) / self.lattice.stiffness_unit)

    def frequencies(self, kx: Floats) -> Floats:
        """The bands, along a last axis."""
        if self.lattice.is_unit_square:
            return np.asarray(np.hypot(2 * np.sin(kx / 2)[..., None], self.square_cut_offs))
        return np.asarray(np.sqrt(np.maximum(np.linalg.eigvalsh(self.dynamical_matrix(kx)), 0)))

    @cached_property
    def fixed_faces(self) -> tuple[bool, bool]:
        """On the unit square lattice: whether springs hold the lowest row, and the highest."""
        return Link(ALONG_Y, HELD, 0) in self.links, Link(ALONG_Y, self.rows - 1, HELD) in self.links

    @cached_property
    def square_ky(self) -> Floats:
        """On the unit square lattice. Each fixed face adds a quarter wave, and half a row to the width."""
        fixed = sum(self.fixed_faces)
        return np.pi * (2 * np.arange(self.rows) + fixed) / (2 * self.rows + fixed)

    @property
    def square_cut_offs(self) -> Floats:
        """On the unit square lattice: mode j propagates from this frequency c to sqrt(c^2 + 4)."""
        return 2 * np.sin(self.square_ky / 2)


class Duct(NamedTuple):
    """Rows that move, and that no spring joins to any other row that moves."""

    rows: tuple[int, ...]
    section: CrossSection
