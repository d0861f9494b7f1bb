"""The cells of the lattice that a picture shows, or that a file holds."""

import numpy as np

from latsim import _checks
from latsim._types import Complexes, Ints
from latsim.errors import TooLargeError
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.lattice import Lattice
from latsim.model.plane import Box, Plane

_MOST_SITES = 8_000_000
_LONGEST_WHOLE = 500
"""Defects that span up to this many columns are shown whole, which leaves a column about two pixels."""
_RIGHT_END = 80
"""Of longer ones, this many columns are shown by default."""
_LARGEST_DEFAULT = 150
"""A file holds at most this many columns and rows unless it is asked for more."""


def skew(lattice: Lattice) -> float:
    """The columns by which each row lies along from the one below."""
    first, second = lattice.vectors
    return float(first @ second / (first @ first))


def _check_size(lattice: Lattice, box: Box, remedy: str = "Give x and y closer ends.") -> None:
    if (size := box.width * box.height * lattice.sites_per_cell) > _MOST_SITES:
        raise TooLargeError(f"A window of {size:,} sites is too large; the limit is {_MOST_SITES:,}. {remedy}")


def _upright_cells(lattice: Lattice, box: Box) -> tuple[Ints, Ints]:
    """By row and column. Each row of the box is moved along, so that the window is upright in space."""
    x, y = (part.reshape(box.height, box.width) for part in box.cells())
    return x - np.floor(y * skew(lattice) + 0.25).astype(np.int64), y


def _default_columns(
    geometry: StripGeometry, rows: tuple[int, int], margin: int, lean: float = 0
) -> tuple[float, float]:
    """The columns that hold the defects of these rows, or their right end if they are very long.

    Each row is counted as lying `lean` columns along from the one below.
    """
    spacing = geometry.spacing
    first, last = (slab / geometry.period.n for slab in geometry.slabs)
    if geometry.semi_infinite:
        first -= 2 * spacing + margin
    elif last - first > max(_LONGEST_WHOLE, 2 * spacing):
        first = last - max(_RIGHT_END, 2 * spacing)
    shifts = np.array(rows) * geometry.stagger / spacing + np.array(rows) * lean
    return np.floor(first + shifts.min()) - margin, np.ceil(last + shifts.max()) + margin


def _collinear_columns(geometry: StripGeometry, periods: int) -> tuple[int, int]:
    period = abs(geometry.stagger)
    first = -(periods // 2 + 1) * period
    return first, first + periods * period


def _rows_shown(geometry: StripGeometry, periods: int, margin: int) -> tuple[int, int]:
    """The lowest, and how many: those of a guide, those around collinear defects, or so many periods."""
    if geometry.has_walls:
        return 0, geometry.rows
    if not geometry.spacing:
        low, high = sorted(-geometry.period.m * slab for slab in geometry.upright.slabs)
        margin = max(margin, abs(geometry.stagger) // 2)
        return low - margin, high - low + 2 * margin + 1
    return -((periods - 1) // 2) * geometry.spacing - (geometry.spacing + 1) // 2, periods * geometry.spacing


def window(geometry: StripGeometry, periods: object, x: object, margin: int, y: object = None) -> tuple[Ints, Ints]:
    """x and y on a grid that shows some periods, each with its cracks in the middle; or else the rows `y`.


    `x` counts columns in row 0. Other rows are moved so that the window is upright in space.
    """
    count = _checks.integer("periods", periods, minimum=1)
    bottom, rows = _rows_shown(geometry, count, margin)
    if y is not None:
        bottom, top = _ends("y", y)
        if geometry.has_walls:  # which are drawn, and have nothing beyond them
            geometry.check_sites("The window", np.clip([0], bottom, top))
            bottom, top = max(bottom, 0), min(top, geometry.rows - 1)
        rows = top - bottom + 1
    if x is None and not geometry.spacing:
        x = _collinear_columns(geometry, count)
    elif x is None:
        x = _default_columns(geometry, (bottom, bottom + rows), margin, skew(geometry.lattice))
    left, right = _ends("x", x)
    box = Box(left, right, bottom, bottom + rows - 1)
    _check_size(geometry.lattice, box, "Show fewer periods, rows or columns.")
    return _upright_cells(geometry.lattice, box)


def _ends(name: str, ends: object) -> tuple[int, int]:
    """The first and last cell along an axis, which may be the same."""
    if isinstance(ends, tuple | list) and len(ends) == 2 and np.ndim(ends[0]) == 0 and np.array_equal(*ends):
        only = _checks.integer(name, ends[0])
        return only, only
    first, last = (_checks.integer(name, end) for end in _checks.interval(name, ends))
    return first, last


def _default_box(plane: Plane, box: Box, largest: int) -> Box:
    """Around a box of defects; of one that is too large to show whole, around the first tip or defect."""
    margin = min(max(20, max(box.width, box.height) // 2), largest // 4)
    if max(box.width, box.height) + 2 * margin <= largest:
        return box.widened(margin + margin * plane.semi_infinite // 2, margin)
    places = [line.tip for line in plane.lines] or list(zip(*plane.defects().cells(plane.lattice), strict=True))
    x, y = map(int, places[0])
    return Box(x - _RIGHT_END, x, y, y).widened(margin, margin)


def _chosen_box(plane: Plane, default: Box, x: object, y: object) -> Box:
    box = Box(*(default.columns if x is None else _ends("x", x)), *(default.rows if y is None else _ends("y", y)))
    _check_size(plane.lattice, box)
    return box


def plane_window(plane: Plane, box: Box, x: object, y: object, margin: int | None = None) -> tuple[Ints, Ints]:
    """As `window`, for the open plane with its defects in a box."""
    default = _default_box(plane, box, _LONGEST_WHOLE + 200)
    default = box.widened(margin, margin) if margin and default.joined(box) == default else default
    leans = sorted(np.floor(np.array([box.bottom, box.top]) * skew(plane.lattice) + 0.25).astype(int).tolist())
    if default.joined(box) != default:
        leans = [int((default.bottom + default.top) / 2 * skew(plane.lattice))] * 2
    shown = _chosen_box(plane, default._replace(left=default.left + leans[0], right=default.right + leans[1]), x, y)
    return _upright_cells(plane.lattice, shown)


def saved_cells(geometry: Geometry, x: object, y: object, box: Box | None = None) -> tuple[Ints, Ints]:
    """The columns and rows between the given ends. By default, those around the defects, of three periods in an array.

    In the open plane, `box` may hold a force as well as the defects.
    """
    if isinstance(geometry, Plane):
        saved = _chosen_box(geometry, _default_box(geometry, box or geometry.box, _LARGEST_DEFAULT), x, y)
        return np.arange(saved.left, saved.right + 1), np.arange(saved.bottom, saved.top + 1)
    geometry = check_strip(geometry).given
    if y is None and (geometry.has_walls or not geometry.spacing):
        bottom, rows = _rows_shown(geometry, 1, margin=10)
        bottom += max(rows - _LARGEST_DEFAULT, 0) // 2
        y = bottom, bottom + min(rows, _LARGEST_DEFAULT) - 1
    elif y is None:
        rows = min(3 * geometry.spacing, _LARGEST_DEFAULT)
        y = -((rows + 1) // 2), rows // 2 - 1
    bottom, top = _ends("y", y)
    if x is None and not geometry.spacing:
        x = tuple(np.clip(_collinear_columns(geometry, 3), -_LARGEST_DEFAULT // 2, _LARGEST_DEFAULT // 2 - 1))
    elif x is None:
        margin = min(max(10, geometry.spacing), _LARGEST_DEFAULT // 5)
        first, last = _default_columns(geometry, (bottom, top + 1), margin)
        if last - first >= _LARGEST_DEFAULT:
            last = _default_columns(geometry, ((bottom + top) // 2,) * 2, margin)[1]
            first = last - _LARGEST_DEFAULT + 1
        x = first, last
    left, right = _ends("x", x)
    _check_size(geometry.lattice, Box(left, right, bottom, top))
    return np.arange(left, right + 1), np.arange(bottom, top + 1)


def in_snapshots(
    geometry: StripGeometry, kept_x: Ints, kept_y: Ints, phase: float, x: Ints, y: Ints
) -> tuple[Ints, Ints, Complexes]:
    """The row and the column of a snapshot that hold the image of each of some cells, and the factor from there.

    The snapshot has the cells `kept_x` of the rows `kept_y`. The factor is NaN if it lacks the image, and 0 outside
    the walls.
    """
    along, across, turns = geometry.upright.period.fold(*geometry.upright_cells(x, y))
    image_x, image_y = geometry.upright.given_cells(along, across)
    row = np.clip(image_y - kept_y[0], 0, len(kept_y) - 1)
    column = np.clip(image_x - kept_x[row, 0], 0, kept_x.shape[1] - 1)
    is_kept = (kept_y[row] == image_y) & (kept_x[row, column] == image_x)
    return row, column, np.where(geometry.holds(y), np.where(is_kept, np.exp(1j * phase * turns), np.nan), 0)
