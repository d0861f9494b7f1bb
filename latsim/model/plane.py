"""Defects alone in the unbounded lattice."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from latsim.errors import TooLargeError
from latsim.model.cells import Box
from latsim.model.geometry import Exterior
from latsim.model.lattice import UNIT_SQUARE, Lattice, check_lattice
from latsim.model.lines import Line, merged, read_lines
from latsim.model.listed import Listed
from latsim.model.material import Material

MOST_LINES = 100_000


def has_springs_along_axes(lattice: Lattice) -> bool:
    """Whether it is a scalar square lattice with no others. Its x and y then separate, in layers and in reflections."""
    steps = sorted((spring.dx, spring.dy) for spring in lattice.springs)
    return lattice.branches == 1 and steps == [(0, 1), (1, 0)] and not lattice.has_negative_springs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plane(Listed):
    """Lines, bonds, masses and pins, alone in the unbounded lattice.

    A site is (x, y), or (x, y, s) where a cell has several. Stiffnesses and masses are absolute, and a complex one
    absorbs power, as in `DefectArray`.

    Parameters
    ----------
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
    A crack with a damage zone of two weakened bonds ahead of it:

    >>> from latsim import Crack
    >>> zone = {((x, -1), (x, 0)): 0.5 for x in range(2)}
    >>> Plane(lines=[Crack(20)], bonds=zone).defect_count
    22
    """

    lines: Iterable[Line] = ()
    bonds: Mapping[Any, Any] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    grounds: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE

    exterior = Exterior.OPEN

    def __post_init__(self) -> None:
        check_lattice(self.lattice)
        lines = read_lines(self.lines)
        if len(lines) > MOST_LINES:
            raise TooLargeError(f"There are {len(lines):,} lines, and a plane holds at most {MOST_LINES:,}. Use fewer.")
        self._read_listed(Material.of(self.lattice, lines=merged(lines)))

    def _setting(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        return self._spelled(**self._given_defects())

    def describe(self) -> dict[str, Any]:
        return {"setting": "plane", **self._described_defects("lines")}

    def box_with(self, x: int, y: int) -> Box:
        """Around the defects, and one more cell."""
        return self.box.joined(Box(x, x, y, y)) if self.defect_count else Box(x, x, y, y)
