"""Straight lines of defects along a1: cracks and rigid lines."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from latsim import _checks
from latsim._types import Ints
from latsim.errors import LatsimError
from latsim.model.changes import Changes
from latsim.model.lattice import Lattice

LONGEST_LISTED = 10**7
"""The longest crack whose opening is listed without being asked for site by site."""


def read_length(length: object) -> float:
    """A whole number of cells, or infinity."""
    given = _checks.as_array("length", length)
    if given.shape or given.dtype.kind != "f" or np.isfinite(given):
        return _checks.integer("length", length, minimum=0)
    if given != math.inf:
        raise LatsimError(
            f"length must be a whole number from 0, or math.inf for a line that runs to x = -inf; got {given}."
        )
    return math.inf


@dataclass(frozen=True, repr=False)
class Line:
    """It runs along the cells (x, y0) with x0 - length <= x <= x0 - 1, for the tip (x0, y0)."""

    length: float
    _: KW_ONLY
    tip: tuple[int, int] = (0, 0)

    def __post_init__(self) -> None:
        tip = _checks.integers("tip", self.tip)
        if tip.shape != (2,):
            raise LatsimError(f"tip must be a cell (x, y), got {self.tip!r:.80}.")
        object.__setattr__(self, "length", read_length(self.length))
        object.__setattr__(self, "tip", tuple(tip.tolist()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.length}{f', tip={self.tip}' if any(self.tip) else ''})"

    @property
    def semi_infinite(self) -> bool:
        return math.isinf(self.length)

    @property
    def row(self) -> int:
        return self.tip[1]

    @property
    def first(self) -> float:
        """The x of its leftmost cell."""
        return self.tip[0] - self.length

    def columns(self) -> Ints:
        """The x of each cell of a finite line."""
        return np.arange(int(self.first), self.tip[0])

    def broken_springs(self, lattice: Lattice) -> Changes:
        """Those of a finite line, in order along it."""
        return Changes.none()

    def pinned_sites(self, lattice: Lattice) -> Changes:
        """Those of a finite line, in order along it."""
        return Changes.none()

    def defects_per_cell(self, lattice: Lattice) -> int:
        one_cell = replace(self, length=1)
        return len(one_cell.broken_springs(lattice).x) + len(one_cell.pinned_sites(lattice).x)

    def describe(self) -> dict[str, Any]:
        length = "inf" if self.semi_infinite else self.length
        return {"kind": type(self).__name__, "length": length, "tip": list(self.tip)}


class Crack(Line):
    """A line of broken springs that runs from its tip toward -x.

    With the tip (x0, y0), it breaks each spring that leads from below row y0 to a cell (x, y) with y >= y0 and
    x0 - length <= x <= x0 - 1. On the square lattice those are the bonds (x, y0 - 1)-(x, y0).

    Parameters
    ----------
    length : int or float
        In cells: 0 or more, or `math.inf`.
    tip : (int, int)
        The first cell ahead of it.

    Raises
    ------
    LatsimError
        If a number is not whole, or the length is negative.

    Examples
    --------
    >>> Crack(20), Crack(math.inf, tip=(3, 5))
    (Crack(20), Crack(inf, tip=(3, 5)))
    """

    def broken_springs(self, lattice: Lattice) -> Changes:
        number, rows_below = np.tile(np.array(lattice.crossings).T, int(self.length))
        upper_x = np.repeat(self.columns(), len(lattice.crossings))
        return Changes(number, upper_x - lattice.table.dx[number], self.row + rows_below, np.zeros(len(number)))


class RigidLine(Line):
    """A line of pinned sites that runs from its tip toward -x.

    With the tip (x0, y0), it holds every site of the cells (x, y0) with x0 - length <= x <= x0 - 1 still.

    Parameters
    ----------
    length : int or float
        In cells: 0 or more, or `math.inf`.
    tip : (int, int)
        The first cell ahead of it.

    Raises
    ------
    LatsimError
        If a number is not whole, or the length is negative.

    Examples
    --------
    >>> RigidLine(8, tip=(3, 5))
    RigidLine(8, tip=(3, 5))
    """

    def pinned_sites(self, lattice: Lattice) -> Changes:
        x = np.repeat(self.columns(), lattice.sites_per_cell)
        site = np.tile(np.arange(lattice.sites_per_cell), int(self.length))
        return Changes(site, x, np.full(len(x), self.row), np.zeros(len(x)))


KINDS: dict[str, type[Line]] = {"Crack": Crack, "RigidLine": RigidLine}


def read_lines(lines: object) -> list[Line]:
    """The user's `lines`, checked."""
    given = list(lines) if np.iterable(lines) and not isinstance(lines, str | Mapping) else None
    if given is None or not all(isinstance(line, Line) for line in given):
        raise LatsimError(f"lines must be a list such as [Crack(20), RigidLine(8, tip=(3, 5))], got {lines!r:.80}.")
    return given


def merged(lines: Iterable[Line]) -> tuple[Line, ...]:
    """Lines of one kind and row that overlap or touch become one, in the place of the first. Empty ones go."""
    with_cells = [line for line in lines if line.length]
    along_rows = sorted(
        enumerate(with_cells), key=lambda entry: (type(entry[1]).__name__, entry[1].row, entry[1].first)
    )
    kept: list[tuple[int, Line]] = []
    for place, line in along_rows:
        earlier_place, earlier = kept[-1] if kept else (0, None)
        if earlier and type(earlier) is type(line) and earlier.row == line.row and line.first <= earlier.tip[0]:
            tip_x = max(earlier.tip[0], line.tip[0])
            kept[-1] = min(place, earlier_place), replace(line, length=tip_x - earlier.first, tip=(tip_x, line.row))
        else:
            kept.append((place, line))
    return tuple(line for _, line in sorted(kept, key=lambda entry: entry[0]))
