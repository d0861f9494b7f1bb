"""Defects alone in the unbounded lattice."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim._types import Bools, Ints
from latsim.errors import TooLargeError
from latsim.model.geometry import Changes, Defects
from latsim.model.lattice import UNIT_SQUARE, Lattice, check_lattice
from latsim.model.lines import Line, merged, read_lines, united
from latsim.model.listed import Listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 100_000


class Box(NamedTuple):
    """The cells with left <= x <= right and bottom <= y <= top."""

    left: int
    right: int
    bottom: int
    top: int

    @classmethod
    def around(cls, x: Ints, y: Ints) -> "Box":
        """The smallest that holds some cells; with none, the origin."""
        return cls(int(x.min()), int(x.max()), int(y.min()), int(y.max())) if x.size else cls(0, 0, 0, 0)

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def height(self) -> int:
        return self.top - self.bottom + 1

    @property
    def columns(self) -> tuple[int, int]:
        """The first and the last."""
        return self.left, self.right

    @property
    def rows(self) -> tuple[int, int]:
        return self.bottom, self.top

    def widened(self, columns: int, rows: int) -> "Box":
        return Box(self.left - columns, self.right + columns, self.bottom - rows, self.top + rows)

    def joined(self, other: "Box") -> "Box":
        left = min(self.left, other.left)
        bottom = min(self.bottom, other.bottom)
        return Box(left, max(self.right, other.right), bottom, max(self.top, other.top))

    def holds(self, x: Ints, y: Ints) -> Bools:
        return np.asarray((x >= self.left) & (x <= self.right) & (y >= self.bottom) & (y <= self.top))

    def cells(self) -> tuple[Ints, Ints]:
        """x and y of each, row by row."""
        y, x = np.indices((self.height, self.width)).reshape(2, -1)
        return x + self.left, y + self.bottom

    def place(self, x: Ints, y: Ints) -> Ints:
        """The place of cells among `cells`."""
        return (y - self.bottom) * self.width + (x - self.left)


def has_springs_along_axes(lattice: Lattice) -> bool:
    """Whether it is a scalar square lattice with no others. Its x and y then separate, in layers and in reflections."""
    steps = sorted((spring.dx, spring.dy) for spring in lattice.springs)
    return lattice.branches == 1 and steps == [(0, 1), (1, 0)]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plane(Listed):
    """Lines, bonds, masses and pins, alone in the unbounded lattice.

    A site is (x, y), or (x, y, s) where a cell has several. Stiffnesses and masses are absolute, and a complex one
    absorbs power, as in `DefectArray`.

    Parameters
    ----------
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
        If no spring of the lattice joins the sites of a bond, a spring or site is given two values, or a complex
        value has the sign of gain.

    Examples
    --------
    A crack with a damage zone of two weakened bonds ahead of it:

    >>> from latsim import Crack
    >>> zone = {((x, -1), (x, 0)): 0.5 for x in range(2)}
    >>> Plane(lines=[Crack(20)], bonds=zone).defect_count
    22
    """

    lines: Iterable[Line] = ()
    bonds: Mapping[Any, complex] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE
    _defects: Defects = field(init=False)

    def __post_init__(self) -> None:
        check_lattice(self.lattice)
        lines = read_lines(self.lines)
        if len(lines) > MOST_LINES:
            raise TooLargeError(f"There are {len(lines):,} lines, and a plane holds at most {MOST_LINES:,}. Use fewer.")
        object.__setattr__(self, "lines", merged(lines))
        self._refuse_bonds_across_cracks()
        self._read_listed()

    def _arguments(self) -> dict[str, Any]:
        return {"lines": list(self.lines), **self._listed()}

    def __repr__(self) -> str:
        return self._spelled(**{name: value for name, value in self._arguments().items() if value})

    def describe(self) -> dict[str, Any]:
        lines = [line.describe() for line in self.lines]
        return {"setting": "plane", "lines": lines, **self._described_listed(), **self._described_lattice()}

    def plot(  # type: ignore[override]
        self,
        ax: "Axes | None" = None,
        *,
        x: tuple[int, int] | None = None,
        y: tuple[int, int] | None = None,
        title: str | bool | None = None,
    ) -> "Axes":
        """Draw the lattice and its defects, with each site where it is in space.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        x, y : (int, int), optional
            The first and the last column and row; by default those around the defects.
        title : str or False, optional
            Your own, or none.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from latsim import Crack
        >>> ax = Plane(lines=[Crack(8)]).plot(Figure().subplots())
        """
        from latsim.plots.plane import plot_plane

        return plot_plane(self, ax, x, y, title)

    def defects(self) -> Defects:
        """Less those of the semi-infinite lines. A mass on a pinned site has no effect, and is left out."""
        lattice = self.lattice
        listed = self._defects
        finite = [line for line in self.lines if not line.semi_infinite]
        springs = united([*(line.broken_springs(lattice) for line in finite), listed.springs])
        pins = united([*(line.pinned_sites(lattice) for line in finite), listed.pins])
        masses = Changes._make(column[len(pins.x) :] for column in united([pins, listed.masses]))
        return Defects(springs, masses, pins)

    @cached_property
    def box(self) -> Box:
        """The cells that the finite defects and the tips of the semi-infinite lines touch."""
        x, y = (list(part) for part in self._defects.cells(self.lattice))
        along, across = self.lattice.reach_along_x, self.lattice.reach_along_y
        for line in self.lines:
            x += [int(line.tip[0] - 1 if line.semi_infinite else line.first) - along, line.tip[0] - 1 + along]
            y += [line.row - across, line.row + across]
        return Box.around(np.array(x, np.int64), np.array(y, np.int64))

    def box_with(self, x: int, y: int) -> Box:
        """Those cells, and one more."""
        return self.box.joined(Box(x, x, y, y)) if self.defect_count else Box(x, x, y, y)

    def _on_lines(self, kind: type[Line], x: Ints, y: Ints) -> Bools:
        """Each line looks at its own row only, as there may be very many."""
        found = np.zeros(x.shape, bool)
        order = np.argsort(y, axis=None, kind="stable")
        lines = [line for line in self.lines if isinstance(line, kind)]
        ends = np.searchsorted(y.ravel()[order], np.array([(line.row, line.row + 1) for line in lines]))
        for line, (first, last) in zip(lines, ends.tolist(), strict=True):
            if last > first:
                in_row = order[first:last]
                found.flat[in_row[line.spans(x.flat[in_row])]] = True
        return found
