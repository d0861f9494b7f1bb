"""The cells of the lattice that a picture shows, or that a file holds."""

import math
from collections.abc import Sequence

import numpy as np

from latsim import _checks
from latsim._types import Complexes, Ints
from latsim.errors import LatsimError, TooLargeError
from latsim.model.cells import Box
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice

Cells = Sequence[tuple[int, int]]

_MOST_SITES = 8_000_000
_LONGEST_WHOLE = 500
"""Defects that span up to this many cells are shown whole, which leaves a cell about two pixels."""
_RIGHT_END = 80
"""Of longer ones, this many cells are shown by default."""
_LARGEST_SAVED = 150
"""A file holds at most this many columns and rows unless it is asked for more."""


def images_near(geometry: Geometry, middle: tuple[int, int], x: Ints, y: Ints) -> tuple[Ints, Ints, Ints]:
    """The images of some cells in the period around one, and how many periods each cell lies beyond its image."""
    turns = np.zeros_like(x)
    for stagger, spacing in geometry.translations:
        offset, period = (y - middle[1], spacing) if spacing else (x - middle[0], stagger)
        turns = (offset + (abs(period) + 1) // 2) // abs(period) * np.sign(period)
        x, y = x - turns * stagger, y - turns * spacing
    return x, y, turns


def skew(lattice: Lattice) -> float:
    """The columns by which each row lies along from the one below."""
    first, second = lattice.vectors
    return float(first @ second / (first @ first))


def between_walls(geometry: Geometry, y: Ints) -> Ints:
    """The nearest rows that the geometry holds."""
    for wall in geometry.wall_sides:
        y = np.where(wall.is_beyond(y), wall.row, y)
    return y


def _ends(name: str, ends: object) -> tuple[int, int]:
    """The first and last cell along an axis, which may be the same."""
    if isinstance(ends, tuple | list) and len(ends) == 2 and np.ndim(ends[0]) == 0 and np.array_equal(*ends):
        only = _checks.integer(name, ends[0])
        return only, only
    first, last = (_checks.integer(name, end) for end in _checks.interval(name, ends))
    return first, last


def _fitted(geometry: Geometry, box: Box, periods: object) -> Box:
    """So many periods along the way that the geometry repeats, with the defects amid each; and from wall to wall."""
    count = _checks.integer("periods", periods, minimum=1)
    for stagger, spacing in geometry.translations:
        if spacing:
            bottom = -((count - 1) // 2) * spacing - (spacing + 1) // 2
            box = box._replace(bottom=bottom, top=bottom + count * spacing - 1)
        else:
            left = -(count // 2 + 1) * abs(stagger)
            box = box._replace(left=left, right=left + count * abs(stagger))
    for wall in geometry.wall_sides:
        box = box._replace(top=wall.row) if wall.outward > 0 else box._replace(bottom=wall.row)
    return box


def _at_most(count: float, ends: tuple[int, int], middle: int) -> tuple[int, int]:
    """Of the cells between some ends, those nearest to one."""
    if ends[1] - ends[0] < count:
        return ends
    first = int(np.clip(middle - count // 2, ends[0], ends[1] - count + 1))
    return first, first + int(count) - 1


def _around_defects(
    geometry: Geometry, forced: Cells, periods: object, y: object, margin: int | None, lean: float, most: float
) -> Box:
    """At most so many cells each way. Each row is counted as lying `lean` columns along from the one below."""
    cells = np.hstack([geometry.material.outline, np.array(forced, np.int64).reshape(-1, 2).T])
    xs, ys, _ = images_near(geometry, (0, 0), *(cells if cells.size else np.zeros((2, 1), np.int64)))
    end_x, end_y = int(xs.max()), int(ys[xs.argmax()])
    box = Box.around(xs, ys)
    if box.width > _LONGEST_WHOLE:
        box = box._replace(left=end_x - _RIGHT_END)
    if box.height > _LONGEST_WHOLE:
        box = Box(*box.columns, *_at_most(_RIGHT_END, box.rows, end_y))

    rows = _fitted(geometry, box.widened(0, margin or max(20, max(box.width, box.height) // 2)), periods).rows
    bottom, top = _at_most(most, rows, end_y) if y is None else _ends("y", y)
    margin = margin or max(10, (top - bottom) // 2)
    slope = lean + sum(stagger / spacing for stagger, spacing in geometry.translations if spacing)
    shifts = sorted([slope * bottom, slope * top])
    left = box.left + math.floor(shifts[0]) - margin * (2 if geometry.semi_infinite else 1)
    box = _fitted(geometry, box._replace(left=left, right=box.right + math.ceil(shifts[1]) + margin), periods)
    return Box(*_at_most(most, box.columns, end_x + round(slope * (bottom + top) / 2)), bottom, top)


def _chosen(geometry: Geometry, default: Box, x: object, y: object) -> Box:
    box = Box(*(default.columns if x is None else _ends("x", x)), *(default.rows if y is None else _ends("y", y)))
    size = box.width * box.height * geometry.lattice.sites_per_cell
    if size > _MOST_SITES:
        raise TooLargeError(
            f"A window of {size:,} sites is too large; the limit is {_MOST_SITES:,}. Give x and y closer ends."
        )
    return box


def _upright(geometry: Geometry, box: Box) -> tuple[Ints, Ints]:
    """By row and column, up to any walls. Each row is moved along, so that the window is upright in space."""
    bottom, top = between_walls(geometry, np.array(box.rows)).tolist()
    if top < box.bottom or bottom > box.top:
        raise LatsimError(f"The rows {box.bottom} to {box.top} are outside the walls. Use some that reach row {top}.")
    x, y = np.meshgrid(np.arange(box.left, box.right + 1), np.arange(bottom, top + 1))
    return x - np.floor(y * skew(geometry.lattice) + 0.25).astype(np.int64), y


def window(
    geometry: Geometry, periods: object, x: object, y: object, *, margin: int | None = None, forced: Cells = ()
) -> tuple[Ints, Ints]:
    """The cells of a picture. `x` counts columns in row 0. By default it shows the defects and any forced cells."""
    default = _around_defects(geometry, forced, periods, y, margin, skew(geometry.lattice), math.inf)
    return _upright(geometry, _chosen(geometry, default, x, y))


def saved_cells(geometry: Geometry, x: object, y: object, forced: Cells = ()) -> tuple[Ints, Ints]:
    """The columns and the rows of a file, with the same defaults."""
    box = _chosen(geometry, _around_defects(geometry, forced, 3, y, None, 0, _LARGEST_SAVED), x, y)
    return np.arange(box.left, box.right + 1), np.arange(box.bottom, box.top + 1)


def snapshot_window(
    geometry: Geometry, kept_x: Ints, kept_y: Ints, periods: object = None, x: object = None, y: object = None
) -> tuple[Ints, Ints]:
    """The cells of a picture of snapshots. By default it has periods enough not to be a sliver, and few gaps."""
    kept = Box.around(kept_x, kept_y)
    if periods is None:
        period = np.abs(geometry.translations).max(initial=1)
        periods = max(3, max(kept_x.shape[-1] // 4, kept.height) // period)
    lean = round((kept.bottom + kept.top) / 2 * skew(geometry.lattice))
    default = _fitted(geometry, kept._replace(left=kept.left + lean, right=kept.right + lean), periods)
    xs, ys = _upright(geometry, _chosen(geometry, default, x, y))
    is_whole = np.isfinite(in_snapshots(geometry, kept_x, kept_y, 0.0, xs, ys)[2]).all(axis=0)
    if x is None and is_whole.sum() > 2 / 3 * xs.shape[1]:
        return xs[:, is_whole], ys[:, is_whole]
    return xs, ys


def in_snapshots(
    geometry: Geometry, kept_x: Ints, kept_y: Ints, phase: float, x: Ints, y: Ints
) -> tuple[Ints, Ints, Complexes]:
    """The row and the column of a snapshot that hold the image of each of some cells, and the factor from there.

    The snapshot has the cells `kept_x` of the rows `kept_y`. The factor is NaN if it lacks the image, and 0 outside
    the walls.
    """
    kept_x = np.broadcast_to(kept_x, (len(kept_y), kept_x.shape[-1]))
    rows, columns = kept_x.shape
    middle = kept_x[0, 0] + (columns + 1) // 2, kept_y[0] + (rows + 1) // 2
    image_x, image_y, turns = images_near(geometry, middle, x, y)
    row = np.clip(image_y - kept_y[0], 0, rows - 1)
    column = np.clip(image_x - kept_x[row, 0], 0, columns - 1)
    is_kept = (kept_y[row] == image_y) & (kept_x[row, column] == image_x)
    factor = np.where(is_kept, np.exp(1j * phase * turns), np.nan)
    return row, column, np.where(geometry.material.holds(y), factor, 0)
