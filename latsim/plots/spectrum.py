"""The results of sweeps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from latsim.errors import LatsimError
from latsim.plots.canvas import BLUE, INK, LABELS, ORANGE, SYMBOLS, axes, caption

_MOST_LINES = 8


def _fixed(dataset: Dataset) -> dict[str, float]:
    """The inputs that have one value throughout."""
    values = {
        name: np.unique(dataset[name])
        for name in sorted(SYMBOLS, key=lambda n: n in (*LABELS, "duct_mode"))
        if name in dataset.coords
    }
    return {name: float(unique[0]) for name, unique in values.items() if len(unique) == 1}


def _varying(dataset: Dataset) -> list[str]:
    return [name for name in ("spacing", "stagger", "length") if name not in _fixed(dataset)]


def _abscissa(dataset: Dataset, dim: str) -> tuple[Any, str]:
    """The values and label of a dimension. Geometries go by the one finite parameter that varies, or by name."""
    if dim != "geometry":
        return dataset[dim].values, LABELS.get(dim, dim.replace("_", " "))
    names = _varying(dataset)
    if len(names) == 1 and np.isfinite(dataset[names[0]]).all():
        return dataset[names[0]].values, names[0]
    rows = zip(*(dataset[name].values for name in names), strict=True)
    labels = [", ".join(f"{value:g}" for value in row) for row in rows]
    if len(set(labels)) == dataset.sizes[dim] <= 12:
        return np.array(labels), ", ".join(names)
    return dataset[dim].values, "geometry"


def _arranged(dataset: Dataset) -> tuple[Dataset, list[str]]:
    """The dataset in order, and its dimensions with the best abscissa last."""
    if not isinstance(dataset, Dataset) or not {"reflectance", "transmittance", "omega"} <= set(dataset.variables):
        raise LatsimError("plot_spectrum takes the whole Dataset from sweep. For one variable, use its own .plot().")
    dataset = dataset.squeeze()
    if list(dataset.sizes) == ["geometry"] and len(names := _varying(dataset)) == 2:
        grid = dataset.drop_vars(["geometry", "status", "method"], errors="ignore").set_index(geometry=names)
        if grid.indexes["geometry"].is_unique and all(np.isfinite(dataset[name]).all() for name in names):
            dataset = grid.unstack("geometry")
    dataset = dataset if dataset.sizes else dataset.expand_dims("omega")
    dims = sorted(map(str, dataset["transmittance"].dims), key=lambda dim: (dim in LABELS, dataset.sizes[dim]))
    return dataset.sortby([dim for dim in dims if dim in LABELS] or dims).transpose(*dims), dims


def check_plottable(sizes: list[int]) -> None:
    """Refuse a sweep with dimensions of these sizes, unless it makes a few lines or one map."""
    sizes = sorted(size for size in sizes if size > 1)
    if len(sizes) > 2 and np.prod(sizes[:-1]) > _MOST_LINES:
        raise LatsimError(
            f"A picture shows one or two dimensions, or up to {_MOST_LINES} lines, but this sweep has dimensions of "
            f"sizes {sizes}. Give one of them a single value."
        )


def plot_spectrum(dataset: Dataset, ax: Axes | None = None) -> Axes:
    """Draw the result of `sweep`: R and T along one dimension, a few lines of T, or a map of T over two."""
    dataset, dims = _arranged(dataset)
    check_plottable(list(dataset.sizes.values()))
    ax, fixed, (x, label) = axes(ax), _fixed(dataset), _abscissa(dataset, dims[-1])
    ax.set(xlabel=label, title=caption(**fixed))
    if len(x) > 1 and dataset["transmittance"].isnull().all():
        ax.set_xlim(x[0], x[-1])
    lines = dataset["transmittance"].size // len(x)
    if lines > _MOST_LINES and len(dims) == 2:
        y, y_label = _abscissa(dataset, dims[0])
        mesh = ax.pcolormesh(x, y, dataset["transmittance"], vmin=0, vmax=1, cmap="viridis", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label="transmittance $T$")
        ax.set_ylabel(y_label)
        return ax
    check_plottable([lines, len(x), 2] if lines > _MOST_LINES else [])
    style: dict[str, Any] = {"marker": "o", "markersize": 3} if len(x) < 40 else {}
    if lines == 1:
        ax.plot(x, dataset["transmittance"], color=BLUE, label="$T$", **style)
        ax.plot(x, dataset["reflectance"], color=ORANGE, label="$R$", **style)
    for place in np.ndindex(dataset["transmittance"].shape[:-1]) if lines > 1 else ():
        line = dataset.isel(dict(zip(dims, place, strict=False)))
        own = caption(**{name: value for name, value in _fixed(line).items() if name not in fixed})
        ax.plot(x, line["transmittance"], label=own or f"{dims[0]} {line[dims[0]].item()}", linewidth=1.2, **style)
    ax.set(ylim=(-0.02, 1.02), ylabel="fraction of the incident power" if lines == 1 else "transmittance $T$")
    ax.legend(loc="best" if len(x) < 20_000 else "center left")
    return ax


def plot_comparison(dataset: Dataset, figure: Figure) -> None:
    """For sweeps along a dimension `solver`: the last, the first over it, and below how far each is from the last."""
    *others, last = (_arranged(dataset.sel(solver=name))[0] for name in dataset["solver"].values)
    top, bottom = figure.subplots(2, height_ratios=[2.2, 1], sharex=True)
    plot_spectrum(last, top)
    dims = _arranged(last)[1]
    x = np.atleast_1d(_abscissa(last, dims[-1])[0])
    if others and len(dims) == 1:
        every = slice(None, None, max(1, len(x) // 120))
        for name in ("transmittance", "reflectance"):
            dots = top.plot(x[every], np.atleast_1d(others[0][name])[every], ".", color=INK, markersize=3)
        dots[0].set_label(others[0]["solver"].item())
        for line in top.lines[:2]:
            line.set_label(f"{line.get_label()}, {last['solver'].item()}")
        top.legend()
    for other in others:
        difference = abs(other["transmittance"] - last["transmittance"]).max(dims[:-1]).clip(1e-17)
        bottom.semilogy(x, np.atleast_1d(difference), ".", markersize=3, label=other["solver"].item())
    bottom.set(xlabel=top.get_xlabel(), ylabel=f"$|T - T_{{\\rm {last['solver'].item().replace('-', '')}}}|$")
    top.set_xlabel("")
    if len(dims) > 1:
        top.set_title(f"{top.get_title()}; by {last['solver'].item()}")
        bottom.set_ylabel(f"largest {bottom.get_ylabel()}")
    if others:
        bottom.legend(ncols=len(others), fontsize="small")
