"""The lattice itself: its sites, its springs and its defects, and a tile for a value at each site."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon

from latsim._types import Bools, Floats, Ints
from latsim.model.cells import Box
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.plots.canvas import BLUE, GREEN, GREY, INK, NOT_ALL_SHOWN, ORANGE, PURPLE, SPACE, Title, axes, set_title
from latsim.plots.captions import problem_caption
from latsim.results.springs import added_bonds, intact_matrix, is_unbroken, matrix_at
from latsim.results.windows import between_walls, images_near, in_snapshots, skew, window

_PIXELS_A_CELL = 16
"""Each way: enough to show the shape of a tile."""
_MOST_PIXELS = 1000
"""Each way: about the width of the axes in a saved picture."""
_TO_SCALE = (0.4, 8.0)
"""The least and most columns for each row at which x and y have one scale. Beyond, that would leave a sliver."""
_MOST_SPRINGS_ACROSS = 130
"""In a larger window the intact springs would merge into grey, and are not drawn."""
_BOW = 0.1
"""How far the arc of an added bond bows, over its length."""
_SITE_COLOURS = ("#606060", BLUE, "#cc79a7", "#e69f00")
"""By sublattice, in turn."""


def site_distance(lattice: Lattice) -> float:
    """The mean distance between sites."""
    return float(np.sqrt(abs(np.linalg.det(lattice.vectors)) / lattice.sites_per_cell))


def bounds(lattice: Lattice, x: Ints, y: Ints) -> tuple[float, float, float, float]:
    """Left, right, bottom and top in space, with half the mean distance between sites to spare."""
    points = lattice.places(x, y).reshape(-1, 2)
    spare = site_distance(lattice) / 2
    left, bottom = points.min(axis=0) - spare
    right, top = points.max(axis=0) + spare
    return left, right, bottom, top


class Tiles:
    """The tiles of the cells (x, y), which are given by row and column."""

    def __init__(self, lattice: Lattice, x: Ints, y: Ints) -> None:
        self._extent = bounds(lattice, x, y)
        self._nearest = np.arange(x.size).reshape(x.shape)
        if lattice.sites_per_cell == 1 and np.array_equal(lattice.vectors, np.eye(2)):
            return  # a site is a pixel
        from scipy.spatial import KDTree

        left, right, bottom, top = self._extent
        count = min(_PIXELS_A_CELL * max(x.shape), _MOST_PIXELS)
        centres = (np.arange(count) + 0.5) / count
        pixels = np.stack(np.meshgrid(left + (right - left) * centres, bottom + (top - bottom) * centres), axis=-1)
        reach = np.linalg.norm(lattice.vectors, axis=1).max()
        _, self._nearest = KDTree(lattice.places(x, y).reshape(-1, 2)).query(pixels, distance_upper_bound=reach)

    def pixels(self, values: Floats) -> Floats:
        """From values by row, column and site. A pixel with no site near it is NaN."""
        return np.asarray(np.append(values, np.nan)[self._nearest])

    def draw(self, ax: Axes, values: Floats, **style: Any) -> AxesImage:
        return ax.imshow(self.pixels(values), origin="lower", extent=self._extent, interpolation="nearest", **style)


def _segments(starts: Floats, step: Floats) -> list[Floats]:
    return list(np.stack([starts, starts + step], axis=-2).reshape(-1, 2, 2))


def window_note(geometry: Geometry, x: Ints, y: Ints) -> str:
    """Lines for under the picture, if the window leaves defects out."""
    cells_x, cells_y = geometry.material.outline
    _, _, factor = in_snapshots(geometry, x, y[:, 0], 0.0, cells_x, between_walls(geometry, cells_y))
    if np.isfinite(factor).all():
        return ""
    box = Box.around(*images_near(geometry, (0, 0), cells_x, cells_y)[:2])
    where = f"x = {'-inf' if geometry.semi_infinite else box.left} to {box.right}, y = {box.bottom} to {box.top}"
    return f"{NOT_ALL_SHOWN} Defects lie from {where}.\nChoose the window with x= and y=, or --columns and --rows."


def _above_cracks(geometry: Geometry, x: Ints, y: Ints) -> Bools:
    """Which cells have a crack below them."""
    return np.asarray(geometry.material.on_cracks(x, y) & (geometry.material.holds(y) | geometry.material.holds(y - 1)))


def _crack_lines(lattice: Lattice, x: Ints, y: Ints) -> list[Floats]:
    """A step a1 under each of some cells, through the middle of the springs that a crack breaks."""
    shortest = min(spring.dy for spring in lattice.springs if spring.dy)
    upward = [spring for spring in lattice.springs if spring.dy == shortest]
    middles = [lattice.positions[spring.end] - lattice.span(spring) / (2 * shortest) for spring in upward]
    cells = np.stack([x, y], axis=-1) @ lattice.vectors
    return _segments(cells + np.mean(middles, axis=0) - lattice.vectors[0] / 2, lattice.vectors[0])


def _draw_springs(ax: Axes, geometry: Geometry, x: Ints, y: Ints, colour: str) -> None:
    """A line along each crack, a bar across any other broken spring, and a thick line on a changed one."""
    lattice = geometry.lattice
    cracked = _above_cracks(geometry, x, y)
    lines = _crack_lines(lattice, x[cracked], y[cracked])
    bar = min(1, 2 * lattice.sites_per_cell / len(lattice.springs))  # shorter where the springs crowd
    for number, spring in enumerate(lattice.springs):
        starts = lattice.places(x, y)[..., spring.start, :]
        step = lattice.span(spring)
        exists = geometry.material.has_room(y, y + spring.dy)
        matrix = matrix_at(geometry, number, x, y)
        broken = exists & ~matrix.any(axis=(-2, -1))
        changed = exists & ~broken & (matrix != intact_matrix(geometry, number)).any(axis=(-2, -1))
        for rows_up in range(1, spring.dy + 1):
            broken &= ~_above_cracks(geometry, x + spring.dx, y + rows_up)
        across = bar * np.array([-step[1], step[0]])
        lines += _segments(starts[broken] + (step - across) / 2, across)
        ax.add_collection(LineCollection(_segments(starts[changed], step), colors=GREEN, linewidths=2.5, zorder=3))
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=2, capstyle="projecting", zorder=3))


def _draw_added_bonds(ax: Axes, geometry: Geometry, x: Ints, y: Ints) -> None:
    """An arc for each, in every period that reaches the window. A straight line would hide the springs under it."""
    bonds = added_bonds(geometry)
    if not len(bonds.matrix):
        return
    ends = np.stack([bonds.start, bonds.end], axis=1)
    for stagger, spacing in geometry.translations:
        axis, cells, period = (1, y, spacing) if spacing else (0, x, stagger)
        reach = np.array([cells.min() - ends[..., axis].max(), cells.max() - ends[..., axis].min()]) / period
        turns = np.arange(math.floor(reach.min()), math.ceil(reach.max()) + 1)
        ends = np.concatenate(ends + turns[:, None, None, None] * np.array([stagger, spacing, 0]))
    start, end = np.stack(geometry.lattice.position(*ends.T), axis=-1)
    along = np.linspace(0, 1, 13)[:, None, None]
    sideways = (end - start)[:, ::-1] * (-1, 1)
    arcs = start + along * (end - start) + 4 * _BOW * along * (1 - along) * sideways
    ax.add_collection(LineCollection(list(arcs.swapaxes(0, 1)), colors=PURPLE, linewidths=1.5, zorder=3))


def _band(lattice: Lattice, columns: tuple[float, float], rows: tuple[float, float]) -> Floats:
    """The corners in space of a stretch of cells, starting along its first row."""
    left, right = columns
    first, last = rows
    corners = np.array([(left, first), (right, first), (right, last), (left, last)]) @ lattice.vectors
    return np.asarray(corners + lattice.positions.mean(axis=0))


def _right_across(lattice: Lattice, x: Ints, y: Ints, rows: tuple[float, float]) -> Floats:
    """Those of some rows, from one side of a window to the other."""
    spare = 2 + np.ptp([*rows, y.min(), y.max()]) * abs(skew(lattice))
    return _band(lattice, (x.min() - spare, x.max() + spare), rows)


def _draw_walls(ax: Axes, geometry: Geometry, x: Ints, y: Ints) -> float:
    """A hatched band for a fixed wall, and a thin line for a free one. Returns the room that they need."""
    room = 0.0
    for wall in geometry.wall_sides:
        thickness = max(0.6, 0.04 * len(x))
        face = wall.row + wall.outward / 2
        corners = _right_across(geometry.lattice, x, y, (face, face + wall.outward * thickness))
        style: dict[str, Any] = {"hatch": "////", "edgecolor": INK} if wall.is_fixed else {}
        ax.add_patch(Polygon(corners, facecolor="white", linewidth=0, zorder=2.5, **style))
        ax.plot(*corners[:2].T, color=INK if wall.is_fixed else GREY, linewidth=1, zorder=2.6)
        room = thickness * abs(geometry.lattice.vectors[1, 1])
    return room


def draw_defects(ax: Axes, geometry: Geometry, x: Ints, y: Ints, colour: str = INK) -> None:
    """Any walls; broken, changed and added springs; a ring at a mass, a square at a ground, and a cross at a pin."""
    lattice = geometry.lattice
    material = geometry.material
    # Springs and cracks reach in from the rows below and above.
    _draw_springs(ax, geometry, np.vstack([x[:1], x, x[-1:]]), np.vstack([y[:1] - 1, y, y[-1:] + 1]), colour)
    _draw_added_bonds(ax, geometry, x, y)
    points = lattice.places(x, y)
    size = float(np.clip(300 / max(x.shape), 2, 6))
    for value_at, intact, marker, edge, scale in (
        (material.mass_at, lattice.masses, "o", GREEN, 1),
        (material.ground_at, lattice.ground, "s", PURPLE, 1.5),
        (material.pinned_at, False, "x", INK, 1),
    ):
        differs = np.stack([value_at(site, x, y) for site in range(lattice.sites_per_cell)], axis=-1) != intact
        marked = points[differs & material.holds(y)[..., None]]
        ax.plot(*marked.T, marker, color=edge, fillstyle="none", mew=1.5, ms=scale * size, zorder=4)
    left, right, bottom, top = bounds(lattice, x, y)
    margin = _draw_walls(ax, geometry, x, y)
    ax.set(xlim=(left, right), ylim=(bottom - margin, top + margin))
    ax.set(xlabel="$x$" + window_note(geometry, x, y), ylabel="$y$")
    ax.set_aspect("equal" if _TO_SCALE[0] <= x.shape[1] / len(x) <= _TO_SCALE[1] else "auto")
    ax.locator_params(integer=True)


def plot_geometry(geometry: Geometry, ax: Axes | None, periods: int, x: object, y: object, title: Title) -> Axes:
    return draw_geometry(ax, geometry, *window(geometry, periods, x, y, margin=4), title)


def draw_geometry(ax: Axes | None, geometry: Geometry, x: Ints, y: Ints, title: Title = None) -> Axes:
    lattice = geometry.lattice
    ax = axes(ax, SPACE)
    for stagger, spacing in geometry.translations:  # one period is shaded
        if spacing:
            period = _right_across(lattice, x, y, (-0.5, spacing - 0.5))
        else:
            period = _band(lattice, (-abs(stagger) - 0.5, -0.5), (y.min() - 1, y.max() + 1))
        ax.add_patch(Polygon(period, color=BLUE, alpha=0.08, linewidth=0))
    if max(x.shape) <= _MOST_SPRINGS_ACROSS:
        places = lattice.places(x, y)
        for number, spring in enumerate(lattice.springs):
            starts = places[is_unbroken(geometry, number, x, y), spring.start]
            ax.add_collection(LineCollection(_segments(starts, lattice.span(spring)), colors=GREY, linewidths=0.6))
        for site, mass in enumerate(lattice.masses):
            size = min(4, 100 / max(x.shape)) * np.sqrt(mass / lattice.masses.mean())  # the area shows the mass
            points = places[..., site, :].reshape(-1, 2)
            ax.plot(*points.T, ".", color=_SITE_COLOURS[site % len(_SITE_COLOURS)], markersize=size)
    draw_defects(ax, geometry, x, y, ORANGE)
    set_title(ax, problem_caption(geometry), title)
    return ax
