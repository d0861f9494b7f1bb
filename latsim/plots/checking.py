"""Where another solver's field differs from latsim's."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from xarray import Dataset

from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.plots.canvas import BLUE, INK, SPACE, Colouring, axes, set_title
from latsim.plots.captions import dataset_caption, geometry_of, literal
from latsim.plots.lattice import draw_defects, site_distance

_MARGIN = 2
"""Cells around the table."""
_MOST_CELLS = 2_000_000
"""In a larger window the defects are not drawn."""
_MOST_AS_VECTORS = 5000
_MOST_ELONGATION = 8
"""A longer window is not drawn to scale."""
_DECADES = (2, 8)
"""The least and the most that the colours span."""
_ROUNDING = 1e-16
_TITLE_WIDTH = 60
"""In characters, which fit above the axes."""


def _draw_defects_around(ax: Axes, geometry: Geometry, points: Floats) -> bool:
    """In the upright window that holds the points. Returns whether it was small enough."""
    left, bottom = points.min(axis=0)
    right, top = points.max(axis=0)
    corners = np.array([(left, bottom), (left, top), (right, bottom), (right, top)])
    cells = corners @ np.linalg.inv(geometry.lattice.vectors)
    low, high = np.floor(cells.min(axis=0)) - _MARGIN, np.ceil(cells.max(axis=0)) + _MARGIN
    if np.prod(high - low + 1) > _MOST_CELLS:
        return False
    x, y = np.meshgrid(*(np.arange(int(first), int(last) + 1) for first, last in zip(low, high, strict=True)))
    draw_defects(ax, geometry, x, y, INK)
    return True


def _draw(ax: Axes | None, geometry: Geometry, sites: list[Ints], error: Floats, subject: str, **options: Any) -> Axes:
    colouring = Colouring.of(options)
    top = max(float(error.max()), _ROUNDING * 10 ** _DECADES[0])
    bottom = np.clip(error.min(), max(top / 10 ** _DECADES[1], _ROUNDING), top / 10 ** _DECADES[0])
    vmin, vmax = colouring.limits(float(bottom), top)
    if vmin <= 0:
        raise LatsimError(f"The errors have a logarithmic scale, so vmin = {vmin:g} is off it. Use one above 0.")
    ax = axes(ax, SPACE)
    order = np.argsort(error)  # the largest are drawn last, and so stay in sight
    points = np.column_stack(geometry.lattice.position(*sites))[order]
    unseen = "" if _draw_defects_around(ax, geometry, points) else "\nThe sites lie too far apart to show the defects."
    distance = site_distance(geometry.lattice)
    spare = np.maximum(distance, 0.02 * np.ptp(points, axis=0))
    low, high = points.min(axis=0) - spare, points.max(axis=0) + spare
    size = high - low
    diameter = np.clip(270 * distance / size.max(), 3, 12)  # in points, so that neighbours all but touch
    marks = ax.scatter(points[:, 0], points[:, 1], diameter**2, edgecolors="#00000050", linewidths=diameter / 40)
    marks.set(array=error[order].clip(vmin), norm=LogNorm(vmin, vmax), cmap=colouring.colour_map("YlOrRd"))
    marks.set_rasterized(len(points) > _MOST_AS_VECTORS)
    ax.plot(*points[-1], "o", color=BLUE, fillstyle="none", markersize=15, markeredgewidth=2, zorder=5, clip_on=False)
    colouring.add_bar(ax, marks, r"$|u - u_\mathrm{latsim}|$")
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=f"$x${unseen}", ylabel="$y$")
    ax.set_aspect("equal" if size.max() <= _MOST_ELONGATION * size.min() else "auto")
    set_title(ax, f"{subject}\nlargest error {error.max():.1e}, at the ring", colouring.title)
    return ax


def draw_errors(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    sites = [dataset[name].values for name in ("x", "y", "site")]
    return _draw(ax, geometry_of(dataset), sites, dataset["error"].values, dataset_caption(dataset), **options)


def _diagnosed_sites(dataset: Dataset) -> list[Ints]:
    """An earlier file has only an exchange of the axes and a shift."""
    if "diagnosed_x" in dataset:
        return [dataset[f"diagnosed_{name}"].values for name in "xys"]
    x, y = (dataset[name].values for name in ("yx" if dataset["diagnosis_swapped"] else "xy"))
    return [x - int(dataset["diagnosis_shift_x"]), y - int(dataset["diagnosis_shift_y"]), dataset["site"].values]


def draw_remaining_errors(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    if "remaining_error" not in dataset:
        raise LatsimError("This check has no diagnosis to draw. Leave out diagnosed=True.")
    geometry = geometry_of(dataset, "diagnosis_geometry" if "diagnosis_geometry" in dataset.attrs else "geometry")
    subject = textwrap.fill(f"Taken as {literal(dataset.attrs['diagnosis'])}", _TITLE_WIDTH)
    return _draw(ax, geometry, _diagnosed_sites(dataset), dataset["remaining_error"].values, subject, **options)


def draw_check(dataset: Dataset, figure: Figure, **options: Any) -> None:
    """The error, and under it what remains after any diagnosis."""
    panels = [draw_errors, draw_remaining_errors] if "remaining_error" in dataset else [draw_errors]
    height = 0.0
    for draw, ax in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        draw(dataset, ax, **options)
        shape = 0.35 if ax.get_aspect() == "auto" else min(ax.get_data_ratio(), 0.7)
        height += 6.2 * shape + 1.1  # in inches: the axes, and their title and labels
    figure.set_size_inches(7.5, height)
