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
        springs, table = self.springs, lattice.table
        x = springs.x, springs.x + table.dx[springs.which], self.masses.x, self.pins.x
        y = springs.y, springs.y + table.dy[springs.which], self.masses.y, self.pins.y
        return np.concatenate(x), np.concatenate(y)


class Geometry(ABC):
    """Defects in a lattice, and what surrounds them: the type of `CrackArray`, `DefectArray` and `Plane`.

    Attributes
    ----------
    lattice : Lattice
        The intact lattice.
    spacing, stagger : int
        N and M of an array's period, in cells. The open plane has neither.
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

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The arguments that make this geometry, as plain data."""

    def plot(self, ax: "Axes | None" = None, *, periods: int = 3, x: tuple[int, int] | None = None) -> "Axes":
        """Draw the lattice and its defects, with each site where it is in space.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        periods : int
            How many periods of an array to show.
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

        return plot_geometry(check_strip(self), ax, periods, x)

    def _described_lattice(self) -> dict[str, Any]:
        """The entry for `describe`. The default lattice has none."""
        return {} if self.lattice.is_unit_square else {"lattice": self.lattice.describe()}

    def _spelled(self, **arguments: object) -> str:
        """A call that makes this geometry."""
        listed = arguments | ({} if self.lattice.is_unit_square else {"lattice": self.lattice})
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in listed.items())})"


class StripGeometry(Geometry):
    """Defects in a strip that waves leave toward -x and +x. It repeats by stagger a1 + spacing a2."""

    @cached_property
    def period(self) -> Period:
        return period_of(self.lattice, self.spacing, self.stagger)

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
    def slabs(self) -> tuple[int, int]:
        """The first and last slab that a defect touches; for semi-infinite cracks, that their tips touch."""

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Which sites no incident wave can move, with a last axis for the sites of a cell."""
        return np.zeros((*x.shape, self.lattice.sites_per_cell), bool)

    def crack_sites(self) -> Ints:
        """The x of each cell above the crack between the rows -1 and 0, if there is one that can be listed."""
        raise LatsimError(
            f"Give opening() the sites x, as in opening(range(-5, 0)): a {type(self).__name__} has no one crack "
            "whose sites it could take."
        )

    def _check_setting(self) -> None:
        check_lattice(self.lattice)
        object.__setattr__(self, "spacing", _checks.integer("spacing", self.spacing, minimum=1))
        object.__setattr__(self, "stagger", _checks.integer("stagger", self.stagger))

    def _spelled(self, **arguments: object) -> str:
        return super()._spelled(spacing=self.spacing, stagger=self.stagger, **arguments)


def check_geometry(geometry: object) -> Geometry:
    if not isinstance(geometry, Geometry):
        raise LatsimError(f"geometry must be a CrackArray, a DefectArray or a Plane, got {geometry!r:.80}.")
    return geometry


def check_strip(geometry: object) -> StripGeometry:
    """For what is defined only where waves are reflected and transmitted."""
    geometry = check_geometry(geometry)
    if not isinstance(geometry, StripGeometry):
        raise LatsimError(
            f"This needs an array, but {geometry!r:.80} is the open plane, which has no period, no orders, and no R "
            "or T. Use a CrackArray or a DefectArray. A Plane is for solve, sweep, compare, check and simulate."
        )
    geometry.period.check_size()
    return geometry


def refuse_loss(geometry: Geometry, reason: str, remedy: str) -> None:
    """For a study that holds only if no power is absorbed."""
    if geometry.lossy:
        raise LatsimError(f"{geometry!r:.120} has a complex mass or stiffness, but {reason}. {remedy}")
