"""A map of one result over two inputs, in which no cell suggests a value that was not solved for."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from latsim._memory import require_memory
from latsim._types import Floats, Ints
from latsim.plots.canvas import Frame, axes, note_frame, set_label
from latsim.plots.colours import Colouring
from latsim.plots.points import Input

_SHORT_LIST = 30
"""Up to this many values have room for a label each."""
_HOLE = 8
"""A step this many times its neighbours is a hole in the sweep. Adaptive steps, which halve, stay below it."""


class Cells(NamedTuple):
    edges: Floats
    of_value: Ints
    """The cell of each value. Cells that no value has are left blank."""


def label_each(axis: Axis, values: Input) -> None:
    """Ticks for values that stand at 0, 1, 2 and so on."""
    shown = range(0, len(values), math.ceil(len(values) / _SHORT_LIST))
    ticks = [values.ticks[k] for k in shown]
    crowded = axis.axis_name == "x" and len(ticks) * max(map(len, ticks)) > 50  # type: ignore[attr-defined]
    style: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(shown, ticks, **style)


def _cells_on_a_scale(numbers: Floats) -> Cells:
    """Each value reaches halfway to the next, but not into a hole."""
    steps = np.diff(numbers)
    beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
    holes = np.flatnonzero((steps > _HOLE * beside) & (beside > 0))
    reach = steps / 2
    reach[holes] = beside[holes] / 2
    edges = np.concatenate([[numbers[0] - reach[0]], numbers[:-1] + reach, [numbers[-1] + reach[-1]]])
    edges = np.insert(edges, holes + 2, numbers[holes + 1] - reach[holes])
    values = np.arange(len(numbers))
    return Cells(edges, values + np.searchsorted(holes, values))


def has_scale(values: Input) -> bool:
    """Whether the values sample a range, evenly or finely. Others get one labelled row or column each."""
    if values.numbers is None or not values.continuous:
        return False
    steps = np.diff(values.numbers)
    return len(values) > _SHORT_LIST or np.allclose(steps, steps[0], rtol=1e-3, atol=0)


def _lay_out(axis: Axis, values: Input) -> Cells:
    set_label(axis, values.label)
    if values.numbers is not None and has_scale(values):
        return _cells_on_a_scale(values.numbers)
    label_each(axis, values)
    return Cells(np.arange(len(values) + 1, dtype=float) - 0.5, np.arange(len(values)))


def top_of_scale(values: Floats, is_fraction: bool) -> float:
    """For a fraction, 1 unless some value is above it by more than rounding, as a total or a damped one may be."""
    if not is_fraction:
        return float(np.fmax.reduce(values, axis=None, initial=1e-300))
    highest = float(np.fmax.reduce(values, axis=None, initial=1))
    return highest if highest > 1.001 else 1.0


def draw_map(
    ax: Axes | None, across: Input, up: Input, values: Floats, label: str, is_fraction: bool, colouring: Colouring
) -> Axes:
    # A mesh keeps four corners and four colour channels for each cell, in doubles, and copies them to draw.
    require_memory(130.0 * len(across) * len(up), f"A map of {len(across):,} by {len(up):,} values", "Select fewer.")
    frame = Frame(
        across.label, up.label, tuple(None if has_scale(each) else tuple(each.ticks) for each in (across, up))
    )
    lowest = float(np.fmin.reduce(values, axis=None, initial=0))  # a difference may be negative
    bottom = 0 if is_fraction and lowest >= -1e-3 else lowest
    vmin, vmax = colouring.limits(bottom, top_of_scale(values, is_fraction))
    colours = colouring.colour_map(None)
    ax = axes(ax, frame)
    columns, rows = _lay_out(ax.xaxis, across), _lay_out(ax.yaxis, up)
    painted = np.full((len(rows.edges) - 1, len(columns.edges) - 1), np.nan)
    solved = ~np.isnan(values)
    painted[rows.of_value[up.place[solved]], columns.of_value[across.place[solved]]] = values[solved]
    mesh = ax.pcolormesh(columns.edges, rows.edges, painted, vmin=vmin, vmax=vmax, cmap=colours, rasterized=True)
    note_frame(mesh, frame)
    colouring.add_bar(ax, mesh, label, inset=False)
    return ax
