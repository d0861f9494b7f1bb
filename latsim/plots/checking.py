"""Where another solver's field differs from latsim's."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LogNorm

from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.plots.canvas import BLUE, INK, axes, picture
from latsim.plots.captions import geometry_caption, wave_caption
from latsim.plots.lattice import draw_defects

if TYPE_CHECKING:
    from latsim.studies.checking.result import Check

_MARGIN = 2
"""Cells around the table."""
_MOST_CELLS = 2_000_000
"""In a larger window the defects are not drawn."""
_MOST_DISCS_ACROSS = 150
"""In a wider window a site is a dot of fixed size, since a disc to scale would be lost."""
_MOST_ELONGATION = 8
"""A longer window is not drawn to scale."""
_DECADES = (1, 8)
"""The least and the most that the colours span."""
_ROUNDING = 1e-16


def _site_distance(lattice: Lattice) -> float:
    """The shortest spring, unless its sites all but coincide."""
    steps = [np.subtract(lattice.position(s.dx, s.dy, s.end), lattice.positions[s.start]) for s in lattice.springs]
    return max(float(np.linalg.norm(steps, axis=1).min()), 0.2 * float(np.linalg.norm(lattice.vectors, axis=1).min()))


def _draw_defects_around(ax: Axes, geometry: Geometry, points: Floats) -> bool:
    """In the upright window that holds the points. Returns whether it was small enough."""
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    corners = np.array([(left, bottom), (left, top), (right, bottom), (right, top)])
    cells = corners @ np.linalg.inv(geometry.lattice.vectors)
    low, high = np.floor(cells.min(axis=0)) - _MARGIN, np.ceil(cells.max(axis=0)) + _MARGIN
    if np.prod(high - low + 1) > _MOST_CELLS:
        return False
    x, y = np.meshgrid(*(np.arange(int(first), int(last) + 1) for first, last in zip(low, high, strict=True)))
    draw_defects(ax, geometry, x, y, INK)
    return True


def _shown(check: "Check", diagnosed: bool) -> tuple[Ints, Ints, Floats, str]:
    """The cells, their errors, and what those are of."""
    if not diagnosed:
        return check.x, check.y, check.error, "The table as it stands"
    found = check.diagnosis
    if found is None or check.remaining_error is None:
        raise LatsimError("This check has no diagnosis to draw. Leave out diagnosed=True.")
    x, y = (check.y, check.x) if found.swapped else (check.x, check.y)
    return x - found.shift[0], y - found.shift[1], check.remaining_error, f"Taken as {', '.join(found.changes)}"


def plot_check(check: "Check", ax: Axes | None, diagnosed: bool) -> Axes:
    x, y, error, subject = _shown(check, diagnosed)
    ax, lattice = axes(ax), check.geometry.lattice
    order = np.argsort(error)  # the largest are drawn last, and so stay in sight
    points, error = np.column_stack(lattice.position(x, y, check.s))[order], error[order]
    defects_drawn = _draw_defects_around(ax, check.geometry, points)

    distance = _site_distance(lattice)
    low, high = points.min(axis=0) - distance, points.max(axis=0) + distance
    size = high - low
    to_scale = size.max() <= _MOST_ELONGATION * size.min()
    top = max(float(error[-1]), 10 * _ROUNDING)
    bottom = np.clip(error[0], max(top / 10 ** _DECADES[1], _ROUNDING), top / 10 ** _DECADES[0])
    colours, shades = {"norm": LogNorm(bottom, top), "cmap": "YlOrRd"}, np.maximum(error, bottom)
    if to_scale and size.max() <= _MOST_DISCS_ACROSS * distance:
        discs = EllipseCollection(
            0.9 * distance, 0.9 * distance, 0, units="xy", offsets=points, offset_transform=ax.transData
        )
        discs.set(array=shades, edgecolor="#00000030", linewidth=0.3, **colours)
        dots = ax.add_collection(discs)
    else:
        area = float(np.clip(30_000 / len(points), 3, 30))
        dots = ax.scatter(points[:, 0], points[:, 1], area, shades, linewidths=0, rasterized=True)
        dots.set(**colours)
    ax.plot(*points[-1], "o", color=BLUE, fillstyle="none", markersize=13, markeredgewidth=2, zorder=5, clip_on=False)
    ax.figure.colorbar(dots, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label=r"$|u - u_\mathrm{latsim}|$")

    problem = f"{geometry_caption(check.geometry)}; {wave_caption(check.wave, lattice)}"
    unseen = "" if defects_drawn else "\nThe sites lie too far apart to show the defects."
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=f"$x${unseen}", ylabel="$y$")
    ax.set_aspect("equal" if to_scale else "auto")
    summary = textwrap.fill(f"{subject}: largest error {error[-1]:.1e}, at the ring", 75)
    ax.set_title(summary if diagnosed else f"{problem}\n{summary}", wrap=True)
    return ax


def draw_check(check: "Check", path: Path) -> None:
    """Write a picture of the error, and under it what remains after any diagnosis."""
    panels = (False,) if check.diagnosis is None else (False, True)
    with picture(path, (7.5, 4 * len(panels))) as figure:
        for diagnosed, ax in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
            plot_check(check, ax, diagnosed)
