"""What scatters the wave: what every geometry offers to the solvers."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Array, Bools, Ints
from latsim.errors import LatsimError
from latsim.model.lattice import Lattice, check_lattice
from latsim.model.period import Period, period_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Changes(NamedTuple):
    """Springs or sites of one period that differ from those of the intact lattice."""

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
    """Everything in one period that differs from the intact lattice."""

    springs: Changes
    masses: Changes
    pins: Changes

    def cells(self, lattice: Lattice) -> tuple[Ints, Ints]:
        """The cell of each changed site, and of both ends of each changed spring."""
        springs, table = self.springs, lattice.table
        x = springs.x, springs.x + table.dx[springs.which], self.masses.x, self.pins.x
        y = springs.y, springs.y + table.dy[springs.which], self.masses.y, self.pins.y
        return np.concatenate(x), np.concatenate(y)


class Geometry(ABC):
    """Defects in a lattice, repeated by stagger a1 + spacing a2: the type of `CrackArray` and `DefectArray`.

    Attributes
    ----------
    lattice : Lattice
        The intact lattice.
    spacing, stagger : int
        N and M of the period, in cells.
    semi_infinite : bool
        Whether cracks run on to x = -inf.
    lossy : bool
        Whether a mass or a stiffness is complex, and so absorbs power.
    defect_count : float
        How many springs, masses and pins of one period differ from the intact lattice.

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

    @cached_property
    def period(self) -> Period:
        return period_of(self.lattice, self.spacing, self.stagger)

    @property
    def semi_infinite(self) -> bool:
        return False

    @property
    def lossy(self) -> bool:
        return False

    @property
    def crack_length(self) -> float | None:
        """The length of its one crack in each period, if that is all that it has."""
        return None

    @property
    def duct_waves(self) -> int:
        """How many waves a duct that runs on to x = -inf has in each direction; 0 if there is no such duct."""
        return self.semi_infinite * self.spacing * self.lattice.branches * self.lattice.reach_along_x

    @property
    @abstractmethod
    def defect_count(self) -> float: ...

    @property
    @abstractmethod
    def slabs(self) -> tuple[int, int]:
        """The first and last slab that a defect touches; for semi-infinite cracks, that their tips touch."""

    @abstractmethod
    def defects(self) -> Defects:
        """The defects of one period, if they are finite in number."""

    @abstractmethod
    def stiffness_at(self, spring: int, x: Ints, y: Ints) -> Array:
        """Of the lattice's spring of that number, as it starts in cells of any period."""

    def mass_at(self, site: int, x: Ints, y: Ints) -> Array:
        """Of that site, in cells of any period."""
        return np.full(x.shape, self.lattice.masses[site])

    def pinned_at(self, site: int, x: Ints, y: Ints) -> Bools:
        return np.zeros(x.shape, bool)

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Which sites no incident wave can move, with a last axis for the sites of a cell."""
        return np.zeros((*x.shape, self.lattice.sites_per_cell), bool)

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The arguments that make this geometry, as plain data."""

    def crack_sites(self) -> Ints:
        """The x of each cell above the crack between the rows -1 and 0, if there is one that can be listed."""
        raise LatsimError(
            f"Give opening() the sites x, as in opening(range(-5, 0)): a {type(self).__name__} has no one crack "
            "whose sites it could take."
        )

    def plot(self, ax: "Axes | None" = None, *, periods: int = 3, x: tuple[int, int] | None = None) -> "Axes":
        """Draw the lattice and its defects, with each site where it is in space.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        periods : int
            How many periods to show.
        x : (int, int), optional
            The first and the last column; by default those around the defects.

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

        return plot_geometry(self, ax, periods, x)

    def _check_setting(self) -> None:
        check_lattice(self.lattice)
        object.__setattr__(self, "spacing", _checks.integer("spacing", self.spacing, minimum=1))
        object.__setattr__(self, "stagger", _checks.integer("stagger", self.stagger))

    def _described_lattice(self) -> dict[str, Any]:
        """The entry for `describe`. The default lattice has none."""
        return {} if self.lattice.is_unit_square else {"lattice": self.lattice.describe()}

    def _spelled(self, **arguments: object) -> str:
        """A call that makes this geometry."""
        lattice = {} if self.lattice.is_unit_square else {"lattice": self.lattice}
        listed = {"spacing": self.spacing, "stagger": self.stagger, **arguments, **lattice}
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in listed.items())})"


def check_geometry(geometry: object) -> Geometry:
    if not isinstance(geometry, Geometry):
        raise LatsimError(f"geometry must be a CrackArray or a DefectArray, got {geometry!r:.80}.")
    geometry.period.check_size()
    return geometry


def refuse_loss(geometry: Geometry, reason: str, remedy: str) -> None:
    """For a study that holds only if no power is absorbed."""
    if geometry.lossy:
        raise LatsimError(f"{geometry!r:.120} has a complex mass or stiffness, but {reason}. {remedy}")
