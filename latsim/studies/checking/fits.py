"""How well a table fits one problem's field, wherever its origin or its defects lie, and how likely that is by chance.

A *misfit* is |table - changed field| / |table|, in the root mean square over the sites.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.cells import Box
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave
from latsim.results.plane_solution import AnySolution
from latsim.studies.checking.diagnosis import Diagnosis, Rows

_MOST_SHIFTS = 20_000
_MARGIN = 12, 6
"""The columns and rows beyond the table, and around the origin, in which the defects are still looked for."""
_PAIRS = 200_000
"""Sites times shifts in one round of the search, which then takes a fraction of a second."""
_FEWEST_SITES = 16
_KEPT = 8
"""One shift in so many goes on to the next round, and so many are left at the end."""
TIE = 1.5
"""Misfits within this ratio do not tell two shifts apart."""
LEAST_MISFIT = 1e-11
"""Below this, the accuracy of latsim's exact methods, all misfits are alike."""


class Fields:
    """A solution's field under shifts. The search comes back to the same cells, so a box of them is kept."""

    def __init__(self, solution: AnySolution) -> None:
        self.solution = solution
        self.geometry: Geometry = solution.geometry
        self._boxes: dict[bool, tuple[Box, Complexes]] = {}

    def shifted(self, change: Diagnosis, sites: Ints, shifts: Ints) -> Complexes:
        """u(x - a, y - b, s): a row for each shift (a, b), with the components of one site (x, y, s) after another."""
        x, y, s = sites[:, 0] - shifts[:, :1], sites[:, 1] - shifts[:, 1:], sites[:, 2]
        field = self._at(x, y, s, change.scattered)
        if change.negated:
            field = field - 2 * self._at(x, y, s, scattered=True)
        return field.reshape(len(shifts), -1)

    def _at(self, x: Ints, y: Ints, s: Ints, scattered: bool) -> Complexes:
        wanted = Box.around(x, y)
        box, kept = self._boxes.get(scattered, (wanted, None))
        if kept is None or box.joined(wanted) != box:
            if wanted.width * wanted.height >= x.size:
                return self.solution.field(x, y, s, scattered=scattered)
            box = wanted
            field = self.solution.field(*wanted.cells(), scattered=scattered)
            kept = field.reshape(len(field) * self.geometry.lattice.sites_per_cell, -1)
            self._boxes[scattered] = box, kept
        return kept.take(box.place(x, y) * self.geometry.lattice.sites_per_cell + s, axis=0)


def spread(count: int, most: int) -> Ints:
    """At most so many of some rows, the same each time. Even steps could fall all in one row of the lattice."""
    return np.arange(count) if count <= most else np.random.default_rng(0).choice(count, most, replace=False)


def _periods_along(cells: Ints, period: tuple[int, int]) -> Ints:
    """In which period each cell (x, y) lies. They are counted by rows, unless the period lies along x."""
    axis = 1 if period[1] else 0
    return cells[:, axis] // period[axis]


def plainest(shifts: Ints, geometry: Geometry) -> Ints:
    """The shortest of the shifts that differ by a period. Upward is preferred, as indices that start at 1 give."""
    for period in geometry.translations:
        turns = _periods_along(shifts, period)[:, None] + [0, 1, -1]
        same = shifts[:, None] - turns[..., None] * period
        cost = np.abs(same).sum(axis=-1) + (same[..., 1] < 0) * (abs(period[0]) + 1)
        shifts = same[np.arange(len(same)), cost.argmin(axis=1)]
    return shifts


def _steps(columns: int, rows: int) -> Ints:
    """Those (a, b) that go no further each way. If there are too many, the longer side is cut first."""
    side = math.isqrt(_MOST_SHIFTS) // 2
    longest = max(side, _MOST_SHIFTS // (4 * min(columns, rows) + 2))
    return np.transpose(Box(0, 0, 0, 0).widened(min(columns, longest), min(rows, longest)).cells())


def _possible_shifts(geometry: Geometry, sites: Ints) -> Ints:
    """Shifts (a, b) that put an end or the middle of the defects near the origin, or anywhere in the table.

    If there are too many, those nearest to the origin and to the middle of the table are kept.
    """
    cells = sites[:, :2]
    margin = np.array(_MARGIN)
    for period in geometry.translations:
        cells = cells - _periods_along(cells, period)[:, None] * period
        margin[1] = max(margin[1], period[1] // 2)  # all the rows of a period
    middle = (cells.min(axis=0) + cells.max(axis=0)) // 2
    defects = geometry.box
    walls = [wall.row for wall in geometry.wall_sides]
    anchors_x = {0, *defects.columns, sum(defects.columns) // 2}
    anchors_y = {0, sum(defects.rows) // 2, sum(walls) // 2}
    anchors = np.array(sorted(itertools.product(anchors_x, anchors_y)))
    near_origin = _steps(*margin)
    in_table = _steps(*(np.ptp(cells, axis=0) // 2 + 1 + margin))
    order = np.argsort(np.abs(np.vstack([near_origin, in_table])).max(axis=1), kind="stable")
    places = np.vstack([near_origin, middle + in_table])[order]
    shifts = plainest((places[:, None] - anchors).reshape(-1, 2), geometry)
    # Between walls, the table lies anywhere from flush with one to flush with the other, give or take a row.
    flush = [wall.outward * (wall.outward * sites[:, 1]).max() - wall.row for wall in geometry.wall_sides]
    rows = shifts[:, 1]
    lowest, highest = min(flush, default=-math.inf) - 1, max(flush, default=math.inf) + 1
    shifts = shifts[(rows == 0) | ((lowest <= rows) & (rows <= highest))]
    _, first = np.unique(shifts[:, 0] + 1j * shifts[:, 1], return_index=True)
    return np.asarray(shifts[np.sort(first)[:_MOST_SHIFTS]])


@np.errstate(invalid="ignore")  # a shift may put every site outside the walls
def _fitted(fields: Complexes, values: Complexes) -> tuple[Complexes, Floats]:
    """For each row of `fields`, the factor c with the least |values - c field|, and that misfit over |values|."""
    factors = (fields.conj() @ values) / np.sum(np.abs(fields) ** 2, axis=1)
    misfits = np.linalg.norm(values - factors[:, None] * fields, axis=1) / np.linalg.norm(values)
    return factors, np.where(np.isfinite(misfits), misfits, math.inf)


def _best_shifts(fields: Fields, change: Diagnosis, table: Rows, shifts: Ints) -> Ints:
    """The few shifts that fit best with a free factor. Each round tries fewer shifts on more sites."""
    while True:
        rows = spread(len(table.sites), max(_FEWEST_SITES, _PAIRS // len(shifts)))
        _, misfits = _fitted(fields.shifted(change, table.sites[rows], shifts), table.values[rows].ravel())
        tied = np.maximum(misfits, TIE * max(misfits.min(), LEAST_MISFIT))
        shifts = shifts[np.lexsort((np.abs(shifts).sum(axis=1), tied))]
        if len(rows) == len(table.sites) or len(shifts) <= _KEPT**2:
            return shifts[:_KEPT]
        shifts = shifts[: len(shifts) // _KEPT]


_MOST_MISFIT = 0.05
"""A change explains a table only if it leaves less than this part of the field."""
_MOST_SCATTERED_MISFIT = 0.25
"""A solver's error goes with the total field. Of a weak scattered field it may be up to this part."""
GAIN = 3
"""Each further change must divide the misfit by this. A free factor takes up some of any solver's own error."""
_PARTS = ("total", "scattered")
_MOST_PERIODS = 1000
_NEARBY = np.array(list(itertools.product(range(-4, 5), range(-2, 3))))
"""Small moves of the defects, whose fields stand for those of other problems."""


class Fit(NamedTuple):
    change: Diagnosis
    misfit: float
    close: bool
    """Whether it is near enough to be an explanation."""
    fields: Fields
    shifts_tried: int

    def remainder(self, table: Rows) -> Complexes:
        """The table with the change undone, less latsim's field."""
        change = self.change
        sites, values = Rows(table.sites, table.values / change.factor).undone(change, self.fields.geometry.lattice)
        return values - self.fields.shifted(change, sites, np.array([change.shift])).reshape(values.shape)


def _incident_factor(solution: AnySolution, shift: Ints) -> complex:
    """The incident wave in the cell `shift` over that in (0, 0). A mode moves up with its duct, in all its rows."""
    x, y = np.array([[0], [shift[0]]]), np.array([[0], [shift[1]]])
    if not isinstance(solution.wave, PlaneWave):
        y = np.arange(solution.geometry.spacing)[None, :]
    at_origin, there = (solution.field(x, y) - solution.field(x, y, scattered=True)).reshape(2, -1)
    return complex(np.vdot(at_origin, there) / np.vdot(at_origin, at_origin))


def _fits_at(fields: Fields, base: Diagnosis, table: Rows, shifts_tried: int, shift: Ints) -> Iterator[Fit]:
    """One place of the defects: with a free factor, as a move of the origin, and as a move of the defects alone."""
    solution: Any = fields.solution
    sites = table.sites
    values = table.values.ravel()
    field = fields.shifted(base, sites, shift[None])
    (free_factor,), (least_misfit,) = _fitted(field, values)

    def fit(named_shift: Ints, named_factor: complex, factor: complex, scaled: bool = False) -> Fit:
        """`factor` goes with `shift`; the named pair is the same field, some periods along."""
        named_factor = complex(named_factor).conjugate() if base.conjugated else complex(named_factor)
        a, b = named_shift.tolist()
        change = dataclasses.replace(base, shift=(a, b), factor=named_factor + 0, scaled=scaled)
        left_over = np.linalg.norm(values - factor * field[0])
        misfit = float(left_over / np.linalg.norm(values))
        incident_size = abs(factor) * np.sqrt(len(sites))
        weak = base.scattered and misfit <= _MOST_SCATTERED_MISFIT and left_over <= _MOST_MISFIT * incident_size
        return Fit(change, misfit, bool(misfit <= _MOST_MISFIT or weak), fields, shifts_tried)

    yield fit(shift, 1, 1)
    yield fit(shift, free_factor, free_factor, scaled=True)
    if not shift.any() or isinstance(solution.wave, PointForce) or least_misfit > _MOST_SCATTERED_MISFIT:
        return
    incident = _incident_factor(solution, shift)
    yield fit(shift, incident, incident)
    # u(r - shift) = exp(i n phi) u(r - shift - n period), so an origin n periods along may need no factor.
    for period in fields.geometry.translations:
        of_sites = _periods_along(sites, period)
        lowest, highest = int(of_sites.min()), int(of_sites.max())
        turns = np.union1d([-1, 0, 1], np.arange(lowest - 1, min(highest, lowest + _MOST_PERIODS) + 3))
        factors = np.exp(-1j * solution.floquet_phase * turns)
        near = np.abs(factors / free_factor - 1) <= GAIN * max(least_misfit, LEAST_MISFIT)
        for turn, factor in zip(turns[near], factors[near], strict=True):
            yield fit(shift + turn * np.array(period), 1, factor)


def fits_of(fields: Fields, base: Diagnosis, table: Rows, parts: Iterable[str] = _PARTS) -> list[Fit]:
    """One problem and one labelling of the table: with each time factor and part of the field, at its best shifts."""
    lattice = fields.geometry.lattice
    shifts = _possible_shifts(fields.geometry, table.undone(base, lattice).sites)
    fits: list[Fit] = []
    for conjugated, part in itertools.product((False, True), parts):
        change = dataclasses.replace(
            base, conjugated=conjugated, scattered=part == "scattered", negated=part == "negated"
        )
        undone = table.undone(change, lattice)
        with suppress(LatsimError):  # a shift may lead past the sites that can be computed
            fits += _fits_at(fields, change, undone, len(shifts), np.zeros(2, np.int64))
            for shift in filter(np.any, _best_shifts(fields, change, undone, shifts)):
                found = list(_fits_at(fields, change, undone, len(shifts), shift))
                fits += found
                if not any(fit.close for fit in found):
                    break  # and the rest are worse
    return [fit for fit in fits if np.isfinite(fit.misfit)]


def chance(fit: Fit, table: Rows, trials: int) -> float:
    """How often the field of some other problem would fit as well, in so many trials at each shift.

    Sites are not independent: far from the defects, any number of them see only the amplitudes of a few waves. So the
    fields of slightly moved defects are split into principal components. A free factor takes up the first. Each other
    one, of size sigma, is a complex number that falls within the misfit with a chance of (misfit / sigma)^2.
    """
    change = fit.change
    misfit = max(fit.misfit, LEAST_MISFIT)
    if not (change.shifted or change.scaled or change.slip):
        return float(trials * misfit ** (2 * table.values.size))
    sites = table.undone(change, fit.fields.geometry.lattice).sites
    fields = fit.fields.shifted(change, sites, _NEARBY + change.shift)
    fields = np.nan_to_num(fields / np.linalg.norm(fields, axis=1, keepdims=True))
    sizes = np.linalg.svd(fields, compute_uv=False)[1:] / np.sqrt(len(fields))
    trials *= fit.shifts_tried if change.shifted else 1
    return float(trials * np.prod((misfit / sizes[sizes > misfit]) ** 2))
