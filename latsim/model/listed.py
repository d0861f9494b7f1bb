"""The geometries that take lines, and bonds, masses, springs to ground and pins one by one."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from latsim.errors import LatsimError
from latsim.model.bonds import read_bonds, sites_of
from latsim.model.changes import Changes, Defects
from latsim.model.geometry import Geometry
from latsim.model.given import Given, given_grounds, given_masses, given_pins, scalars
from latsim.model.lines import Line
from latsim.model.material import Material
from latsim.model.stiffness import as_data


def _refuse_outside(given: Given, material: Material) -> None:
    outside = np.flatnonzero(~material.holds(given.changes.y))
    if outside.size:
        low, high = (wall.row for wall in material.walls)
        raise LatsimError(
            f"{given.name(outside[0])} is outside the walls of a guide of the rows {low} to {high}. Use a site of "
            "these rows."
        )


class Listed(Geometry):
    lines: Iterable[Line]
    bonds: Mapping[Any, Any]
    masses: Mapping[Any, complex]
    grounds: Mapping[Any, complex]
    pinned: Iterable[Any]

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _read_listed(self, with_lines: Material) -> None:
        """Add the listed defects to a material that has its walls and lines. The arguments get one order and form."""
        lattice = self.lattice

        def checked(given: Given, intact: Any) -> Changes:
            _refuse_outside(given, with_lines)
            return given.once(intact, with_lines.period)

        def by_site(changes: Changes) -> Mapping[Any, complex]:
            return MappingProxyType(dict(zip(sites_of(lattice, changes), scalars(changes.value), strict=True)))

        count = lattice.sites_per_cell
        bonds = read_bonds(self.bonds, with_lines)
        masses = checked(given_masses(self.masses, count), lattice.masses)
        grounds = checked(given_grounds(self.grounds, count), lattice.ground)
        pins = checked(given_pins(self.pinned, count), np.full(count, np.nan))
        self._set(
            material=replace(with_lines, listed=Defects(bonds.changed, masses, pins, grounds, bonds.added)),
            lines=with_lines.lines,
            bonds=MappingProxyType(bonds.listed),
            masses=by_site(masses),
            grounds=by_site(grounds),
            pinned=tuple(sites_of(lattice, pins)),
        )
        if lattice.has_negative_springs or (self.material.listed.stiffnesses.real < 0).any():
            self._refuse_unstable()

    @abstractmethod
    def _setting(self) -> dict[str, Any]:
        """The arguments that say what surrounds the defects, but for the lattice."""

    def _defects(self) -> dict[str, Any]:
        """As arguments."""
        return {
            "lines": list(self.lines),
            "bonds": dict(self.bonds),
            "masses": dict(self.masses),
            "grounds": dict(self.grounds),
            "pinned": list(self.pinned),
        }

    def _given_defects(self, *always: str) -> dict[str, Any]:
        """Those arguments that are not empty, and some more."""
        return {name: value for name, value in self._defects().items() if value or name in always}

    def _described_defects(self, *always: str) -> dict[str, Any]:
        """The entries for `describe`. Some may be there even if they are empty, beside bonds, masses and pins."""
        described = {
            "lines": [line.describe() for line in self.lines],
            "bonds": [[list(start), list(end), as_data(stiffness)] for (start, end), stiffness in self.bonds.items()],
            "masses": [[list(site), as_data(mass)] for site, mass in self.masses.items()],
            "grounds": [[list(site), as_data(stiffness)] for site, stiffness in self.grounds.items()],
            "pinned": [list(site) for site in self.pinned],
        }
        kept = "bonds", "masses", "pinned", *always
        return {name: value for name, value in described.items() if value or name in kept} | self._described_lattice()

    @property
    def _identity(self) -> tuple[Any, ...]:
        listed = tuple(self.bonds.items()), tuple(self.masses.items()), tuple(self.grounds.items()), self.pinned
        return self.lattice, tuple(self._setting().items()), frozenset(self.lines), listed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Listed) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._setting() | self._defects() | {"lattice": self.lattice}
        return partial(type(self), **arguments), ()
