"""The results of sweeps, as lines or as a map in which no cell suggests a value that was not solved for."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from xarray import DataArray, Dataset

from latsim._memory import require_memory
from latsim._types import Floats, Ints
from latsim.errors import LatsimError
from latsim.plots.canvas import INK, RESPONSE, Colouring, Frame, axes, set_label, set_title
from latsim.plots.captions import accuracy_caption, literal, method_caption, order_caption, title_of
from latsim.plots.curves import MOST_LINES, Curve, draw_curves, include_heights
from latsim.plots.narrow import add_legend
from latsim.plots.points import AT_PROBE, Input, Points, combinations, numeric_variables

_SHORT_LIST = 30
"""Up to this many values have room for a label each."""
_HOLE = 8
"""A step this many times its neighbours is a hole in the sweep. Adaptive steps, which halve, stay below it."""
_MOST_MARKERS = 40
_WORTH_A_LOG_SCALE = 100
"""The ratio of the largest damping on an axis to the smallest."""


_WORDS = {
    "transmittance": ("$T$", "transmittance $T$"),
    "reflectance": ("$R$", "reflectance $R$"),
    "absorptance": ("$A$", "absorptance $A$"),
    "total_transmission": ("total transmission", "total transmission"),
    "cross_section": (r"$\sigma$", "cross-section"),
    "radiated_power": ("$P$", "radiated power"),
}
"""The symbol and the name of each variable."""


def _label_each(axis: Axis, values: Input) -> None:
    """Ticks for values that stand at 0, 1, 2 and so on."""
    shown = range(0, len(values), math.ceil(len(values) / _SHORT_LIST))
    ticks = [values.ticks[k] for k in shown]
    crowded = axis.axis_name == "x" and len(ticks) * max(map(len, ticks)) > 50  # type: ignore[attr-defined]
    style: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(shown, ticks, **style)


def _has_scale(values: Input) -> bool:
    """Whether the values sample a range, evenly or finely. Others get one labelled row or column each."""
    if values.numbers is None or not values.continuous:
        return False
    steps = np.diff(values.numbers)
    return len(values) > _SHORT_LIST or np.allclose(steps, steps[0], rtol=1e-3, atol=0)


def _lay_out(axis: Axis, values: Input) -> tuple[Floats, Ints]:
    """The edges of the cells, and the cell of each point. A value reaches halfway to the next, but not into a hole."""
    set_label(axis, values.label)
    numbers = values.numbers
    if numbers is None or not _has_scale(values):
        _label_each(axis, values)
        return np.arange(len(values) + 1, dtype=float) - 0.5, values.place
    steps = np.diff(numbers)
    beside = np.maximum(np.append(0, steps[:-1]), np.append(steps[1:], 0))
    holes = np.flatnonzero((steps > _HOLE * beside) & (beside > 0))
    reach = steps / 2
    reach[holes] = beside[holes] / 2
    edges = np.concatenate([[numbers[0] - reach[0]], numbers[:-1] + reach, [numbers[-1] + reach[-1]]])
    edges = np.insert(edges, holes + 2, numbers[holes + 1] - reach[holes])
    return edges, values.place + np.searchsorted(holes, values.place)


def _draw_map(
    ax: Axes | None, across: Input, up: Input, values: Floats, label: str, is_fraction: bool, colouring: Colouring
) -> Axes:
    # A mesh keeps four corners and four colour channels for each cell, in doubles, and copies them to draw.
    require_memory(130.0 * len(across) * len(up), f"A map of {len(across):,} by {len(up):,} values", "Select fewer.")
    frame = Frame(
        across.label, up.label, tuple(None if _has_scale(each) else tuple(each.ticks) for each in (across, up))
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


def check_plottable(*inputs: Any) -> None:
    """Refuse a sweep over these inputs, each with one value or several, unless it makes a few lines or one map."""
    sizes = sorted(size for size in map(np.size, inputs) if size > 1)
    if len(sizes) > 2 and np.prod(sizes[:-1]) > MOST_LINES:
        raise _too_many_dimensions(sizes)


def _too_many_dimensions(sizes: list[int]) -> LatsimError:
    return LatsimError(
        f"A picture shows one or two dimensions, or up to {MOST_LINES} lines, but this sweep has dimensions of "
        f"sizes {sizes}. Give one of them a single value."
    )


def _markers(values: Floats) -> dict[str, Any]:
    """Marks at every point of a short line, and otherwise at points between two NaNs, which a line would omit."""
    if len(values) < _MOST_MARKERS:
        return {"marker": "o"}
    solved = np.pad(~np.isnan(values), 1)
    alone = solved[1:-1] & ~solved[:-2] & ~solved[2:]
    return {"marker": "o", "markevery": alone} if alone.any() else {}


def _curve(points: Points, name: str) -> Curve:
    """One result at all the points, which are yet to be sorted into lines and given their captions."""
    symbol, axis_name = _WORDS.get(name, (literal(name), literal(name)))
    if name.startswith(AT_PROBE):
        symbol = f"$|u{name.removeprefix('field ')}|$"
        axis_name = f"displacement {symbol}"
    elif name == "absorptance" and not points.is_fraction:
        symbol = "absorbed"
        axis_name = "cross-section" if "cross_section" in points.results else "absorbed power"
    return Curve(points.positions, points.results[name], symbol, axis_name, {})


def _orders(points: Points) -> list[Curve]:
    """The strongest efficiencies, with one colour for an order and dashes for its reflected wave."""
    curves = []
    peaks = dict[Hashable, float]()
    for labels, values in points.efficiencies:
        order = tuple(value for name, value in labels.items() if name != "side")
        peaks[order] = max(peaks.get(order, 0), float(np.nanmax(np.abs(values))))
        style = {"linestyle": "--" if labels["side"] == "reflected" else "-"} if len(points.efficiencies) > 1 else {}
        caption = order_caption(**labels)
        curves.append(Curve(points.positions, values, caption, f"efficiency, {caption}", {}, style, order))
    shown = sorted(peaks, key=lambda order: -peaks[order])[:MOST_LINES]
    note = f"the {len(shown)} strongest of {len(peaks)} orders" if len(shown) < len(peaks) else ""
    return [replace(curve, captions={"orders": note}) for curve in curves if curve.family in shown]


def _chosen(points: Points, quantity: str | None = None, *, one_line: bool = True) -> list[Curve]:
    """What to draw. The field at probes is drawn unasked only if there is no power."""
    orders_fit = len(points.efficiencies) == 1 or (one_line and bool(points.efficiencies))
    if quantity in (None, "efficiency") and orders_fit:
        orders = _orders(points)
        if quantity is None and len(orders) > 1 and "absorptance" in points.results:
            orders.append(replace(_curve(points, "absorptance"), captions=orders[0].captions, style={"linestyle": ":"}))
        return orders
    if points.efficiencies and (quantity == "efficiency" or not points.results):
        raise LatsimError(
            "The efficiencies of several orders can be drawn along one input only. Select one value of the other "
            'inputs, or one order, as with .sel(side="reflected", order=0).'
        )
    if quantity is not None and quantity in points.results:
        return [_curve(points, quantity)]
    at_probes = [name for name in points.results if name.startswith(AT_PROBE)]
    powers = [name for name in points.results if name not in at_probes]
    names = at_probes if at_probes and (quantity == "field" or not powers) else powers
    return [_curve(points, name) for name in (names if one_line else names[:1])]


def _lines(points: Points, quantities: list[Curve]) -> list[Curve]:
    """One of each quantity, for each combination of the inputs other than the abscissa."""
    *others, abscissa = points.inputs
    examples, line_of = combinations(others, points.main.size)
    curves = []
    for number, example in enumerate(examples):
        chosen = np.flatnonzero(line_of == number)
        chosen = chosen[np.argsort(abscissa.place[chosen], kind="stable")]
        captions = dict(points.fixed)
        for each in others:
            captions.update(each.captions[each.place[example]])
        captions |= {**quantities[0].captions, "accuracy": accuracy_caption(points.errors[chosen].max())}
        for whole in quantities:
            y = whole.y[chosen]
            zorder = 2 if whole is quantities[0] else 1.9  # or a peak of R hides the dip of T there
            style = {**_markers(y), **whole.style, "zorder": zorder}
            family = whole.family if len(examples) == 1 else None
            curves.append(replace(whole, x=whole.x[chosen], y=y, captions=captions, style=style, family=family))
    return curves


def _draw_lines(ax: Axes | None, points: Points, curves: list[Curve], **options: Any) -> Axes:
    abscissa = points.inputs[-1]
    frame = Frame(abscissa.label, RESPONSE, tuple(abscissa.ticks) if abscissa.numbers is None else ())
    if "marker" in options:
        options.setdefault("markevery", 1)
    ax = draw_curves(ax, frame, curves, **options)
    if abscissa.numbers is None:
        _label_each(ax.xaxis, abscissa)
    elif len(abscissa) > 1 and np.isnan(points.main).all():
        ax.update_datalim(np.column_stack([abscissa.numbers, 0 * abscissa.numbers]))
    elif abscissa.name == "damping":
        dampings = np.concatenate([line.get_xdata() for line in ax.lines])
        ax.set_xscale("log" if 0 < _WORTH_A_LOG_SCALE * dampings.min() <= dampings.max() else "linear")
    include_heights(ax, 0, 1 if points.is_fraction else 0)
    return ax


def _draw(ax: Axes | None, points: Points, quantity: str | None = None, **options: Any) -> Axes:
    *others, abscissa = points.inputs
    lines = len(combinations(others, points.main.size)[0])
    if lines > MOST_LINES and len(others) > 1:
        raise _too_many_dimensions(sorted(map(len, points.inputs)))
    quantities = _chosen(points, quantity, one_line=lines == 1)
    if lines <= MOST_LINES:
        of_map = options.keys() & {"cmap", "vmin", "vmax"}
        if of_map:
            raise LatsimError(f"{min(of_map)} is for a map, and this sweep is drawn as lines. Leave it out.")
        return _draw_lines(ax, points, _lines(points, quantities), **options)
    colouring = Colouring.of(options)
    (shown, *_) = quantities
    ax = _draw_map(ax, abscissa, others[0], shown.y, shown.axis_name, points.is_fraction, colouring)
    set_title(ax, title_of(points.fixed | {"accuracy": accuracy_caption(points.errors.max())}), colouring.title)
    return ax


def plot_spectrum(
    dataset: Dataset | DataArray, ax: Axes | None = None, *, quantity: str | None = None, **options: Any
) -> Axes:
    """Draw the result of `sweep`: R and T along one input, up to eight lines of T, or a map of T over two inputs.

    Along one input, lossy defects add the absorptance, and a sweep with amplitudes shows the efficiency of each order
    in place of R and T. At a Floquet phase alone, the total transmission takes the place of T. In the open plane the
    cross-section or the radiated power does, or else |u| at the probes.

    The title names what all points share, and the legend what sets a line apart, also after several calls on one
    Axes. In a map, geometries and short uneven lists of values get a labelled row each.

    Parameters
    ----------
    dataset : xarray.Dataset or DataArray
        From `sweep` or `adaptive_sweep`. It may have been selected from, joined, averaged or otherwise derived.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.
    quantity : str, optional
        One variable to draw in place of those, such as "reflectance", "efficiency", "field" or one of your own.
        For several lines or a map of an efficiency, first select one `side` and `order`.
    **options
        `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
        property of Matplotlib's lines. A map takes `title`, `cmap`, `vmin`, `vmax` and `colorbar`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LatsimError
        If too many inputs vary, the sweep has no such quantity, or `ax` already shows a picture with other axes.

    Examples
    --------
    >>> import latsim
    >>> from matplotlib.figure import Figure
    >>> arrays = [latsim.CrackArray(spacing=5, stagger=stagger, length=5) for stagger in (1, 2)]
    >>> ax = plot_spectrum(latsim.sweep(arrays, omega=[0.5, 0.6, 0.7], beta_deg=0), Figure().subplots())
    >>> [line.get_label() for line in ax.lines]
    ['$M$ = 1', '$M$ = 2']
    """
    return _draw(ax, Points(dataset, quantity), quantity, **options)


def draw_largest_variable(dataset: Dataset, ax: Axes, *, quantity: str | None = None, **options: Any) -> Axes:
    return plot_spectrum(dataset, ax, quantity=quantity or next(iter(numeric_variables(dataset)), None), **options)


def plot_comparison(dataset: Dataset, figure: Figure) -> None:
    """For sweeps along a dimension `solver`: the last, the first over it, and below how far each is from the last."""
    # The panels name the solvers, and all of them have the same geometries and waves.
    plain = dataset.drop_vars(["checksum", "method", "method_options"], errors="ignore")
    names = [method_caption(name) for name in dataset["solver"].values]
    *others, last = (Points(plain.isel(solver=place)) for place in range(len(names)))
    figure.set_size_inches(7.5, 5.5)
    top, bottom = figure.subplots(2, height_ratios=[2.2, 1], sharex=True)
    _draw(top, last)
    abscissa = last.inputs[-1]
    x = last.positions if top.lines or _has_scale(abscissa) else abscissa.place
    if len(last.inputs) == 1:
        for line in top.lines:
            line.set_label(f"{line.get_label()} by {names[-1]}")
        if others:
            every = slice(None, None, max(1, len(x) // 120))
            powers = np.column_stack([each.y for each in _chosen(others[0])])
            dots = top.plot(x[every], powers[every], ".", color=INK, markersize=3)
            dots[-1].set_label(f"{'both' if len(dots) == 2 else 'all'} by {names[0]}")
        add_legend(top)
    else:
        set_title(top, f"{title_of(last.fixed)}; by {names[-1]}")

    for name, other in zip(names, others, strict=False):
        largest = np.full(len(abscissa), np.nan)
        np.fmax.at(largest, abscissa.place, np.abs(other.main - last.main))
        bottom.semilogy(np.unique(x), largest.clip(1e-17), ".", markersize=3, label=name)
    difference = "difference" if len(last.inputs) == 1 else "largest difference"
    bottom.set(xlabel=top.get_xlabel(), ylabel=f"{difference} in {_chosen(last)[0].symbol}\nfrom {names[-1]}")
    top.set_xlabel("")
    if others:
        add_legend(bottom, ncols=len(others), fontsize="small")
