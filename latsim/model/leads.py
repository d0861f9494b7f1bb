"""Leads: the stretches, the same in every column, by which waves leave between walls or semi-infinite lines."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Bools, Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.lattice import ALONG_Y, Lattice
from latsim.model.period import Period
from latsim.model.springs import HELD, SpringTable

LEFT, RIGHT = 0, 1
SIDES = ("left", "right")

_TIE = 1e-7
"""In the lattice's `frequency_unit`: cut-offs that are closer than this count as equal."""


def columns_along_duct(lattice: Lattice, rows: Ints) -> Floats:
    """How many columns along a duct each site (last axis) of the cells (0, y) lies, in space."""
    along = lattice.vectors[0]
    return np.asarray(lattice.places(np.zeros_like(rows), rows) @ along / (along @ along))


class Link(NamedTuple):
    """A spring of a duct: its number, and the place of each end among the duct's rows. One end may be HELD."""

    spring: int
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
        """Its springs, with the sites numbered row by row."""
        own = self.lattice.table
        sites = self.lattice.sites_per_cell
        spring, start_row, end_row = np.array(self.links, np.int64).reshape(-1, 3).T
        start = np.where(start_row == HELD, HELD, start_row * sites + own.start[spring])
        end = np.where(end_row == HELD, HELD, end_row * sites + own.end[spring])
        return SpringTable(start, end, own.dx[spring], 0 * spring, own.stiffness[spring], own.direction[spring])

    @cached_property
    def mass(self) -> Floats:
        """By displacement."""
        return np.tile(np.repeat(self.lattice.masses, self.lattice.components), self.rows)

    @cached_property
    def _stiffness_by_step(self) -> Floats:
        """K(kx) is the sum of these times exp(i kx dx), for dx from -reach to reach."""
        table = self.table
        reach = self.lattice.reach_along_x
        blocks = table.stiffness[:, None, None] * table.direction[:, :, None] * table.direction[:, None, :]
        components = np.arange(self.lattice.components)
        stiffness = np.zeros((2 * reach + 1, self.bands, self.bands))
        terms = [(table.start, table.start, 0 * table.dx, 1), (table.end, table.end, 0 * table.dx, 1)]
        terms += [(table.start, table.end, table.dx, -1), (table.end, table.start, -table.dx, -1)]
        for pulled, pulling, step, sign in terms:
            moves = (pulled != HELD) & (pulling != HELD)
            row, column = (site[moves, None] * len(components) + components for site in (pulled, pulling))
            places = reach + step[moves, None, None], row[:, :, None], column[:, None, :]
            np.add.at(stiffness, places, sign * blocks[moves])
        return stiffness

    def dynamical_matrix(self, kx: Floats | float) -> Complexes:
        """K(kx) / sqrt(m m') along two last axes, for the steps in phase kx."""
        steps = np.arange(-self.lattice.reach_along_x, self.lattice.reach_along_x + 1)
        stiffness = np.tensordot(np.exp(1j * np.multiply.outer(kx, steps)), self._stiffness_by_step, 1)
        return np.asarray(stiffness / np.sqrt(np.outer(self.mass, self.mass)))

    def layer_equation(self, omega: complex) -> Complexes:
        """The three blocks of omega^2 m - K that join a layer to the one before, to itself and to the one after.

        A layer has as many columns as a spring spans. The blocks are over the lattice's `stiffness_unit`.
        """
        reach = self.lattice.reach_along_x
        by_step = np.pad(-self._stiffness_by_step.astype(complex), ((reach, reach), (0, 0), (0, 0)))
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


class BandOfDuct(NamedTuple):
    duct: int
    band: int


@dataclass(frozen=True, eq=False)
class Lead:
    """The ducts that lie side by side on one side of the defects, from the lowest up.

    In an array the highest duct may run on into the next period. So that each is in one piece, the lead takes the rows
    bottom <= y < bottom + N for its period.
    """

    period: Period
    bottom: int
    ducts: tuple[Duct, ...]
    whole: Bools
    """By spring, and by the row 0 <= y < N that it starts in: whether it is unbroken."""

    @cached_property
    def rows(self) -> Ints:
        """Those that move."""
        return np.array([row for duct in self.ducts for row in duct.rows], np.int64)

    @cached_property
    def row_places(self) -> Ints:
        """The place in `rows` of each row 0 <= y < N or of its image; HELD if it is pinned."""
        places = np.full(self.period.spacing, HELD)
        places[self.rows % self.period.spacing] = np.arange(len(self.rows))
        return places

    @cached_property
    def waves(self) -> int:
        """In each direction."""
        return sum(duct.section.waves for duct in self.ducts)

    def moves(self, y: Ints) -> Bools:
        """Which of the rows 0 <= y < N are not pinned."""
        return np.asarray(self.row_places[y] != HELD)

    def turns(self, y: Ints) -> Ints:
        """The periods, 0 or 1, from a row 0 <= y < N up to its image among the lead's own rows."""
        return (y < self.bottom).astype(np.int64)

    def column(self, x: Ints, y: Ints) -> Ints:
        """x of that image, for cells with 0 <= y < N."""
        return x + self.period.stagger * self.turns(y) if self.bottom else x

    def check_mode(self, index: int, duct: int | None, where: str) -> None:
        """Refuse a mode that it does not have. `where` names the lead in a sentence."""
        if not self.ducts:
            raise LatsimError(f"No wave comes from {where}: rigid lines pin every row there. Use the other side.")
        if duct is not None and duct >= len(self.ducts):
            known = "only the duct 0" if len(self.ducts) == 1 else f"the ducts 0 to {len(self.ducts) - 1}"
            raise LatsimError(f"There is no duct {duct}: {where} has {known}. Use one that it has.")
        counted = self.ducts if duct is None else self.ducts[duct : duct + 1]
        if index >= (bands := sum(each.section.bands for each in counted)):
            whose = where if duct is None else f"duct {duct} of {where}"
            raise LatsimError(f"There is no mode {index}: {whose} has the modes 0 to {bands - 1}. Use one of these.")

    def band_of(self, index: int, duct: int | None, cut_offs: Callable[[CrossSection], Floats]) -> BandOfDuct:
        """Mode `index` of one duct; or else of all, by rising cut-off and among equals from the lowest duct up."""
        if duct is not None or len(self.ducts) == 1:
            return BandOfDuct(duct or 0, index)
        bands = [BandOfDuct(k, band) for k, each in enumerate(self.ducts) for band in range(each.section.bands)]
        omega = np.concatenate([cut_offs(each.section) for each in self.ducts])
        rising = np.argsort(omega)
        tie = _TIE * self.ducts[0].section.lattice.frequency_unit
        level = np.cumsum(np.diff(omega[rising], prepend=0) > tie)
        return bands[int(rising[np.lexsort((rising, level))][index])]


@functools.lru_cache(maxsize=64)
def lead_of(lattice: Lattice, period: Period, cracked: frozenset[int], pinned: frozenset[int]) -> Lead | None:
    """With cracks under some rows 0 <= y < N, and some pinned. None if springs still join each row to the next."""
    count = period.spacing
    y = np.arange(count)
    is_cracked = np.isin(y, list(cracked))
    moves = ~np.isin(y, list(pinned))
    whole = np.ones((len(lattice.springs), count), bool)
    bridged = np.zeros(count, bool)
    for number, spring in enumerate(lattice.springs):
        crossed = (y[:, None] + np.arange(1, spring.dy + 1)) % count
        whole[number] = ~is_cracked[crossed].any(axis=1)
        bridged[crossed[whole[number] & moves & np.roll(moves, -spring.dy)]] = True
    if bridged.all():
        return None

    faces = np.flatnonzero(~bridged).tolist()
    ducts = []
    for low, high in itertools.pairwise([*faces, faces[0] + count]):
        if rows := tuple(row for row in range(low, high) if moves[row % count]):
            ducts.append(Duct(rows, _cross_section(lattice, rows, whole)))
    return Lead(period, faces[0], tuple(ducts), whole)


def _cross_section(lattice: Lattice, rows: tuple[int, ...], whole: Bools) -> CrossSection:
    """A whole spring that leaves the rows ends on a pinned one."""
    place = {row: k for k, row in enumerate(rows)}
    links = [
        Link(number, place.get(start, HELD), place.get(start + spring.dy, HELD))
        for start in range(rows[0] - lattice.reach_along_y, rows[-1] + 1)
        for number, spring in enumerate(lattice.springs)
        if whole[number, start % whole.shape[1]] and (start in place or start + spring.dy in place)
    ]
    return CrossSection(lattice, len(rows), tuple(links))


def between_cracks(lattice: Lattice, period: Period) -> Lead:
    """The paper's one duct of N rows, with free faces."""
    lead = lead_of(lattice, period, frozenset([0]), frozenset())
    assert lead is not None
    return lead
