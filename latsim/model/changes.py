"""Lists of the springs and sites that differ from those of the intact lattice."""

import functools
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Floats, Ints
from latsim.model.lattice import Lattice


class Changes(NamedTuple):
    """Strands or sites of the lattice that have another value."""

    which: Ints
    """The number of each among the lattice's strands, or among the sites of a cell."""
    x: Ints
    """Its cell; for a strand, that of its start."""
    y: Ints
    value: Array
    """Its stiffness or its mass. The array is complex only if one of them is."""

    @classmethod
    def none(cls) -> "Changes":
        which, x, y = np.zeros((3, 0), np.int64)
        return cls(which, x, y, np.zeros(0))

    def chosen(self, entries: Bools | Ints | slice) -> "Changes":
        return Changes._make(column[entries] for column in self)


class AddedStrands(NamedTuple):
    """Strands that the lattice does not have. They act beside any that it has between the same sites."""

    start: Ints
    """A row (x, y, s) for each."""
    end: Ints
    stiffness: Array
    direction: Floats

    @classmethod
    def none(cls, components: int) -> "AddedStrands":
        start, end = np.zeros((2, 0, 3), np.int64)
        return cls(start, end, np.zeros(0), np.zeros((0, components)))


class Defects(NamedTuple):
    """What differs from the intact lattice; in an array, in one period."""

    springs: Changes
    masses: Changes
    pins: Changes
    grounds: Changes
    added: AddedStrands

    @classmethod
    @functools.lru_cache(maxsize=64)
    def none(cls, lattice: Lattice) -> "Defects":
        nothing = Changes.none()
        return cls(nothing, nothing, nothing, nothing, AddedStrands.none(lattice.components))

    @property
    def stiffnesses(self) -> Array:
        """Of the changed strands, the springs to ground and the added strands."""
        return np.concatenate([self.springs.value, self.grounds.value, self.added.stiffness])

    @property
    def size(self) -> int:
        """How many entries there are."""
        return len(self.stiffnesses) + len(self.masses.x) + len(self.pins.x)

    def cells(self, lattice: Lattice) -> tuple[Ints, Ints]:
        """The cell of each changed site, and of both ends of each changed or added strand."""
        springs = self.springs
        far_ends = springs.x + lattice.table.dx[springs.which], springs.y + lattice.table.dy[springs.which]
        of_sites = [(changes.x, changes.y) for changes in (self.masses, self.pins, self.grounds)]
        of_added = self.added.start.T[:2], self.added.end.T[:2]
        x, y = np.hstack([(springs.x, springs.y), far_ends, *of_sites, *of_added])
        return x, y
