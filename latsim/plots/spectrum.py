"""The results of sweeps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import Dataset

from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.plots.canvas import COLOURS, INK, axes
from latsim.plots.captions import method_caption, order_caption
from latsim.plots.maps import draw_map, has_scale, label_each, top_of_scale
from latsim.plots.points import Input, Points, combinations

if TYPE_CHECKING:
    from latsim.studies.resonances.dips import Dip

_MOST_LINES = 8
_MOST_MARKERS = 40
_UNSAID = ("method", "method_options")
"""These are named only where they tell lines apart."""
_WORTH_A_LOG_SCALE = 100
"""The ratio of the largest damping on an axis to the smallest."""


class _Quantity(NamedTuple):
    """One result, with a value at each point."""

    symbol: str
    """For a legend."""
    name: str
    """For an axis or a colour bar."""
    values: Floats
    style: dict[str, Any] | None = None
    """Where it is not simply the next colour."""


_WORDS = {
    "transmittance": ("$T$", "transmittance $T$"),
    "reflectance": ("$R$", "reflectance $R$"),
    "absorptance": ("$A$", "absorptance $A$"),
    "total_transmission": ("total transmission", "total transmission"),
    "cross_section": (r"$\sigma$", "cross-section"),
    "radiated_power": ("$P$", "radiated power"),
}
"""The symbol and the name of each variable."""


@dataclass
class _Curve:
    """What a line shows, kept so that a later call on the same Axes can say how its own lines differ."""

    quantity: str
    axis_name: str
    abscissa: tuple[str, ...]
    """Its name, and then its values if they stand at 0, 1, 2 and so on."""
    captions: dict[str, str]
    label: str = ""
    """As last written. A line whose label differs from it was renamed by the user."""


_CURVES: WeakKeyDictionary[Line2D, _Curve] = WeakKeyDictionary()


def check_plottable(sizes: list[int]) -> None:
    """Refuse a sweep with dimensions of these sizes, unless it makes a few lines or one map."""
    sizes = sorted(size for size in sizes if size > 1)
    if len(sizes) > 2 and np.prod(sizes[:-1]) > _MOST_LINES:
        raise _too_many_dimensions(sizes)


def _too_many_dimensions(sizes: list[int]) -> LatsimError:
    return LatsimError(
        f"A picture shows one or two dimensions, or up to {_MOST_LINES} lines, but this sweep has dimensions of "
        f"sizes {sizes}. Give one of them a single value."
    )


def _title(captions: dict[str, str]) -> str:
    return ", ".join(text for name, text in captions.items() if text and name not in _UNSAID)


def _positions(abscissa: Input) -> Floats:
    return np.arange(len(abscissa), dtype=float) if abscissa.numbers is None else abscissa.numbers


def _curves_on(ax: Axes) -> dict[Line2D, _Curve]:
    return {line: _CURVES[line] for line in ax.lines if line in _CURVES}


def _markers(values: Floats) -> dict[str, Any]:
    """Marks at every point of a short line, and otherwise at points between two NaNs, which a line would omit."""
    if len(values) < _MOST_MARKERS:
        return {"marker": "o"}
    solved = np.pad(~np.isnan(values), 1)
    alone = solved[1:-1] & ~solved[:-2] & ~solved[2:]
    return {"marker": "o", "markevery": alone} if alone.any() else {}


def _quantity(points: Points, name: str) -> _Quantity:
    main = next(iter(points.results))
    if name.startswith("field"):
        symbol = f"$|u{name.removeprefix('field ')}|$"
        return _Quantity(symbol, f"displacement {symbol}", points.results[name])
    if name == "absorptance" and main != "transmittance":
        return _Quantity(
            "absorbed", "absorbed power" if main != "cross_section" else "cross-section", points.results[name]
        )
    return _Quantity(*_WORDS[name], points.results[name])


def _powers(points: Points) -> list[_Quantity]:
    """What is drawn unless another quantity is asked for. The field at probes is, if there is no power."""
    is_field = next(iter(points.results)).startswith("field")
    return [_quantity(points, name) for name in points.results if name.startswith("field") == is_field]


def _orders(points: Points) -> tuple[list[_Quantity], str]:
    """The efficiencies, with one colour for an order and dashes for its reflected wave; and a note of any left out."""
    waves, peaks = points.efficiencies, dict[tuple[int, ...], float]()
    keys = [tuple(value for name, value in labels.items() if name != "side") for labels, _ in waves]
    for key, (_, values) in zip(keys, waves, strict=True):
        peaks[key] = max(peaks.get(key, 0), float(np.nanmax(values)))
    shown = sorted(sorted(peaks, key=lambda key: -peaks[key])[: len(COLOURS)])
    quantities = []
    for key, (labels, values) in zip(keys, waves, strict=True):
        if key in shown:
            dashes = "--" if labels["side"] == "reflected" else "-"
            style = {"color": COLOURS[shown.index(key)], "linestyle": dashes, "linewidth": 1.2}
            caption = order_caption(**labels)
            quantities.append(_Quantity(caption, f"efficiency, {caption}", values, style if len(waves) > 1 else None))
    return quantities, f"the {len(shown)} strongest of {len(peaks)} orders" if len(shown) < len(peaks) else ""


def _chosen(points: Points, quantity: str | None, *, one_line: bool) -> tuple[list[_Quantity], str]:
    """What to draw, and a note for the title."""
    orders_fit = len(points.efficiencies) == 1 or (one_line and bool(points.efficiencies))
    if quantity in (None, "efficiency") and orders_fit:
        orders, note = _orders(points)
        if quantity is None and len(orders) > 1 and "absorptance" in points.results:
            style = {"color": INK, "linestyle": ":"}
            orders.append(_Quantity(*_WORDS["absorptance"], points.results["absorptance"], style))
        return orders, note
    if quantity is None:
        return _powers(points)[: None if one_line else 1], ""
    if quantity == "efficiency" and points.efficiencies:
        raise LatsimError(
            "The efficiencies of several orders can be drawn along one input only. Select one value of the other "
            'inputs, or one order, as with .sel(side="reflected", order=0).'
        )
    at_probes = [_quantity(points, name) for name in points.results if name.startswith("field")]
    if quantity == "field" and at_probes:
        return at_probes[: None if one_line else 1], ""
    if not isinstance(quantity, str) or quantity not in points.results:
        available = [
            *dict.fromkeys(name.split()[0] for name in points.results),
            *["efficiency"] * bool(points.efficiencies),
        ]
        raise LatsimError(f"This sweep has no {quantity!r:.40} to draw. Use {' or '.join(available)}.")
    return [_quantity(points, quantity)], ""


def _draw_lines(ax: Axes, points: Points, quantities: list[_Quantity], note: str = "") -> None:
    """A line of each quantity, for each combination of the inputs other than the abscissa."""
    *others, abscissa = points.inputs
    scale = (abscissa.label, *(abscissa.ticks if abscissa.numbers is None else ()))
    for earlier in _curves_on(ax).values():
        if earlier.abscissa != scale:
            raise LatsimError(
                f"These Axes show a sweep over other values ({earlier.abscissa[0]}) than this one ({scale[0]}), so "
                "one axis cannot serve both. Draw on new Axes."
            )
    examples, line_of = combinations(others, points.transmittance.size)
    for number, example in enumerate(examples):
        chosen = np.flatnonzero(line_of == number)
        chosen = chosen[np.argsort(abscissa.place[chosen], kind="stable")]
        captions = points.fixed | ({"orders": note} if note else {})
        for each in others:
            captions.update(each.captions[each.place[example]])
        for quantity in quantities:
            values = quantity.values
            turn, colour = divmod(len(ax.lines), len(COLOURS))
            style: dict[str, Any] = {
                "color": COLOURS[colour],
                "linestyle": ("-", "--", ":", "-.")[turn % 4],
                "linewidth": 1.5 if len(examples) == 1 else 1.2,
                **_markers(values[chosen]),
                "zorder": 2 if quantity is quantities[0] else 1.9,  # or a peak of R hides the dip of T there
                **(quantity.style or {}),
            }
            (line,) = ax.plot(_positions(abscissa)[abscissa.place[chosen]], values[chosen], markersize=3, **style)
            _CURVES[line] = _Curve(quantity.symbol, quantity.name, scale, captions, str(line.get_label()))
    if abscissa.numbers is None:
        label_each(ax.xaxis, abscissa)
    elif len(abscissa) > 1 and np.isnan(points.transmittance).all():
        ax.set_xlim(abscissa.numbers[0], abscissa.numbers[-1])
    elif abscissa.name == "damping" and 0 < _WORTH_A_LOG_SCALE * abscissa.numbers[0] <= abscissa.numbers[-1]:
        ax.set_xscale("log")
    top = max(top_of_scale(np.asarray(line.get_ydata(), float), points.is_fraction) for line in _curves_on(ax))
    ax.set(xlabel=abscissa.label, ylim=(-0.02 * top, 1.02 * top))
    _caption_lines(ax)


def _axis_name(names: set[str]) -> str:
    """For lines of one quantity or of several."""
    if len(names) == 1:
        return names.pop()
    if all(name.startswith("displacement") for name in names):
        return "displacement $|u|$"
    if any(name.startswith("displacement") or name == "cross-section" for name in names):
        return ""
    return "power" if "radiated power" in names else "fraction of the incident power"


def _caption_lines(ax: Axes) -> None:
    """Put what all lines share in the title, and the rest in the legend."""
    curves = _curves_on(ax)
    first, *rest = curves.values()
    shared = {name: text for name, text in first.captions.items() if all(c.captions.get(name) == text for c in rest)}
    several = any(curve.quantity != first.quantity for curve in rest)
    seen: Counter[str] = Counter()
    for line, curve in curves.items():
        own = [text for name, text in curve.captions.items() if text and name not in shared]
        label = ", ".join([curve.quantity, *own] if several or not own else own)
        seen[label] += 1
        if line.get_label() == curve.label:
            curve.label = label if seen[label] == 1 else f"{label} (sweep {seen[label]})"
            line.set_label(curve.label)
    ax.set_title(_title(shared), wrap=True)
    ax.set_ylabel(_axis_name({curve.axis_name for curve in curves.values()}))
    longest = max(np.size(line.get_xdata()) for line in curves)
    if len(curves) > _MOST_LINES:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    else:
        ax.legend(loc="best" if longest < 20_000 else "center left")  # the search for the best place is slow


def _draw(ax: Axes | None, points: Points, quantity: str | None = None) -> Axes:
    *others, abscissa = points.inputs
    lines = len(combinations(others, points.transmittance.size)[0])
    if lines > _MOST_LINES and len(others) > 1:
        raise _too_many_dimensions(sorted(map(len, points.inputs)))
    quantities, note = _chosen(points, quantity, one_line=lines == 1)
    ax = axes(ax)
    if lines > _MOST_LINES:
        draw_map(ax, abscissa, others[0], quantities[0].values, quantities[0].name, points.is_fraction)
        ax.set_title(_title(points.fixed), wrap=True)
    else:
        _draw_lines(ax, points, quantities, note)
    return ax


def plot_spectrum(dataset: Dataset, ax: Axes | None = None, *, quantity: str | None = None) -> Axes:
    """Draw the result of `sweep`: R and T along one input, up to eight lines of T, or a map of T over two inputs.

    Along one input, lossy defects add the absorptance, and a sweep with amplitudes shows the efficiency of each order
    in place of R and T. At a Floquet phase alone, the total transmission takes the place of T. In the open plane the
    cross-section or the radiated power does, or else |u| at the probes.

    The title names what all points share, and the legend what sets a line apart, also after several calls on one
    Axes. In a map, geometries and short uneven lists of values get a labelled row each.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `sweep` or `adaptive_sweep`. It may have been selected from, or joined with others.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.
    quantity : str, optional
        One variable to draw in place of those: "transmittance", "reflectance", "absorptance", "efficiency" or
        "field". For several lines or a map of an efficiency, first select one `side` and `order`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    LatsimError
        If too many inputs vary, the sweep has no such quantity, or `ax` already shows a sweep over another input.

    Examples
    --------
    >>> import latsim
    >>> from matplotlib.figure import Figure
    >>> arrays = [latsim.CrackArray(spacing=5, stagger=stagger, length=5) for stagger in (1, 2)]
    >>> ax = plot_spectrum(latsim.sweep(arrays, omega=[0.5, 0.6, 0.7], beta_deg=0), Figure().subplots())
    >>> [line.get_label() for line in ax.lines]
    ['$M$ = 1', '$M$ = 2']
    """
    return _draw(ax, Points(dataset), quantity)


def plot_dips(spectrum: Dataset, dips: Sequence["Dip"], ax: Axes) -> None:
    """T alone, drawn through the bottom of each dip, with a mark there."""
    points = Points(spectrum)
    _draw_lines(ax, points, _powers(points)[:1])
    bottoms = np.array([(dip.omega, dip.transmittance) for dip in dips]).reshape(-1, 2)
    curve = np.vstack([np.asarray(ax.lines[-1].get_xydata()), bottoms])
    ax.lines[-1].set(data=curve[np.argsort(curve[:, 0])].T, marker="None", markevery=None)
    ax.plot(*bottoms.T, "^", color=INK, markersize=4, clip_on=False, label="dips")
    ax.legend()


def plot_comparison(dataset: Dataset, figure: Figure) -> None:
    """For sweeps along a dimension `solver`: the last, the first over it, and below how far each is from the last."""
    # The panels name the solvers, and all of them have the same geometries and waves.
    plain = dataset.drop_vars(["checksum", *_UNSAID], errors="ignore")
    names = [method_caption(name) for name in dataset["solver"].values]
    *others, last = (Points(plain.isel(solver=place)) for place in range(len(names)))
    top, bottom = figure.subplots(2, height_ratios=[2.2, 1], sharex=True)
    _draw(top, last)
    abscissa = last.inputs[-1]
    x = _positions(abscissa) if top.lines or has_scale(abscissa) else np.arange(len(abscissa), dtype=float)

    if len(last.inputs) == 1:
        for line in top.lines:
            line.set_label(f"{line.get_label()} by {names[-1]}")
        if others:
            every = slice(None, None, max(1, len(x) // 120))
            for values in (each.values for each in _powers(others[0])):
                (dots,) = top.plot(x[abscissa.place][every], values[every], ".", color=INK, markersize=3)
            dots.set_label(f"{'both' if len(_powers(last)) == 2 else 'all'} by {names[0]}")
        top.legend()
    else:
        top.set_title(f"{top.get_title()}; by {names[-1]}", wrap=True)

    for name, other in zip(names, others, strict=False):
        largest = np.full(len(x), np.nan)
        np.fmax.at(largest, abscissa.place, np.abs(other.transmittance - last.transmittance))
        bottom.semilogy(x, largest.clip(1e-17), ".", markersize=3, label=name)
    difference = "difference" if len(last.inputs) == 1 else "largest difference"
    bottom.set(xlabel=top.get_xlabel(), ylabel=f"{difference} in {_powers(last)[0].symbol}\nfrom {names[-1]}")
    top.set_xlabel("")
    if others:
        bottom.legend(ncols=len(others), fontsize="small")
