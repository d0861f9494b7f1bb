"""Any defects in a period: lines, changed bonds, changed masses and pinned sites."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from latsim._types import Ints
from latsim.errors import LatsimError
from latsim.model.cracks import CrackArray
from latsim.model.geometry import Defects
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.leads import Lead
from latsim.model.lined import LinedStrip
from latsim.model.lines import Crack, Line, merged, read_lines


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectArray(LinedStrip):
    """Any defects, repeated by stagger a1 + spacing a2.

    A site is (x, y), or (x, y, s) where a cell has several. Sites and lines may be given in any period; they are kept
    as their images in 0 <= y < spacing. Stiffnesses and masses are absolute, and not factors on those of the lattice.

    A complex one absorbs power. With the time factor exp(-i omega t), loss is Im mass > 0 or Im stiffness < 0: a
    dashpot c adds i c / omega to a mass, or -i omega c to a spring.

    Parameters
    ----------
    spacing : int
        N, the rows in a period. With 0 and a stagger, finite defects repeat along a1.
    stagger : int
        M, the cells by which each period is moved along from the one below.
    lines : list of Crack or RigidLine
        Finite or semi-infinite. Those that overlap are merged.
    bonds : dict of (site, site) to float or complex
        The stiffness of each spring that is changed; 0 breaks it. This and the next may also be a pair of NumPy
        arrays: of the keys, with a row each, and of the values.
    masses : dict of site to float or complex
        Each mass that is changed.
    pinned : list of site
        The sites that are held still.
    lattice : Lattice
        By default the square lattice of unit masses and springs.

    Raises
    ------
    LatsimError
        If no spring of the lattice joins the sites of a bond, one spring or site is given two values, or a
        complex value has the sign of gain.

    Examples
    --------
    >>> DefectArray(spacing=4, stagger=1, masses={(1, 4): 2})
    DefectArray(spacing=4, stagger=1, bonds={}, masses={(0, 0): 2.0}, pinned=[])
    >>> DefectArray(spacing=3, bonds={((0, 0, 0), (0, 0, 1)): 0}, lattice=Lattice.honeycomb()).defect_count
    1
    >>> DefectArray(spacing=6, stagger=2, lines=[Crack(4), Crack(4, tip=(3, 9))]).lines
    (Crack(4), Crack(4, tip=(1, 3)))
    """

    spacing: int
    stagger: int = 0
    lines: Iterable[Line] = ()
    bonds: Mapping[Any, complex] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE
    _defects: Defects = field(init=False)

    def __post_init__(self) -> None:
        self._check_setting()
        lines = read_lines(self.lines)
        object.__setattr__(self, "lines", merged(map(self._in_first_period, lines) if self.spacing else lines))
        self._refuse_endless_collinear_lines()
        self._refuse_bonds_across_cracks()
        self._read_listed(self.period)

    def _in_first_period(self, line: Line) -> Line:
        return replace(line, tip=self.period.fold(*line.tip)[:2])

    def _setting(self) -> dict[str, Any]:
        return {"spacing": self.spacing, "stagger": self.stagger}

    def _home(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        return self.period.fold(x, y)[:2]

    def _with_lines(self, lines: Iterable[Line]) -> Defects:
        """A collinear line that is longer than the period overlaps its images."""
        if not self.spacing:
            lines = [replace(line, length=min(line.length, abs(self.stagger))) for line in lines]
        return super()._with_lines(lines)

    def __repr__(self) -> str:
        return self._spelled(**self._setting(), **self._arguments())

    def describe(self) -> dict[str, Any]:
        return {**self._setting(), **self._described_defects()}

    @cached_property
    def crack_length(self) -> float | None:
        lines = tuple(self.lines)
        is_one_crack = len(lines) == 1 and lines[0] == Crack(lines[0].length)
        return lines[0].length if is_one_crack and not (self.bonds or self.masses or self.pinned) else None

    def defects(self) -> Defects:
        """The closed forms for one crack take its springs as a `CrackArray` lists them."""
        if self.crack_length is None or self.semi_infinite:
            return super().defects()
        return CrackArray(**self._setting(), length=self.crack_length, lattice=self.lattice).defects()

    @cached_property
    def leads(self) -> tuple[Lead | None, Lead | None]:
        if not self.semi_infinite:
            return None, None
        if (lead := self._lead_between_lines()) is None:
            raise LatsimError(
                f"The springs of {self.lattice!r:.80} reach across the semi-infinite rigid lines of {self!r:.120}, "
                "which therefore part no ducts, and no method solves such an array. Lay "
                f"{self.lattice.reach_along_y} rigid lines side by side, or use finite lines."
            )
        return lead, None
