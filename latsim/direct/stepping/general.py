"""Leapfrog on any lattice, from its table of springs.

The field is stored as *lines*: one for each displacement of a cell in each row, and as many again for the imaginary
parts. Along a line the intact lattice is the same in every column, so its pull is a few shifted lines times constants,
in loops that run in SIMD. What the defects change is added from a list.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from latsim._cores import heed_stop
from latsim._jit import helper, kernel
from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.matrix import Entries
from latsim.direct.stepping.leapfrog import BACKGROUND, NOWHERE, Cells, Damping, Leapfrog, bloch_factor, column_range
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry

_TERMS_A_PASS = 4
"""A pass along a line adds so many terms, which spares loads and stores of their sum."""


class _Terms(NamedTuple):
    """Terms of the pull -K u, by line. Places count through all the lines."""

    first: Ints
    """The terms of line i are first[i] to first[i + 1]."""
    column: Ints
    source: Ints
    weight: Floats


class _Scheme(NamedTuple):
    margin: int
    """Columns at rest at each end of a line."""
    intact: _Terms
    """Each is for the column `margin`, and moves along with the column."""
    defects: _Terms
    mobility: Floats
    """dt^2 / m, or 0 at a pin; by line and column."""
    keep: Floats
    """1 / (1 + damping dt / 2)."""


class _Exchange(NamedTuple):
    """What goes in and comes out, with a row for each step."""

    forced: Ints
    kicks: Floats
    watched: Ints
    records: Floats


@helper
def _add_four(pull: Floats, weight: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> None:
    weight_a, weight_b, weight_c, weight_d = weight[0], weight[1], weight[2], weight[3]
    for i in range(len(pull)):
        pull[i] += (weight_a * a[i] + weight_b * b[i]) + (weight_c * c[i] + weight_d * d[i])


@helper
def _move(old: Floats, now: Floats, pull: Floats, mobility: Floats, keep: Floats) -> None:
    for i in range(len(pull)):
        old[i] += keep[i] * (2 * (now[i] - old[i]) + mobility[i] * pull[i])
        pull[i] = 0


@helper
def _step_line(scheme: _Scheme, line: int, now: Floats, old: Floats, pull: Floats) -> None:
    intact = scheme.intact
    defects = scheme.defects
    margin = scheme.margin
    for k in range(intact.first[line], intact.first[line + 1], _TERMS_A_PASS):
        a, b, c, d = intact.source[k], intact.source[k + 1], intact.source[k + 2], intact.source[k + 3]
        _add_four(pull, intact.weight[k:], now[a:], now[b:], now[c:], now[d:])
    for k in range(defects.first[line], defects.first[line + 1]):
        pull[defects.column[k] - margin] += defects.weight[k] * now[defects.source[k]]
    start = line * (len(pull) + 2 * margin) + margin
    _move(old[start:], now[start:], pull, scheme.mobility[line, margin:], scheme.keep[line, margin:])


@kernel
def _step(scheme: _Scheme, now: Floats, old: Floats, exchange: _Exchange) -> None:
    """Take a step for each row of the records. Each overwrites the older field, so an odd number swaps the two."""
    lines, width = scheme.keep.shape
    pull = np.zeros(width - 2 * scheme.margin)
    for step in range(len(exchange.records)):
        for line in range(lines):
            _step_line(scheme, line, now, old, pull)
        for k in range(len(exchange.forced) if step < len(exchange.kicks) else 0):
            old[exchange.forced[k]] += exchange.kicks[step, k]
        for k in range(len(exchange.watched)):
            exchange.records[step, k] = old[exchange.watched[k]]
        now, old = old, now


class GeneralLeapfrog(Leapfrog):
    def __init__(
        self, geometry: StripGeometry, bounds: Bounds, phase: complex, dt: float, damping: Damping | None
    ) -> None:
        super().__init__(geometry, bounds, phase, dt)
        lattice = geometry.lattice
        period = geometry.period
        self._span = period.reach // period.n + 2  # the most columns between the ends of a spring
        self._margin, self._planes = 2 * self._span, 1 if self.is_real else 2
        self._first_column = column_range(geometry, bounds)[0] - self._margin
        self._width = self.shape[1] + 2 * self._margin
        self._lines = geometry.spacing * lattice.branches

        x, y = self._cells_in(np.arange(self._width))
        sites = [displacement // lattice.components for displacement in range(lattice.branches)]
        self._mass = self._by_line([geometry.mass_at(site, x, y) for site in sites]) / lattice.stiffness_unit
        self._free = self._by_line([~geometry.pinned_at(site, x, y) for site in sites])
        self._free[:, : self._margin] = self._free[:, -self._margin :] = False
        by_cell = (np.zeros(x.shape) if damping is None else damping(x, y)).reshape(*x.shape, -1)
        by_site = np.broadcast_to(by_cell, (*x.shape, lattice.sites_per_cell))
        rate = self._by_line([by_site[..., site] for site in sites])
        mobility = dt**2 * self._free / self._mass
        keep = 1 / (1 + dt / 2 * rate)
        self._scheme = _Scheme(self._margin, self._intact_terms(), self._defect_terms(), mobility, keep)
        self._now, self._old = np.tile(BACKGROUND * self._free.ravel(), (2, 1))
        self.connect()

    def _cells_in(self, columns: Ints) -> Cells:
        """By row and column."""
        y = np.arange(self.geometry.spacing)[:, None]
        x, y = np.broadcast_arrays(self._first_column + columns + y * self.geometry.stagger // self.geometry.spacing, y)
        return x, y

    def _by_line(self, by_displacement: list[Array]) -> Array:
        """From an array by row and column for each displacement of a cell."""
        return np.tile(np.stack(by_displacement, axis=1).reshape(self._lines, self._width), (self._planes, 1))

    def _places(self, x: Ints, y: Ints) -> Ints:
        """Of the real parts of the displacements (last axis) of cells with 0 <= y < N."""
        size = self.geometry.lattice.branches
        column = x - self._first_column - y * self.geometry.stagger // self.geometry.spacing
        return np.asarray((y[..., None] * size + np.arange(size)) * self._width + column[..., None])

    def _of_both_planes(self, x: Ints, y: Ints) -> Ints:
        """The places of a field on some cells: of its real parts, and then of any imaginary ones."""
        return np.add.outer(np.arange(self._planes) * self._lines * self._width, self._places(x, y).ravel()).ravel()

    def _pull_of(self, number: int, x: Ints, y: Ints, stiffness: Floats) -> Entries:
        """-K for springs of one kind that start in the given cells. Each pulls with stiffness (e . stretch) e."""
        lattice = self.geometry.lattice
        spring = lattice.springs[number]
        direction = lattice.table.direction[number]
        components = np.arange(lattice.components)
        end_x, end_y, turns = self.geometry.period.fold(x + spring.dx, y + spring.dy)
        start = self._places(x, y)[:, spring.start * len(components) + components]
        end = self._places(end_x, end_y)[:, spring.end * len(components) + components]
        places = np.hstack([start, end])
        at_start = np.tile(-direction, (len(x), 1))
        stretch = np.hstack([at_start, np.outer(bloch_factor(self.phase, turns), direction)])
        pulled = np.hstack([at_start, np.outer(bloch_factor(-self.phase, turns), direction)])
        values = -(stiffness / lattice.stiffness_unit)[:, None, None] * pulled[:, :, None] * stretch[:, None, :]
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
        return Entries(rows.ravel(), columns.ravel(), values.ravel())

    def _in_real_numbers(self, parts: list[Entries]) -> tuple[Ints, Ints, Floats]:
        """The entries by row, with those at one place added up, and each complex one as four."""
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        plane = self._lines * self._width
        if not self.is_real:
            rows = np.concatenate([rows, rows, rows + plane, rows + plane])
            columns = np.concatenate([columns, columns + plane, columns, columns + plane])
            values = np.concatenate([values.real, -values.imag, values.imag, values.real])
        matrix = coo_array((values.real, (rows, columns)), shape=(self._planes * plane,) * 2)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix.row.astype(np.int64), matrix.col.astype(np.int64), matrix.data

    def _intact_terms(self) -> _Terms:
        """From the springs of one column, each entry moved along to the first column that moves."""
        x, y = (part.ravel() for part in self._cells_in(np.array([self._margin])))
        parts = []
        for number, spring in enumerate(self.geometry.lattice.springs):
            rows, columns, values = self._pull_of(number, x, y, np.full(len(x), spring.stiffness))
            shift = self._margin - rows % self._width
            parts.append(Entries(rows + shift, columns + shift, values))
        rows, sources, weights = self._in_real_numbers(parts)

        line = rows // self._width
        counts = np.bincount(line, minlength=self._planes * self._lines)
        first = np.append(0, np.cumsum(-(-counts // _TERMS_A_PASS) * _TERMS_A_PASS))
        slot = first[line] + np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        padded = _Terms(first, np.full(first[-1], self._margin), np.zeros(first[-1], np.int64), np.zeros(first[-1]))
        padded.source[slot], padded.weight[slot] = sources, weights
        return padded

    def _defect_terms(self) -> _Terms:
        x, y = (part.ravel() for part in self._cells_in(np.arange(self._span, self._width - self._span)))
        parts = []
        for number, spring in enumerate(self.geometry.lattice.springs):
            gain = self.geometry.stiffness_at(number, x, y) - spring.stiffness
            changed = np.flatnonzero(gain)
            parts.append(self._pull_of(number, x[changed], y[changed], gain[changed]))
        rows, sources, weights = self._in_real_numbers(parts)
        moves = self._free.ravel()[rows]
        line, column = np.divmod(rows[moves], self._width)
        return _Terms(
            np.searchsorted(line, np.arange(self._planes * self._lines + 1)), column, sources[moves], weights[moves]
        )

    @property
    def block(self) -> int:
        return int(np.clip(1e8 // (len(self._scheme.intact.weight) * self._width + 100 * len(self._watched)), 1, 512))

    def cells(self) -> Cells:
        x, y = self._cells_in(np.arange(self._margin, self._width - self._margin))
        return x.ravel(), y.ravel()

    def connect(self, forced: Cells = NOWHERE, watched: Cells = NOWHERE) -> None:
        self._forced, self._watched = self._of_both_planes(*forced), self._of_both_planes(*watched)
        self._gain = (self._scheme.mobility * self._scheme.keep).ravel()[self._forced]

    def _split(self, values: Array) -> Floats:
        """The real parts along the last axis, and then any imaginary ones."""
        return np.concatenate([values.real, values.imag][: self._planes], axis=-1)

    def _joined(self, parts: Floats) -> Array:
        if self.is_real:
            return parts
        real, imaginary = np.split(parts, 2, axis=-1)
        return real + 1j * imaginary

    def start_from(self, now: Complexes, before: Complexes) -> None:
        places = self._of_both_planes(*self.cells())
        self._now[places] += self._split(now) * self._free.ravel()[places]
        self._old[places] += self._split(before) * self._free.ravel()[places]

    def values(self, x: Ints, y: Ints, *, before: bool = False) -> Array:
        return self._joined((self._old if before else self._now)[self._of_both_planes(x, y)])

    def advance(self, steps: int, forces: Array | None = None) -> Array:
        heed_stop()
        kicks = np.zeros((0, 0)) if forces is None else np.ascontiguousarray(self._split(forces) * self._gain)
        records = np.empty((steps, len(self._watched)))
        _step(self._scheme, self._now, self._old, _Exchange(self._forced, kicks, self._watched, records))
        if steps % 2:
            self._now, self._old = self._old, self._now
        return self._joined(records)

    def energy(self) -> float:
        # An undamped step of unit mobility, from twice the present field, leaves the pull.
        pull = 2 * self._now
        nowhere = np.zeros(0, np.int64)
        plain = self._scheme._replace(mobility=self._free.astype(float), keep=np.ones(self._free.shape))
        _step(plain, self._now, pull, _Exchange(nowhere, np.zeros((0, 0)), nowhere, np.zeros((1, 0))))
        kinetic = self._mass.ravel() @ (self._now - self._old) ** 2 / self.dt**2
        return float(kinetic - self._old @ pull) / 2
