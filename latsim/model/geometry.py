"""What scatters the wave: what every geometry offers to the solvers, and the paper's array of cracks."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Bools, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.period import Period

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_LISTED = 10**7
"""The most bonds of a crack whose opening is listed without being asked for site by site."""

X_BOND, Y_BOND, MASS, PINNED = range(4)
"""Kinds of defect. The bond of a site leads one step toward +x or +y."""


class Defects(NamedTuple):
    """Everything in one period that differs from the intact lattice, one entry a defect."""

    kind: Ints
    x: Ints
    y: Ints
    value: Floats
    """The stiffness or the mass."""

    @property
    def far_end(self) -> tuple[Ints, Ints]:
        """The other site of each bond; for a mass or a pin, the site itself."""
        return self.x + (self.kind == X_BOND), self.y + (self.kind == Y_BOND)


class Geometry(ABC):
    """A pattern of defects repeated by (stagger, spacing)."""

    spacing: int
    stagger: int

    @cached_property
    def period(self) -> Period:
        return Period.of(self.spacing, self.stagger)

    @property
    def semi_infinite(self) -> bool:
        """Whether cracks run on to x = -inf."""
        return False

    @property
    @abstractmethod
    def defect_count(self) -> float:
        """How many defects one period has."""

    @property
    @abstractmethod
    def slabs(self) -> tuple[int, int]:
        """The first and last slab that a defect touches; for semi-infinite cracks, that their tips touch."""

    @abstractmethod
    def defects(self) -> Defects:
        """The defects of one period, if they are finite in number."""

    @abstractmethod
    def lookup(self, kind: int, x: Ints, y: Ints) -> Floats:
        """The stiffness or mass at sites of any period; for `PINNED`, 0 if pinned and 1 if free."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The arguments that make this geometry, as plain data."""

    def crack_sites(self) -> Ints:
        """The x of each broken bond of the crack between the rows -1 and 0, if there is one that can be listed."""
        raise LatsimError(
            f"Give opening() the sites x, as in opening(range(-5, 0)): a {type(self).__name__} has no one crack "
            "whose sites it could take."
        )

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Which sites no incident wave can move."""
        return np.zeros(x.shape, bool)

    def plot(self, ax: "Axes | None" = None, *, periods: int = 3, x: tuple[int, int] | None = None) -> "Axes":
        """Draw the lattice and its defects, over the columns `x=(first, last)`; returns the Matplotlib Axes."""
        from latsim.plots.lattice import plot_geometry

        return plot_geometry(self, ax, periods, x)

    def _check_period(self) -> None:
        object.__setattr__(self, "spacing", _checks.integer("spacing", self.spacing, minimum=1))
        object.__setattr__(self, "stagger", _checks.integer("stagger", self.stagger))


def check_geometry(geometry: object) -> Geometry:
    if not isinstance(geometry, Geometry):
        raise LatsimError(f"geometry must be a CrackArray or a DefectArray, got {geometry!r:.80}.")
    geometry.period.check_size()
    return geometry


@dataclass(frozen=True, kw_only=True)
class CrackArray(Geometry):
    """Parallel cracks, `spacing` rows apart, each moved along by `stagger` sites from the one below.

    Crack 0 breaks the bonds (x, -1)-(x, 0) for -length <= x <= -1. `length=math.inf` makes the cracks
    semi-infinite. In the paper these are N, M and Nb.

    >>> CrackArray(spacing=5, stagger=2, length=4.0)
    CrackArray(spacing=5, stagger=2, length=4)
    """

    spacing: int
    stagger: int = 0
    length: float

    def __post_init__(self) -> None:
        self._check_period()
        endless = isinstance(self.length, float | np.floating) and self.length == math.inf
        length = math.inf if endless else _checks.integer("length", self.length, minimum=0)
        object.__setattr__(self, "length", length)

    @property
    def semi_infinite(self) -> bool:
        return math.isinf(self.length)

    @property
    def defect_count(self) -> float:
        return self.length

    @property
    def slabs(self) -> tuple[int, int]:
        n, m = self.period.n, self.period.m
        bonds = 1 if self.semi_infinite else max(int(self.length), 1)
        return -n * bonds + min(m, 0), -n + max(m, 0)

    def crack_sites(self) -> Ints:
        if self.length > LONGEST_LISTED:
            raise LatsimError(
                f"Give opening() the sites x, as in opening(range(-5, 0)): these cracks have {self.length:g} bonds, "
                f"and only one of up to {LONGEST_LISTED:g} is listed whole."
            )
        return np.arange(-int(self.length), 0)

    def defects(self) -> Defects:
        x = np.arange(-int(self.length), 0)
        return Defects(np.full_like(x, Y_BOND), x, np.full_like(x, -1), np.zeros(x.shape))

    def lookup(self, kind: int, x: Ints, y: Ints) -> Floats:
        if kind != Y_BOND:
            return np.ones(x.shape)
        along, row, _ = self.period.fold(x, y + 1)
        return np.where((row == 0) & (along < 0) & (along >= -self.length), 0.0, 1.0)

    def describe(self) -> dict[str, Any]:
        length = "inf" if self.semi_infinite else self.length
        return {"spacing": self.spacing, "stagger": self.stagger, "length": length}
