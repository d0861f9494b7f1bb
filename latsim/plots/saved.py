"""The picture of any saved result, from its Dataset alone."""

import json
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from xarray import DataArray, Dataset

from latsim.errors import LatsimError
from latsim.model.descriptions import geometry_from
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.lattice import Lattice
from latsim.modes.diagrams import BandPath
from latsim.plots import charts
from latsim.plots.canvas import BLUE, COLOURS, GREY, INK, ORANGE
from latsim.plots.captions import LABELS, geometry_caption, method_caption, wave_caption
from latsim.plots.checking import draw_saved_check
from latsim.plots.components import FORMULAS, check_component
from latsim.plots.dispersion import draw_bands, draw_dispersion
from latsim.plots.lattice import draw_field, draw_geometry
from latsim.plots.plane import draw_far_field
from latsim.plots.spectrum import plot_comparison, plot_spectrum
from latsim.results.formats.layout import KIND
from latsim.results.labels import WAVE_INPUTS
from latsim.results.windows import in_snapshots, window

_MOST_MARKERS = 40
_MOST_PROBES = 8
"""As many as a legend has room for."""


def _geometry(dataset: Dataset) -> Geometry:
    return geometry_from(json.loads(dataset.attrs["geometry"]))


def _title(dataset: Dataset) -> str:
    geometry = _geometry(dataset)
    wave = {name: dataset.attrs[name] for name in WAVE_INPUTS if name in dataset.attrs}
    if geometry.has_walls:
        wave.pop("floquet_phase", None)
    return "; ".join(
        filter(None, [geometry_caption(geometry), wave_caption(SimpleNamespace(**wave), geometry.lattice)])
    )


def _displacement(dataset: Dataset, name: str, component: str | None) -> tuple[DataArray, str]:
    """One component of a saved field, and its symbol."""
    component = check_component(_geometry(dataset).lattice, component)
    if component in ("pressure", "shear"):
        raise LatsimError(f"A file holds the components x and y, not {component}. Choose one, or plot as you solve.")
    return dataset[name] if component is None else dataset[name].sel(component=component), FORMULAS[component]


def _draw_orders(ax: Axes, dataset: Dataset) -> None:
    efficiency, absorbed = dataset["efficiency"].values, float(dataset["absorptance"])
    for side, name, colour in (("reflected", "reflectance", ORANGE), ("transmitted", "transmittance", BLUE)):
        places = np.flatnonzero(dataset["side"].values == side)
        ax.bar(places, efficiency[places], color=colour, label=f"{side}, {float(dataset[name]):.6f}")
    if absorbed:
        ax.axhline(absorbed, color=INK, linestyle="--", linewidth=1, label=f"absorbed, {absorbed:.6f}")
    ax.set(xlabel="outgoing wave", ylabel="efficiency", ylim=(0, 1.6 * efficiency.max(initial=1)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.legend(fontsize="small", loc="upper left", frameon=False)


def _solution(dataset: Dataset, figure: Figure, component: str | None = None) -> None:
    field, symbol = _displacement(dataset, "field", component)
    opening, _ = _displacement(dataset, "opening", component)
    figure.set_size_inches(7.5, 6.5)
    second = "orders" if "efficiency" in dataset else "far" if "far_field" in dataset else "opening"
    polar: Any = {"far": {"projection": "polar"}} if second == "far" else None
    axes = figure.subplot_mosaic([["field", "field"], ["opening", second]], height_ratios=[2, 1], per_subplot_kw=polar)
    x, y = np.meshgrid(dataset["x"].values, dataset["y"].values)
    draw_field(axes["field"], _geometry(dataset), x, y, field.values.real, f"Re ${symbol}$")
    axes["field"].set_title(_title(dataset), wrap=True)

    marker = "o" if len(opening) < _MOST_MARKERS else None
    axes["opening"].plot(dataset["opening_x"], np.abs(opening), color=BLUE, marker=marker, markersize=3)
    axes["opening"].set(xlabel="$x$", ylabel=f"opening $|[{symbol}]|$", ylim=(0, None))
    axes["opening"].locator_params(axis="x", integer=True)
    if second == "orders":
        _draw_orders(axes["orders"], dataset)
    elif second == "far":
        degrees, direction = np.unique(dataset["angle_deg"].values, return_inverse=True)
        draw_far_field(axes["far"], degrees, direction, dataset["far_branch"].values, dataset["far_field"].values)


def _comparison(dataset: Dataset, figure: Figure) -> None:
    """A row for each pair of methods. One method alone has only its estimate to show."""
    ax = figure.subplots()
    pairs = zip(dataset["first"].values, dataset["second"].values, strict=True)
    names = [f"{method_caption(first)} and {method_caption(second)}" for first, second in pairs]
    if names:
        ax.semilogx(dataset["difference"].clip(1e-17), names, "o", color=BLUE, label="difference")
        ax.semilogx(dataset["allowed"], names, "|", color=INK, markersize=12, label="allowed by the estimates")
    else:
        names = [method_caption(name) for name in dataset["solver"].values]
        ax.semilogx(dataset["error_estimate"], names, "o", color=BLUE, label="error estimate")
    verdict = f"{int(dataset['digits'])} decimal places confirmed" if dataset["agree"] else "the methods disagree"
    ax.set(
        xlabel=f"in {'$R$ and $T$' if 'reflectance' in dataset else 'the powers and the field'}: {verdict}",
        ylim=(len(names) - 0.5, -1.2),
    )
    ax.set_title(_title(dataset), wrap=True)
    ax.legend(ncols=2, loc="upper center")


def _check(dataset: Dataset, figure: Figure) -> None:
    draw_saved_check(dataset, figure, _geometry(dataset), _title(dataset))


def _scattering(dataset: Dataset, figure: Figure) -> None:
    names = (dataset[f"{dim}_channel"].values.tolist() for dim in ("incoming", "outgoing"))
    charts.draw_matrix(figure.subplots(), dataset["matrix"].values, *names).set_title(_title(dataset), wrap=True)


def _over_the_band(ax: Axes, dataset: Dataset, count: int, what: str) -> None:
    ax.set(xlabel=LABELS["omega"], xlim=dataset.attrs["band"])
    ax.set_title(_title(dataset), wrap=True)
    if not count:
        ax.text(0.5, 0.5, f"no {what} in this band", ha="center", transform=ax.transAxes)


def _dips(dataset: Dataset, figure: Figure) -> None:
    ax = figure.subplots()
    ax.plot(dataset["curve_omega"], dataset["curve"], color=BLUE, label="$T$")
    ax.plot(dataset["omega"], dataset["transmittance"], "^", color=INK, markersize=4, clip_on=False, label="dips")
    ax.set(ylabel="transmittance $T$", ylim=(-0.02, 1.02))
    ax.legend()
    _over_the_band(ax, dataset, dataset.sizes["dip"], "dips")


def _resonances(dataset: Dataset, figure: Figure) -> None:
    ax, omega, resolved = figure.subplots(), dataset["omega"].values.real, dataset["resolved"].values
    for chosen, style, label in ((resolved, "full", "resolved"), (~resolved, "none", "unresolved")):
        if chosen.any():
            ax.semilogy(omega[chosen], dataset["quality"].values[chosen], "o", color=BLUE, fillstyle=style, label=label)
    if not resolved.all():
        ax.legend()
    ax.set_ylabel("quality factor $Q$")
    _over_the_band(ax, dataset, len(omega), "resonances")


def _conductance(dataset: Dataset, figure: Figure) -> None:
    figure.set_size_inches(10, 4)
    left, right = figure.subplots(1, 2)
    charts.draw_fraction(left, dataset["temperature"].values, dataset["fraction"].values)
    spectra = (dataset[name].values for name in ("omega", "transmission", "intact_transmission"))
    charts.draw_transmission(right, check_strip(_geometry(dataset)), *spectra)
    figure.suptitle(geometry_caption(_geometry(dataset)), wrap=True)


def _design(dataset: Dataset, figure: Figure) -> None:
    geometries = [check_strip(geometry_from(each)) for each in json.loads(dataset.attrs["geometry"])]
    owner = dataset["curve_candidate"].values
    curves = [
        (dataset["curve_omega"].values[owner == k], dataset["curve"].values[owner == k]) for k in np.unique(owner)
    ]
    wave = {name: dataset.attrs[name] for name in ("theta_deg", "beta_deg", "branch") if name in dataset.attrs}
    goal = charts.Goal(dataset.attrs["band"], dataset.attrs["target"], wave)
    charts.draw_design(figure.subplots(), geometries, curves, goal, float(dataset["transmittance"][0]))


def _draw_snapshot(ax: Axes, dataset: Dataset, component: str | None) -> None:
    """The snapshot that has the largest displacement near the defects, over three periods."""
    snapshots, symbol = _displacement(dataset, "snapshots", component)
    geometry, x, y = _geometry(dataset), dataset["x"].values, dataset["y"].values
    is_collinear = isinstance(geometry, StripGeometry) and not geometry.spacing
    along = snapshots.dims[1 if is_collinear else 2]
    middle = snapshots.isel({along: slice(2 * dataset.sizes[along] // 5, 3 * dataset.sizes[along] // 5 + 1)})
    frame = snapshots[int(np.abs(middle.values.real).reshape(len(middle), -1).sum(axis=1).argmax())]
    if isinstance(geometry, StripGeometry):
        if is_collinear:
            xs, ys = window(geometry, max(3, len(y) // x.shape[1]), None, len(y) // 2)
        else:
            xs, ys = window(geometry, 3, (int(x.min()), int(x.max())), 0)
        row, column, factor = in_snapshots(geometry, x, y, dataset.attrs["floquet_phase"], xs, ys)
        values = frame.values.reshape(*x.shape, -1)[row, column] * factor[..., None]
    else:
        (xs, ys), values = np.meshgrid(x, y), frame.values
    draw_field(ax, geometry, xs, ys, values.real, f"${symbol}$")
    ax.set_title(f"$t$ = {float(frame['snapshot_time']):.4g}", loc="right", fontsize="medium")


def _draw_probes(ax: Axes, dataset: Dataset, component: str | None) -> None:
    probes, symbol = _displacement(dataset, "probes", component)
    names = ["probe_x", "probe_y"] + ["probe_site"] * (_geometry(dataset).lattice.sites_per_cell > 1)
    for number in range(min(dataset.sizes["probe"], _MOST_PROBES)):
        site = tuple(int(dataset[name][number]) for name in names)
        ax.plot(dataset["probe_time"], probes.values[:, number].real, color=COLOURS[number], lw=1, label=str(site))
    ax.set(xlabel="time $t$", ylabel=f"${symbol}$")
    left_out = dataset.sizes["probe"] > _MOST_PROBES
    ax.legend(
        fontsize="small", ncols=4, title=f"{_MOST_PROBES} of {dataset.sizes['probe']} probes" if left_out else None
    )


def _simulation(dataset: Dataset, figure: Figure, component: str | None = None) -> None:
    further = [draw for name, draw in (("probes", _draw_probes), ("snapshots", _draw_snapshot)) if name in dataset]
    figure.set_size_inches(7.5, 3.5 + 2 * len(further))
    first, *others = figure.subplots(1 + len(further), squeeze=False)[:, 0]
    lines = {"energy_inside": "between the cuts", "energy_left": "out to the left", "energy_right": "out to the right"}
    lines = lines if "energy_inside" in dataset else {"energy": "still on the lattice"}
    for (name, label), colour in zip(lines.items(), (GREY, BLUE, ORANGE), strict=False):
        first.plot(dataset["time"], dataset[name], color=colour, label=label)
    first.set(xlabel="time $t$", ylabel="energy")
    first.set_title(_title(dataset), wrap=True)
    first.legend(fontsize="small")
    for draw, ax in zip(further, others, strict=True):
        draw(ax, dataset, component)


def _defects(dataset: Dataset, figure: Figure) -> None:
    draw_geometry(figure.subplots(), _geometry(dataset), *np.meshgrid(dataset["x"].values, dataset["y"].values))


def _bands(dataset: Dataset, figure: Figure) -> None:
    arrays = {name: dataset[name].values for name in ("distance", "kx", "ky", "omega")}
    path = BandPath(**arrays, stop_distance=dataset.attrs["stop_distance"], stop_names=dataset.attrs["stop_names"])
    draw_bands(figure.subplots(), Lattice.from_description(json.loads(dataset.attrs["lattice"])), path)


def _dispersion(dataset: Dataset, figure: Figure) -> None:
    figure.set_size_inches(10, 4)
    geometry, phase = check_strip(_geometry(dataset)), dataset.attrs["floquet_phase"]
    for kind, ax in zip(("strip", "duct"), figure.subplots(1, 2), strict=True):
        draw_dispersion(ax, geometry, kind, phase, dataset["kx"].values, dataset[f"{kind}_omega"].values)


def _sweep(dataset: Dataset, figure: Figure) -> None:
    if "solver" in dataset.dims and "agree" in dataset:
        figure.set_size_inches(7.5, 6)
        plot_comparison(dataset, figure)
    else:
        plot_spectrum(dataset, figure.subplots())


PICTURES: dict[str, Callable[..., None]] = {
    "sweep": _sweep,
    "solution": _solution,
    "check": _check,
    "comparison": _comparison,
    "scattering matrix": _scattering,
    "dips": _dips,
    "resonances": _resonances,
    "conductance": _conductance,
    "design": _design,
    "simulation": _simulation,
    "geometry": _defects,
    "bands": _bands,
    "dispersion": _dispersion,
}
"""For each kind of result, the function that draws its Dataset on a figure."""


def plot_saved(dataset: Dataset, figure: Figure, component: str | None = None) -> None:
    kind = str(dataset.attrs.get(KIND, "sweep"))
    if kind not in PICTURES:
        raise LatsimError(f"This latsim has no picture for a result of the kind {kind!r:.40}. Upgrade latsim.")
    if component is not None and "component" not in dataset.dims:
        raise LatsimError(f"component {component!r:.40} is for in-plane motion, and this file has none. Leave it out.")
    options: dict[str, Any] = {"component": component} if kind in ("solution", "simulation") else {}
    try:
        PICTURES[kind](dataset, figure, **options)
    except LatsimError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise LatsimError(
            f"This {kind} lacks a part that its picture needs ({error!s:.80}). Draw it as it was first saved, before "
            "any selection."
        ) from error
