"""The lattice itself: its defects, and a field on it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage

from latsim import _checks
from latsim._types import Array, Floats, Ints
from latsim.errors import LatsimError, TooLargeError
from latsim.model.cracks import CrackArray
from latsim.model.geometry import Geometry
from latsim.model.lattice import ALONG_X, ALONG_Y
from latsim.plots.canvas import BLUE, GREEN, GREY, INK, ORANGE, axes
from latsim.plots.captions import geometry_caption, wave_caption
from latsim.results.solution import Solution

_MOST_SITES = 8_000_000
_LONGEST_WHOLE = 500
"""Defects that span up to this many columns are shown whole, which leaves a column about two pixels."""
_RIGHT_END = 80
"""Of longer ones, this many columns are shown by default."""
_TO_SCALE = (0.4, 8.0)
"""The least and most columns for each row at which x and y have one scale. Beyond, that would leave a sliver."""
_MOST_SPRINGS_ACROSS = 130
"""In a larger window the intact springs would merge into grey, and are not drawn."""
_PARTS: dict[str, tuple[Any, str]] = {
    "real": (np.real, r"Re $u$"),
    "imag": (np.imag, r"Im $u$"),
    "abs": (np.abs, r"$|u|$"),
}


def _default_columns(geometry: Geometry, rows: tuple[int, int], margin: int) -> tuple[float, float]:
    """The columns that hold the defects of these rows, or their right end if they are very long."""
    spacing = geometry.spacing
    first, last = (slab / geometry.period.n for slab in geometry.slabs)
    if geometry.semi_infinite:
        first -= 2 * spacing + margin
    elif last - first > max(_LONGEST_WHOLE, 2 * spacing):
        first = last - max(_RIGHT_END, 2 * spacing)
    shifts = np.array(rows) * geometry.stagger / spacing
    return np.floor(first + shifts.min()) - margin, np.ceil(last + shifts.max()) + margin


def window(geometry: Geometry, periods: object, x: object, margin: int) -> tuple[Ints, Ints]:
    """x and y on a grid that shows some periods, each with its cracks in the middle."""
    count, spacing = _checks.integer("periods", periods, minimum=1), geometry.spacing
    bottom = -((count - 1) // 2) * spacing - (spacing + 1) // 2
    if x is None:
        x = _default_columns(geometry, (bottom, bottom + count * spacing), margin)
    left, right = (_checks.integer("x", end) for end in _checks.interval("x", x))
    if (size := (right - left + 1) * count * spacing) > _MOST_SITES:
        raise TooLargeError(
            f"A picture of {size:,} sites is too large; the limit is {_MOST_SITES:,}. Show fewer periods or columns."
        )
    xs, ys = np.meshgrid(np.arange(left, right + 1), bottom + np.arange(count * spacing))
    return xs, ys


def _segments(x: Array, y: Array, dx: float, dy: float) -> list[Floats]:
    return list(np.stack([np.stack([x, y], axis=-1), np.stack([x + dx, y + dy], axis=-1)], axis=-2).reshape(-1, 2, 2))


def drawn_to_scale(x: Ints) -> bool:
    rows, columns = x.shape
    return bool(_TO_SCALE[0] <= columns / rows <= _TO_SCALE[1])


def _defect_columns(geometry: Geometry) -> tuple[int, int] | None:
    """The first and last column of the defects in the middle period; of semi-infinite cracks, the tip."""
    if not geometry.defect_count:
        return None
    if isinstance(geometry, CrackArray):
        return -1 if geometry.semi_infinite else -int(geometry.length), -1
    x, y = np.hstack([(changes.x, changes.y) for changes in geometry.defects()])
    x, _, _ = geometry.period.fold(x, y + (geometry.spacing + 1) // 2)
    return int(x.min()), int(x.max())


def window_note(geometry: Geometry, x: Ints) -> str:
    """A line for under the picture, if the window leaves defects out."""
    columns = _defect_columns(geometry)
    if columns is None or x.min() <= columns[0] <= columns[1] <= x.max():
        return ""
    where = "The cracks end at x = -1" if geometry.semi_infinite else "Defects lie from x = {} to {}".format(*columns)
    return f"\nNot all shown. {where}.\nChoose the window with x=(first, last) or --columns."


def draw_defects(ax: Axes, geometry: Geometry, x: Ints, y: Ints, colour: str = INK) -> None:
    """A bar across each broken bond, a thick line on a changed one, a ring at a mass and a cross at a pin."""
    for kind, (dx, dy) in ((ALONG_X, (1, 0)), (ALONG_Y, (0, 1))):
        stiffness = geometry.stiffness_at(kind, x, y)
        broken, changed = stiffness == 0, (stiffness != 0) & (stiffness != 1)
        bars = _segments(x[broken] + (dx - dy) / 2, y[broken] + (dy - dx) / 2, dy, dx)
        ax.add_collection(LineCollection(bars, colors=colour, linewidths=2, capstyle="projecting", zorder=3))
        ax.add_collection(
            LineCollection(_segments(x[changed], y[changed], dx, dy), colors=GREEN, linewidths=2.5, zorder=3)
        )
    heavy, pinned = geometry.mass_at(0, x, y) != 1, geometry.pinned_at(0, x, y)
    ax.plot(x[heavy], y[heavy], "o", color=GREEN, fillstyle="none", markeredgewidth=1.5, zorder=4)
    ax.plot(x[pinned], y[pinned], "x", color=INK, markeredgewidth=1.5, zorder=4)
    ax.set(xlim=(x.min() - 0.5, x.max() + 0.5), ylim=(y.min() - 0.5, y.max() + 0.5))
    ax.set(xlabel="$x$" + window_note(geometry, x), ylabel="$y$")
    ax.set_aspect("equal" if drawn_to_scale(x) else "auto")
    ax.locator_params(integer=True)


def plot_geometry(geometry: Geometry, ax: Axes | None, periods: int, columns: tuple[int, int] | None) -> Axes:
    x, y = window(geometry, periods, columns, 4)
    ax = axes(ax)
    ax.axhspan(-0.5, geometry.spacing - 0.5, color=BLUE, alpha=0.08, linewidth=0)
    if max(x.shape) <= _MOST_SPRINGS_ACROSS:
        for kind, step in ((ALONG_X, (1, 0)), (ALONG_Y, (0, 1))):
            intact = geometry.stiffness_at(kind, x, y) > 0
            ax.add_collection(LineCollection(_segments(x[intact], y[intact], *step), colors=GREY, linewidths=0.6))
        ax.plot(x.ravel(), y.ravel(), ".", color="#606060", markersize=min(4, 100 / max(x.shape)))
    draw_defects(ax, geometry, x, y, ORANGE)
    ax.set_title(geometry_caption(geometry), wrap=True)
    return ax


def draw_values(ax: Axes, x: Ints, y: Ints, values: Floats, **style: Any) -> AxesImage:
    extent = x.min() - 0.5, x.max() + 0.5, y.min() - 0.5, y.max() + 0.5
    return ax.imshow(values, origin="lower", extent=extent, interpolation="nearest", **style)


def _draw_flow(ax: Axes, solution: Solution, x: Ints, y: Ints) -> None:
    """An arrow at a site is the mean of the flows through its bonds."""
    every = max(1, max(x.shape) // 45)
    x, y = x[::every, ::every], y[::every, ::every]
    along, across = solution.energy_flow(x[..., None] - [0, 1, 0], y[..., None] - [0, 0, 1])
    u, v = (along[..., 0] + along[..., 1]) / 2, (across[..., 0] + across[..., 2]) / 2
    scale = max(float(np.percentile(np.hypot(u, v), 97)), 1e-3 / solution.geometry.spacing) / every
    ax.quiver(x, y, u, v, angles="xy", scale_units="x", scale=scale, pivot="mid", color=INK, width=0.003, zorder=2)


def plot_field(
    solution: Solution,
    ax: Axes | None,
    *,
    periods: int = 3,
    x: tuple[int, int] | None = None,
    part: str = "real",
    scattered: bool = False,
    flow: bool = False,
) -> Axes:
    if part not in _PARTS:
        raise LatsimError(f"part must be one of {', '.join(_PARTS)}, got {part!r}.")
    geometry, (take, label) = solution.geometry, _PARTS[part]
    xs, ys = window(geometry, periods, x, max(10, geometry.spacing))
    values = take(solution.field(xs, ys, scattered=scattered))
    ax, top = axes(ax), max(float(np.abs(values).max()), 1e-12)
    colours: dict[str, Any] = {"cmap": "YlOrBr", "vmin": 0} if part == "abs" else {"cmap": "RdBu_r", "vmin": -top}
    image = draw_values(ax, xs, ys, values, vmax=top, alpha=0.7 if flow else 1, **colours)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label=label + ", scattered" * scattered)
    if flow:
        _draw_flow(ax, solution, xs, ys)
    draw_defects(ax, geometry, xs, ys)
    ax.set_title(f"{geometry_caption(geometry)}; {wave_caption(solution.wave)}", wrap=True)
    return ax
