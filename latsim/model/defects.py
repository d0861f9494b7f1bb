"""Any defects in a period: changed bonds, changed masses and pinned sites."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array, Bools, Ints
from latsim.model.geometry import Changes, Defects, StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.listed import Listed

if TYPE_CHECKING:
    from latsim.model.clusters import Clusters


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectArray(Listed, StripGeometry):
    """Any defects, repeated by stagger a1 + spacing a2.

    A site is (x, y), or (x, y, s) where a cell has several. Sites may be given in any period; they are kept as their
    images in 0 <= y < spacing. Stiffnesses and masses are absolute, and not factors on those of the lattice.

    A complex one absorbs power. With the time factor exp(-i omega t), loss is Im mass > 0 or Im stiffness < 0: a
    dashpot c adds i c / omega to a mass, or -i omega c to a spring.

    Parameters
    ----------
    spacing : int
        N, the rows in a period; 1 or more.
    stagger : int
        M, the cells by which each period is moved along from the one below.
    bonds : dict of (site, site) to float or complex
        The stiffness of each spring that is changed; 0 breaks it.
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
    """

    spacing: int
    stagger: int = 0
    bonds: Mapping[Any, complex] = field(default_factory=dict)
    masses: Mapping[Any, complex] = field(default_factory=dict)
    pinned: Iterable[Any] = ()
    lattice: Lattice = UNIT_SQUARE
    _defects: Defects = field(init=False)

    def __post_init__(self) -> None:
        self._check_setting()
        self._read_listed(self.period)

    def __repr__(self) -> str:
        return self._spelled(**self._listed())

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.lattice, self.period, tuple(self.bonds.items()), tuple(self.masses.items()), self.pinned

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DefectArray) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        setting: dict[str, Any] = {"spacing": self.spacing, "stagger": self.stagger, "lattice": self.lattice}
        return partial(DefectArray, **setting, **self._listed()), ()

    @property
    def defect_count(self) -> float:
        return sum(len(changes.value) for changes in self._defects)

    @cached_property
    def slabs(self) -> tuple[int, int]:
        touched = self.period.slab(*self._defects.cells(self.lattice))
        return (int(touched.min()), int(touched.max())) if touched.size else (0, 0)

    def defects(self) -> Defects:
        return self._defects

    def _look_up(self, changes: Changes, which: int, x: Ints, y: Ints, intact: float) -> Array:
        chosen = changes.which == which
        if not chosen.any():
            return np.full(x.shape, intact)
        x, y, _ = self.period.fold(x, y)
        keys, wanted = changes.x[chosen] * self.spacing + changes.y[chosen], x * self.spacing + y
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, changes.value[chosen][place], intact)

    def stiffness_at(self, spring: int, x: Ints, y: Ints) -> Array:
        return self._look_up(self._defects.springs, spring, x, y, self.lattice.springs[spring].stiffness)

    def mass_at(self, site: int, x: Ints, y: Ints) -> Array:
        return self._look_up(self._defects.masses, site, x, y, self.lattice.masses[site])

    def pinned_at(self, site: int, x: Ints, y: Ints) -> Bools:
        return ~np.isnan(self._look_up(self._defects.pins, site, x, y, np.nan))

    def describe(self) -> dict[str, Any]:
        return {
            "spacing": self.spacing,
            "stagger": self.stagger,
            **self._described_listed(),
            **self._described_lattice(),
        }

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Pinned sites, and clusters that broken bonds and pins cut off from both sides."""
        if not self.pinned and self._defects.springs.value.all():
            return super().at_rest(x, y)
        return self._clusters.cut_off(x, y)

    @cached_property
    def _clusters(self) -> "Clusters":
        from latsim.model.clusters import Clusters

        return Clusters(self)
