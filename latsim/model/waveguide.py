"""Defects between two walls.

The solvers take a guide as one period of an array without stagger, whose periods do not touch. A free wall breaks the
springs from one period to the next, and a fixed wall is some more rows, which are pinned.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from latsim import _checks
from latsim._types import Array, Bools, Ints
from latsim.errors import LatsimError, TooLargeError
from latsim.model.geometry import Changes, Defects
from latsim.model.lattice import UNIT_SQUARE, Lattice, check_lattice
from latsim.model.leads import Lead, lead_of
from latsim.model.lined import LinedStrip
from latsim.model.lines import Crack, Line, merged, read_lines
from latsim.model.period import Period, period_of

WALLS = ("fixed", "free")

WIDEST = 100_000
"""In rows. The profiles of the modes of a guide so wide would take 160 GB."""


def _read_walls(walls: object) -> tuple[str, str]:
    pair = (walls, walls) if isinstance(walls, str) else tuple(walls) if isinstance(walls, tuple | list) else ()
    if len(pair) != 2 or not all(isinstance(wall, str) and wall in WALLS for wall in pair):
        raise LatsimError(
            f'walls must be "fixed", "free", or a pair of these for the wall below and the one above; '
            f"got {walls!r:.80}."
        )
    return str(pair[0]), str(pair[1])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Waveguide(LinedStrip):
    """The rows 0 to width - 1 of a lattice between two walls, with lines, bonds, masses and pins.

    A fixed wall holds the rows beyond it at rest, and a free wall has no springs to them. Semi-infinite lines part the
    left side into ducts. A site is (x, y), or (x, y, s) where a cell has several. Stiffnesses and masses are absolute,
    and a complex one absorbs power, as in `DefectArray`.

    Parameters
    ----------
    width : int
        The rows that move; 1 or more.
    walls : {"fixed", "free"}, or a pair of these
        Of both walls, or of the one below and the one above.
    lines : list of Crack or RigidLine
        Finite or semi-infinite. Those that overlap are merged. A crack in row 0 or in row `width` frees that stretch of
        a fixed wall.
    bonds : dict of (site, site) to float or complex
        The stiffness of each spring that is changed; 0 breaks it. One end may be on a fixed wall. This and the next
        may also be a pair of NumPy arrays: of the keys, with a row each, and of the values.
    masses : dict of site to float or complex
        Each mass that is changed.
    pinned : list of site
        The sites that are held still.
    lattice : Lattice
        By default the square lattice of unit masses and springs.

    Raises
    ------
    LatsimError
        If a defect lies outside the walls, no spring of the lattice joins the sites of a bond, a spring or site is
        given two values, or a complex value has the sign of gain.

    Examples
    --------
    A bifurcated guide, and a barrier with a slit in it:

    >>> import math
    >>> Waveguide(width=10, walls="free", lines=[Crack(math.inf, tip=(0, 4))])
    Waveguide(width=10, walls='free', lines=[Crack(inf, tip=(0, 4))])
    >>> Waveguide(width=10, pinned=[(0, y) for y in range(10) if y != 4]).defect_count
    9
    """

    width: int
    walls: str | tuple[str, str] = "fixed"
    lines: Iterable[Line] = ()
    bonds: Mapping[Any, complex] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE
    _defects: Defects = field(init=False)

    def __post_init__(self) -> None:
        check_lattice(self.lattice)
        width = _checks.integer("width", self.width, minimum=1)
        walls = _read_walls(self.walls)
        if width > WIDEST:
            raise TooLargeError(f"width is {width:,}, and a guide may have at most {WIDEST:,} rows. Use fewer.")
        object.__setattr__(self, "width", width)
        object.__setattr__(self, "walls", walls[0] if walls[0] == walls[1] else walls)
        object.__setattr__(self, "spacing", width + self.lattice.reach_along_y * ("fixed" in walls))
        object.__setattr__(self, "stagger", 0)
        lines = read_lines(self.lines)
        self._refuse_lines_outside(lines)
        object.__setattr__(self, "lines", merged(lines))
        object.__setattr__(self, "pinned", list(self.pinned) if isinstance(self.pinned, Iterable) else self.pinned)
        self._refuse_listed_outside()
        self._refuse_bonds_across_cracks()
        self._read_listed()

    @property
    def _is_free(self) -> tuple[bool, bool]:
        """The wall below, and the one above."""
        below, above = _read_walls(self.walls)
        return below == "free", above == "free"

    def _refuse_lines_outside(self, lines: list[Line]) -> None:
        free_below, free_above = self._is_free
        for line in lines:
            low, high = (int(free_below), self.width - free_above) if isinstance(line, Crack) else (0, self.width - 1)
            if not low <= line.row <= high:
                remedy = f"Give its tip a row from {low} to {high}." if low <= high else "Use a wider guide."
                raise LatsimError(f"{line} is outside the walls of a guide of the rows 0 to {self.width - 1}. {remedy}")

    def _refuse_listed_outside(self) -> None:
        rows = f"the walls of a guide of the rows 0 to {self.width - 1}"
        for given in self._given_masses(), self._given_pins():
            for k in np.flatnonzero((given.y < 0) | (given.y >= self.width))[:1]:
                raise LatsimError(f"{given.name(k)} is outside {rows}. Use a site of these rows.")
        given = self._given_bonds()
        for k in np.flatnonzero(~self._has_spring(self.lattice.table.dy[given.which], given.y))[:1]:
            raise LatsimError(
                f"{given.name(k)} is that of a spring outside {rows}. Use one between these rows, or from one of them "
                "to a fixed wall."
            )

    def _has_spring(self, rise: Any, y: Any) -> Any:
        """Whether the guide has the springs that rise so many rows from the rows y."""
        free_below, free_above = self._is_free
        starts_inside, ends_inside = (y >= 0) & (y < self.width), (y + rise >= 0) & (y + rise < self.width)
        leaves_freely = ((y < 0) & free_below) | ((y + rise >= self.width) & free_above)
        return np.logical_and(starts_inside | ends_inside, np.logical_not(leaves_freely))

    def _setting(self) -> dict[str, Any]:
        return {"width": self.width, "walls": self.walls}

    def _home(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        """The pinned rows count as those below row 0, where the springs that lead into the guide start."""
        pinned_rows = self.spacing - self.width
        return x, (y + pinned_rows) % self.spacing - pinned_rows

    def __repr__(self) -> str:
        given = {name: value for name, value in self._arguments().items() if value}
        walls = {} if self.walls == "fixed" else {"walls": repr(self.walls)}
        return self._spelled(width=self.width, **walls, **given)

    def describe(self) -> dict[str, Any]:
        walls = self.walls if isinstance(self.walls, str) else list(self.walls)
        return {"setting": "waveguide", "width": self.width, "walls": walls, **self._described_defects()}

    @property
    def has_walls(self) -> bool:
        return True

    def holds(self, y: Ints) -> Bools:
        return np.asarray((y >= 0) & (y < self.width))

    def has_spring(self, spring: int, y: Ints) -> Bools:
        return np.asarray(self._has_spring(self.lattice.springs[spring].dy, y))

    @property
    def fixed_walls(self) -> tuple[bool, bool]:
        free_below, free_above = self._is_free
        return not free_below, not free_above

    @property
    def rows(self) -> int:
        return self.width

    @cached_property
    def period(self) -> Period:
        waves = self.width * self.lattice.branches * self.lattice.reach_along_x
        return period_of(self.lattice, self.spacing, 0)._replace(waves=waves)

    @cached_property
    def leads(self) -> tuple[Lead | None, Lead | None]:
        free_faces = [
            row % self.spacing for row, is_free in zip((0, self.width), self._is_free, strict=True) if is_free
        ]
        pinned = range(self.width, self.spacing)
        intact = lead_of(self.lattice, self.period, frozenset(free_faces), frozenset(pinned))
        return self._lead_between_lines(free_faces, pinned), intact

    def defects(self) -> Defects:
        """Less those of the semi-infinite lines. A long spring across a crack may be one that the guide lacks."""
        defects = super().defects()
        present = self._has_spring(self.lattice.table.dy[defects.springs.which], defects.springs.y)
        return defects._replace(springs=Changes._make(column[present] for column in defects.springs))

    def stiffness_at(self, spring: int, x: Ints, y: Ints) -> Array:
        stiffness = super().stiffness_at(spring, x, y)
        stiffness[~self.has_spring(spring, self._home(x, y)[1])] = 0
        return stiffness

    def pinned_at(self, site: int, x: Ints, y: Ints) -> Bools:
        return super().pinned_at(site, x, y) | (y % self.spacing >= self.width)
