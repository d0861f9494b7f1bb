"""A geometry's `bonds`, as changes to the lattice's own strands and as strands that are added.

A number on one of the lattice's springs changes its strands. Any other bond adds strands of its own; if the lattice has
a spring there, its strands are broken.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from latsim._types import Array, Bools, Ints
from latsim.errors import LatsimError
from latsim.model.cells import fold
from latsim.model.changes import AddedStrands, Changes
from latsim.model.given import (
    Given,
    are_plain,
    as_typed,
    clash,
    keys_and_values,
    plain_sites,
    read_bond_stiffness,
    read_numbers,
    real_if_possible,
    scalars,
)
from latsim.model.lattice import Lattice
from latsim.model.material import Material
from latsim.model.springs import Site, line_of_action, read_site
from latsim.model.stiffness import Stiffness, plain_number, strands_of

_NO_SPRING = -1
_MOST_PERIODS = 1000
"""That a bond may span. Over more, the rounding of the Floquet phase would outgrow the error estimates."""


class Bonds(NamedTuple):
    changed: Changes
    added: AddedStrands
    listed: dict[tuple[tuple[int, ...], tuple[int, ...]], Stiffness]
    """Each bond once, in one order and form, as users write it."""


class _Entries(NamedTuple):
    """The bonds as they were given, each from its start to its end as a `Spring` points."""

    start: Ints
    """A row (x, y, s) for each."""
    end: Ints
    spring: Ints
    """The number of the lattice's spring that joins them, if there is one."""
    number: Array
    """NaN for a matrix."""
    matrices: dict[int, Stiffness]
    name: Callable[[int], str]

    def stiffness(self, k: int) -> Stiffness:
        return self.matrices[k] if k in self.matrices else plain_number(complex(self.number[k]))


def as_written(lattice: Lattice, sites: Ints) -> list[tuple[int, ...]]:
    """Rows (x, y, s) as users write them."""
    columns = sites.T if lattice.sites_per_cell > 1 else sites.T[:2]
    return list(zip(*columns.tolist(), strict=True))


def sites_of(lattice: Lattice, changes: Changes) -> list[tuple[int, ...]]:
    """Those of some masses, grounds or pins, as users write them."""
    return as_written(lattice, np.stack([changes.x, changes.y, changes.which], axis=1))


def ends_of(lattice: Lattice, strands: Changes) -> tuple[Ints, Ints]:
    """A row (x, y, s) for the start of each, and for its end."""
    table = lattice.table
    which = strands.which
    start = np.stack([strands.x, strands.y, table.start[which]], axis=1)
    return start, np.stack([strands.x + table.dx[which], strands.y + table.dy[which], table.end[which]], axis=1)


def _read_ends(bond: object, sites_per_cell: int) -> list[Site]:
    if not isinstance(bond, tuple) or len(bond) != 2:
        raise LatsimError(f"a bond must be a pair of sites ((x, y), (x2, y2)), got {bond!r:.80}.")
    return [read_site(f"a site of bond {bond!r:.80}", site, sites_per_cell) for site in bond]


def _read_entries(bonds: Any, lattice: Lattice) -> _Entries:
    keys, values = keys_and_values("bonds", bonds)
    ends = plain_sites(keys, (2,), lattice.sites_per_cell)
    if ends is None:
        ends = np.array([_read_ends(as_typed(key), lattice.sites_per_cell) for key in keys], np.int64).reshape(-1, 2, 3)
    dx, dy, ds = (ends[:, 1] - ends[:, 0]).T
    is_reversed = np.where(dy != 0, dy, np.where(dx != 0, dx, ds)) < 0
    start, end = np.where(is_reversed[:, None, None], ends[:, ::-1], ends).swapaxes(0, 1)
    spring = np.full(len(ends), _NO_SPRING)
    for number, own in enumerate(lattice.springs):
        has_its_step = (end[:, :2] - start[:, :2] == (own.dx, own.dy)).all(axis=1)
        spring[has_its_step & (start[:, 2] == own.start) & (end[:, 2] == own.end)] = number

    def name(k: int) -> str:
        return f"the stiffness of bond {as_typed(keys[k])}"

    if are_plain(values):
        return _Entries(start, end, spring, read_numbers(values, name, read_bond_stiffness), {}, name)
    stiffnesses = [read_bond_stiffness(name(k), value) for k, value in enumerate(values)]
    matrices: dict[int, Stiffness] = {k: each for k, each in enumerate(stiffnesses) if isinstance(each, tuple)}
    numbers = np.array([np.nan if isinstance(each, tuple) else each for each in stiffnesses], complex)
    return _Entries(start, end, spring, numbers, matrices, name)


def _refuse_meaningless(entries: _Entries, material: Material) -> None:
    lattice = material.lattice

    def refuse(is_wrong: Bools, reason: str) -> None:
        if is_wrong.any():
            k = int(is_wrong.argmax())
            raise LatsimError(f"{entries.name(k)} is {entries.stiffness(k)}, but {reason}")

    refuse((entries.start == entries.end).all(axis=1), "both its ends are one site. Give two, or use grounds.")
    breaks_nothing = (entries.spring == _NO_SPRING) & (entries.number == 0)
    if breaks_nothing.any():
        in_first_cell = np.zeros(len(lattice.strands), np.int64)
        every_strand = Changes(np.arange(len(in_first_cell)), in_first_cell, in_first_cell, in_first_cell)
        starts, ends = (as_written(lattice, sites) for sites in ends_of(lattice, every_strand))
        springs = ", ".join(dict.fromkeys(f"{start}-{end}" for start, end in zip(starts, ends, strict=True)))
        refuse(
            breaks_nothing,
            "it does not join nearest neighbours, nor any two sites with a spring between them, so there is nothing "
            f"to break. Use one of {springs}, moved to any cell.",
        )
    turns = fold(material.period, *(entries.end - entries.start).T[:2])[2]
    refuse(np.abs(turns) > _MOST_PERIODS, f"it spans more than {_MOST_PERIODS:,} periods. Use a shorter bond.")
    if material.walls:
        low, high = (wall.row for wall in material.walls)
        refuse(
            ~material.has_room(entries.start[:, 1], entries.end[:, 1]),
            f"it is a spring outside the walls of a guide of the rows {low} to {high}. Use one between these rows, or "
            "from one of them to a fixed wall.",
        )
    is_cracked = np.zeros(len(entries.spring), bool)
    for strand, spring in enumerate(lattice.table.spring):
        own = (entries.spring == spring) & (entries.number != 0)
        is_cracked[own] = material.cracked(strand, *entries.start[own].T[:2])
    refuse(
        is_cracked,
        f"a crack of {list(material.lines)!r:.120} breaks that spring. Leave the bond out, or make the crack two that "
        "end beside it.",
    )


def _in_first_period(entries: _Entries, material: Material) -> _Entries:
    x, y, _ = fold(material.period, *entries.start.T[:2])
    start = np.stack([x, y, entries.start[:, 2]], axis=1)
    return entries._replace(start=start, end=entries.end + start - entries.start)


def _distinct(entries: _Entries, chosen: Ints, material: Material) -> list[int]:
    """Of some entries, one for each pair of sites, in the order of those."""
    first_for: dict[tuple[int, ...], int] = {}
    for k in chosen.tolist():
        first = first_for.setdefault((*entries.start[k].tolist(), *entries.end[k].tolist()), k)
        if entries.stiffness(first) != entries.stiffness(k):
            values = [entries.stiffness(first), entries.stiffness(k)]
            raise clash([entries.name(first), entries.name(k)], values, material.period)
    return [k for _, k in sorted(first_for.items())]


def _changed_strands(entries: _Entries, chosen: Ints, value: Array, material: Material) -> Changes:
    """Each strand of the springs of some entries gets the value of its entry."""
    table = material.lattice.table
    entry, strand = np.nonzero(entries.spring[chosen, None] == table.spring)
    x, y, _ = entries.start[chosen[entry]].T
    given = Given(Changes(strand, x, y, value[chosen[entry]]), lambda k: entries.name(chosen[entry[k]]))
    return given.once(table.stiffness, material.period)


def _added_strands(entries: _Entries, chosen: list[int], lattice: Lattice) -> AddedStrands:
    parts = [AddedStrands.none(lattice.components)]
    for k in chosen:
        start, end = entries.start[k], entries.end[k]
        name = entries.name(k).removeprefix("the stiffness of ")
        span = (end - start)[:2] @ lattice.vectors + lattice.positions[end[2]] - lattice.positions[start[2]]
        line = line_of_action(name, entries.stiffness(k), span, lattice.vectors) if lattice.in_plane else None
        stiffness, direction = strands_of(name, entries.stiffness(k), lattice.components, line)
        count = len(stiffness)
        parts.append(AddedStrands(np.tile(start, (count, 1)), np.tile(end, (count, 1)), stiffness, direction))
    added = AddedStrands._make(map(np.concatenate, zip(*parts, strict=True)))
    return added._replace(stiffness=real_if_possible(added.stiffness))


def read_bonds(bonds: Any, material: Material) -> Bonds:
    """For a material that has its walls and lines."""
    lattice = material.lattice
    if isinstance(bonds, Mapping) and not bonds:
        return Bonds(Changes.none(), AddedStrands.none(lattice.components), {})
    entries = _read_entries(bonds, lattice)
    _refuse_meaningless(entries, material)
    entries = _in_first_period(entries, material)

    is_number_in_lattice = np.array([*(not isinstance(each.stiffness, tuple) for each in lattice.springs), False])
    is_plain = (is_number_in_lattice[entries.spring] & ~np.isnan(entries.number)) | (entries.number == 0)
    plain = np.flatnonzero(is_plain)
    others = []
    if not is_plain.all():
        others = [k for k in _distinct(entries, np.arange(len(is_plain)), material) if not is_plain[k]]
        own = [*(spring.stiffness for spring in lattice.springs), None]
        others = [k for k in others if entries.stiffness(k) != own[entries.spring[k]]]
    changed = _changed_strands(entries, plain, entries.number, material)
    starts, ends = (as_written(lattice, sites) for sites in ends_of(lattice, changed))
    listed: dict[Any, Stiffness] = dict(zip(zip(starts, ends, strict=True), scalars(changed.value), strict=True))
    if others:
        starts, ends = (as_written(lattice, sites[others]) for sites in (entries.start, entries.end))
        listed |= dict(zip(zip(starts, ends, strict=True), map(entries.stiffness, others), strict=True))
        changed = _changed_strands(entries, np.append(plain, others), np.where(is_plain, entries.number, 0), material)
    return Bonds(changed, _added_strands(entries, others, lattice), listed)
