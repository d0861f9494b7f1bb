"""The paper's array of cracks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from latsim import _checks
from latsim._types import Floats, Ints
from latsim.errors import LatsimError, TooLargeError
from latsim.model.geometry import Changes, Defects, StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.lines import LONGEST_LISTED, Crack, read_length
from latsim.model.plane import MOST_LINES, Plane


@dataclass(frozen=True, kw_only=True, repr=False)
class CrackArray(StripGeometry):
    """Parallel cracks, `spacing` rows apart, each moved along by `stagger` cells from the one below.

    Crack 0 breaks each spring that leads from below row 0 to a cell (x, y) with y >= 0 and -length <= x <= -1. On the
    square lattice those are the bonds (x, -1)-(x, 0). Crack n is crack 0 moved by n (stagger a1 + spacing a2).

    Parameters
    ----------
    spacing : int
        The paper's N; 1 or more.
    stagger : int
        The paper's M.
    length : int or float
        The paper's Nb, in cells: 0 or more, or `math.inf` for semi-infinite cracks.
    lattice : Lattice
        By default the square lattice of unit masses and springs.

    Raises
    ------
    LatsimError
        If a number is not whole, or is too small.

    Examples
    --------
    >>> CrackArray(spacing=5, stagger=2, length=4.0)
    CrackArray(spacing=5, stagger=2, length=4)
    >>> CrackArray(spacing=5, length=math.inf, lattice=Lattice.honeycomb())
    CrackArray(spacing=5, stagger=0, length=inf, lattice=Lattice.honeycomb())
    """

    spacing: int
    stagger: int = 0
    length: float
    lattice: Lattice = UNIT_SQUARE

    def __post_init__(self) -> None:
        self._check_setting()
        object.__setattr__(self, "length", read_length(self.length))

    def __repr__(self) -> str:
        return self._spelled(length=self.length)

    @property
    def semi_infinite(self) -> bool:
        return math.isinf(self.length)

    @property
    def crack_length(self) -> float:
        return self.length

    @property
    def defect_count(self) -> float:
        return self.length * len(self.lattice.crossings)

    @cached_property
    def slabs(self) -> tuple[int, int]:
        cells = 1 if self.semi_infinite else max(int(self.length), 1)
        ends = []
        for number, row in self.lattice.crossings:
            spring = self.lattice.springs[number]
            ends += [self.period.slab(-1 - spring.dx, row), self.period.slab(-1, row + spring.dy)]
        return min(ends) - (cells - 1) * self.period.n, max(ends)

    def finite(self, count: int) -> Plane:
        """So many of its cracks, alone in the open plane.

        Parameters
        ----------
        count : int
            How many; 1 or more. They are the cracks n = -(count // 2), ..., so crack 0 is in the middle.

        Returns
        -------
        Plane
            Crack 0 is the first of its `lines`, and the others follow from the bottom up.

        Raises
        ------
        TooLargeError
            If count is above 100,000.

        Examples
        --------
        >>> CrackArray(spacing=5, stagger=2, length=4).finite(3).lines
        (Crack(4), Crack(4, tip=(-2, -5)), Crack(4, tip=(2, 5)))
        """
        count = _checks.integer("count", count, minimum=1)
        if count > MOST_LINES:
            raise TooLargeError(f"count is {count:,}, and a plane holds at most {MOST_LINES:,} lines. Use fewer.")
        numbers = sorted(range(-(count // 2), count - count // 2), key=bool)
        cracks = [Crack(self.length, tip=(n * self.stagger, n * self.spacing)) for n in numbers]
        return Plane(lines=cracks, lattice=self.lattice)

    def crack_sites(self) -> Ints:
        if self.length > LONGEST_LISTED:
            raise LatsimError(
                f"Give opening() the sites x, as in opening(range(-5, 0)): these cracks have {self.length:g} bonds, "
                f"and only one of up to {LONGEST_LISTED:g} is listed whole."
            )
        return np.arange(-int(self.length), 0)

    def defects(self) -> Defects:
        """In order along the crack."""
        number, row = np.tile(np.array(self.lattice.crossings).T, int(self.length))
        upper_x = np.repeat(np.arange(-int(self.length), 0), len(self.lattice.crossings))
        x = upper_x - self.lattice.table.dx[number]
        if self.lattice.reach_along_y > self.spacing:  # a spring that crosses two cracks is broken once
            images = np.stack([number, *self.period.fold(x, row)[:2]], axis=1)
            once = np.sort(np.unique(images, axis=0, return_index=True)[1])
            number, x, row = number[once], x[once], row[once]
        return Defects(Changes(number, x, row, np.zeros(len(x))), Changes.none(), Changes.none())

    def stiffness_at(self, spring: int, x: Ints, y: Ints) -> Floats:
        own = self.lattice.springs[spring]
        stiffness = np.full(x.shape, own.stiffness)
        for rows_up in range(1, own.dy + 1):
            along, row, _ = self.period.fold(x + own.dx, y + rows_up)
            stiffness[(row == 0) & (along < 0) & (along >= -self.length)] = 0
        return stiffness

    def describe(self) -> dict[str, Any]:
        length = "inf" if self.semi_infinite else self.length
        return {"spacing": self.spacing, "stagger": self.stagger, "length": length, **self._described_lattice()}
