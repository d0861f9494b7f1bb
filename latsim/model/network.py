"""The sites of a window, their masses, and the springs between them.

A displacement u stretches the strands by B u, and they pull back with K u = B^T k B u for their stiffnesses k. This is
the one place where that matrix is put together: for the LU, the cuts and the layers, for stepping, and for users.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latsim._types import EPS, Array, Bools, Complexes, Floats, Ints
from latsim.model.cells import Window, fold
from latsim.model.changes import AddedStrands
from latsim.model.material import Material
from latsim.model.springs import HELD

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def each_of(groups: Ints, size: int) -> Ints:
    """The numbers of the members of some groups, each of `size` in a row: the displacements of some cells or sites."""
    return groups if size == 1 else (groups[:, None] * size + np.arange(size, dtype=groups.dtype)).ravel()


class Entries(NamedTuple):
    """A sparse matrix as a list of entries; those at one place add up."""

    rows: Array
    columns: Array
    values: Complexes

    def as_sparse(self, size: int) -> "csr_array":
        from scipy.sparse import csr_array

        return csr_array((self.values, (self.rows, self.columns)), shape=(size, size))


class BlochMatrix(NamedTuple):
    """A sparse matrix of which some entries reach into other periods, and so carry a factor exp(i phase turns)."""

    rows: Array
    columns: Array
    values: Array
    turning: Ints
    """The entries that have that factor."""
    turns: Ints

    def at(self, phase: complex) -> Entries:
        values = self.values.astype(complex)
        values[self.turning] *= np.exp(1j * phase * self.turns)
        return Entries(self.rows, self.columns, values)

    def block(self, rows: range, columns: range) -> "DenseBlochMatrix":
        exponents = np.zeros(len(self.values), complex)
        exponents[self.turning] = 1j * self.turns
        row = self.rows.astype(np.int64) - rows.start
        column = self.columns - columns.start
        kept = (row >= 0) & (row < len(rows)) & (column >= 0) & (column < len(columns))
        places = row[kept] * len(columns) + column[kept]
        return DenseBlochMatrix((len(rows), len(columns)), places, self.values[kept] + 0j, exponents[kept])


class DenseBlochMatrix(NamedTuple):
    """A block of a `BlochMatrix` that is wanted as an array."""

    shape: tuple[int, int]
    places: Ints
    values: Complexes
    exponents: Complexes
    """i turns."""

    def at(self, phase: complex) -> Complexes:
        matrix = np.zeros(self.shape[0] * self.shape[1], complex)
        np.add.at(matrix, self.places, self.values * np.exp(phase * self.exponents))
        return matrix.reshape(self.shape)

    def at_each(self, phases: Floats) -> Complexes:
        """With a first axis for the phases."""
        matrices = np.zeros((len(phases), self.shape[0] * self.shape[1]), complex)
        np.add.at(matrices.T, self.places, self.values[:, None] * np.exp(np.outer(self.exponents, phases)))
        return matrices.reshape(len(phases), *self.shape)


@dataclass(frozen=True)
class Strands:
    """The rows of B: each is from the site `start` to the image of the site `end` that is `turns` periods on.

    The end is HELD if it is the ground, or is at rest outside the window.
    """

    start: Array
    end: Array
    turns: Ints
    stiffness: Array
    direction: Floats

    @property
    def columns(self) -> tuple[Array, ...]:
        return self.start, self.end, self.turns, self.stiffness, self.direction

    def chosen(self, entries: Bools) -> "Strands":
        return Strands(*(column[entries] for column in self.columns))

    def reversed(self, entries: Bools) -> "Strands":
        """The same strands, of which some run the other way."""
        start = np.where(entries, self.end, self.start)
        end = np.where(entries, self.start, self.end)
        return replace(self, start=start, end=end, turns=np.where(entries, -self.turns, self.turns))

    @cached_property
    def _rows_of_b(self) -> tuple[Ints, Floats, Complexes]:
        """For each strand: the displacements of its start and then its end, their weights, and i turns for each."""
        components = self.direction.shape[1]
        sites = np.stack([self.start, self.end], axis=1).astype(np.int64)
        displacements = each_of(sites.ravel(), components).reshape(len(sites), 2 * components)
        weights = np.hstack([-self.direction, self.direction * (self.end != HELD)[:, None]])
        return displacements, weights, np.outer(1j * self.turns, np.repeat([0, 1], components))

    def at_starts(self, field: Array) -> Array:
        """How far a field, along the last axis, moves the start of each along its direction."""
        starts = self._rows_of_b[0][:, : self.direction.shape[1]]
        return np.asarray(np.vecdot(self.direction, field.take(starts, axis=-1)))

    def stretch(self, field: Array, phase: complex) -> Complexes:
        """B u."""
        displacements, weights, turns = self._rows_of_b
        return np.asarray(np.vecdot(weights, field.take(displacements, axis=-1) * np.exp(phase * turns)))

    def tension(self, field: Array, phase: complex) -> Complexes:
        """k B u, which is the force along each on its start."""
        return np.asarray(self.stiffness * self.stretch(field, phase))

    def subtract_pull(self, forces: Complexes, field: Array, phase: complex) -> None:
        """Add B^T k B u to the forces."""
        displacements, weights, turns = self._rows_of_b
        on_ends = self.tension(field, phase)[:, None] * weights * np.exp(-phase * turns)
        np.add.at(forces, displacements.ravel(), on_ends.ravel())

    def power(self, field: Complexes, phase: complex) -> float:
        """The mean power that flows from the starts to the ends, over omega / 2 (the paper's Appendix B)."""
        return float(np.vdot(self.at_starts(field), self.tension(field, phase)).imag)

    def matrix(self, sites: int) -> BlochMatrix:
        """K = B^T k B: first a block for each site, and then two for each strand that joins two."""
        components = self.direction.shape[1]
        blocks = self.stiffness[:, None, None] * self.direction[:, :, None] * self.direction[:, None, :]
        joins = self.end != HELD
        start, end = self.start[joins], self.end[joins]
        between = blocks[joins].ravel()
        on_site = np.zeros(sites * components**2, blocks.dtype)
        np.add.at(on_site, each_of(self.start, components**2), blocks.ravel())
        np.add.at(on_site, each_of(end, components**2), between)

        every_site = np.arange(sites, dtype=np.int32)
        pulled = each_of(np.concatenate([every_site, start, end]), components)
        pulling = each_of(np.concatenate([every_site, end, start]), components)
        rows = np.repeat(pulled, components)
        columns = np.tile(pulling.reshape(-1, components), components).ravel()
        turns = np.repeat(self.turns[joins], components**2)
        turning = np.flatnonzero(turns)
        in_list = len(on_site) + np.append(turning, len(turns) + turning)
        values = np.concatenate([on_site, -between, -between])
        return BlochMatrix(rows, columns, values, in_list, np.append(turns[turning], -turns[turning]))


class Network:
    """The material in a window; or, with `less`, what it has beyond another material.

    Sites are numbered cell by cell, and displacements site by site. Masses and stiffnesses are over the lattice's
    `stiffness_unit`. A spring that leaves the window is cut off, unless its far end is pinned or `holds_edge` is true.
    """

    def __init__(
        self, material: Material, window: Window, *, less: Material | None = None, holds_edge: bool = False
    ) -> None:
        self.material = material
        self.lattice = material.lattice
        self.window = window
        self.x, self.y = window.x, window.y
        self._less = less
        self._holds_edge = holds_edge

    def __len__(self) -> int:
        """The number of displacements."""
        return len(self.x) * self.lattice.branches

    def displacements(self, x: Ints, y: Ints) -> Ints:
        """The numbers of those of some cells."""
        return each_of(self.window.locate(x, y)[0], self.lattice.branches)

    def _value(self, of: Callable[[Material], Array]) -> Array:
        value = of(self.material) if self._less is None else of(self.material) - of(self._less)
        return np.asarray(value / self.lattice.stiffness_unit)

    def _by_site(self, at: Callable[[int, Ints, Ints], Array]) -> Array:
        return np.stack([at(site, self.x, self.y) for site in range(self.lattice.sites_per_cell)], axis=1).ravel()

    @cached_property
    def mass(self) -> Array:
        """By displacement."""
        return np.repeat(self._value(lambda material: self._by_site(material.mass_at)), self.lattice.components)

    @cached_property
    def pinned(self) -> Bools:
        """By displacement."""
        return np.repeat(self._by_site(self.material.pinned_at), self.lattice.components)

    @property
    def moving_sites(self) -> Bools:
        """Which are not pinned. One more entry stands for HELD."""
        return np.append(~self.pinned[:: self.lattice.components], False)

    @cached_property
    def strands(self) -> Strands:
        """Those whose stiffness is not 0."""
        parts = [self._of_lattice(number) for number in range(len(self.lattice.strands))]
        parts += [self._to_ground(), self._added()]
        return Strands(*map(np.concatenate, zip(*(part.columns for part in parts), strict=True)))

    @cached_property
    def defects(self) -> "Network":
        """What the lines and the listed defects add to the intact lattice."""
        return Network(self.material, self.window, less=self.material.intact, holds_edge=self._holds_edge)

    def _of_lattice(self, number: int) -> Strands:
        """One strand of the lattice: as it starts in each cell, and as it comes in from outside."""
        own = self.lattice.strands[number]
        x, y = self.x, self.y
        start = np.arange(len(x))
        if self._holds_edge or self.material.has_pins:
            enters = self.window.locate(x - own.dx, y - own.dy)[0] < 0
            x, y = np.append(x, x[enters] - own.dx), np.append(y, y[enters] - own.dy)
            start = np.append(start, np.full(np.count_nonzero(enters), -1))
        stiffness = self._value(lambda material: material.stiffness_at(number, x, y))
        acts = np.flatnonzero(stiffness)
        x, y = x[acts], y[acts]
        end, turns = self.window.locate(x + own.dx, y + own.dy)
        starts, has_start = self._sites(start[acts], own.start, x, y)
        ends, has_end = self._sites(end, own.end, x + own.dx, y + own.dy)
        direction = np.broadcast_to(self.lattice.table.direction[number], (len(acts), self.lattice.components))
        return _from_inside(Strands(starts, ends, turns, stiffness[acts], direction).chosen(has_start & has_end))

    def _sites(self, cell: Ints, site: int | Ints, x: Ints, y: Ints) -> tuple[Array, Bools]:
        """The numbers of some sites, HELD for those outside; and which of them can take the end of a spring."""
        numbers = (cell * self.lattice.sites_per_cell + site).astype(np.int32)
        outside = np.flatnonzero(cell < 0)
        numbers[outside] = HELD
        takes_end = (cell >= 0) | self._holds_edge
        if self.material.has_pins:
            for s in range(self.lattice.sites_per_cell):
                alike = outside[np.broadcast_to(site, cell.shape)[outside] == s]
                takes_end[alike] |= self.material.pinned_at(s, x[alike], y[alike])
        return numbers, takes_end

    def _to_ground(self) -> Strands:
        components = self.lattice.components
        ground = self._value(lambda material: self._by_site(material.ground_at))
        site = np.repeat(np.flatnonzero(ground), components).astype(np.int32)
        direction = np.tile(np.eye(components), (len(site) // components, 1))
        return Strands(site, np.full_like(site, HELD), np.zeros(len(site), np.int64), ground[site], direction)

    def _added(self) -> Strands:
        """Each added strand that starts in the window, or comes in from outside. The material `less` has none."""
        added = self._images(self.material.listed.added)
        start, start_turns = self.window.locate(*added.start.T[:2])
        end, end_turns = self.window.locate(*added.end.T[:2])
        is_own = np.where(start >= 0, start_turns == 0, (end >= 0) & (end_turns == 0))
        starts, has_start = self._sites(start, added.start[:, 2], *added.start.T[:2])
        ends, has_end = self._sites(end, added.end[:, 2], *added.end.T[:2])
        strands = Strands(starts, ends, end_turns, added.stiffness / self.lattice.stiffness_unit, added.direction)
        return _from_inside(strands.chosen(is_own & has_start & has_end))

    def _images(self, added: AddedStrands) -> AddedStrands:
        """In an array, those of every period that can touch the window."""
        period = self.material.period
        if period is None or not len(added.stiffness):
            return added
        of_window = np.unique(fold(period, self.x, self.y)[2])
        spanned = np.unique(np.append(fold(period, *added.end.T[:2])[2], 0))
        shifts = np.unique(of_window[:, None] - spanned)[:, None, None] * [period.stagger, period.spacing, 0]
        start, end = ((sites + shifts).reshape(-1, 3) for sites in (added.start, added.end))
        count = len(shifts)
        return AddedStrands(start, end, np.tile(added.stiffness, count), np.tile(added.direction, (count, 1)))

    def stiffness(self) -> BlochMatrix:
        """K, with no regard to the pins."""
        return self.strands.matrix(len(self) // self.lattice.components)

    def operator(self, omega: complex) -> "csr_array":
        """omega^2 m - K where nothing repeats, in the user's units and with no regard to the pins."""
        entries = self.stiffness().at(0)
        self._diagonal(entries.values)[...] -= omega**2 * self.mass.reshape(-1, self.lattice.components)
        matrix = -self.lattice.stiffness_unit * entries.as_sparse(len(self))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _static_equations(self) -> BlochMatrix:
        """-K, but the row of a pinned site is u = 0."""
        stiffness = self.stiffness()
        values = -stiffness.values
        if self.pinned.any():
            values[self.pinned[stiffness.rows]] = 0
            self._diagonal(values)[self.pinned.reshape(-1, self.lattice.components)] = 1
        return stiffness._replace(values=values)

    def _diagonal(self, values: Array) -> Array:
        """A view, by site and component, of those entries of the matrix."""
        components = self.lattice.components
        return values[: len(self) * components].reshape(-1, components**2)[:, :: components + 1]

    @cached_property
    def _moving_mass(self) -> Array:
        return np.reshape(self.mass * ~self.pinned, (-1, self.lattice.components))

    def helmholtz(self, omega: complex, phase: complex, sigma: Floats | None = None) -> Entries:
        """(omega^2 + i sigma) m - K, for the damping sigma at each site. The row of a pinned site is u = 0."""
        entries = self._static_equations.at(phase)
        squared = omega**2 if sigma is None else omega**2 + 1j * sigma.reshape(-1, 1)
        self._diagonal(entries.values)[...] += squared * self._moving_mass
        return entries

    def sources(self, omega: complex, phase: complex, incident: Complexes) -> Complexes:
        """The right side for the scattered field: minus what the defects add to the equations of `incident`."""
        right = complex(-(omega**2)) * self.defects.mass * incident
        self.defects.strands.subtract_pull(right, incident, phase)
        return np.where(self.pinned, -incident, right) if self.material.has_pins else right

    def absorbed_power(self, field: Complexes, omega: float, phase: complex) -> float:
        """The sum of omega^2 Im m |u|^2 over the sites, and of -Im k |stretch|^2 over the strands."""
        if not self.material.is_lossy:
            return 0.0
        strands = self.defects.strands
        in_masses = omega**2 * self.mass.imag @ np.abs(field) ** 2
        return float(in_masses - strands.stiffness.imag @ np.abs(strands.stretch(field, phase)) ** 2)

    def lost_to_stiff_springs(self) -> tuple[Floats, float]:
        """A spring that is stiffer than the lattice's own rounds away some of the equations of its ends, or all.

        Returns the error of each diagonal entry, and the greatest that a spring between two moving sites makes.
        """
        components = self.lattice.components
        strands = self.defects.strands
        lost = np.minimum(EPS / 2 * np.hypot(strands.stiffness.real.clip(0), strands.stiffness.imag), 1)
        moves = self.moving_sites
        by_site = np.zeros(len(moves))
        np.add.at(by_site, strands.start, lost)
        np.add.at(by_site, strands.end, lost)
        both_move = moves[strands.start] & moves[strands.end]
        return np.repeat((by_site * moves)[:-1], components), float(lost[both_move].max(initial=0))


def _from_inside(strands: Strands) -> Strands:
    """Those that come in from outside the window are turned round."""
    enters = strands.start == HELD
    return strands.reversed(enters) if enters.any() else strands
