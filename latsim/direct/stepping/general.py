"""Leapfrog on any lattice, from its network.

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
from latsim.direct.stepping.leapfrog import BACKGROUND, NOWHERE, Cells, Damping, Leapfrog
from latsim.model.cells import Box, Window
from latsim.model.material import Material
from latsim.model.network import Entries, Network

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
        if step < len(exchange.kicks):
            for k in range(len(exchange.forced)):
                old[exchange.forced[k]] += exchange.kicks[step, k]
        for k in range(len(exchange.watched)):
            exchange.records[step, k] = old[exchange.watched[k]]
        now, old = old, now


class GeneralLeapfrog(Leapfrog):
    def __init__(
        self, material: Material, box: Box, phase: complex, dt: float, damping: Damping | None, *, is_real: bool
    ) -> None:
        super().__init__(material, box, phase, dt, is_real=is_real)
        lattice = material.lattice
        table = lattice.table
        self._margin = int(np.abs(table.dx - self.shear(table.dy)).max()) + 1  # the most columns that a spring spans
        self._stored = box.widened(self._margin, 0)
        self._planes = 1 if is_real else 2
        self._width = self._stored.width
        self._lines = box.height * lattice.branches

        network = self._network_on(material, self._stored)
        self._mass = self._by_line(network.mass)
        self._free = self._by_line(~network.pinned)
        self._free[:, : self._margin] = self._free[:, -self._margin :] = False
        rate = np.zeros((len(network.x), lattice.sites_per_cell))
        if damping is not None:
            rate += damping(network.x, network.y).reshape(len(rate), -1)
        del network  # its cells take as much memory as the fields
        mobility = dt**2 * self._free / self._mass
        keep = 1 / (1 + dt / 2 * self._by_line(np.repeat(rate, lattice.components)))
        self._scheme = _Scheme(self._margin, self._intact_terms(), self._defect_terms(), mobility, keep)
        self._now, self._old = np.tile(BACKGROUND * self._free.ravel(), (2, 1))
        self.connect()

    def _network_on(self, material: Material, box: Box) -> Network:
        return Network(material, Window(*self.cells_in(box), material.period))

    def _by_line(self, by_displacement: Array) -> Array:
        """From a value for each displacement that is stored, in the order of the network."""
        by_row = by_displacement.reshape(self.box.height, self._width, -1).swapaxes(1, 2)
        return np.tile(by_row.reshape(self._lines, self._width), (self._planes, 1))

    def _place(self, x: Ints, y: Ints, displacement: Ints) -> Ints:
        """Of the real part of a displacement of each cell."""
        line = (y - self.box.bottom) * self.material.lattice.branches + displacement
        return np.asarray(line * self._width + x - self.shear(y) - self._stored.left)

    def _of_both_planes(self, x: Ints, y: Ints) -> Ints:
        """The places of a field on some cells: of its real parts, and then of any imaginary ones."""
        places = self._place(x[:, None], y[:, None], np.arange(self.material.lattice.branches))
        return np.add.outer(np.arange(self._planes) * self._lines * self._width, places.ravel()).ravel()

    def _pull(self, network: Network) -> tuple[Ints, Ints, Floats]:
        """The entries of -K by place and in order of row, with each complex one as four."""
        entries = network.stiffness().at(self.phase)
        acts = np.flatnonzero(entries.values)
        entries = Entries._make(column[acts] for column in entries)
        by_end = (np.divmod(numbers, network.lattice.branches) for numbers in (entries.rows, entries.columns))
        rows, columns = (self._place(network.x[cell], network.y[cell], own) for cell, own in by_end)
        values = -entries.values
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
        """Those of the first column that moves."""
        around_it = self._stored._replace(right=self.box.left + self._margin)
        pull = self._pull(self._network_on(self.material.intact, around_it))
        rows, sources, weights = (column[pull[0] % self._width == self._margin] for column in pull)

        line = rows // self._width
        counts = np.bincount(line, minlength=self._planes * self._lines)
        first = np.append(0, np.cumsum(-(-counts // _TERMS_A_PASS) * _TERMS_A_PASS))
        slot = first[line] + np.arange(len(line)) - (np.cumsum(counts) - counts)[line]
        padded = _Terms(first, np.full(first[-1], self._margin), np.zeros(first[-1], np.int64), np.zeros(first[-1]))
        padded.source[slot] = sources
        padded.weight[slot] = weights
        return padded

    def _defect_terms(self) -> _Terms:
        rows, sources, weights = self._pull(self.defects_in(self._stored))
        moves = self._free.ravel()[rows]
        line, column = np.divmod(rows[moves], self._width)
        first = np.searchsorted(line, np.arange(self._planes * self._lines + 1))
        return _Terms(first, column, sources[moves], weights[moves])

    @property
    def block(self) -> int:
        return int(np.clip(1e8 // (len(self._scheme.intact.weight) * self._width + 100 * len(self._watched)), 1, 512))

    def connect(self, forced: Cells = NOWHERE, watched: Cells = NOWHERE) -> None:
        self._forced = self._of_both_planes(*forced)
        self._watched = self._of_both_planes(*watched)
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
