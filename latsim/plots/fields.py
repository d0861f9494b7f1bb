"""A field on the lattice, in colour."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from latsim._types import Array, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce
from latsim.plots.canvas import GREEN, INK, SPACE, Colouring, axes, set_title
from latsim.plots.captions import problem_caption
from latsim.plots.far_field import beside_far_field
from latsim.plots.lattice import Tiles, draw_defects
from latsim.results.fields import SolvedField
from latsim.results.labels import wave_inputs
from latsim.results.springs import is_unbroken
from latsim.results.windows import window

FORMULAS = {None: "u", "x": "u_x", "y": "u_y", "z": "u_z", "pressure": r"\nabla \cdot u", "shear": r"\nabla \times u"}
Field = Callable[[Ints, Ints, Ints], Array]
"""The displacements of the sites (x, y, s), perhaps after an axis for time."""
_PARTS: dict[str, tuple[Any, str]] = {
    "real": (np.real, "Re ${}$"),
    "imag": (np.imag, "Im ${}$"),
    "abs": (np.abs, "$|{}|$"),
}
_MOST_ARROWS = 45
"""Each way."""


def check_component(lattice: Lattice, component: str | None) -> str | None:
    """The component to draw: None for scalar waves, and otherwise by default "x"."""
    if component is None:
        return "x" if lattice.components > 1 else None
    if lattice.components == 1:
        raise LatsimError(
            f"component {component!r:.40} is for in-plane motion or matrix springs; this lattice is scalar. "
            "Leave it out."
        )
    if not isinstance(component, str) or component not in (*lattice.component_names, "pressure", "shear"):
        names = ", ".join(lattice.component_names)
        raise LatsimError(f"component must be {names}, pressure or shear, got {component!r:.40}.")
    return component


def _gradient(geometry: Geometry, displaced: Callable[[int, int], Array], x: Ints, y: Ints, site: int) -> Array:
    """G[i, j] = du_i/dx_j at one site of each cell, by a least-squares fit of u' - u = G d over its springs d.

    Broken springs are left out, so the opening of a crack is not taken for strain.
    """
    lattice = geometry.lattice
    moment = np.zeros(())
    metric = np.zeros(())
    here = displaced(0, 0)[..., site, :]
    for number, spring in enumerate(lattice.springs):
        forward = spring.start, spring.end, spring.dx, spring.dy, is_unbroken(geometry, number, x, y)
        arriving = is_unbroken(geometry, number, x - spring.dx, y - spring.dy)
        backward = spring.end, spring.start, -spring.dx, -spring.dy, arriving
        for near, far, dx, dy, holds in (forward, backward):
            if near == site:
                step = np.subtract(lattice.position(dx, dy, far), lattice.positions[near])
                intact = holds[..., None, None]
                change = displaced(dx, dy)[..., far, :] - here
                moment = moment + intact * change[..., None] * step
                metric = metric + intact * np.outer(step, step)
    return np.asarray(moment @ np.linalg.pinv(metric))


def site_values(geometry: Geometry, field: Field, x: Ints, y: Ints, component: str | None) -> Array:
    """A component of the field in some cells, with a last axis for the sites of a cell."""
    sites = np.arange(geometry.lattice.sites_per_cell)

    @cache
    def displaced(dx: int, dy: int) -> Array:
        return field(x[..., None] + dx, y[..., None] + dy, sites)

    if component is None:
        return displaced(0, 0)
    if component in ("x", "y", "z"):
        return displaced(0, 0)[..., "xyz".index(component)]
    gradient = np.stack([_gradient(geometry, displaced, x, y, site) for site in sites.tolist()], axis=-3)
    if component == "pressure":
        return np.asarray(gradient[..., 0, 0] + gradient[..., 1, 1])
    return np.asarray(gradient[..., 1, 0] - gradient[..., 0, 1])


def _draw_flow(ax: Axes, solution: SolvedField, x: Ints, y: Ints) -> None:
    """The arrow of a cell is the sum of power times step over the springs, each shared by the cells that it joins."""
    lattice = solution.geometry.lattice
    every = max(1, max(x.shape) // _MOST_ARROWS)
    rows = len(x)
    x, y = x[::every, ::every], y[::every, ::every]
    arrows = np.zeros((*x.shape, 2))
    dx, dy = np.array([(0, 0), *((spring.dx, spring.dy) for spring in lattice.springs)]).T
    for number, flow in enumerate(solution.energy_flow(x[..., None] - dx, y[..., None] - dy)):
        leaving, arriving = flow[..., 0], flow[..., 1 + number]
        arrows += (leaving + arriving)[..., None] / 2 * lattice.span(lattice.springs[number])
    cell = float(np.linalg.norm(lattice.vectors[0]))
    # Where a wave stands still, what rounding leaves of its flow is not to be drawn at full length.
    least = 1e-300 if isinstance(solution.wave, PointForce) else 1e-3 * cell / rows
    strong = max(float(np.percentile(np.linalg.norm(arrows, axis=-1), 97)), least)
    centres = lattice.places(x, y).mean(axis=-2)
    style: dict[str, Any] = {"angles": "xy", "scale_units": "x", "pivot": "mid", "width": 0.003, "zorder": 2}
    ax.quiver(*centres.T, *arrows.T, scale=strong / (every * cell), color=INK, **style)


def check_part(part: object) -> str:
    if not isinstance(part, str) or part not in _PARTS:
        raise LatsimError(f"part must be one of {', '.join(_PARTS)}, got {part!r:.40}.")
    return part


def draw_field(
    ax: Axes, geometry: Geometry, x: Ints, y: Ints, values: Array, label: str, colouring: Colouring, alpha: float = 1
) -> Tiles:
    """Real values by row, column and site, with a colour bar and the defects. Where they are NaN it is grey."""
    top = float(np.nanmax(np.abs(values), initial=1e-12))
    vmin, vmax = colouring.limits(-top, top)
    tiles = Tiles(geometry.lattice, x, y)
    colours = colouring.colour_map("RdBu_r")
    colours = colours.with_extremes(bad="0.6") if np.isnan(values).any() else colours
    colouring.add_bar(ax, tiles.draw(ax, values, cmap=colours, vmin=vmin, vmax=vmax, alpha=alpha), label)
    draw_defects(ax, geometry, x, y)
    return tiles


def taken_part(
    field: Array, component: str | None, part: str, scattered: bool, colouring: Colouring
) -> tuple[Array, str, Colouring]:
    """The values, the label and the colours for `draw_field`, of a complex field."""
    take, label = _PARTS[check_part(part)]
    if part == "abs":
        colouring = replace(colouring, cmap=colouring.cmap or "YlOrBr", vmin=colouring.vmin or 0)
    return take(field), label.format(FORMULAS[component]) + (", scattered" if scattered else ""), colouring


def plot_field(
    solution: SolvedField,
    ax: Axes | None,
    *,
    periods: int = 3,
    x: object = None,
    y: object = None,
    part: str = "real",
    scattered: bool = False,
    flow: bool = False,
    component: str | None = None,
    **options: Any,
) -> Axes:
    geometry = solution.geometry
    xs, ys = window(geometry, periods, x, y, forced=solution.forced_cells)
    component = check_component(geometry.lattice, component)
    colouring = Colouring.of(options)
    check_part(part)
    values = site_values(geometry, partial(solution.field, scattered=scattered), xs, ys, component)
    ax = axes(ax, SPACE)
    draw_field(ax, geometry, xs, ys, *taken_part(values, component, part, scattered, colouring), 0.7 if flow else 1)
    if flow:
        _draw_flow(ax, solution, xs, ys)
    if isinstance(solution.wave, PointForce):
        ax.plot(*geometry.lattice.position(*solution.wave.site), "*", color=GREEN, markersize=8, zorder=5)
    set_title(ax, problem_caption(geometry, wave_inputs(solution.wave), solution.error_estimate), colouring.title)
    return ax


def plot_solution(solution: SolvedField, figure: Figure, **options: Any) -> None:
    """The field, and beside it the far field if there is one."""
    plot_field(solution, beside_far_field(figure, solution.all_around()), **options)
