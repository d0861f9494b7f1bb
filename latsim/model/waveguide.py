"""Defects between two walls."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from latsim import _checks
from latsim.errors import LatsimError, TooLargeError
from latsim.model.geometry import Exterior, StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice, check_lattice
from latsim.model.lines import Crack, Line, merged, read_lines
from latsim.model.listed import Listed
from latsim.model.material import Material, Wall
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
class Waveguide(Listed, StripGeometry):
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
    bonds : dict of (site, site) to stiffness
        Each spring that is changed or added: a number, or a symmetric matrix as in `Lattice`; 0 breaks it. One end may
        be on a fixed wall. This and the next two may also be a pair of NumPy arrays: of the keys, with a row each, and
        of the values.
    masses : dict of site to float or complex
        Each mass that is changed.
    grounds : dict of site to float or complex
        The stiffness of each spring to ground that is changed or added.
    pinned : list of site
        The sites that are held still.
    lattice : Lattice
        By default the square lattice of unit masses and springs.

    Raises
    ------
    LatsimError
        If a defect lies outside the walls, a spring or site is given two values, a complex value has the sign of gain,
        a bond breaks a spring that is not there, or negative springs make it unstable.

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
    bonds: Mapping[Any, Any] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    grounds: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE

    exterior = Exterior.WALLED

    def __post_init__(self) -> None:
        check_lattice(self.lattice)
        width = _checks.integer("width", self.width, minimum=1)
        below, above = _read_walls(self.walls)
        if width > WIDEST:
            raise TooLargeError(f"width is {width:,}, and a guide may have at most {WIDEST:,} rows. Use fewer.")
        self._set(width=width, walls=below if below == above else (below, above), spacing=width, stagger=0)
        walls = Wall(0, -1, below == "fixed"), Wall(width - 1, 1, above == "fixed")
        lines = read_lines(self.lines)
        self._refuse_lines_outside(lines, *walls)
        self._read_listed(Material.of(self.lattice, None, walls, merged(lines)))

    def _refuse_lines_outside(self, lines: list[Line], below: Wall, above: Wall) -> None:
        """A crack may lie along a fixed wall."""
        of_cracks = (0 if below.is_fixed else 1), (self.width if above.is_fixed else self.width - 1)
        for line in lines:
            low, high = of_cracks if isinstance(line, Crack) else (0, self.width - 1)
            if not low <= line.row <= high:
                remedy = f"Give its tip a row from {low} to {high}." if low <= high else "Use a wider guide."
                raise LatsimError(f"{line} is outside the walls of a guide of the rows 0 to {self.width - 1}. {remedy}")

    def _setting(self) -> dict[str, Any]:
        return {"width": self.width, "walls": self.walls}

    def __repr__(self) -> str:
        walls = {} if self.walls == "fixed" else {"walls": repr(self.walls)}
        return self._spelled(width=self.width, **walls, **self._given_defects())

    def describe(self) -> dict[str, Any]:
        walls = self.walls if isinstance(self.walls, str) else list(self.walls)
        return {"setting": "waveguide", "width": self.width, "walls": walls, **self._described_defects()}

    @cached_property
    def period(self) -> Period:
        """It numbers the cells, column by column. Nothing repeats by it."""
        waves = self.width * self.lattice.branches * self.lattice.reach_along_x
        return period_of(self.lattice, self.width, 0)._replace(waves=waves)
