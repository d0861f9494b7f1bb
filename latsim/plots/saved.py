"""The picture of any saved result, from its Dataset alone."""

import json
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from xarray import DataArray, Dataset

from latsim.errors import LatsimError
from latsim.files.attributes import with_true_labels
from latsim.files.layout import KIND
from latsim.model.descriptions import geometry_from
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.lattice import Lattice
from latsim.modes.diagrams import BandPath
from latsim.plots import charts
from latsim.plots.canvas import BLUE, COLOURS, GREY, INK, ORANGE, set_title
from latsim.plots.captions import DERIVED_VALUES, input_captions, method_caption, problem_caption
from latsim.plots.checking import draw_saved_check
from latsim.plots.colours import Colouring
from latsim.plots.components import FORMULAS, check_component
from latsim.plots.dispersion import draw_bands, draw_dispersion
from latsim.plots.lattice import FieldStyle, draw_field, draw_geometry
from latsim.plots.narrow import add_legend
from latsim.plots.plane import draw_far_field
from latsim.plots.points import numeric_variables
from latsim.plots.resonances import Search, draw_dips, draw_resonances
from latsim.plots.spectrum import plot_comparison, plot_spectrum
from latsim.results.confirming import is_derived
from latsim.results.labels import WAVE_INPUTS
from latsim.results.windows import in_snapshots, window

_MOST_MARKERS = 40
_MOST_PROBES = 8
"""As many as a legend has room for."""


def _geometry(dataset: Dataset) -> Geometry:
    return geometry_from(json.loads(dataset.attrs["geometry"]))


def _panel(figure: Figure) -> Axes:
    """That of any picture before, to draw over it."""
    return figure.axes[0] if figure.axes else figure.subplots()


def _of_wave(dataset: Dataset) -> dict[str, str]:
    return input_captions({name: dataset.attrs.get(name) for name in WAVE_INPUTS}, _geometry(dataset))


def _title(dataset: Dataset) -> str:
    is_one_result = "error_estimate" in dataset and not dataset["error_estimate"].ndim
    error = float(dataset["error_estimate"]) if is_one_result else 0.0
    note = {"values": DERIVED_VALUES} if "checksum" in dataset and is_derived(dataset) else {}
    return problem_caption(_geometry(dataset), _of_wave(dataset) | note, error)


def _displacement(dataset: Dataset, name: str, component: str | None) -> tuple[DataArray, str]:
    """One component of a saved field, and its symbol."""
    component = check_component(_geometry(dataset).lattice, component)
    if component in ("pressure", "shear"):
        raise LatsimError(f"A file holds the components x and y, not {component}. Choose one, or plot as you solve.")
    return dataset[name] if component is None else dataset[name].sel(component=component), FORMULAS[component]


def _draw_orders(ax: Axes, dataset: Dataset) -> None:
    efficiency = dataset["efficiency"].values
    absorbed = float(dataset["absorptance"])
    for side, name, colour in (("reflected", "reflectance", ORANGE), ("transmitted", "transmittance", BLUE)):
        places = np.flatnonzero(dataset["side"].values == side)
        ax.bar(places, efficiency[places], color=colour, label=f"{side}, {float(dataset[name]):.6f}")
    if absorbed:
        ax.axhline(absorbed, color=INK, linestyle="--", linewidth=1, label=f"absorbed, {absorbed:.6f}")
    ax.set(xlabel="outgoing wave", ylabel="efficiency", ylim=(0, 1.6 * efficiency.max(initial=1)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_legend(ax, fontsize="small", loc="upper left", frameon=False)


def _within(dataset: Dataset, **window: tuple[int, int] | None) -> Dataset:
    """The cells from the first to the last along x and y, where those are given."""
    for name, ends in window.items():
        first, last = dataset[name].values[[0, -1]]
        if ends is not None and not first <= ends[0] <= ends[1] <= last:
            raise LatsimError(
                f"This file holds the field from {name} = {first} to {last}, and not from {ends[0]} to {ends[1]}. "
                "Choose a window within that, or save a larger one."
            )
    return dataset.sel({name: slice(*ends) for name, ends in window.items() if ends is not None})


def _solution(
    dataset: Dataset,
    figure: Figure,
    *,
    component: str | None = None,
    part: str = "real",
    scattered: bool = False,
    x: tuple[int, int] | None = None,
    y: tuple[int, int] | None = None,
    **options: Any,
) -> None:
    field, symbol = _displacement(_within(dataset, x=x, y=y), "scattered_field" if scattered else "field", component)
    opening, _ = _displacement(dataset, "opening", component)
    figure.set_size_inches(7.5, 6.5)
    second = "orders" if "efficiency" in dataset else "far" if "far_field" in dataset else "opening"
    polar: Any = {"far": {"projection": "polar"}} if second == "far" else None
    axes = figure.subplot_mosaic([["field", "field"], ["opening", second]], height_ratios=[2, 1], per_subplot_kw=polar)
    xs, ys = np.meshgrid(field["x"].values, field["y"].values)
    style = FieldStyle(Colouring.of(options), symbol, part, scattered)
    set_title(draw_field(axes["field"], _geometry(dataset), xs, ys, field.values, style), _title(dataset))

    marker = "o" if len(opening) < _MOST_MARKERS else None
    axes["opening"].plot(dataset["opening_x"], np.abs(opening), color=BLUE, marker=marker, markersize=3)
    axes["opening"].set(xlabel="$x$", ylabel=f"opening $|[{symbol}]|$", ylim=(0, None))
    axes["opening"].locator_params(axis="x", integer=True)
    if second == "orders":
        _draw_orders(axes["orders"], dataset)
    elif second == "far":
        angle_deg, branch, amplitude = (dataset[name].values for name in ("angle_deg", "far_branch", "far_field"))
        draw_far_field(axes["far"], angle_deg, branch, amplitude, {})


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
    set_title(ax, _title(dataset))
    add_legend(ax, ncols=2, loc="upper center")


def _check(dataset: Dataset, figure: Figure, **options: Any) -> None:
    draw_saved_check(dataset, figure, _geometry(dataset), _title(dataset), Colouring.of(options))


def _scattering(dataset: Dataset, figure: Figure, **options: Any) -> None:
    incoming, outgoing = (dataset[f"{dim}_channel"].values.tolist() for dim in ("incoming", "outgoing"))
    charts.draw_matrix(_panel(figure), dataset["matrix"].values, incoming, outgoing, _title(dataset), **options)


def _search(dataset: Dataset) -> Search:
    return Search(_geometry(dataset), _of_wave(dataset), dataset.attrs["band"], "warnings" in dataset.attrs)


def _dips(dataset: Dataset, figure: Figure, **options: Any) -> None:
    curve = np.column_stack([dataset["curve_omega"], dataset["curve"]])
    bottoms = np.column_stack([dataset["omega"], dataset["transmittance"]])
    draw_dips(_panel(figure), _search(dataset), curve, bottoms, **options)


def _resonances(dataset: Dataset, figure: Figure, **options: Any) -> None:
    omega, quality, resolved = (dataset[name].values for name in ("omega", "quality", "resolved"))
    draw_resonances(_panel(figure), _search(dataset), omega.real, quality, resolved, **options)


def _two_panels(figure: Figure) -> list[Axes]:
    figure.set_size_inches(10, 4)
    return figure.axes or list(figure.subplots(1, 2))


def _conductance(dataset: Dataset, figure: Figure, **options: Any) -> None:
    left, right = _two_panels(figure)
    geometry = _geometry(dataset)
    charts.draw_fraction(left, geometry, dataset["temperature"].values, dataset["fraction"].values, **options)
    omega, transmission, intact = (dataset[name].values for name in ("omega", "transmission", "intact_transmission"))
    charts.draw_transmission(right, geometry, omega, transmission, intact, **options)


def _design(dataset: Dataset, figure: Figure, **options: Any) -> None:
    geometries = [check_strip(geometry_from(each)) for each in json.loads(dataset.attrs["geometry"])]
    owner = dataset["curve_candidate"].values
    curves = [
        (dataset["curve_omega"].values[owner == k], dataset["curve"].values[owner == k]) for k in np.unique(owner)
    ]
    wave = {name: dataset.attrs[name] for name in ("theta_deg", "beta_deg", "branch") if name in dataset.attrs}
    goal = charts.Goal(dataset.attrs["band"], dataset.attrs["target"], wave, float(dataset["transmittance"][0]))
    charts.draw_design(_panel(figure), geometries, curves, goal, **options)


def _draw_snapshot(ax: Axes, dataset: Dataset, component: str | None) -> None:
    """The snapshot that has the largest displacement near the defects, over three periods."""
    snapshots, symbol = _displacement(dataset, "snapshots", component)
    geometry = _geometry(dataset)
    x, y = dataset["x"].values, dataset["y"].values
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
        xs, ys = np.meshgrid(x, y)
        values = frame.values
    draw_field(ax, geometry, xs, ys, values, FieldStyle(Colouring(), symbol))
    ax.set_title(f"$t$ = {float(frame['snapshot_time']):.4g}", loc="right", fontsize="medium")


def _draw_probes(ax: Axes, dataset: Dataset, component: str | None) -> None:
    probes, symbol = _displacement(dataset, "probes", component)
    names = ["probe_x", "probe_y"] + ["probe_site"] * (_geometry(dataset).lattice.sites_per_cell > 1)
    for number in range(min(dataset.sizes["probe"], _MOST_PROBES)):
        site = tuple(int(dataset[name][number]) for name in names)
        ax.plot(dataset["probe_time"], probes.values[:, number].real, color=COLOURS[number], lw=1, label=str(site))
    ax.set(xlabel="time $t$", ylabel=f"${symbol}$")
    left_out = dataset.sizes["probe"] > _MOST_PROBES
    add_legend(
        ax, fontsize="small", ncols=4, title=f"{_MOST_PROBES} of {dataset.sizes['probe']} probes" if left_out else None
    )


def _simulation(dataset: Dataset, figure: Figure, *, component: str | None = None) -> None:
    further = [draw for name, draw in (("probes", _draw_probes), ("snapshots", _draw_snapshot)) if name in dataset]
    figure.set_size_inches(7.5, 3.5 + 2 * len(further))
    first, *others = figure.subplots(1 + len(further), squeeze=False)[:, 0]
    lines = {"energy_inside": "between the cuts", "energy_left": "out to the left", "energy_right": "out to the right"}
    lines = lines if "energy_inside" in dataset else {"energy": "still on the lattice"}
    for (name, label), colour in zip(lines.items(), (GREY, BLUE, ORANGE), strict=False):
        first.plot(dataset["time"], dataset[name], color=colour, label=label)
    first.set(xlabel="time $t$", ylabel="energy")
    set_title(first, _title(dataset))
    add_legend(first, fontsize="small")
    for draw, ax in zip(further, others, strict=True):
        draw(ax, dataset, component)


def _defects(dataset: Dataset, figure: Figure) -> None:
    draw_geometry(figure.subplots(), _geometry(dataset), *np.meshgrid(dataset["x"].values, dataset["y"].values))


def _bands(dataset: Dataset, figure: Figure, **options: Any) -> None:
    arrays = {name: dataset[name].values for name in ("distance", "kx", "ky", "omega")}
    names = dataset.attrs["stop_names"]
    names = json.loads(names) if isinstance(names, str) else names  # as a plain netCDF attribute has them
    path = BandPath(**arrays, stop_distance=dataset.attrs["stop_distance"], stop_names=names)
    draw_bands(_panel(figure), Lattice.from_description(json.loads(dataset.attrs["lattice"])), path, **options)


def _dispersion(dataset: Dataset, figure: Figure, **options: Any) -> None:
    geometry = check_strip(_geometry(dataset))
    phase = dataset.attrs["floquet_phase"]
    for kind, ax in zip(("strip", "duct"), _two_panels(figure), strict=True):
        draw_dispersion(ax, geometry, kind, phase, dataset["kx"].values, dataset[f"{kind}_omega"].values, **options)


def _sweep(dataset: Dataset, figure: Figure, **options: Any) -> None:
    plot_spectrum(dataset, _panel(figure), **options)


def _largest_variable(dataset: Dataset, figure: Figure, *, quantity: str | None = None, **options: Any) -> None:
    _sweep(dataset, figure, quantity=quantity or next(iter(numeric_variables(dataset)), None), **options)


class Picture(NamedTuple):
    """The function that draws a Dataset on a figure, and the options that it takes."""

    draw: Callable[..., None]
    options: tuple[str, ...] = ()


_ORDER = (
    *("snapshot_time", "probe_time", "probe", "point", "outgoing", "incoming", "opening_x", "distance", "kx"),
    *("y", "x", "column", "branch", "band", "site", "component"),
)
"""The dimensions of every saved result come in this order."""
_DERIVED = "derived result"
"""What is left of a result, or has been made of it, if the result's own picture no longer serves."""
_FLAGS = {"x": "columns", "y": "rows"}
"""As the command line names these options."""
_COLOURS = "cmap", "vmin", "vmax"
_CURVES = ("label",)
"""Pictures that take this can be laid over each other."""

PICTURES = {
    "sweep": Picture(_sweep, ("quantity", *_CURVES, *_COLOURS)),
    _DERIVED: Picture(_largest_variable, ("quantity", *_CURVES, *_COLOURS)),
    "compared sweep": Picture(plot_comparison),
    "solution": Picture(_solution, ("component", "part", "scattered", "x", "y", *_COLOURS)),
    "check": Picture(_check, _COLOURS),
    "comparison": Picture(_comparison),
    "scattering matrix": Picture(_scattering, _COLOURS),
    "dips": Picture(_dips, _CURVES),
    "resonances": Picture(_resonances, _CURVES),
    "conductance": Picture(_conductance, _CURVES),
    "design": Picture(_design, _CURVES),
    "simulation": Picture(_simulation, ("component",)),
    "geometry": Picture(_defects),
    "bands": Picture(_bands, _CURVES),
    "dispersion": Picture(_dispersion, _CURVES),
}
"""For each kind of result."""


def kind_of(dataset: Dataset) -> str:
    """Its key in `PICTURES`."""
    is_compared = "solver" in dataset.dims and "agree" in dataset
    kind = str(dataset.attrs.get(KIND, "compared sweep" if is_compared else "sweep"))
    if kind not in PICTURES:
        raise LatsimError(f"This latsim has no picture for a result of the kind {kind!r:.40}. Upgrade latsim.")
    return kind


def check_overlay(datasets: Sequence[Dataset]) -> None:
    """Refuse several results, unless their pictures are curves in the same panels."""
    kinds = {kind_of(dataset) for dataset in datasets}
    in_one_panel = len(kinds) == 1 or not kinds & {"conductance", "dispersion"}
    if len(datasets) > 1 and not (in_one_panel and all(_CURVES[0] in PICTURES[kind].options for kind in kinds)):
        raise LatsimError(
            f"Only curves on the same axes can be laid over each other, and these files hold: "
            f"{', '.join(sorted(kinds))}. Draw each by itself."
        )


def _draw(kind: str, dataset: Dataset, figure: Figure, options: dict[str, Any]) -> None:
    if unknown := [name for name in options if name not in PICTURES[kind].options]:
        raise LatsimError(
            f"The picture of this {kind} takes no {_FLAGS.get(unknown[0], unknown[0])}. Leave that option out."
        )
    PICTURES[kind].draw(dataset, figure, **options)


def plot_saved(dataset: Dataset, figure: Figure, **options: Any) -> str:
    """Returns the key in `PICTURES` of the picture that was drawn."""
    kind = kind_of(dataset)
    is_first = not figure.axes
    if "component" in options and "component" not in dataset.dims:
        raise LatsimError(
            f"component {options['component']!r:.40} is for in-plane motion, and this file has none. Leave it out."
        )
    if KIND in dataset.attrs:
        dataset = with_true_labels(dataset).transpose(*_ORDER, ..., missing_dims="ignore")
        has_gaps = any((np.diff(dataset[name]) != 1).any() for name in ("x", "y") if name in dataset.indexes)
        kind = _DERIVED if has_gaps or "quantity" in options else kind
    try:
        _draw(kind, dataset, figure, options)
    except LatsimError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        if not is_first or kind in ("sweep", _DERIVED):
            raise LatsimError(
                f"This {kind} lacks a part that its picture needs ({error!s:.80}). Draw it by itself, or as it was "
                "first saved."
            ) from error
        figure.clear()
        _draw(_DERIVED, dataset, figure, options)
        return _DERIVED
    return kind
