"""The map of material: the mass and the springs at every site.

It starts as the intact lattice. The listed defects, the lines and the walls then each change it in their own places.
Every method reads the problem from here.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Ints
from latsim.model.cells import Box, Runs, fold
from latsim.model.changes import Changes, Defects
from latsim.model.lattice import Lattice
from latsim.model.lines import Crack, Line, RigidLine, merged
from latsim.model.period import Period


class Wall(NamedTuple):
    """Beyond a fixed wall the sites are pinned, and beyond a free one there are none."""

    row: int
    """The last one inside."""
    outward: int
    """-1 for a wall below, and +1 for one above."""
    is_fixed: bool

    def is_beyond(self, y: Ints) -> Bools:
        return np.asarray(self.outward * (y - self.row) > 0)


@dataclass(frozen=True, eq=False)
class Material:
    """Each question takes arrays of any cells, and the number of a strand or a site within the cell.

    Attributes
    ----------
    period : Period or None
        By which the lines and the listed defects repeat. The latter are kept as their images in the first period.
    listed : Defects
        Each list is in order of number, then of x and then of y.
    """

    lattice: Lattice
    period: Period | None
    walls: tuple[Wall, ...]
    lines: tuple[Line, ...]
    listed: Defects

    @classmethod
    def of(
        cls, lattice: Lattice, period: Period | None = None, walls: tuple[Wall, ...] = (), lines: tuple[Line, ...] = ()
    ) -> "Material":
        """With no listed defects."""
        return cls(lattice, period, walls, lines, Defects.none(lattice))

    @cached_property
    def intact(self) -> "Material":
        """Without lines and defects."""
        return Material.of(self.lattice, self.period, self.walls)

    @cached_property
    def endless_lines(self) -> tuple[Line, ...]:
        return tuple(line for line in self.lines if line.semi_infinite)

    @cached_property
    def has_pins(self) -> bool:
        has_fixed_wall = any(wall.is_fixed for wall in self.walls)
        return has_fixed_wall or bool(len(self.listed.pins.x) or len(self._runs[RigidLine].row))

    @cached_property
    def is_lossy(self) -> bool:
        return np.iscomplexobj(self.listed.masses.value) or np.iscomplexobj(self.listed.stiffnesses)

    def holds(self, y: Ints) -> Bools:
        """Which rows lie within the walls."""
        is_inside = np.ones(np.shape(y), bool)
        for wall in self.walls:
            is_inside &= ~wall.is_beyond(y)
        return is_inside

    def has_room(self, y: Ints, end_y: Ints) -> Bools:
        """Whether a spring may join two rows: one lies within the walls, and neither beyond a free one."""
        has_room = self.holds(y) | self.holds(end_y)
        for wall in self.walls:
            if not wall.is_fixed:
                has_room &= ~(wall.is_beyond(y) | wall.is_beyond(end_y))
        return has_room

    def on_cracks(self, x: Ints, y: Ints) -> Bools:
        """Which cells have a crack right below them."""
        return self._on_lines(Crack, x, y)

    def cracked(self, strand: int, x: Ints, y: Ints) -> Bools:
        """Which of the strands that start in the cells a crack breaks."""
        own = self.lattice.strands[strand]
        is_broken = np.zeros(np.shape(x), bool)
        for rows_up in range(1, own.dy + 1):
            is_broken |= self.on_cracks(x + own.dx, y + rows_up)
        return is_broken

    def stiffness_at(self, strand: int, x: Ints, y: Ints) -> Array:
        """Of the lattice's own strands, as they start in the cells. `listed.added` has the others."""
        own = self.lattice.strands[strand]
        stiffness = self._look_up(self.listed.springs, strand, x, y, own.stiffness)
        stiffness[self.cracked(strand, x, y)] = 0
        if self.walls:
            stiffness[~self.has_room(y, y + own.dy)] = 0
        return stiffness

    def mass_at(self, site: int, x: Ints, y: Ints) -> Array:
        return self._look_up(self.listed.masses, site, x, y, self.lattice.masses[site])

    def ground_at(self, site: int, x: Ints, y: Ints) -> Array:
        return self._look_up(self.listed.grounds, site, x, y, self.lattice.ground[site])

    def pinned_at(self, site: int, x: Ints, y: Ints) -> Bools:
        is_pinned = ~np.isnan(self._look_up(self.listed.pins, site, x, y, np.nan)) | self._on_lines(RigidLine, x, y)
        for wall in self.walls:
            is_pinned |= wall.is_fixed & wall.is_beyond(y)
        return np.asarray(is_pinned)

    def _look_up(self, changes: Changes, which: int, x: Ints, y: Ints, intact: float) -> Array:
        """The changes are in order of x and then y, which is how complex numbers sort."""
        own = changes.which == which
        if not own.any():
            return np.full(np.shape(x), intact)
        x, y, _ = fold(self.period, x, y)
        keys = changes.x[own] + 1j * changes.y[own]
        wanted = x + 1j * y
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, changes.value[own][place], intact)

    def _on_lines(self, kind: type[Line], x: Ints, y: Ints) -> Bools:
        runs = self._runs[kind]
        if not len(runs.row):
            return np.zeros(np.shape(x), bool)
        return np.asarray(runs.find(*fold(self.period, x, y)[:2]) >= 0)

    @cached_property
    def _runs(self) -> dict[type[Line], Runs]:
        """The cells of the first period that each kind of line covers."""
        lines = list(self.lines)
        if self.period is not None and not self.period.spacing:  # each line lies partly in the next period
            length = self.period.families
            lines = [replace(line, tip=(line.tip[0] % length + on, line.row)) for line in lines for on in (0, length)]
        lines = sorted(merged(lines), key=lambda line: (line.row, line.first))
        runs: dict[type[Line], Runs] = {}
        for kind in (Crack, RigidLine):
            own = [line for line in lines if isinstance(line, kind)]
            stop, row = np.array([line.tip for line in own], np.int64).reshape(-1, 2).T
            runs[kind] = Runs(row, np.array([line.first for line in own], float), stop)
        return runs

    def _listed_with(self, lines: list[Line]) -> Defects:
        """The listed defects and those of some finite lines, each once."""
        if self.period is not None and not self.period.spacing:  # a longer line would only overlap its images
            lines = [replace(line, length=min(line.length, self.period.families)) for line in lines]
        springs = self._once([*(line.broken_springs(self.lattice) for line in lines), self.listed.springs])
        pins = self._once([*(line.pinned_sites(self.lattice) for line in lines), self.listed.pins])
        if self.walls:
            springs = springs.chosen(self.has_room(springs.y, springs.y + self.lattice.table.dy[springs.which]))
        return self.listed._replace(springs=springs, pins=pins)

    def _once(self, parts: list[Changes]) -> Changes:
        """Several lists as one, in their order. Of a strand or site that is in two, or its image, the first stays."""
        parts = [part for part in parts if len(part.x)] or [Changes.none()]
        may_meet_its_images = self.period is not None and self.lattice.reach_along_y > self.period.spacing
        if len(parts) == 1 and not may_meet_its_images:
            return parts[0]
        joined = Changes._make(map(np.concatenate, zip(*parts, strict=True)))
        places = np.stack([joined.which, *fold(self.period, joined.x, joined.y)[:2]], axis=1)
        return joined.chosen(np.sort(np.unique(places, axis=0, return_index=True)[1]))

    def finite_defects(self) -> Defects:
        """All but those of the semi-infinite lines, in order along each line. A mass on a pin is left out."""
        defects = self._listed_with([line for line in self.lines if not line.semi_infinite])
        if not (len(defects.pins.x) and len(defects.masses.x)):
            return defects
        masses = self._once([defects.pins, defects.masses]).chosen(slice(len(defects.pins.x), None))
        return defects._replace(masses=masses)

    @cached_property
    def outline(self) -> tuple[Ints, Ints]:
        """The cells that the listed defects touch, the first and last cell of each line, and those beside a tip."""
        finite = [line for line in self.lines if not line.semi_infinite]
        ends = [replace(line, length=1) for line in self.lines]
        ends += [replace(line, length=1, tip=(int(line.first) + 1, line.row)) for line in finite]
        cells = [self._listed_with(ends).cells(self.lattice)]
        rows = np.arange(-self.lattice.reach_along_y, self.lattice.reach_along_y + 1)
        cells += [(np.full(len(rows), line.tip[0] - 1), line.row + rows) for line in self.endless_lines]
        x, y = np.hstack(cells)
        return x, y

    @cached_property
    def box(self) -> Box:
        """Around the finite defects and the tips of the semi-infinite lines."""
        x, y = (list(part) for part in self.listed.cells(self.lattice))
        along, across = self.lattice.reach_along_x, self.lattice.reach_along_y
        for line in self.lines:
            x += [int(line.tip[0] - 1 if line.semi_infinite else line.first) - along, line.tip[0] - 1 + along]
            y += [line.row - across, line.row + across]
        return Box.around(np.array(x, np.int64), np.array(y, np.int64))
