"""Arrays that repeat along their own cracks, by the period (M, 0).

The solvers take a strip that waves leave along a1. So they get the same array on the same lattice, with the cell
vectors a1' = -sign(M) a2 and a2' = sign(M) a1, in which its period is (0, |M|).
"""

from dataclasses import dataclass
from typing import Any

from latsim.errors import TooLargeError
from latsim.model.bonds import as_written, ends_of, sites_of
from latsim.model.changes import Changes
from latsim.model.defects import DefectArray
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.period import Whole

_MOST = 50_000
"""So many defects take a terabyte by the Green's function, and so many cells in a period do by the direct methods."""


def _turned_lattice(lattice: Lattice, sense: int) -> Lattice:
    """The unit square lattice is turned in space instead, so that it keeps its closed forms."""
    if lattice.is_unit_square:
        return lattice
    first, second = lattice.vectors
    return Lattice(
        vectors=[-sense * second, sense * first],
        positions=lattice.positions,
        masses=lattice.masses,
        springs=[
            (each.start, (-sense * each.dy, sense * each.dx, each.end), each.stiffness) for each in lattice.springs
        ],
        in_plane=lattice.in_plane,
        ground=lattice.ground,
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UprightArray(DefectArray):
    """A collinear array as the solvers take it. It prints, and is saved, as the one that the user gave."""

    collinear: StripGeometry

    @classmethod
    def of(cls, array: StripGeometry) -> "UprightArray":
        if min(abs(array.stagger), array.defect_count) > _MOST:
            raise TooLargeError(
                f"{array!r:.120} is too large for any method: its period and its defects may not both be more than "
                f"{_MOST:,} in number. Use a shorter period, or shorter lines."
            )
        lattice = array.lattice
        defects = array.defects()

        def turned(site: tuple[int, ...]) -> tuple[int, ...]:
            return *array.upright_cells(site[0], site[1]), *site[2:]

        def sites(changes: Changes) -> list[tuple[int, ...]]:
            return list(map(turned, sites_of(lattice, changes)))

        broken = defects.springs.chosen(defects.springs.value == 0)
        bonds = dict.fromkeys(zip(*(as_written(lattice, ends) for ends in ends_of(lattice, broken)), strict=True), 0)
        bonds |= array.bonds if isinstance(array, DefectArray) else {}
        return cls(
            spacing=abs(array.stagger),
            bonds={(turned(start), turned(end)): stiffness for (start, end), stiffness in bonds.items()},
            masses=dict(zip(sites(defects.masses), defects.masses.value, strict=True)),
            grounds=dict(zip(sites(defects.grounds), defects.grounds.value, strict=True)),
            pinned=sites(defects.pins),
            lattice=_turned_lattice(lattice, array.period.m),
            collinear=array,
        )

    @property
    def given(self) -> StripGeometry:
        return self.collinear

    @property
    def quarter_turns(self) -> int:
        return self.collinear.period.m if self.lattice.is_unit_square else 0

    def given_cells(self, x: Whole, y: Whole) -> tuple[Whole, Whole]:
        sense = self.collinear.period.m
        return sense * y, -sense * x

    def describe(self) -> dict[str, Any]:
        return self.collinear.describe()

    def __repr__(self) -> str:
        return repr(self.collinear)

    def __reduce__(self) -> tuple[Any, ...]:
        return UprightArray.of, (self.collinear,)
