"""A lattice's table of springs, read from what the user typed."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.model.stiffness import Stiffness, read_stiffness, strands_of

Site = tuple[int, int, int]
"""(x, y, s): site s of the cell x a1 + y a2."""

HELD = -1
"""Stands for the site, or the row, of an end of a spring that is pinned, or is the ground."""

LONGEST_SPRING = 8
"""In cells along a1 or a2. The number of waves, and so the cost of everything, grows with it."""


class Spring(NamedTuple):
    """A spring from the site `start` of every cell to the site `end` of the cell (dx, dy) further on.

    It points upward, or along its row toward +x, or within its cell to a later site.
    """

    start: int
    end: int
    dx: int
    dy: int
    stiffness: Stiffness


class Strand(NamedTuple):
    """One strand of a `Spring`. See `latsim.model.stiffness`."""

    start: int
    end: int
    dx: int
    dy: int
    stiffness: float


class SpringTable(NamedTuple):
    """The springs of a cell as arrays, with an entry for each strand."""

    start: Ints
    end: Ints
    dx: Ints
    dy: Ints
    stiffness: Floats
    direction: Floats
    """The unit vector, among the components of a displacement, along which each is stretched."""
    spring: Ints
    """The number of the spring that each is part of; HELD for a spring to ground."""

    def with_ground(self, ground: Floats) -> "SpringTable":
        """And a strand to ground for each component of each site, where that stiffness is not 0."""
        components = self.direction.shape[1]
        site, component = np.nonzero(np.outer(ground, np.ones(components)))
        held = np.full(len(site), HELD)
        no_step = np.zeros(len(site), np.int64)
        to_ground = SpringTable(site, held, no_step, no_step, ground[site], np.eye(components)[component], held)
        return SpringTable._make(map(np.concatenate, zip(self, to_ground, strict=True)))

    def by_step(self, sites: int, reach_along_x: int, reach_along_y: int) -> Floats:
        """The stiffness of a Bloch wave is K(z, w) = the sum of these z^dx w^dy.

        The axes are dx and dy, each from -reach to reach, and then the row and the column of a displacement.
        """
        components = np.arange(self.direction.shape[1])
        size = sites * len(components)
        stiffness = np.zeros((2 * reach_along_x + 1, 2 * reach_along_y + 1, size, size))
        blocks = self.stiffness[:, None, None] * self.direction[:, :, None] * self.direction[:, None, :]
        start, end = self.start, self.end
        for pulled, pulling, sense in (start, start, 0), (end, end, 0), (start, end, 1), (end, start, -1):
            moves = (pulled != HELD) & (pulling != HELD)
            row, column = (site[moves, None] * len(components) + components for site in (pulled, pulling))
            dx, dy = (sense * step[moves, None, None] for step in (self.dx, self.dy))
            places = reach_along_x + dx, reach_along_y + dy, row[:, :, None], column[:, None, :]
            np.add.at(stiffness, places, -blocks[moves] if sense else blocks[moves])
        return stiffness


def read_site(name: str, value: Any, sites_per_cell: int) -> Site:
    """A site given as (x, y, s), or as (x, y) where a cell has one."""
    form = (
        "a pair (x, y)" if sites_per_cell == 1 else f"(x, y, s), as a cell of this lattice has {sites_per_cell} sites"
    )
    try:
        parts = () if isinstance(value, str) else tuple(value)
    except TypeError:
        parts = ()
    if len(parts) != 3 and (len(parts), sites_per_cell) != (2, 1):
        raise LatsimError(f"{name} must be {form}, got {value!r:.80}.")
    x, y = _checks.integer(f"x of {name}", parts[0]), _checks.integer(f"y of {name}", parts[1])
    s = _checks.integer(f"s of {name}", parts[2], minimum=0) if len(parts) == 3 else 0
    if s >= sites_per_cell:
        raise LatsimError(f"s of {name} is {s}, but a cell has the sites 0 to {sites_per_cell - 1}. Use one of these.")
    return x, y, s


def read_probes(probes: object, sites_per_cell: int) -> tuple[Ints, Ints, Ints]:
    """The x, y and s of each of a list of sites."""
    given = _checks.integers("probes", probes)
    if given.size and given.ndim != 2:
        example = (10, 0) if sites_per_cell == 1 else (10, 0, 0)
        raise LatsimError(f"probes must be a list of sites such as [{example}], got {probes!r:.80}.")
    sites = [read_site("a probe", site, sites_per_cell) for site in given.tolist()] if given.size else []
    x, y, s = np.array(sites, np.int64).reshape(-1, 3).T
    return x, y, s


def oriented(first: Site, second: Site) -> tuple[Site, Site]:
    """The two ends of a spring in the order of a `Spring`."""
    start, end = sorted((first, second), key=lambda site: (site[1], site[0], site[2]))
    return start, end


def _entries(springs: object) -> Iterable[tuple[Any, Any, Any]]:
    form = "springs must be a list of (site, site, stiffness) such as [((0, 0), (1, 0), 1.0)], or a dict of them"
    try:
        if isinstance(springs, Mapping):
            return [(first, second, stiffness) for (first, second), stiffness in springs.items()]
        if isinstance(springs, Iterable):
            return [(first, second, stiffness) for first, second, stiffness in springs]
    except (TypeError, ValueError):
        pass
    raise LatsimError(f"{form}; got {springs!r:.80}.")


def _end(value: Any, sites_per_cell: int) -> Site:
    """One number stands for that site of the cell (0, 0)."""
    site = value if np.iterable(value) else (0, 0, value)
    return read_site("an end of a spring", site, sites_per_cell)


def read_springs(springs: object, sites_per_cell: int) -> tuple[Spring, ...]:
    """Each spring once, in the order given. One of stiffness 0 is no spring."""
    found: dict[tuple[int, int, int, int], tuple[str, Stiffness]] = {}
    for first, second, given in _entries(springs):
        name = f"the spring from {first} to {second}"
        stiffness = read_stiffness(f"the stiffness of {name}", given)
        start, end = oriented(_end(first, sites_per_cell), _end(second, sites_per_cell))
        dx, dy = end[0] - start[0], end[1] - start[1]
        if np.iscomplexobj(stiffness):
            raise LatsimError(
                f"The stiffness of {name} is {given!r:.80}, but a lattice's own springs must be real. Use a complex "
                "omega for loss everywhere, or complex bonds for loss in places."
            )
        if start == end:
            raise LatsimError(f"Both ends of {name} are one site. Give two different sites.")
        if max(abs(dx), dy) > LONGEST_SPRING:
            raise LatsimError(f"The ends of {name} are more than {LONGEST_SPRING} cells apart. Use a larger cell.")
        key = start[2], end[2], dx, dy
        if key in found:
            raise LatsimError(
                f"One spring is listed twice: {name} is {found[key][0]}, moved or reversed. Every cell gets each "
                "spring that is listed, so keep one of the two."
            )
        found[key] = name, stiffness
    return tuple(Spring(*key, stiffness) for key, (_, stiffness) in found.items() if stiffness)


def components_of(springs: tuple[Spring, ...], in_plane: bool) -> int:
    """How many a displacement has."""
    if in_plane:
        return 2
    return next((len(spring.stiffness) for spring in springs if isinstance(spring.stiffness, tuple)), 1)


def line_of_action(name: str, stiffness: Stiffness, span: Floats, vectors: Floats) -> Floats:
    """In-plane, a number for a stiffness acts along the span of its spring, which must have a length."""
    if not isinstance(stiffness, tuple) and np.linalg.norm(span) < 1e-9 * np.abs(vectors).max():
        raise LatsimError(
            f"In-plane, {name} has no length, and so no direction to act along. Move one of the two positions, or "
            "give its stiffness as a matrix."
        )
    return span


def tabulate(springs: tuple[Spring, ...], vectors: Floats, positions: Floats, in_plane: bool) -> SpringTable:
    components = components_of(springs, in_plane)
    stiffnesses = []
    directions = []
    for spring in springs:
        name = f"the spring from site {spring.start} to {(spring.dx, spring.dy, spring.end)}"
        span = (spring.dx, spring.dy) @ vectors + positions[spring.end] - positions[spring.start]
        line = line_of_action(name, spring.stiffness, span, vectors) if in_plane else None
        stiffness, direction = strands_of(name, spring.stiffness, components, line)
        stiffnesses.append(stiffness)
        directions.append(direction)
    number = np.repeat(np.arange(len(springs)), list(map(len, stiffnesses)))
    ends = np.array([(spring.start, spring.end, spring.dx, spring.dy) for spring in springs], np.int64).reshape(-1, 4)
    start, end, dx, dy = ends[number].T.copy()
    stiffness = np.concatenate([np.zeros(0), *stiffnesses])
    return SpringTable(start, end, dx, dy, stiffness, np.vstack([np.zeros((0, components)), *directions]), number)
