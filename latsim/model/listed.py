"""The `bonds`, `masses` and `pinned` of a geometry, read from what the user typed."""

from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.geometry import Changes, Defects, Geometry
from latsim.model.period import Period
from latsim.model.springs import Site, oriented, read_site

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


def _changes(given: Iterable[_Entry], intact: Floats, period: Period | None) -> Changes:
    """The entries, each once and in order, less those that change nothing. In an array, their images in one period."""
    seen: dict[tuple[int, int, int], _Entry] = {}
    for entry in given:
        x, y = (entry.x, entry.y) if period is None else period.fold(entry.x, entry.y)[:2]
        earlier = seen.setdefault((entry.which, x, y), entry)
        if earlier.value != entry.value:
            reason = "" if period is None else f", as the array repeats by ({period.stagger}, {period.spacing})"
            raise LatsimError(
                f"{earlier.name} is {earlier.value:g} and {entry.name} is {entry.value:g}, but they are the same "
                f"one{reason}. Keep one of the two."
            )
    changed = [place for place, entry in sorted(seen.items()) if entry.value != intact[entry.which]]
    which, xs, ys = np.array(changed, np.int64).reshape(-1, 3).T.copy()
    return Changes(which, xs, ys, np.array([seen[place].value for place in changed]))


class Listed(Geometry):
    """A geometry that takes springs, masses and pins one by one."""

    bonds: Mapping[Any, complex]
    masses: Mapping[Any, complex]
    pinned: Iterable[Any]
    _defects: Defects

    @property
    def lossy(self) -> bool:
        return any(np.iscomplexobj(changes.value) for changes in self._defects)

    def _read_listed(self, period: Period | None = None) -> None:
        """Check the three arguments, and keep them in one order and form."""
        lattice = self.lattice
        defects = Defects(
            springs=_changes(self._given_bonds(), lattice.table.stiffness, period),
            masses=_changes(self._given_masses(), lattice.masses, period),
            pins=_changes(self._given_pins(), np.full(lattice.sites_per_cell, np.nan), period),
        )
        bonds = {self._ends(number, x, y): stiffness for number, x, y, stiffness in _rows(defects.springs)}
        masses = {self._site(x, y, s): mass for s, x, y, mass in _rows(defects.masses)}
        object.__setattr__(self, "_defects", defects)
        object.__setattr__(self, "bonds", MappingProxyType(bonds))
        object.__setattr__(self, "masses", MappingProxyType(masses))
        object.__setattr__(self, "pinned", tuple(self._site(x, y, s) for s, x, y, _ in _rows(defects.pins)))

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
