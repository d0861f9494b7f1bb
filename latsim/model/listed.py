"""The `bonds`, `masses` and `pinned` of a geometry, read from what the user typed."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Array, Bools, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Changes, Defects, Geometry
from latsim.model.lines import Crack, Line, RigidLine
from latsim.model.period import Period
from latsim.model.springs import Site, oriented, read_site

_EXAMPLES = {"bonds": "{((0, -1), (0, 0)): 0.0}", "masses": "{(0, 0): 2.0}"}
_PLAIN = {float, complex, np.float64, np.complex128}


class Given(NamedTuple):
    """Springs or sites as the user gave them."""

    which: Ints
    x: Ints
    y: Ints
    value: Array
    name: Callable[[int], str]
    """Of one of them, for a message."""


def _keys_and_values(name: str, given: object) -> tuple[Any, Any]:
    if isinstance(given, Mapping):
        return list(given), list(given.values())
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], np.ndarray) and given[0].ndim > 1:
        places, values = (_checks.as_array(name, part) for part in given)
        if values.shape not in ((), places.shape[:1]):
            raise LatsimError(
                f"{name} has {len(places):,} places, but values of the shape {values.shape}. Give one for each, or "
                "one for all."
            )
        return places, np.broadcast_to(values, len(places))
    raise LatsimError(
        f"{name} must be a dict such as {_EXAMPLES[name]}, or a pair of NumPy arrays of its keys and its values; got "
        f"{given!r:.80}."
    )


def _as_typed(key: object) -> object:
    """A row of an array as the tuples that a dict would have."""
    if isinstance(key, np.ndarray) and key.ndim:
        return tuple(map(_as_typed, key))
    return key.item() if isinstance(key, np.generic) else key


def _plain_sites(keys: Any, shape: tuple[int, ...], sites_per_cell: int) -> Ints | None:
    """With a last axis for x, y and s, if all are good as they stand. Otherwise each must be read by itself."""
    try:
        sites = np.asarray(keys)
    except ValueError:
        return None
    forms = [(*shape, 3), *[(*shape, 2)] * (sites_per_cell == 1)]
    if sites.dtype.kind not in "if" or sites.shape[1:] not in forms:
        return None
    if sites.shape[-1] == 2:
        sites = np.concatenate([sites, np.zeros_like(sites[..., :1])], axis=-1)
    is_whole = (sites == np.rint(sites)) & (np.abs(sites) <= _checks.MAX_COORDINATE)
    in_cell = (sites[..., 2] >= 0) & (sites[..., 2] < sites_per_cell)
    return sites.astype(np.int64) if is_whole.all() and in_cell.all() else None


def _numbers(values: Any, name: Callable[[int], str], read: Callable[[str, object], complex]) -> Array:
    """`read` judges each one; of plain numbers, only those with the extreme real and imaginary parts."""
    is_plain = values.dtype.kind in "ifc" if isinstance(values, np.ndarray) else set(map(type, values)) <= _PLAIN
    if not is_plain or not len(values):
        return np.array([read(name(k), value) for k, value in enumerate(values)])
    numbers = np.array(values, complex)
    for k in sorted({int(find(part)) for part in (numbers.real, numbers.imag) for find in (np.argmin, np.argmax)}):
        read(name(k), _as_typed(values[k]))
    return numbers


def _scalars(values: Array) -> list[complex]:
    """A value with no imaginary part is a float."""
    return [value if value.imag else value.real for value in values.tolist()]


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


def _changes(given: Given, intact: Floats, period: Period | None) -> Changes:
    """The entries, each once and in order, less those that change nothing. In an array, their images in one period."""
    x, y = (given.x, given.y) if period is None else period.fold(given.x, given.y)[:2]
    order = np.lexsort((y, x, given.which))
    places = np.stack([given.which, x, y])[:, order]
    values = given.value[order]
    is_repeat = np.append(False, (places[:, 1:] == places[:, :-1]).all(axis=0))[: len(order)]
    for k in np.flatnonzero(is_repeat & (values != np.roll(values, 1)))[:1]:
        reason = "" if period is None else f", as the array repeats by ({period.stagger}, {period.spacing})"
        first, second = _scalars(values[k - 1 : k + 1])
        raise LatsimError(
            f"{given.name(order[k - 1])} is {first:g} and {given.name(order[k])} is {second:g}, but they are the same "
            f"one{reason}. Keep one of the two."
        )
    kept = ~is_repeat & (values != intact[places[0]])
    which, x, y = places[:, kept].copy()
    return Changes(which, x, y, values[kept] if values[kept].imag.any() else values[kept].real.copy())


class Listed(Geometry):
    """A geometry that takes lines, and springs, masses and pins one by one."""

    lines: Iterable[Line]
    bonds: Mapping[Any, complex]
    masses: Mapping[Any, complex]
    pinned: Iterable[Any]
    _defects: Defects

    @property
    def lossy(self) -> bool:
        return any(np.iscomplexobj(changes.value) for changes in self._defects)

    @cached_property
    def endless_lines(self) -> tuple[Line, ...]:
        return tuple(line for line in self.lines if line.semi_infinite)

    @property
    def semi_infinite(self) -> bool:
        return bool(self.endless_lines)

    @property
    def listed_count(self) -> int:
        """How many defects are not part of a line."""
        return sum(len(changes.value) for changes in self._defects)

    @cached_property
    def defect_count(self) -> float:
        """A spring or site that both a line and another entry name counts twice."""
        return self.listed_count + sum(line.length * line.defects_per_cell(self.lattice) for line in self.lines)

    def crack(self, which: object = None) -> Crack | None:
        lines = tuple(self.lines)
        if which is None:
            return next((line for line in lines if isinstance(line, Crack)), None)
        if isinstance(which, int | np.integer) and not isinstance(which, bool) and 0 <= which < len(lines):
            which = lines[which]
        return super().crack(which)

    @abstractmethod
    def _on_lines(self, kind: type[Line], x: Ints, y: Ints) -> Bools:
        """Which cells lie on a line of that kind, or on one of its images."""

    def on_cracks(self, x: Ints, y: Ints) -> Bools:
        return self._on_lines(Crack, x, y)

    def pinned_at(self, site: int, x: Ints, y: Ints) -> Bools:
        is_listed = ~np.isnan(self._look_up(self._defects.pins, site, x, y, np.nan))
        return is_listed | self._on_lines(RigidLine, x, y)

    def _read_listed(self, period: Period | None = None) -> None:
        """Check the three arguments, and keep them in one order and form."""
        lattice = self.lattice
        defects = Defects(
            springs=_changes(self._given_bonds(), lattice.table.stiffness, period),
            masses=_changes(self._given_masses(), lattice.masses, period),
            pins=_changes(self._given_pins(), np.full(lattice.sites_per_cell, np.nan), period),
        )
        springs = defects.springs
        table = lattice.table
        starts = self._sites(springs._replace(which=table.start[springs.which]))
        far_x, far_y = springs.x + table.dx[springs.which], springs.y + table.dy[springs.which]
        ends = self._sites(Changes(table.end[springs.which], far_x, far_y, springs.value))
        bonds = dict(zip(zip(starts, ends, strict=True), _scalars(springs.value), strict=True))
        masses = dict(zip(self._sites(defects.masses), _scalars(defects.masses.value), strict=True))
        object.__setattr__(self, "_defects", defects)
        object.__setattr__(self, "bonds", MappingProxyType(bonds))
        object.__setattr__(self, "masses", MappingProxyType(masses))
        object.__setattr__(self, "pinned", tuple(self._sites(defects.pins)))

    def _listed(self) -> dict[str, Any]:
        """As arguments."""
        return {"bonds": dict(self.bonds), "masses": dict(self.masses), "pinned": list(self.pinned)}

    def _described_listed(self) -> dict[str, Any]:
        """The entries for `describe`."""
        return {
            "bonds": [[list(start), list(end), _as_data(stiffness)] for (start, end), stiffness in self.bonds.items()],
            "masses": [[list(site), _as_data(mass)] for site, mass in self.masses.items()],
            "pinned": [list(site) for site in self.pinned],
        }

    def _site(self, x: int, y: int, s: int) -> tuple[int, ...]:
        """As users write it."""
        return (x, y) if self.lattice.sites_per_cell == 1 else (x, y, s)

    def _ends(self, number: int, x: int, y: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        spring = self.lattice.springs[number]
        return self._site(x, y, spring.start), self._site(x + spring.dx, y + spring.dy, spring.end)

    def _sites(self, changes: Changes) -> Iterator[tuple[int, ...]]:
        columns = [changes.x, changes.y, *[changes.which] * (self.lattice.sites_per_cell > 1)]
        return zip(*(column.tolist() for column in columns), strict=True)

    def _read_sites(self, name: str, keys: Any) -> Ints:
        """A row each for x, y and s."""
        count = self.lattice.sites_per_cell
        sites = _plain_sites(keys, (), count)
        if sites is None:
            sites = np.array([read_site(name, _as_typed(key), count) for key in keys], np.int64).reshape(-1, 3)
        return sites.T

    def _read_bond(self, bond: object) -> list[Site]:
        if not isinstance(bond, tuple) or len(bond) != 2:
            raise LatsimError(f"a bond must be a pair of sites ((x, y), (x2, y2)), got {bond!r:.80}.")
        return [read_site(f"a site of bond {bond!r:.80}", site, self.lattice.sites_per_cell) for site in bond]

    def _given_bonds(self) -> Given:
        keys, values = _keys_and_values("bonds", self.bonds)
        ends = _plain_sites(keys, (2,), self.lattice.sites_per_cell)
        if ends is None:
            ends = np.array([self._read_bond(_as_typed(key)) for key in keys], np.int64).reshape(-1, 2, 3)
        which = np.full(len(ends), -1)
        starts = ends[:, 0].copy()
        for number, spring in enumerate(self.lattice.springs):
            for start, end in (ends[:, 0], ends[:, 1]), (ends[:, 1], ends[:, 0]):
                is_it = (end[:, :2] - start[:, :2] == (spring.dx, spring.dy)).all(axis=1)
                is_it &= (start[:, 2] == spring.start) & (end[:, 2] == spring.end)
                which[is_it], starts[is_it] = number, start[is_it]
        for first, second in ends[which < 0][:1].tolist():
            springs = ", ".join(
                "{}-{}".format(*self._ends(number, 0, 0)) for number in range(len(self.lattice.springs))
            )
            raise LatsimError(
                f"bond {'-'.join(str(self._site(*site)) for site in oriented(first, second))} does not join nearest "
                f"neighbours, nor any two sites with a spring between them. Use one of {springs}, moved to any cell."
            )

        def name(k: int) -> str:
            return f"the stiffness of bond {_as_typed(keys[k])}"

        return Given(which, starts[:, 0], starts[:, 1], _numbers(values, name, _stiffness), name)

    def _given_masses(self) -> Given:
        keys, values = _keys_and_values("masses", self.masses)
        x, y, s = self._read_sites("a site in masses", keys)

        def name(k: int) -> str:
            return f"the mass at {_as_typed(keys[k])}"

        return Given(s, x, y, _numbers(values, name, _mass), name)

    def _given_pins(self) -> Given:
        if not np.iterable(self.pinned):
            raise LatsimError(f"pinned must be a list of sites such as [(0, 0)], got {self.pinned!r:.80}.")
        keys = self.pinned if isinstance(self.pinned, np.ndarray) else list(self.pinned)
        _checks.refuse_masked("pinned", keys)
        x, y, s = self._read_sites("a site in pinned", keys)
        return Given(s, x, y, np.zeros(len(x)), lambda k: f"the pin at {_as_typed(keys[k])}")

    def _refuse_bonds_across_cracks(self) -> None:
        if not self.lines:
            return
        given = self._given_bonds()
        for number in range(len(self.lattice.springs)):
            own = np.flatnonzero((given.which == number) & (given.value != 0))
            for k in own[self.cracked(number, given.x[own], given.y[own])][:1]:
                raise LatsimError(
                    f"{given.name(k)} is {_scalars(given.value)[k]:g}, but a crack of {list(self.lines)!r:.120} breaks "
                    "that spring. Leave the bond out, or make the crack two that end beside it."
                )

    def _home(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        """The images of some cells that the listed defects are kept as."""
        return x, y

    def _look_up(self, changes: Changes, which: int, x: Ints, y: Ints, intact: float) -> Array:
        """The changes are in order of x and then y, which is how complex numbers sort."""
        chosen = changes.which == which
        if not chosen.any():
            return np.full(x.shape, intact)
        x, y = self._home(x, y)
        keys = changes.x[chosen] + 1j * changes.y[chosen]
        wanted = x + 1j * y
        place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[place] == wanted, changes.value[chosen][place], intact)

    def stiffness_at(self, spring: int, x: Ints, y: Ints) -> Array:
        stiffness = self._look_up(self._defects.springs, spring, x, y, self.lattice.springs[spring].stiffness)
        stiffness[self.cracked(spring, x, y)] = 0
        return stiffness

    def mass_at(self, site: int, x: Ints, y: Ints) -> Array:
        return self._look_up(self._defects.masses, site, x, y, self.lattice.masses[site])

    def _setting(self) -> dict[str, Any]:
        """The arguments that say what surrounds the defects, but for the lattice."""
        return {}

    @property
    def _identity(self) -> tuple[Any, ...]:
        listed = tuple(self.bonds.items()), tuple(self.masses.items()), self.pinned
        return self.lattice, tuple(self._setting().items()), frozenset(self.lines), listed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Listed) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments: dict[str, Any] = {"lines": list(self.lines), "lattice": self.lattice}
        return partial(type(self), **self._setting(), **self._listed(), **arguments), ()
