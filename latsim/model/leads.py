"""Leads: what lies on each side of the defects of a strip, and is the same all the way out."""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from latsim._checks import MAX_COORDINATE
from latsim._types import Bools, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.ducts import CrossSection, Duct, Link
from latsim.model.lattice import Lattice
from latsim.model.lines import Crack, Line
from latsim.model.material import Material, Wall
from latsim.model.period import Period
from latsim.model.springs import HELD

LEFT, RIGHT = 0, 1
SIDES = ("left", "right")

_TIE = 1e-7
"""In the lattice's `frequency_unit`: cut-offs that are closer than this count as equal."""


class BandOfDuct(NamedTuple):
    duct: int
    band: int


@dataclass(frozen=True, eq=False)
class Lead(ABC):
    """One side of a strip, with its own material. Along x it is a stack of alike *slices*.

    In an array the highest duct may run on into the next period. So that each is in one piece, the lead takes the rows
    bottom <= y < bottom + N for its period. Cells are given with 0 <= y < N.

    Attributes
    ----------
    material : Material
        As it is far out. It is the same in every column.
    ducts : tuple of Duct
        From the lowest up.
    """

    material: Material
    period: Period
    ducts: tuple[Duct, ...] = ()
    bottom: int = 0
    is_periodic: ClassVar[bool]
    """Whether its rows join across the periods, so that its waves are those of the unbounded lattice."""

    @property
    def lattice(self) -> Lattice:
        return self.material.lattice

    @property
    def names_ducts(self) -> bool:
        """Whether results say which duct a wave is in. The one duct in each period of an array has no number."""
        return len(self.ducts) > 1 or bool(self.material.walls)

    @property
    @abstractmethod
    def rows(self) -> Ints:
        """Those that move."""

    @property
    @abstractmethod
    def waves(self) -> int:
        """In each direction."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """The most slices that a spring spans."""

    @abstractmethod
    def slice_of(self, x: Ints, y: Ints) -> Ints: ...

    @abstractmethod
    def place_in_slice(self, y: Ints) -> Ints: ...

    @abstractmethod
    def cells_in(self, slices: Ints) -> tuple[Ints, Ints]:
        """Those that move, slice by slice."""

    @cached_property
    def row_places(self) -> Ints:
        """The place in `rows` of each row 0 <= y < N or of its image; HELD if it is pinned."""
        places = np.full(self.period.spacing, HELD)
        places[self.rows % self.period.spacing] = np.arange(len(self.rows))
        return places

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


class PeriodicLead(Lead):
    """The intact lattice of an array. A slice is a slab, so that a cut across it is the paper's staircase."""

    is_periodic = True

    @cached_property
    def rows(self) -> Ints:
        return np.arange(self.period.spacing)

    @property
    def waves(self) -> int:
        return self.period.waves

    @property
    def reach(self) -> int:
        return self.period.reach

    def slice_of(self, x: Ints, y: Ints) -> Ints:
        return self.period.slab(x, y)

    def place_in_slice(self, y: Ints) -> Ints:
        return y // self.period.n

    def cells_in(self, slices: Ints) -> tuple[Ints, Ints]:
        return self.period.cells_in(slices)


class DuctLead(Lead):
    """Ducts side by side, between walls or semi-infinite lines. A slice is a straight column."""

    is_periodic = False

    @cached_property
    def rows(self) -> Ints:
        return np.array([row for duct in self.ducts for row in duct.rows], np.int64)

    @cached_property
    def waves(self) -> int:
        return sum(duct.section.waves for duct in self.ducts)

    @property
    def reach(self) -> int:
        return self.lattice.reach_along_x

    def slice_of(self, x: Ints, y: Ints) -> Ints:
        return self.column(x, y)

    def place_in_slice(self, y: Ints) -> Ints:
        return self.row_places[y]

    def cells_in(self, slices: Ints) -> tuple[Ints, Ints]:
        return self.period.fold(np.repeat(slices, len(self.rows)), np.tile(self.rows, len(slices)))[:2]


@functools.lru_cache(maxsize=64)
def without_tips(lines: tuple[Line, ...]) -> tuple[Line, ...]:
    """Semi-infinite lines, continued toward +x as well."""
    return tuple(replace(line, tip=(MAX_COORDINATE, line.row)) for line in lines)


@functools.lru_cache(maxsize=64)
def lead_of(lattice: Lattice, period: Period, walls: tuple[Wall, ...] = (), lines: tuple[Line, ...] = ()) -> Lead:
    """That between some walls, or of an array, along some lines without tips."""
    material = Material.of(lattice, None if walls else period, walls, lines)
    faces = _faces(material, period.spacing) if walls or lines else []
    if not faces:
        return PeriodicLead(material, period)
    ducts = []
    for low, high in itertools.pairwise([*faces, faces[0] + period.spacing]):
        between = np.arange(low, high)
        rows = between[_moves(material, between)]
        if len(rows):
            ducts.append(Duct(tuple(rows.tolist()), _cross_section(material, rows)))
    return DuctLead(material, period, tuple(ducts), faces[0])


def _moves(material: Material, y: Ints) -> Bools:
    return ~material.pinned_at(0, 0 * y, y)


def _faces(material: Material, count: int) -> list[int]:
    """The rows 0 <= y < count under which no spring passes from one moving site to another."""
    y = np.arange(count)
    is_bridged = np.zeros(count, bool)
    for number, start_row in material.lattice.crossings:
        start = y + start_row
        both_move = _moves(material, start) & _moves(material, start + material.lattice.strands[number].dy)
        is_bridged |= both_move & (material.stiffness_at(number, 0 * y, start) != 0)
    faces: list[int] = np.flatnonzero(~is_bridged).tolist()
    return faces


def _cross_section(material: Material, rows: Ints) -> CrossSection:
    """A whole spring that leaves the rows ends on a pinned one."""
    lattice = material.lattice
    place = {row: k for k, row in enumerate(rows.tolist())}
    starts = np.arange(rows[0] - lattice.reach_along_y, rows[-1] + 1)
    is_whole = [material.stiffness_at(number, 0 * starts, starts) != 0 for number in range(len(lattice.strands))]
    links = []
    for k, number in np.argwhere(np.transpose(is_whole)).tolist():
        start = int(starts[k])
        link = Link(number, place.get(start, HELD), place.get(start + lattice.strands[number].dy, HELD))
        if link.start != HELD or link.end != HELD:
            links.append(link)
    return CrossSection(lattice, len(rows), tuple(links))


def between_cracks(lattice: Lattice, period: Period) -> Lead:
    """The paper's one duct of N rows, with free faces."""
    return lead_of(lattice, period, (), without_tips((Crack(np.inf),)))
