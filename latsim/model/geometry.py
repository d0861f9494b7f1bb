"""What scatters the wave: what every geometry offers to the solvers."""

import math
from abc import ABC, abstractmethod
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from latsim import _checks
from latsim._shown import Shown
from latsim._types import Bools, Ints
from latsim.errors import LatsimError
from latsim.model.cells import Box
from latsim.model.changes import Defects
from latsim.model.lattice import Lattice, check_lattice
from latsim.model.leads import LEFT, Lead, between_cracks, lead_of, without_tips
from latsim.model.lines import LONGEST_LISTED, Crack, Line
from latsim.model.material import Material, Wall
from latsim.model.period import Period, Whole, period_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from latsim.model.clusters import Clusters


class Exterior(Enum):
    """What lies beyond the defects. It is a key into the table of solvers, and nothing else."""

    PERIODIC = "array"
    WALLED = "guide"
    OPEN = "plane"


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
        How many springs, masses and pins differ from the intact lattice; in an array, those of one period. A matrix
        counts by its rank.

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
    material: Material
    exterior: ClassVar[Exterior]

    @property
    def translations(self) -> tuple[tuple[int, int], ...]:
        """Each (M, N) by which it repeats. A wave has one Floquet phase for each."""
        period = self.material.period
        return () if period is None else ((period.stagger, period.spacing),)

    @property
    def wall_sides(self) -> tuple[Wall, ...]:
        return self.material.walls

    @property
    def leads(self) -> tuple[Lead, ...]:
        """Those by which waves leave: in a strip, toward -x and toward +x."""
        return ()

    @property
    def endless_lines(self) -> tuple[Line, ...]:
        return self.material.endless_lines

    @property
    def semi_infinite(self) -> bool:
        return bool(self.endless_lines)

    @property
    def lossy(self) -> bool:
        return self.material.is_lossy

    @property
    def listed_count(self) -> int:
        """How many defects are not part of a line."""
        return self.material.listed.size

    @cached_property
    def defect_count(self) -> float:
        """A spring or site that both a line and another entry name counts twice."""
        return self.listed_count + sum(
            line.length * line.defects_per_cell(self.lattice) for line in self.material.lines
        )

    def defects(self) -> Defects:
        """Those of one period if they repeat, less those of the semi-infinite lines."""
        return self.material.finite_defects()

    @property
    def box(self) -> Box:
        return self.material.box

    @cached_property
    def highest_frequency(self) -> float:
        """A bound on its frequencies, which limits the step in time."""
        from latsim.model.stability import highest_frequency

        return highest_frequency(self.material)

    def _refuse_unstable(self) -> None:
        from latsim.model.stability import refuse_unstable

        refuse_unstable(self.material, None, self)

    def check_sites(self, name: str, y: Ints) -> None:
        """Refuse any that lies outside the walls."""
        outside = y[~self.material.holds(y)]
        if outside.size:
            low, high = (wall.row for wall in self.wall_sides)
            raise LatsimError(f"{name} in row {outside[0]} is outside the walls. Use a row from {low} to {high}.")

    def crack(self, which: object = None) -> Crack | None:
        """The crack that a user means: one that is given, or has that place in `lines`; by default the first."""
        lines = self.material.lines
        if which is None:
            return next((line for line in lines if isinstance(line, Crack)), None)
        if isinstance(which, int | np.integer) and not isinstance(which, bool) and 0 <= which < len(lines):
            which = lines[which]
        if isinstance(which, Crack):
            return which
        raise LatsimError(
            f"crack must be a Crack, or the place of one in the lines of {self!r:.120}; got {which!r:.80}."
        )

    def crack_sites(self, crack: Crack | None = None) -> Ints:
        """The x of each cell above a crack, by default the first, if they can be listed."""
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

        return plot_geometry(self, ax, periods, x, y, title)

    def _described_lattice(self) -> dict[str, Any]:
        """The entry for `describe`. The default lattice has none."""
        return {} if self.lattice.is_unit_square else {"lattice": self.lattice.describe()}

    def _spelled(self, **arguments: object) -> str:
        """A call that makes this geometry."""
        listed = arguments | ({} if self.lattice.is_unit_square else {"lattice": self.lattice})
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in listed.items())})"


class StripGeometry(Geometry):
    """Defects in a strip that waves leave toward -x and +x. It repeats by stagger a1 + spacing a2, or has walls."""

    exterior = Exterior.PERIODIC

    @cached_property
    def period(self) -> Period:
        return period_of(self.lattice, self.spacing, self.stagger)

    @property
    def crack_length(self) -> float | None:
        """The length of its one crack in each period, if that is all that it has and its tip is at (0, 0)."""
        return None

    @cached_property
    def leads(self) -> tuple[Lead, Lead]:
        """They are one object if they are alike."""
        right = lead_of(self.lattice, self.period, self.wall_sides)
        if not self.semi_infinite:
            return right, right
        left = lead_of(self.lattice, self.period, self.wall_sides, without_tips(self.endless_lines))
        if left.is_periodic:
            raise LatsimError(
                f"The springs of {self.lattice!r:.80} reach across the semi-infinite rigid lines of {self!r:.120}, "
                "which therefore part no ducts, and no method solves such an array. Lay "
                f"{self.lattice.reach_along_y} rigid lines side by side, or use finite lines."
            )
        return left, right

    @property
    def has_ducts(self) -> bool:
        """Whether some waves are not those of the intact lattice."""
        return self.semi_infinite or bool(self.wall_sides)

    @property
    def ducts(self) -> Lead:
        """Those toward -x; if there are none, the one that would lie between two cracks."""
        return self.leads[LEFT] if self.has_ducts else between_cracks(self.lattice, self.period)

    @property
    def duct_waves(self) -> int:
        """How many waves the ducts between semi-infinite lines have in each direction; 0 if there are no such lines."""
        if self.crack_length == math.inf:
            return self.spacing * self.lattice.branches * self.lattice.reach_along_x
        return self.ducts.waves if self.semi_infinite else 0

    @cached_property
    def end_of_ducts(self) -> int:
        """The first column, as the left lead counts them, that a tip or a finite defect touches."""
        return int(self.leads[LEFT].column(*self.period.fold(*self.material.outline)[:2]).min())

    @cached_property
    def slabs(self) -> tuple[int, int]:
        """The first and last slab that a defect touches; for semi-infinite cracks, that their tips touch."""
        touched = self.period.slab(*self.material.outline)
        return (int(touched.min()), int(touched.max())) if touched.size else (0, 0)

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Which sites no incident wave can move, with a last axis for the sites of a cell.

        They are the pinned ones, and clusters that broken bonds and pins cut off from both sides.
        """
        material = self.material
        pinned = np.stack([material.pinned_at(site, x, y) for site in range(self.lattice.sites_per_cell)], axis=-1)
        may_cut_off = material.lines or len(material.listed.pins.x) or not material.listed.springs.value.all()
        return pinned | self._clusters.cut_off(x, y) if may_cut_off and self.crack_length is None else pinned

    @cached_property
    def _clusters(self) -> "Clusters":
        from latsim.model.clusters import Clusters

        return Clusters(self.material, self.period)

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

    def _refuse_unstable(self) -> None:
        from latsim.model.stability import refuse_unstable

        if self.upright is self:  # any other is judged as it is made
            refuse_unstable(self.material, self.period, self)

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


def check_guide(geometry: object) -> StripGeometry:
    """For what is defined only between walls."""
    geometry = check_strip(geometry)
    if not geometry.wall_sides:
        raise LatsimError(f"{geometry!r:.80} has no walls. Use a Waveguide, or strip_modes() or duct_modes().")
    return geometry


def refuse_loss(geometry: Geometry, reason: str, remedy: str) -> None:
    """For a study that holds only if no power is absorbed."""
    if geometry.lossy:
        raise LatsimError(f"{geometry!r:.120} has a complex mass or stiffness, but {reason}. {remedy}")
