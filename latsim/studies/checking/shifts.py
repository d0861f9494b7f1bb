"""Where another solver may have put its origin or its defects, and which of those places fits its field."""

import itertools
import math

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.model.cells import Box
from latsim.model.geometry import Geometry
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


def periods_along(cells: Ints, period: tuple[int, int]) -> Ints:
    """In which period each cell (x, y) lies. They are counted by rows, unless the period lies along x."""
    axis = 1 if period[1] else 0
    return cells[:, axis] // period[axis]


def plainest(shifts: Ints, geometry: Geometry) -> Ints:
    """The shortest of the shifts that differ by a period. Upward is preferred, as indices that start at 1 give."""
    for period in geometry.translations:
        turns = periods_along(shifts, period)[:, None] + [0, 1, -1]
        same = shifts[:, None] - turns[..., None] * period
        cost = np.abs(same).sum(axis=-1) + (same[..., 1] < 0) * (abs(period[0]) + 1)
        shifts = same[np.arange(len(same)), cost.argmin(axis=1)]
    return shifts


def _steps(columns: int, rows: int) -> Ints:
    """Those (a, b) that go no further each way. If there are too many, the longer side is cut first."""
    side = math.isqrt(_MOST_SHIFTS) // 2
    longest = max(side, _MOST_SHIFTS // (4 * min(columns, rows) + 2))
    return np.transpose(Box(0, 0, 0, 0).widened(min(columns, longest), min(rows, longest)).cells())


def possible_shifts(geometry: Geometry, sites: Ints) -> Ints:
    """Shifts (a, b) that put an end or the middle of the defects near the origin, or anywhere in the table.

    If there are too many, those nearest to the origin and to the middle of the table are kept.
    """
    cells = sites[:, :2]
    margin = np.array(_MARGIN)
    for period in geometry.translations:
        cells = cells - periods_along(cells, period)[:, None] * period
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
def fitted(fields: Complexes, values: Complexes) -> tuple[Complexes, Floats]:
    """For each row of `fields`, the factor c with the least |values - c field|, and that misfit over |values|."""
    factors = (fields.conj() @ values) / np.sum(np.abs(fields) ** 2, axis=1)
    misfits = np.linalg.norm(values - factors[:, None] * fields, axis=1) / np.linalg.norm(values)
    return factors, np.where(np.isfinite(misfits), misfits, math.inf)


def best_shifts(fields: Fields, change: Diagnosis, table: Rows, shifts: Ints) -> Ints:
    """The few shifts that fit best with a free factor. Each round tries fewer shifts on more sites."""
    while True:
        rows = spread(len(table.sites), max(_FEWEST_SITES, _PAIRS // len(shifts)))
        _, misfits = fitted(fields.shifted(change, table.sites[rows], shifts), table.values[rows].ravel())
        tied = np.maximum(misfits, TIE * max(misfits.min(), LEAST_MISFIT))
        shifts = shifts[np.lexsort((np.abs(shifts).sum(axis=1), tied))]
        if len(rows) == len(table.sites) or len(shifts) <= _KEPT**2:
            return shifts[:_KEPT]
        shifts = shifts[: len(shifts) // _KEPT]
