"""A map of one result over two inputs, in which no cell suggests a value that was not solved for."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from latsim._memory import require_memory
from latsim._types import Floats, Ints
from latsim.plots.canvas import Frame, axes, set_label
from latsim.plots.colours import Colouring
from latsim.plots.points import Input

_SHORT_LIST = 30
"""Up to this many values have room for a label each."""
_HOLE = 8
"""A step this many times its neighbours is a hole in the sweep. Adaptive steps, which halve, stay below it."""


def label_each(axis: Axis, values: Input) -> None:
    """Ticks for values that stand at 0, 1, 2 and so on."""
    shown = range(0, len(values), math.ceil(len(values) / _SHORT_LIST))
    ticks = [values.ticks[k] for k in shown]
    crowded = axis.axis_name == "x" and len(ticks) * max(map(len, ticks)) > 50  # type: ignore[attr-defined]
    style: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(shown, ticks, **style)


def has_scale(values: Input) -> bool:
    """Whether the values sample a range, evenly or finely. Others get one labelled row or column each."""
    if values.numbers is None or not values.continuous:
        return False
    steps = np.diff(values.numbers)
    return len(values) > _SHORT_LIST or np.allclose(steps, steps[0], rtol=1e-3, atol=0)


def _lay_out(axis: Axis, values: Input) -> tuple[Floats, Ints]:
    """The edges of the cells, and the cell of each point. A value reaches halfway to the next, but not into a hole."""
    set_label(axis, values.label)
    numbers = values.numbers
    if numbers is None or not has_scale(values):
        label_each(axis, values)
        return np.arange(len(values) + 1, dtype=float) - 0.5, values.place
    steps = np.diff(numbers)
    beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
    holes = np.flatnonzero((steps > _HOLE * beside) & (beside > 0))
    reach = steps / 2
    reach[holes] = beside[holes] / 2
    edges = np.concatenate([[numbers[0] - reach[0]], numbers[:-1] + reach, [numbers[-1] + reach[-1]]])
    edges = np.insert(edges, holes + 2, numbers[holes + 1] - reach[holes])
    return edges, values.place + np.searchsorted(holes, values.place)


def draw_map(
    ax: Axes | None, across: Input, up: Input, values: Floats, label: str, is_fraction: bool, colouring: Colouring
) -> Axes:
    # A mesh keeps four corners and four colour channels for each cell, in doubles, and copies them to draw.
    require_memory(130.0 * len(across) * len(up), f"A map of {len(across):,} by {len(up):,} values", "Select fewer.")
    frame = Frame(
        across.label, up.label, tuple(None if has_scale(each) else tuple(each.ticks) for each in (across, up))
    )
    lowest = float(np.fmin.reduce(values, axis=None, initial=0))  # a difference may be negative
    highest = float(np.fmax.reduce(values, axis=None, initial=1e-300))
    if is_fraction:  # from 0 to 1, unless a value is beyond by more than rounding, as a total or a damped one may be
        lowest = lowest if lowest < -1e-3 else 0
        highest = highest if highest > 1.001 else 1
    vmin, vmax = colouring.limits(lowest, highest)
    colours = colouring.colour_map(None)
    ax = axes(ax, frame)
    x_edges, column = _lay_out(ax.xaxis, across)
    y_edges, row = _lay_out(ax.yaxis, up)
    painted = np.full((len(y_edges) - 1, len(x_edges) - 1), np.nan)
    solved = ~np.isnan(values)
    painted[row[solved], column[solved]] = values[solved]
    mesh = ax.pcolormesh(x_edges, y_edges, painted, vmin=vmin, vmax=vmax, cmap=colours, rasterized=True)
    colouring.add_bar(ax, mesh, label, inset=False)
    return ax
