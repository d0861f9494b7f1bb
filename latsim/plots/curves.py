"""Curves that can be laid over each other. The title says what all on an Axes share, and the legend the rest."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.plots.canvas import COLOURS, RESPONSE, Frame, Title, axes, set_label, set_title
from latsim.plots.captions import LABELS, title_of
from latsim.plots.narrow import add_legend, is_set

SPECTRUM = Frame(LABELS["omega"], RESPONSE)
MOST_LINES = 8
"""As many as there are colours."""
_MOST_INSIDE = 6
"""A legend of more entries stands beside the Axes."""
_DASHES = ("-", "--", ":", "-.")
_PALEST = 0.3
"""The opacity that the last of several curves tends to, if colour and dashes cannot tell them apart."""
_SLOW_TO_PLACE = 20_000
"""With so many points in a line, Matplotlib's search for the best place for a legend is slow."""


@dataclass(frozen=True)
class Curve:
    """One entry of a legend.

    Attributes
    ----------
    x, y : ndarray
        y may have a column for each of several lines.
    symbol, axis_name : str
        The quantity, as a legend and as an axis name it.
    captions : dict
        What it is the result for, in words, by the name of each input.
    style : dict
        Properties of its lines, which the user's own override.
    family : hashable, optional
        Curves of one call that have the same share a colour. Their styles must tell them apart.
    """

    x: Array
    y: Array
    symbol: str
    axis_name: str
    captions: Mapping[str, str]
    style: Mapping[str, Any] = field(default_factory=dict)
    family: Hashable = None


@dataclass
class _Drawn:
    """Kept with a line, so that a later call on the same Axes can say how its own curves differ."""

    curve: Curve
    turn: int
    """Its place in the cycle of colours."""
    label: str | None
    """As last written. It is None if the user gave it, and differs from the line's if the user has changed it."""


_DRAWN: WeakKeyDictionary[Line2D, _Drawn] = WeakKeyDictionary()


def checked_style(style: Mapping[str, Any]) -> dict[str, Any]:
    """The user's properties of lines, under their full names."""
    try:
        named = normalize_kwargs(dict(style), Line2D)
        Line2D([], []).set(**named)
    except (AttributeError, TypeError, ValueError) as error:
        raise LatsimError(
            f"Lines cannot be drawn with {dict(style)!r:.120} ({error!s:.160}). Use title, legend, or properties of "
            "Matplotlib's lines, such as label, color, linestyle, linewidth and marker."
        ) from None
    return {name: value for name, value in named.items() if value is not None}


def _in_turn(turn: int) -> dict[str, Any]:
    """From the cycle in rcParams if the user has set one, and otherwise from `COLOURS`. Each round has other dashes."""
    cycle: Any = matplotlib.rcParams["axes.prop_cycle"]
    is_default = cycle == matplotlib.rcParamsDefault["axes.prop_cycle"]
    styles = [{"color": colour} for colour in COLOURS] if is_default else list(cycle)
    rounds, place = divmod(turn, len(styles))
    return ({"linestyle": _DASHES[rounds % len(_DASHES)]} if rounds else {}) | styles[place]


def _in_one_colour(number: int, count: int, given: Mapping[str, Any]) -> dict[str, Any]:
    """What tells apart the curves of a call for which the user has chosen the colour."""
    if "linestyle" in given:
        return {"alpha": 1 - (1 - _PALEST) * number / count}
    rounds, place = divmod(number, len(_DASHES))
    return {"linestyle": _DASHES[place], "alpha": 1 / (1 + rounds)}


def _shared(curves: Sequence[Curve]) -> dict[str, str]:
    first, *rest = curves
    return {name: text for name, text in first.captions.items() if all(c.captions.get(name) == text for c in rest)}


def _differences(curve: Curve, among: Sequence[Curve], shared: Mapping[str, str]) -> list[str]:
    """The words that tell a curve from the others."""
    symbol = curve.symbol if any(other.symbol != curve.symbol for other in among) else ""
    return [text for text in (symbol, *(t for name, t in curve.captions.items() if name not in shared)) if text]


def _axis_name(names: set[str]) -> str:
    """For curves of one quantity or of several. Where no name is true of all, the legend has their symbols."""
    if len(names) == 1:
        return names.pop()
    kinds = {name.replace(",", " ").split()[0] for name in names}
    if kinds <= {"transmittance", "reflectance", "absorptance", "efficiency"}:
        return "fraction of the incident power"
    if kinds == {"displacement"}:
        return "displacement $|u|$"
    return "power" if kinds == {"radiated", "absorbed"} else ""


def _add_lines(ax: Axes, curves: Sequence[Curve], style: dict[str, Any]) -> None:
    label = style.pop("label", None)
    shared = _shared(curves)
    earlier = [_DRAWN[line].turn + 1 for line in ax.lines if line in _DRAWN]
    first_turn = max(earlier, default=len(ax.lines))
    turns = dict[Hashable, int]()
    for number, curve in enumerate(curves):
        keeps_family = curve.family is not None and "linestyle" not in style
        turn = turns.setdefault(("family", curve.family) if keeps_family else number, first_turn + len(turns))
        own = {"markersize": matplotlib.rcParams["lines.markersize"] / 2, **_in_turn(turn), **curve.style}
        own |= _in_one_colour(number, len(curves), style) if "color" in style else {}
        line, *_ = ax.plot(curve.x, curve.y, **own | style)
        if label is not None:
            is_hidden = not str(label) or str(label).startswith("_")
            line.set_label("_hidden" if is_hidden else ", ".join([*_differences(curve, curves, shared), str(label)]))
        _DRAWN[line] = _Drawn(curve, turn, str(line.get_label()) if label is None else None)


def _relabel(drawn: Mapping[Line2D, _Drawn]) -> None:
    curves = [each.curve for each in drawn.values()]
    shared = _shared(curves)
    seen = Counter[str]()
    for line, each in drawn.items():
        label = ", ".join(_differences(each.curve, curves, shared)) or each.curve.symbol or each.curve.axis_name
        seen[label] += 1
        if line.get_label() == each.label:
            each.label = label if seen[label] == 1 else f"{label} ({seen[label]})"
            line.set_label(each.label)


def show_legend(ax: Axes, legend: bool | None = None) -> None:
    """By default there is one if it has more than one entry, or one that the user has named."""
    handles, labels = ax.get_legend_handles_labels()
    automatic = [_DRAWN[line].label for line in ax.lines if line in _DRAWN]
    if (earlier := ax.get_legend()) is not None:
        earlier.remove()
    if not handles or not (len(handles) > 1 or labels != automatic if legend is None else legend):
        return
    size = None if is_set("legend.fontsize") else "small"
    if ax.name == "polar" or len(handles) > _MOST_INSIDE:
        add_legend(ax, loc="upper left", bbox_to_anchor=(1, 1), fontsize=size)
    else:
        is_slow = any(np.size(line.get_xdata()) > _SLOW_TO_PLACE for line in ax.lines)
        add_legend(ax, loc="center left" if is_slow else None, fontsize=size)


def draw_curves(
    ax: Axes | None, frame: Frame, curves: list[Curve], *, title: Title = None, legend: bool | None = None, **style: Any
) -> Axes:
    """Add curves to new Axes or to those of the same frame, and write all the words anew."""
    ax = axes(ax, frame)
    _add_lines(ax, curves, checked_style(style))
    drawn = {line: _DRAWN[line] for line in ax.lines if line in _DRAWN}
    _relabel(drawn)
    set_title(ax, title_of(_shared([each.curve for each in drawn.values()])), title)
    axis_name = _axis_name({each.curve.axis_name for each in drawn.values()})
    if ax.name == "polar":
        set_label(ax.xaxis, axis_name)
    else:
        set_label(ax.xaxis, frame.across)
        set_label(ax.yaxis, axis_name)
    show_legend(ax, legend)
    return ax


def include_heights(ax: Axes, *heights: float) -> None:
    """Make the vertical axis reach these values too, unless the user has fixed its limits."""
    ax.update_datalim([(1, height) for height in heights], updatex=False)
    ax.autoscale_view()


def start_at_zero(ax: Axes) -> None:
    """The same for 0, with no margin below it."""
    ax.lines[-1].sticky_edges.y.append(0)
    include_heights(ax, 0)
