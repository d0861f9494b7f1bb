"""What scatters the wave: what every geometry offers to the solvers."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._shown import Shown
from latsim._types import Array, Bools, Ints
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice, check_lattice
from latsim.model.leads import LEFT, Lead, between_cracks
from latsim.model.period import Period, Whole, period_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from latsim.model.lines import Crack


class Changes(NamedTuple):
    """Springs or sites that differ from those of the intact lattice."""

    which: Ints
    """The number of each among the lattice's springs, or among the sites of a cell."""
    x: Ints
    """Its cell; for a spring, that of its start."""
    y: Ints
    value: Array
    """Its stiffness or its mass. The array is complex only if one of them is."""

    @classmethod
    def none(cls) -> "Changes":
        which, x, y = np.zeros((3, 0), np.int64)
        return cls(which, x, y, np.zeros(0))


class Defects(NamedTuple):
    """Everything that differs from the intact lattice; in an array, in one period."""

    springs: Changes
    masses: Changes
    pins: Changes

    def cells(self, lattice: Lattice) -> tuple[Ints, Ints]:
        """The cell of each changed site, and of both ends of each changed spring."""
        springs = self.springs
        table = lattice.table
        x = springs.x, springs.x + table.dx[springs.which], self.masses.x, self.pins.x
        y = springs.y, springs.y + table.dy[springs.which], self.masses.y, self.pins.y
        return np.concatenate(x), np.concatenate(y)


class Geometry(Shown, ABC):
    """Defects and what surrounds them: the type of `CrackArray`, `DefectArray`, `Waveguide` and `Plane`.

    Attributes
    ----------
    lattice : Lattice
        The intact lattice.
    spacing, stagger : int
        N and M of an array's period, in cells. They are for arrays only.
    semi_infinite : bool
        Whether lines run on to x = -inf.
    lossy : bool
        Whether a mass or a stiffness is complex, and so absorbs power.
    defect_count : float
        How many springs, masses and pins differ from the intact lattice; in an array, those of one period.

    Examples
    --------
    >>> from latsim import CrackArray, Lattice
    >>> cracks = CrackArray(spacing=5, length=4, lattice=Lattice.triangular())
    >>> isinstance(cracks, Geometry), cracks.semi_infinite, cracks.defect_count
    (True, False, 8)
    """

    lattice: Lattice
    spacing: int
    stagger: int

    @property
    def semi_infinite(self) -> bool:
        return False

    @property
    def has_walls(self) -> bool:
        """Whether it is a guide: one strip alone, with no images and no Floquet phase."""
        return False

    @property
    def lossy(self) -> bool:
        return False

    @property
    @abstractmethod
    def defect_count(self) -> float: ...

    @abstractmethod
    def defects(self) -> Defects:
        """The defects, of one period if they repeat. They must be finite in number."""

    @abstractmethod
    def stiffness_at(self, spring: int, x: Ints, y: Ints) -> Array:
        """Of the lattice's spring of that number, as it starts in any cells."""

    def mass_at(self, site: int, x: Ints, y: Ints) -> Array:
        """Of that site, in any cells."""
        return np.full(x.shape, self.lattice.masses[site])

    def pinned_at(self, site: int, x: Ints, y: Ints) -> Bools:
        return np.zeros(x.shape, bool)

    def holds(self, y: Ints) -> Bools:
        """Which rows are part of it."""
        return np.ones(y.shape, bool)

    def has_spring(self, spring: int, y: Ints) -> Bools:
        """Whether it would have, if it were intact, the springs of that number which start in some rows."""
        return np.ones(y.shape, bool)

    def on_cracks(self, x: Ints, y: Ints) -> Bools:
        """Which cells have a crack right below them."""
        return np.zeros(x.shape, bool)

    def cracked(self, spring: int, x: Ints, y: Ints) -> Bools:
        """Which of the springs of that number, as they start in some cells, a crack breaks."""
        own = self.lattice.springs[spring]
        broken = np.zeros(x.shape, bool)
        for rows_up in range(1, own.dy + 1):
            broken |= self.on_cracks(x + own.dx, y + rows_up)
        return broken

    def crack(self, which: object = None) -> "Crack | None":
        """The crack that a user means: one that is given, or has that place in `lines`; by default the first."""
        from latsim.model.lines import Crack

        if which is None or isinstance(which, Crack):
            return which
        raise LatsimError(
            f"crack must be a Crack, or the place of one in the lines of {self!r:.120}; got {which!r:.80}."
        )

    def crack_sites(self, crack: "Crack | None" = None) -> Ints:
        """The x of each cell above a crack, by default the first, if they can be listed."""
        from latsim.model.lines import LONGEST_LISTED

        crack = self.crack(crack)
        if crack is None:
            reason = f"this {type(self).__name__} has no crack whose sites it could take"
        elif crack.length > LONGEST_LISTED:
            reason = f"the crack has {crack.length:g} bonds, and only one of up to {LONGEST_LISTED:g} is listed whole"
        else:
            return crack.columns()
        raise LatsimError(f"Give opening() the sites x, as in opening(range(-5, 0)): {reason}.")

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The arguments that make this geometry, as plain data."""

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        periods: int = 3,
        x: tuple[int, int] | None = None,
        y: tuple[int, int] | None = None,
        title: str | bool | None = None,
    ) -> "Axes":
        """Draw the lattice and its defects, with each site where it is in space.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        periods : int
            How many periods of an array to show.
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
        >>> from latsim import CrackArray
        >>> ax = CrackArray(spacing=5, stagger=2, length=4).plot(Figure().subplots())
        """
        from latsim.plots.lattice import plot_geometry

        return plot_geometry(check_strip(self).given, ax, periods, x, y, title)

    def _described_lattice(self) -> dict[str, Any]:
        """The entry for `describe`. The default lattice has none."""
        return {} if self.lattice.is_unit_square else {"lattice": self.lattice.describe()}

    def _spelled(self, **arguments: object) -> str:
        """A call that makes this geometry."""
        listed = arguments | ({} if self.lattice.is_unit_square else {"lattice": self.lattice})
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in listed.items())})"


class StripGeometry(Geometry):
    """Defects in a strip that waves leave toward -x and +x. It repeats by stagger a1 + spacing a2, or has walls."""

    @cached_property
    def period(self) -> Period:
        return period_of(self.lattice, self.spacing, self.stagger)

    @property
    def crack_length(self) -> float | None:
        """The length of its one crack in each period, if that is all that it has and its tip is at (0, 0)."""
        return None

    @property
    def fixed_walls(self) -> tuple[bool, bool]:
        """Whether there is one below, and one above."""
        return False, False

    @property
    def rows(self) -> int:
        """How many are its own: those of one period, or those between its walls."""
        return self.spacing

    def check_sites(self, name: str, y: Ints) -> None:
        """Refuse any that lies outside the walls."""
        for row in y[~self.holds(y)][:1]:
            raise LatsimError(f"{name} in row {row} is outside the walls. Use a row from 0 to {self.rows - 1}.")

    @property
    def leads(self) -> tuple[Lead | None, Lead | None]:
        """The ducts toward -x and toward +x; None for a side on which the periodic strip is intact."""
        return between_cracks(self.lattice, self.period) if self.semi_infinite else None, None

    @property
    def has_ducts(self) -> bool:
        """Whether some waves are not those of the intact lattice."""
        return self.semi_infinite or self.has_walls

    @property
    def ducts(self) -> Lead:
        """Those toward -x; if there are none, the one that would lie between two cracks."""
        return self.leads[LEFT] or between_cracks(self.lattice, self.period)

    @property
    def duct_waves(self) -> int:
        """How many waves the ducts between semi-infinite lines have in each direction; 0 if there are no such lines."""
        if self.crack_length == math.inf:
            return self.spacing * self.lattice.branches * self.lattice.reach_along_x
        return self.ducts.waves if self.semi_infinite else 0

    @property
    def end_of_ducts(self) -> int:
        """The first column, as the left lead counts them, that a tip or a finite defect touches."""
        return min(self.stagger, 0)

    @property
    @abstractmethod
    def slabs(self) -> tuple[int, int]:
        """The first and last slab that a defect touches; for semi-infinite cracks, that their tips touch."""

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Which sites no incident wave can move, with a last axis for the sites of a cell."""
        return np.zeros((*x.shape, self.lattice.sites_per_cell), bool)

    @cached_property
    def upright(self) -> "StripGeometry":
        """As the solvers take it, which is as it is unless its period lies along a1."""
        if self.spacing:
            return self
        from latsim.model.collinear import UprightArray

        return UprightArray.of(self)

    def upright_cells(self, x: Whole, y: Whole) -> tuple[Whole, Whole]:
        """The same cells, as `upright` numbers them."""
        return (x, y) if self.spacing else (-self.period.m * y, self.period.m * x)

    @property
    def given(self) -> "StripGeometry":
        """As the user gave it: the reverse of `upright`."""
        return self

    def given_cells(self, x: Whole, y: Whole) -> tuple[Whole, Whole]:
        """The same cells, as `given` numbers them."""
        return x, y

    @property
    def quarter_turns(self) -> int:
        """By which it is turned in space from `given`: 0, or 1 to the left, or -1 to the right."""
        return 0

    def given_vector(self, along_x: Any, along_y: Any) -> tuple[Any, Any]:
        """A vector in space, as it is in `given`."""
        turns = self.quarter_turns
        return (turns * along_y, -turns * along_x) if turns else (along_x, along_y)

    def _check_setting(self) -> None:
        check_lattice(self.lattice)
        stagger = _checks.integer("stagger", self.stagger)
        object.__setattr__(self, "spacing", _checks.integer("spacing", self.spacing, minimum=0 if stagger else 1))
        object.__setattr__(self, "stagger", stagger)

    def _refuse_endless_collinear_lines(self) -> None:
        if self.semi_infinite and not self.spacing:
            raise LatsimError(
                "With spacing=0 each line is followed by its images along its own row, so a semi-infinite one would "
                f"cover that whole row. Use a length of at most {abs(self.stagger)}, or a spacing of 1 or more."
            )


def check_geometry(geometry: object) -> Geometry:
    if not isinstance(geometry, Geometry):
        raise LatsimError(
            f"geometry must be a CrackArray, a DefectArray, a Waveguide or a Plane, got {geometry!r:.80}."
        )
    return geometry


def check_strip(geometry: object) -> StripGeometry:
    """For what is defined only where waves are reflected and transmitted. It gives the geometry `upright`."""
    geometry = check_geometry(geometry)
    if not isinstance(geometry, StripGeometry):
        raise LatsimError(
            f"This needs an array, but {geometry!r:.80} is the open plane, which has no period, no orders, and no R "
            "or T. Use a CrackArray, a DefectArray or a Waveguide. A Plane is for solve, sweep, compare, check and "
            "simulate."
        )
    geometry.period.check_size()
    return geometry.upright


def check_ducts(geometry: object) -> StripGeometry:
    """For what is defined only where rows lie between cracks or walls."""
    geometry = check_strip(geometry)
    if not geometry.given.spacing:
        raise LatsimError(f"{geometry!r:.80} has its cracks in one row, and no duct between them. Use a spacing.")
    return geometry


def refuse_loss(geometry: Geometry, reason: str, remedy: str) -> None:
    """For a study that holds only if no power is absorbed."""
    if geometry.lossy:
        raise LatsimError(f"{geometry!r:.120} has a complex mass or stiffness, but {reason}. {remedy}")
