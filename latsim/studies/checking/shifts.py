"""Where another solver may have put its origin or its defects, and which of those places fits its field."""

import math

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.model.geometry import StripGeometry
from latsim.model.plane import Box
from latsim.results.plane_solution import AnySolution
from latsim.results.solution import Solution
from latsim.studies.checking.diagnosis import Diagnosis

MOST_SHIFTS = 20_000
_MARGIN = 12
"""Columns beyond the table, and around each likely place, in which the defects are still looked for."""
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
            kept = field.reshape(len(field) * self.solution.geometry.lattice.sites_per_cell, -1)
            self._boxes[scattered] = box, kept
        return kept.take(box.place(x, y) * self.solution.geometry.lattice.sites_per_cell + s, axis=0)


def spread(count: int, most: int) -> Ints:
    """At most so many of some rows, the same each time. Even steps could fall all in one row of the lattice."""
    return np.arange(count) if count <= most else np.random.default_rng(0).choice(count, most, replace=False)


def possible_shifts(solution: AnySolution, sites: Ints) -> Ints:
    if isinstance(solution, Solution):
        return _shifts_of_strip(solution.geometry, sites)
    return _shifts_of_plane(solution.box, sites)


def _shifts_of_plane(box: Box, sites: Ints) -> Ints:
    """Shifts (a, b) that put an end or the middle of the defects near the origin, or anywhere in the table.

    If there are too many, those nearest to the origin and to the middle of the table are kept.
    """
    table = Box.around(sites[:, 0], sites[:, 1])
    middle = np.array([table.left + table.right, table.bottom + table.top]) // 2
    reach = min(max(table.width, table.height) // 2 + 2, math.isqrt(MOST_SHIFTS) // 2)
    anchors = {(0, 0), (-box.left, 0), (-((box.left + box.right) // 2), -((box.bottom + box.top) // 2))}
    around = np.transpose(Box(0, 0, 0, 0).widened(_MARGIN // 2, _MARGIN // 2).cells())
    shifts = [around + anchor + centre for anchor in anchors for centre in (0 * middle, middle)]
    shifts.append(np.transpose(Box(0, 0, 0, 0).widened(reach, reach).cells()) + middle)
    return np.asarray(np.unique(np.concatenate(shifts), axis=0))


def _shifts_of_strip(geometry: StripGeometry, sites: Ints) -> Ints:
    """Shifts (a, b), with one period of b, that put an end or the middle of the defects at the origin or in the table.

    If there are too many, those nearest to the origin and to the middle of the table are kept. Between walls,
    b lays the rows of the table on those of the guide.
    """
    if not geometry.spacing:
        upright_sites = np.column_stack(geometry.upright_cells(sites[:, 0], sites[:, 1]))
        return np.column_stack(geometry.upright.given_cells(*_shifts_of_strip(geometry.upright, upright_sites).T))
    period = geometry.period
    spacing = geometry.spacing
    first, last = (slab // period.n for slab in geometry.slabs)
    along = np.rint(sites[:, 0] - sites[:, 1] * (geometry.stagger / spacing))  # from the line of tips
    middle = int(along.min() + along.max()) // 2
    half_width = int(along.max() - along.min()) // 2 + 1
    most_steps = max(2, MOST_SHIFTS // spacing // 2)
    distances: dict[int, int] = {}
    for anchor in (0, -first, -last, -(first + last) // 2):
        for centre, reach in ((anchor, _MARGIN), (anchor + middle, half_width + _MARGIN)):
            for step in range(-min(reach, most_steps), min(reach, most_steps) + 1):
                distances[centre + step] = min(abs(step), distances.get(centre + step, abs(step)))
    columns = np.array(sorted(distances, key=distances.__getitem__)[: 2 * most_steps + 1])
    rows = np.arange(spacing) - spacing // 2
    if geometry.has_walls:
        low, high = sorted((int(sites[:, 1].min()), int(sites[:, 1].max()) - geometry.rows + 1))
        rows = np.union1d(0, np.arange(low - 1, min(high + 2, low + MOST_SHIFTS)))
    rows = rows[np.argsort(np.abs(rows))][: MOST_SHIFTS // len(columns) + 1]
    a = columns[:, None] + np.rint(rows * (geometry.stagger / spacing)).astype(np.int64)
    return np.column_stack([a.ravel(), np.broadcast_to(rows, a.shape).ravel()])


@np.errstate(invalid="ignore")  # a shift may put every site outside the walls
def fitted(fields: Complexes, values: Complexes) -> tuple[Complexes, Floats]:
    """For each row of `fields`, the factor c with the least |values - c field|, and that misfit over |values|."""
    factors = (fields.conj() @ values) / np.sum(np.abs(fields) ** 2, axis=1)
    misfits = np.linalg.norm(values - factors[:, None] * fields, axis=1) / np.linalg.norm(values)
    return factors, np.where(np.isfinite(misfits), misfits, math.inf)


def _plainest(shift: Ints, geometry: StripGeometry) -> Ints:
    """The shortest of the shifts that differ by a period. Upward is preferred, as indices that start at 1 give."""
    if geometry.has_walls:
        return shift
    same = shift + np.array([[0], [1], [-1]]) * [geometry.stagger, geometry.spacing]
    cost = np.abs(same).sum(axis=1) + (same[:, 1] < 0) * (abs(geometry.stagger) + 1)
    return np.asarray(same[cost.argmin()])


def best_shifts(fields: Fields, change: Diagnosis, sites: Ints, values: Complexes, shifts: Ints) -> Ints:
    """The few shifts that fit best with a free factor. Each round tries fewer shifts on more sites."""
    solution = fields.solution
    while True:
        rows = spread(len(sites), max(_FEWEST_SITES, _PAIRS // len(shifts)))
        _, misfits = fitted(fields.shifted(change, sites[rows], shifts), values[rows].ravel())
        tied = np.maximum(misfits, TIE * max(misfits.min(), LEAST_MISFIT))
        shifts = shifts[np.lexsort((np.abs(shifts).sum(axis=1), tied))]
        if len(rows) == len(sites) or len(shifts) <= _KEPT**2:
            if not isinstance(solution, Solution):
                return shifts[:_KEPT]
            return np.array([_plainest(shift, solution.geometry) for shift in shifts[:_KEPT]])
        shifts = shifts[: len(shifts) // _KEPT]
