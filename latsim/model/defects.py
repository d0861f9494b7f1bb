"""Any defects in a period: lines, bonds, masses, springs to ground and pinned sites."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from latsim.model.geometry import StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.lines import Crack, Line, merged, read_lines
from latsim.model.listed import Listed
from latsim.model.material import Material


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectArray(Listed, StripGeometry):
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
    bonds : dict of (site, site) to stiffness
        Each spring that is changed or added: a number, or a symmetric matrix as in `Lattice`; 0 breaks it. This and
        the next two may also be a pair of NumPy arrays: of the keys, with a row each, and of the values.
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
        If a spring or site is given two values, a complex value has the sign of gain, a bond breaks a spring that is
        not there, or negative springs make it unstable.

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
    bonds: Mapping[Any, Any] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    grounds: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE

    def __post_init__(self) -> None:
        self._check_setting()
        lines = read_lines(self.lines)
        if self.spacing:
            lines = [replace(line, tip=self.period.fold(*line.tip)[:2]) for line in lines]
        self._set(material=Material.of(self.lattice, self.period, (), merged(lines)))
        self._refuse_endless_collinear_lines()
        self._read_listed(self.material)

    def _setting(self) -> dict[str, Any]:
        return {"spacing": self.spacing, "stagger": self.stagger}

    def __repr__(self) -> str:
        return self._spelled(**self._setting(), **self._given_defects("bonds", "masses", "pinned"))

    def describe(self) -> dict[str, Any]:
        return {**self._setting(), **self._described_defects()}

    @cached_property
    def crack_length(self) -> float | None:
        lines = tuple(self.lines)
        is_one_crack = len(lines) == 1 and lines[0] == Crack(lines[0].length)
        return lines[0].length if is_one_crack and not self.listed_count else None
