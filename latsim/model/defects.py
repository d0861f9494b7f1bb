"""Any defects in a period: changed bonds, changed masses and pinned sites."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Array, Bools, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Changes, Defects, StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.springs import Site, oriented, read_site

if TYPE_CHECKING:
    from latsim.model.clusters import Clusters

_EXAMPLES = {"bonds": "{((0, -1), (0, 0)): 0.0}", "masses": "{(0, 0): 2.0}"}


class _Entry(NamedTuple):
    """One spring or site as the user gave it."""

    which: int
    x: int
    y: int
    value: complex
    name: str


def _items(name: str, value: object) -> Iterable[tuple[Any, Any]]:
    if not isinstance(value, Mapping):
        raise LatsimError(f"{name} must be a dict such as {_EXAMPLES[name]}, got {value!r:.80}.")
    return value.items()


def _rows(changes: Changes) -> Iterator[tuple[int, int, int, complex]]:
    """A value with no imaginary part is a float."""
    values = (value if value.imag else value.real for value in changes.value.tolist())
    return zip(changes.which.tolist(), changes.x.tolist(), changes.y.tolist(), values, strict=True)


def _refuse_gain(name: str, value: complex) -> None:
    raise LatsimError(
        f"{name} is {value}, which would feed energy into the wave. With the time factor exp(-i omega t), loss is "
        f"Im mass > 0 or Im stiffness < 0. If yours is exp(+i omega t), use the conjugate, {value.conjugate()}."
    )


def _stiffness(name: str, given: object) -> complex:
    stiffness = _checks.real_or_complex(name, given)
    _checks.real(f"the real part of {name}" if stiffness.imag else name, stiffness.real, minimum=0)
    if stiffness.imag > 0:
        _refuse_gain(name, stiffness)
    return stiffness


def _mass(name: str, given: object) -> complex:
    mass = _checks.real_or_complex(name, given)
    _checks.positive(f"the real part of {name}" if mass.imag else name, mass.real)
    if mass.imag < 0:
        _refuse_gain(name, mass)
    return mass


def _as_data(value: complex) -> float | list[float]:
    return [value.real, value.imag] if value.imag else value.real


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectArray(StripGeometry):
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
        lattice = self.lattice
        defects = Defects(
            springs=self._changes(self._given_bonds(), lattice.table.stiffness),
            masses=self._changes(self._given_masses(), lattice.masses),
            pins=self._changes(self._given_pins(), np.full(lattice.sites_per_cell, np.nan)),
        )
        bonds = {self._ends(number, x, y): stiffness for number, x, y, stiffness in _rows(defects.springs)}
        masses = {self._site(x, y, s): mass for s, x, y, mass in _rows(defects.masses)}
        object.__setattr__(self, "_defects", defects)
        object.__setattr__(self, "bonds", MappingProxyType(bonds))
        object.__setattr__(self, "masses", MappingProxyType(masses))
        object.__setattr__(self, "pinned", tuple(self._site(x, y, s) for s, x, y, _ in _rows(defects.pins)))

    def _site(self, x: int, y: int, s: int) -> tuple[int, ...]:
        """As users write it."""
        return (x, y) if self.lattice.sites_per_cell == 1 else (x, y, s)

    def _ends(self, number: int, x: int, y: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        spring = self.lattice.springs[number]
        return self._site(x, y, spring.start), self._site(x + spring.dx, y + spring.dy, spring.end)

    def _read_site(self, name: str, value: object) -> Site:
        return read_site(name, value, self.lattice.sites_per_cell)

    def _given_bonds(self) -> Iterator[_Entry]:
        numbers = {spring[:4]: number for number, spring in enumerate(self.lattice.springs)}
        for bond, stiffness in _items("bonds", self.bonds):
            if not isinstance(bond, tuple) or len(bond) != 2:
                raise LatsimError(f"a bond must be a pair of sites ((x, y), (x2, y2)), got {bond!r:.80}.")
            start, end = oriented(*(self._read_site(f"a site of bond {bond!r:.80}", site) for site in bond))
            (x, y, s), (x2, y2, s2) = start, end
            if (s, s2, x2 - x, y2 - y) not in numbers:
                springs = ", ".join("{}-{}".format(*self._ends(number, 0, 0)) for number in numbers.values())
                raise LatsimError(
                    f"bond {self._site(*start)}-{self._site(*end)} does not join nearest neighbours, nor any two "
                    f"sites with a spring between them. Use one of {springs}, moved to any cell."
                )
            name = f"the stiffness of bond {bond}"
            yield _Entry(numbers[s, s2, x2 - x, y2 - y], x, y, _stiffness(name, stiffness), name)

    def _given_masses(self) -> Iterator[_Entry]:
        for site, mass in _items("masses", self.masses):
            (x, y, s), name = self._read_site("a site in masses", site), f"the mass at {site}"
            yield _Entry(s, x, y, _mass(name, mass), name)

    def _given_pins(self) -> Iterator[_Entry]:
        if not isinstance(self.pinned, Iterable):
            raise LatsimError(f"pinned must be a list of sites such as [(0, 0)], got {self.pinned!r:.80}.")
        for site in self.pinned:
            x, y, s = self._read_site("a site in pinned", site)
            yield _Entry(s, x, y, 0.0, f"the pin at {site}")

    def _changes(self, given: Iterable[_Entry], intact: Floats) -> Changes:
        """The entries in one period, each once and in order, less those that change nothing."""
        seen: dict[tuple[int, int, int], _Entry] = {}
        for entry in given:
            earlier = seen.setdefault((entry.which, *self.period.fold(entry.x, entry.y)[:2]), entry)
            if earlier.value != entry.value:
                raise LatsimError(
                    f"{earlier.name} is {earlier.value:g} and {entry.name} is {entry.value:g}, but they are the same "
                    f"one, as the array repeats by ({self.stagger}, {self.spacing}). Keep one of the two."
                )
        changed = [place for place, entry in sorted(seen.items()) if entry.value != intact[entry.which]]
        which, x, y = np.array(changed, np.int64).reshape(-1, 3).T.copy()
        return Changes(which, x, y, np.array([seen[place].value for place in changed]))

    def _listed(self) -> dict[str, Any]:
        return {"bonds": dict(self.bonds), "masses": dict(self.masses), "pinned": list(self.pinned)}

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
    def lossy(self) -> bool:
        return any(np.iscomplexobj(changes.value) for changes in self._defects)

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
            "bonds": [[list(start), list(end), _as_data(stiffness)] for (start, end), stiffness in self.bonds.items()],
            "masses": [[list(site), _as_data(mass)] for site, mass in self.masses.items()],
            "pinned": [list(site) for site in self.pinned],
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
