"""The paper's array of cracks."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from latsim import _checks
from latsim.errors import TooLargeError
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.lines import Crack, Line, read_length
from latsim.model.material import Material
from latsim.model.plane import MOST_LINES, Plane

_ENDLESS_CRACK = (Crack(math.inf),)
"""Made once, as the checks of a new line take a tenth of a small solve."""


@dataclass(frozen=True, kw_only=True, repr=False)
class CrackArray(StripGeometry):
    """Parallel cracks, `spacing` rows apart, each moved along by `stagger` cells from the one below.

    Crack 0 breaks each spring that leads from below row 0 to a cell (x, y) with y >= 0 and -length <= x <= -1. On the
    square lattice those are the bonds (x, -1)-(x, 0). Crack n is crack 0 moved by n (stagger a1 + spacing a2).

    Parameters
    ----------
    spacing : int
        The paper's N. With 0 and a stagger, the cracks are collinear: they lie in a row along their own line.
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
        self._refuse_endless_collinear_lines()
        if self.lattice.has_negative_springs:
            self._refuse_unstable()

    @cached_property
    def material(self) -> Material:  # type: ignore[override]
        return Material.of(self.lattice, self.period, (), (Crack(self.length),) if self.length else ())

    def __repr__(self) -> str:
        return self._spelled(spacing=self.spacing, stagger=self.stagger, length=self.length)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(
            CrackArray, spacing=self.spacing, stagger=self.stagger, length=self.length, lattice=self.lattice
        ), ()

    @property
    def wall_sides(self) -> tuple[()]:
        """Without making the material, which a sweep of many arrays does not need."""
        return ()

    @property
    def translations(self) -> tuple[tuple[int, int], ...]:
        return ((self.stagger, self.spacing),)

    @property
    def lossy(self) -> bool:
        return False

    @property
    def semi_infinite(self) -> bool:
        return math.isinf(self.length)

    @property
    def endless_lines(self) -> tuple[Line, ...]:
        return _ENDLESS_CRACK if self.semi_infinite else ()

    @property
    def crack_length(self) -> float:
        return self.length

    @cached_property
    def defect_count(self) -> float:
        return self.length * len(self.lattice.crossings)

    @cached_property
    def end_of_ducts(self) -> int:
        return min(self.stagger, 0)

    @cached_property
    def slabs(self) -> tuple[int, int]:
        cells = 1 if self.semi_infinite else max(int(self.length), 1)
        ends = []
        for number, row in self.lattice.crossings:
            strand = self.lattice.strands[number]
            ends += [self.period.slab(-1 - strand.dx, row), self.period.slab(-1, row + strand.dy)]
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

    def crack(self, which: object = None) -> Crack | None:
        return super().crack(Crack(self.length) if which is None else which)

    def describe(self) -> dict[str, Any]:
        length = "inf" if self.semi_infinite else self.length
        return {"spacing": self.spacing, "stagger": self.stagger, "length": length, **self._described_lattice()}
