"""The pictures of studies. Each draws the study's Dataset on one Axes."""

import json
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from xarray import Dataset

from latsim.model.descriptions import geometry_from
from latsim.plots.canvas import BLUE, GREY, INK, Colouring, Frame, axes, set_title
from latsim.plots.captions import LABELS, dataset_caption, geometry_of, method_caption, problem_captions
from latsim.plots.curves import SPECTRUM, Curve, draw_curves, include_heights, show_legend, start_at_zero
from latsim.plots.narrow import add_legend

_MOST_TICKS = 14
_MOST_MARKERS = 30
_HEAT = Frame(r"temperature $k_B T / \hbar \omega_0$", r"$G / G_{\rm intact}$")
_QUALITY = Frame(LABELS["omega"], "quality factor $Q$")


def draw_differences(dataset: Dataset, ax: Axes) -> Axes:
    """A row for each pair of methods. One method alone has only its estimate to show."""
    pairs = zip(dataset["first"].values, dataset["second"].values, strict=True)
    names = [f"{method_caption(first)} and {method_caption(second)}" for first, second in pairs]
    if names:
        ax.semilogx(dataset["difference"].clip(1e-17), names, "o", color=BLUE, label="difference")
        ax.semilogx(dataset["allowed"], names, "|", color=INK, markersize=12, label="allowed by the estimates")
    else:
        names = [method_caption(name) for name in dataset["solver"].values]
        ax.semilogx(dataset["error_estimate"], names, "o", color=BLUE, label="error estimate")
    compared = "$R$ and $T$" if "reflectance" in dataset else "the powers and the field"
    verdict = f"{int(dataset['digits'])} decimal places confirmed" if dataset["agree"] else "the methods disagree"
    ax.set(xlabel=f"in {compared}: {verdict}", ylim=(len(names) - 0.5, -1.2))
    set_title(ax, dataset_caption(dataset))
    add_legend(ax, ncols=2, loc="upper center")
    return ax


def draw_matrix(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    colouring = Colouring.of(options)
    incoming = dataset["incoming_channel"].values.tolist()
    outgoing = dataset["outgoing_channel"].values.tolist()
    vmin, vmax = colouring.limits(0, 1)
    frame = Frame("incoming", "outgoing", (*incoming, *outgoing))
    ax = axes(ax, frame)
    powers = np.abs(dataset["matrix"].values) ** 2 if incoming else np.array([[np.nan]])
    image = ax.imshow(powers, vmin=vmin, vmax=vmax, cmap=colouring.colour_map("Blues"), interpolation="nearest")
    colouring.add_bar(ax, image, "$|S|^2$", inset=False)
    if not incoming:
        ax.text(0, 0, "no wave propagates", ha="center")
    every = len(incoming) // _MOST_TICKS + 1
    ax.set_xticks(range(0, len(incoming), every), incoming[::every], rotation=45, ha="right")
    ax.set_yticks(range(0, len(outgoing), every), outgoing[::every])
    ax.set(xlabel=frame.across, ylabel=frame.up)
    set_title(ax, dataset_caption(dataset), colouring.title)
    return ax


def draw_transmission(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    geometry = geometry_of(dataset)
    name = "total transmission"
    captions = problem_captions(geometry)
    omega = dataset["omega"].values
    curves = [
        Curve(omega, dataset["transmission"].values, "with the defects", name, captions, family=geometry),
        Curve(omega, dataset["intact_transmission"].values, "intact", name, captions, {"linestyle": ":"}, geometry),
    ]
    ax = draw_curves(ax, SPECTRUM, curves, **options)
    start_at_zero(ax)
    return ax


def draw_fraction(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    """The temperatures 0 and infinity are off its logarithmic scale."""
    temperature = dataset["temperature"].values.ravel()
    shown = [k for k in np.argsort(temperature) if 0 < temperature[k] < np.inf]
    fraction = dataset["fraction"].values.ravel()[shown]
    style = {"marker": "o"} if len(shown) < _MOST_MARKERS else {}
    curve = Curve(temperature[shown], fraction, "", _HEAT.up, problem_captions(geometry_of(dataset)), style)
    ax = draw_curves(ax, _HEAT, [curve], **options)
    if shown:
        ax.set_xscale("log")
    return ax


def draw_design(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    """The spectra of the first few arrays, with the band and the target."""
    curves = list[Curve]()
    width = matplotlib.rcParams["lines.linewidth"]
    descriptions = json.loads(dataset.attrs["geometry"])
    for number, spectrum in dataset["curve"].groupby("curve_candidate"):
        geometry = geometry_from(descriptions[number])
        style = {"linewidth": 0.6 * width, "alpha": 0.8} if curves else {"linewidth": 1.3 * width, "zorder": 3}
        captions = problem_captions(geometry, dataset.attrs)
        curves.append(Curve(spectrum.curve_omega.values, spectrum.values, "$T$", "transmittance $T$", captions, style))
    ax = draw_curves(ax, SPECTRUM, curves, **options)
    target = dataset.attrs["target"]
    ax.axvspan(*dataset.attrs["band"], color=GREY, alpha=0.4)
    ax.axhline(target, color=GREY, linestyle="--", label=f"target {target:g}")
    bottom = min(target, max(float(dataset["transmittance"][0]), 1e-6)) / 30
    if ax.get_yscale() == "log":
        bottom = min(bottom, ax.get_ylim()[0])
    ax.set(yscale="log", ylim=(bottom, 1.3))
    show_legend(ax, options.get("legend"))
    return ax


def _search_captions(dataset: Dataset, what: str) -> dict[str, str]:
    """What was searched, and whether the search found nothing or came with a warning."""
    outcome = "" if dataset["omega"].size else f"no {what} in this band"
    if "warnings" in dataset.attrs:
        outcome = "may be incomplete"
    return problem_captions(geometry_of(dataset), dataset.attrs) | {"outcome": outcome}


def draw_dips(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    """T, drawn through the bottom of each dip, with a mark there."""
    count = dataset["omega"].size
    omega = np.append(dataset["omega"], dataset["curve_omega"])
    order = np.argsort(omega, kind="stable")
    transmittance = np.append(dataset["transmittance"], dataset["curve"])[order]
    marks = {"marker": "^", "markersize": 6, "markevery": order < count} if count else {}
    curve = Curve(omega[order], transmittance, "$T$", "transmittance $T$", _search_captions(dataset, "dips"), marks)
    ax = draw_curves(ax, SPECTRUM, [curve], **options)
    include_heights(ax, 0, 1)
    return ax


def draw_resonances(dataset: Dataset, ax: Axes | None, **options: Any) -> Axes:
    omega = dataset["omega"].values.real
    quality = dataset["quality"].values
    resolved = dataset["resolved"].values
    captions = _search_captions(dataset, "resonances")
    dots = {"marker": "o", "markersize": 6, "linestyle": "none"}
    curves = [Curve(omega[resolved], quality[resolved], "$Q$", _QUALITY.up, captions, dots, family="Q")]
    if not resolved.all():
        rings = dots | {"fillstyle": "none"}
        curves.append(Curve(omega[~resolved], quality[~resolved], "unresolved", _QUALITY.up, captions, rings, "Q"))
    ax = draw_curves(ax, _QUALITY, curves, **options)
    ax.update_datalim([(end, 1) for end in dataset.attrs["band"]], updatey=False)
    ax.set_yscale("log" if len(omega) else ax.get_yscale())
    ax.autoscale_view()
    return ax
