"""The pictures of saved fields: a solution, a simulation and a geometry."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import DataArray, Dataset

from latsim.errors import LatsimError
from latsim.plots.canvas import Colouring, Frame, set_title
from latsim.plots.captions import dataset_caption, geometry_of
from latsim.plots.curves import MOST_LINES, Curve, draw_curves
from latsim.plots.far_field import beside_far_field
from latsim.plots.fields import FORMULAS, check_component, draw_field, taken_part
from latsim.plots.lattice import draw_geometry
from latsim.results.labels import PROBE_LABELS
from latsim.results.plane_solution import FarPattern
from latsim.results.windows import in_snapshots, snapshot_window


def _displacement(dataset: Dataset, name: str, component: str | None) -> DataArray:
    """One component of a saved field."""
    if component in ("pressure", "shear"):
        raise LatsimError(f"A file holds the components, and not {component}. Choose x or y, or plot as you solve.")
    return dataset[name] if component is None else dataset[name].sel(component=component)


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


def draw_solution(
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
    """As `fields.plot_solution` draws it."""
    geometry = geometry_of(dataset)
    component = check_component(geometry.lattice, component)
    field = _displacement(_within(dataset, x=x, y=y), "scattered_field" if scattered else "field", component)
    pattern = FarPattern._make(np.asarray(dataset.get(name, ())) for name in FarPattern._fields)
    ax = beside_far_field(figure, pattern)
    xs, ys = np.meshgrid(field["x"].values, field["y"].values)
    draw_field(ax, geometry, xs, ys, *taken_part(field.values, component, part, scattered, Colouring.of(options)))
    set_title(ax, dataset_caption(dataset))


def _draw_snapshot(ax: Axes, dataset: Dataset, component: str | None) -> None:
    """The snapshot that has the largest displacement in its middle fifth, where the defects are."""
    snapshots = _displacement(dataset, "snapshots", component)
    geometry = geometry_of(dataset)
    x, y = dataset["x"].values, dataset["y"].values
    _, rows, columns = snapshots.shape[:3]
    middle = snapshots.values[:, 2 * rows // 5 : 3 * rows // 5 + 1, 2 * columns // 5 : 3 * columns // 5 + 1]
    frame = snapshots[int(np.abs(middle.real).reshape(len(middle), -1).sum(axis=1).argmax())]
    xs, ys = snapshot_window(geometry, x, y)
    row, column, factor = in_snapshots(geometry, x, y, dataset.attrs.get("floquet_phase", 0.0), xs, ys)
    values = frame.values.reshape(*frame.shape[:2], -1)[row, column] * factor[..., None]
    draw_field(ax, geometry, xs, ys, values.real, f"${FORMULAS[component]}$", Colouring())
    ax.set_title(f"$t$ = {float(frame['snapshot_time']):.4g}", loc="right", fontsize="medium")


def _draw_probes(ax: Axes, dataset: Dataset, component: str | None) -> None:
    probes = _displacement(dataset, "probes", component).values.real.T
    names = PROBE_LABELS[: 3 if geometry_of(dataset).lattice.sites_per_cell > 1 else 2]
    sites = zip(*(dataset[name].values[:MOST_LINES].tolist() for name in names), strict=True)
    frame = Frame("time $t$", f"${FORMULAS[component]}$")
    time = dataset["probe_time"].values
    curves = [Curve(time, values, str(site), frame.up, {}) for site, values in zip(sites, probes, strict=False)]
    title = f"{len(curves)} of {len(probes)} probes" if len(curves) < len(probes) else False
    draw_curves(ax, frame, curves, title=title, legend=True, linewidth=1)


def draw_run(dataset: Dataset, figure: Figure, *, component: str | None = None) -> None:
    further = [draw for name, draw in (("probes", _draw_probes), ("snapshots", _draw_snapshot)) if name in dataset]
    figure.set_size_inches(7.5, 3.5 + 2 * len(further))
    first, *others = figure.subplots(1 + len(further), squeeze=False)[:, 0]
    lines = {"energy_inside": "between the cuts", "energy_left": "out to the left", "energy_right": "out to the right"}
    lines = lines if "energy_inside" in dataset else {"energy": "still on the lattice"}
    captions = {"problem": dataset_caption(dataset)}
    curves = [Curve(dataset["time"].values, dataset[name].values, lines[name], "energy", captions) for name in lines]
    draw_curves(first, Frame("time $t$", "energy"), curves, legend=True)
    for draw, ax in zip(further, others, strict=True):
        draw(ax, dataset, check_component(geometry_of(dataset).lattice, component))


def draw_defects(dataset: Dataset, ax: Axes) -> Axes:
    return draw_geometry(ax, geometry_of(dataset), *np.meshgrid(dataset["x"].values, dataset["y"].values))
