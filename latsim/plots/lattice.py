"""The lattice itself: its defects, and a field on it."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from latsim._types import Array, Bools, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.lattice import Lattice
from latsim.model.plane import Box, Plane
from latsim.plots.canvas import BLUE, GREEN, GREY, INK, NOT_ALL_SHOWN, ORANGE, SPACE, Title, axes, note_frame, set_title
from latsim.plots.captions import geometry_caption, problem_caption, wave_captions
from latsim.plots.colours import Colouring
from latsim.plots.components import FORMULAS, check_component, site_values
from latsim.plots.tiles import Tiles, bounds
from latsim.results.plane_solution import AnySolution
from latsim.results.solution import Solution
from latsim.results.windows import skew, window

_TO_SCALE = (0.4, 8.0)
"""The least and most columns for each row at which x and y have one scale. Beyond, that would leave a sliver."""
_MOST_SPRINGS_ACROSS = 130
"""In a larger window the intact springs would merge into grey, and are not drawn."""
_MOST_LISTED = 10**6
"""More defects than this, as on a semi-infinite line, are placed by their slabs."""
_PARTS: dict[str, tuple[Any, str]] = {
    "real": (np.real, "Re ${}$"),
    "imag": (np.imag, "Im ${}$"),
    "abs": (np.abs, "$|{}|$"),
}
_SITE_COLOURS = ("#606060", BLUE, "#cc79a7", "#e69f00")
"""By sublattice, in turn."""


def _segments(starts: Floats, step: Floats) -> list[Floats]:
    return list(np.stack([starts, starts + step], axis=-2).reshape(-1, 2, 2))


def _springs(lattice: Lattice, number: int, x: Ints, y: Ints) -> tuple[Floats, Floats]:
    """Where a spring starts in each of some cells, and the step in space to its end."""
    spring = lattice.springs[number]
    return lattice.places(x, y)[..., spring.start, :], lattice.span(spring)


def drawn_to_scale(x: Ints) -> bool:
    rows, columns = x.shape
    return bool(_TO_SCALE[0] <= columns / rows <= _TO_SCALE[1])


def _defect_columns(geometry: StripGeometry) -> tuple[int, int] | None:
    """The first and last column of the defects in the middle period; of semi-infinite cracks, the tip."""
    if not geometry.defect_count or not geometry.spacing:
        return None
    if geometry.crack_length is not None:
        return -1 if geometry.semi_infinite else -int(geometry.crack_length), -1
    if geometry.defect_count > _MOST_LISTED:
        first, last = (slab // geometry.period.n for slab in geometry.slabs)
        return first, last
    x, y = np.hstack([(changes.x, changes.y) for changes in geometry.defects()[:3]])
    x, _, _ = geometry.period.fold(x, y + (geometry.spacing + 1) // 2)
    return int(x.min()), int(x.max())


def window_note(geometry: Geometry, x: Ints, y: Ints) -> str:
    """A line for under the picture, if the window leaves defects out."""
    if isinstance(geometry, Plane):
        box = geometry.box.widened(-geometry.lattice.reach_along_x, -geometry.lattice.reach_along_y)
        if not geometry.defect_count or Box.around(x, y).joined(box) == Box.around(x, y):
            return ""
        where = "Defects lie from x = {} to {}, y = {} to {}".format(*geometry.box)
        return f"{NOT_ALL_SHOWN} {where}.\nChoose the window with x= and y=, or --columns and --rows."
    geometry = check_strip(geometry).given
    x = middle_row(x, y)
    columns = _defect_columns(geometry)
    if columns is None or x.min() <= columns[0] <= columns[1] <= x.max():
        return ""
    where = "Defects lie from x = {} to {}".format(*columns)
    where = "The cracks end at x = -1" if geometry.crack_length == np.inf else where
    return f"{NOT_ALL_SHOWN} {where}.\nChoose the window with x=(first, last) or --columns."


def _above_cracks(geometry: Geometry, x: Ints, y: Ints) -> Bools:
    """Which cells have a crack below them."""
    if not isinstance(geometry, StripGeometry):
        return geometry.on_cracks(x, y)
    return np.asarray(check_strip(geometry).given.on_cracks(x, y) & (geometry.holds(y) | geometry.holds(y - 1)))


def _crack_lines(lattice: Lattice, x: Ints, y: Ints) -> list[Floats]:
    """A step a1 under each of some cells, through the middle of the springs that a crack breaks."""
    middles = []
    shortest = min(spring.dy for spring in lattice.springs if spring.dy)
    for spring in lattice.springs:
        if spring.dy == shortest:
            middles.append(lattice.positions[spring.end] - lattice.span(spring) / (2 * shortest))
    cells = np.stack([x, y], axis=-1) @ lattice.vectors
    return _segments(cells + np.mean(middles, axis=0) - lattice.vectors[0] / 2, lattice.vectors[0])


def _draw_springs(ax: Axes, geometry: Geometry, x: Ints, y: Ints, colour: str) -> None:
    """A line along each crack, a bar across any other broken spring, and a thick line on a changed one."""
    lattice = geometry.lattice
    cracked = _above_cracks(geometry, x, y)
    bar = min(1, 2 * lattice.sites_per_cell / len(lattice.springs))  # shorter where the springs crowd
    for number, spring in enumerate(lattice.springs):
        starts, step = _springs(lattice, number, x, y)
        stiffness = np.where(geometry.has_spring(number, y), geometry.stiffness_at(number, x, y), spring.stiffness)
        broken = stiffness == 0
        for rows_up in range(1, spring.dy + 1):
            broken &= ~_above_cracks(geometry, x + spring.dx, y + rows_up)
        changed = (stiffness != 0) & (stiffness != spring.stiffness)
        across = bar * np.array([-step[1], step[0]])
        bars = _segments(starts[broken] + (step - across) / 2, across)
        if number == lattice.crossings[0][0]:
            bars += _crack_lines(lattice, x[cracked], y[cracked])
        ax.add_collection(LineCollection(bars, colors=colour, linewidths=2, capstyle="projecting", zorder=3))
        ax.add_collection(LineCollection(_segments(starts[changed], step), colors=GREEN, linewidths=2.5, zorder=3))


def middle_row(x: Ints, y: Ints) -> Ints:
    """The columns of a window in row 0, or in the row nearest to it."""
    return np.asarray(x[np.argmin(np.abs(y[:, 0]))])


def _with_wall_rows(geometry: Geometry, x: Ints, y: Ints) -> tuple[Ints, Ints]:
    """A window with one more row below and above, if there are walls whose springs may be changed."""
    if not geometry.has_walls:
        return x, y
    return np.vstack([x[:1], x, x[-1:]]), np.vstack([y[:1] - 1, y, y[-1:] + 1])


def _draw_walls(ax: Axes, geometry: StripGeometry, x: Ints, y: Ints) -> float:
    """A hatched band for a fixed wall, and a thin line for a free one. Returns the room that they need."""
    lattice = geometry.lattice
    spare = 2 + (geometry.rows + np.ptp(y)) * abs(skew(geometry.lattice))
    left, right = x.min() - spare, x.max() + spare
    thickness = max(0.6, 0.04 * x.shape[0])
    for face, outward, is_fixed in zip((-0.5, geometry.rows - 0.5), (-1, 1), geometry.fixed_walls, strict=True):
        back = face + outward * thickness
        corners = np.array([(left, face), (right, face), (right, back), (left, back)]) @ lattice.vectors
        corners += lattice.positions.mean(axis=0)
        style: dict[str, Any] = {"hatch": "////", "edgecolor": INK} if is_fixed else {}
        ax.add_patch(Polygon(corners, facecolor="white", linewidth=0, zorder=2.5, **style))
        ax.plot(*corners[:2].T, color=INK if is_fixed else GREY, linewidth=1, zorder=2.6)
    return float(thickness * abs(lattice.vectors[1, 1]))


def draw_defects(ax: Axes, geometry: Geometry, x: Ints, y: Ints, colour: str = INK) -> None:
    """Any walls, the broken and changed springs, a ring at a changed mass and a cross at a pin."""
    lattice = geometry.lattice
    points = geometry.lattice.places(x, y)
    _draw_springs(ax, geometry, *_with_wall_rows(geometry, x, y), colour)
    inside = geometry.holds(y)[..., None]
    sites = range(lattice.sites_per_cell)
    size = float(np.clip(300 / max(x.shape), 2, 6))
    heavy = np.stack([geometry.mass_at(site, x, y) for site in sites], axis=-1) != lattice.masses
    pinned = np.stack([geometry.pinned_at(site, x, y) for site in sites], axis=-1)
    ax.plot(
        *points[heavy & inside].T, "o", color=GREEN, fillstyle="none", markeredgewidth=1.5, markersize=size, zorder=4
    )
    (pins,) = ax.plot(*points[pinned & inside].T, "x", color=INK, markeredgewidth=1.5, markersize=size, zorder=4)
    note_frame(pins, SPACE)
    left, right, bottom, top = bounds(lattice, x, y)
    margin = _draw_walls(ax, check_strip(geometry), x, y) if geometry.has_walls else 0
    ax.set(xlim=(left, right), ylim=(bottom - margin, top + margin))
    ax.set(xlabel="$x$" + window_note(geometry, x, y), ylabel="$y$")
    ax.set_aspect("equal" if drawn_to_scale(x) else "auto")
    ax.locator_params(integer=True)


def _shade_strip(ax: Axes, geometry: StripGeometry, x: Ints, y: Ints) -> None:
    """One period, from one side of the picture to the other."""
    lattice = geometry.lattice
    spare = 1 + x.shape[0] * abs(skew(geometry.lattice))
    left, right = x.min() - spare, x.max() + spare
    bottom, top = -0.5, geometry.spacing - 0.5
    if not geometry.spacing:
        left, right = -abs(geometry.stagger) - 0.5, -0.5
        bottom, top = y.min() - 1, y.max() + 1
    corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)]) @ lattice.vectors
    ax.add_patch(Polygon(corners + lattice.positions.mean(axis=0), color=BLUE, alpha=0.08, linewidth=0))


def plot_geometry(geometry: StripGeometry, ax: Axes | None, periods: int, x: object, y: object, title: Title) -> Axes:
    return draw_geometry(ax, geometry, *window(geometry, periods, x, 4, y), title)


def draw_geometry(ax: Axes | None, geometry: Geometry, x: Ints, y: Ints, title: Title = None) -> Axes:
    lattice = geometry.lattice
    ax = axes(ax, SPACE)
    if isinstance(geometry, StripGeometry) and not geometry.has_walls:
        _shade_strip(ax, geometry, x, y)
    if max(x.shape) <= _MOST_SPRINGS_ACROSS:
        for number in range(len(lattice.springs)):
            starts, step = _springs(lattice, number, x, y)
            intact = (geometry.stiffness_at(number, x, y) != 0) & geometry.has_spring(number, y)
            ax.add_collection(LineCollection(_segments(starts[intact], step), colors=GREY, linewidths=0.6))
        for site, mass in enumerate(lattice.masses):
            size = min(4, 100 / max(x.shape)) * np.sqrt(mass / lattice.masses.mean())  # the area shows the mass
            points = lattice.places(x, y)[..., site, :].reshape(-1, 2)
            ax.plot(*points.T, ".", color=_SITE_COLOURS[site % len(_SITE_COLOURS)], markersize=size)
    draw_defects(ax, geometry, x, y, ORANGE)
    set_title(ax, geometry_caption(geometry), title)
    return ax


def _draw_flow(ax: Axes, solution: AnySolution, x: Ints, y: Ints) -> None:
    """The arrow of a cell is the sum of power times step over the springs, each shared by the cells that it joins."""
    lattice = solution.geometry.lattice
    every = max(1, max(x.shape) // 45)
    x, y = x[::every, ::every], y[::every, ::every]
    flows = solution.energy_flow(
        x[..., None] - np.append(0, lattice.table.dx), y[..., None] - np.append(0, lattice.table.dy)
    )
    arrows = np.zeros((*x.shape, 2))
    for number, flow in enumerate(flows):
        leaving, arriving = flow[..., 0], flow[..., 1 + number]
        arrows += (leaving + arriving)[..., None] / 2 * _springs(lattice, number, x, y)[1]
    cell = float(np.linalg.norm(lattice.vectors[0]))
    least = 1e-3 * cell / solution.geometry.upright.spacing if isinstance(solution, Solution) else 1e-300
    strong = max(float(np.percentile(np.linalg.norm(arrows, axis=-1), 97)), least)
    centres = lattice.places(x, y).mean(axis=-2)
    style: dict[str, Any] = {"angles": "xy", "scale_units": "x", "pivot": "mid", "width": 0.003, "zorder": 2}
    ax.quiver(
        centres[..., 0],
        centres[..., 1],
        arrows[..., 0],
        arrows[..., 1],
        scale=strong / (every * cell),
        color=INK,
        **style,
    )


def check_part(part: object) -> str:
    if not isinstance(part, str) or part not in _PARTS:
        raise LatsimError(f"part must be one of {', '.join(_PARTS)}, got {part!r:.40}.")
    return part


class FieldStyle(NamedTuple):
    """How a complex field is shown, and what its colour bar calls it."""

    colouring: Colouring
    symbol: str
    part: str | None = None
    """None for a displacement in time, which is real."""
    scattered: bool = False
    alpha: float = 1.0


def draw_field(ax: Axes | None, geometry: Geometry, x: Ints, y: Ints, field: Array, style: FieldStyle) -> Axes:
    """Values by row, column and site, with a colour bar and the defects. Where they are NaN it is grey."""
    take, label = (np.real, "${}$") if style.part is None else _PARTS[check_part(style.part)]
    values = take(field)
    is_signed = style.part != "abs"
    top = float(np.nanmax(np.abs(values), initial=1e-12))
    vmin, vmax = style.colouring.limits(-top if is_signed else 0, top)
    colours = style.colouring.colour_map("RdBu_r" if is_signed else "YlOrBr")
    colours = colours.with_extremes(bad="0.6") if np.isnan(values).any() else colours
    ax = axes(ax, SPACE)
    image = Tiles(geometry.lattice, x, y).draw(ax, values, cmap=colours, vmin=vmin, vmax=vmax, alpha=style.alpha)
    style.colouring.add_bar(ax, image, label.format(style.symbol) + ", scattered" * style.scattered)
    draw_defects(ax, geometry, x, y)
    return ax


def plot_field(
    solution: Solution, ax: Axes | None, *, periods: int = 3, x: object = None, y: object = None, **options: Any
) -> Axes:
    margin = max(10, solution.geometry.spacing)
    return draw_solution(ax, solution, *window(solution.geometry, periods, x, margin, y), **options)


def draw_solution(
    ax: Axes | None,
    solution: AnySolution,
    xs: Ints,
    ys: Ints,
    *,
    part: str = "real",
    scattered: bool = False,
    flow: bool = False,
    component: str | None = None,
    **options: Any,
) -> Axes:
    geometry = solution.geometry
    component = check_component(geometry.lattice, component)
    style = FieldStyle(
        Colouring.of(options), FORMULAS[component], check_part(part), bool(scattered), 0.7 if flow else 1
    )
    values = site_values(geometry, partial(solution.field, scattered=scattered), xs, ys, component)
    ax = draw_field(ax, geometry, xs, ys, values, style)
    if flow:
        _draw_flow(ax, solution, xs, ys)
    title = problem_caption(geometry, wave_captions(solution.wave, geometry), solution.error_estimate)
    set_title(ax, title, style.colouring.title)
    return ax
