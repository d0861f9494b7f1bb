"""The one table of the kinds of result, and what their Datasets share.

A kind enters the table by `registered`, on the function that makes its Dataset.
"""

import json
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NamedTuple, ParamSpec

import numpy as np
from xarray import Dataset

from latsim._types import Ints
from latsim._version import __version__
from latsim.files.attributes import stamped
from latsim.files.layout import CONVENTIONS, KIND
from latsim.files.versions import version_of
from latsim.methods.options import Method
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice

CURVES = ("label",)
"""The option of a picture of curves. Such pictures can be laid over each other."""
COLOURS = ("cmap", "vmin", "vmax")
DERIVED = "derived result"
"""What is left of a result, or has been made of it, if the result's own picture no longer serves."""

_Arguments = ParamSpec("_Arguments")


class Picture(NamedTuple):
    """The functions in `latsim.plots` that draw a Dataset. They are named, so that saving needs no Matplotlib."""

    panels: tuple[str, ...] = ()
    """Each draws on one Axes, as the `plot` of a result does."""
    figure: str = ""
    """This lays out a whole Figure. Without it, the panels stand side by side."""
    options: tuple[str, ...] = ()
    """Those that `latsim plot` may pass."""


PICTURES = {
    "sweep": Picture(("spectrum.plot_spectrum",), options=("quantity", *CURVES, *COLOURS)),
    DERIVED: Picture(("spectrum.draw_largest_variable",), options=("quantity", *CURVES, *COLOURS)),
    "compared sweep": Picture(figure="spectrum.plot_comparison"),
}
"""By the name of each kind. Sweeps are Datasets already, and `registered` adds the others."""
CONVERTERS: dict[type, Callable[..., Dataset]] = {}
"""By the type of each result. Only `registered` adds to it."""


def registered(
    name: str, types: tuple[type, ...], picture: Picture
) -> Callable[[Callable[_Arguments, Dataset]], Callable[_Arguments, Dataset]]:
    """Make results of these types known to `save`, notebooks and `latsim plot`. Their Dataset gets the conventions."""

    def register(convert: Callable[_Arguments, Dataset]) -> Callable[_Arguments, Dataset]:
        @wraps(convert)
        def whole(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> Dataset:
            dataset = convert(*arguments, **options)
            versions = {"latsim_version": __version__, "format_version": version_of(dataset)}
            dataset.attrs = {KIND: name} | dataset.attrs | CONVENTIONS | versions
            return stamped(dataset)

        PICTURES[name] = picture
        CONVERTERS.update(dict.fromkeys(types, whole))
        return whole

    return register


def converter_of(result: object) -> Callable[..., Dataset] | None:
    return next((convert for kind, convert in CONVERTERS.items() if isinstance(result, kind)), None)


def attributes(geometry: Geometry | None = None, warnings: tuple[str, ...] = (), **inputs: Any) -> dict[str, Any]:
    """Those that name the inputs of a result, and any warnings. Inputs that are None are left out."""
    if isinstance(method := inputs.get("method"), Method):
        inputs |= {"method": method.name, "options": json.dumps(vars(method))}
    if "side" in inputs:
        inputs["from_left"] = int(inputs.pop("side") == "left")
    described = None if geometry is None else json.dumps(geometry.describe())
    given = {"geometry": described, **inputs, "warnings": " ".join(warnings) or None}
    return {name: list(each) if isinstance(each, tuple) else each for name, each in given.items() if each is not None}


def along(dim: str, items: Sequence[Any], **types: Any) -> dict[str, Any]:
    """A variable along `dim` for each named attribute of the items. As a float, None becomes NaN."""
    return {name: (dim, np.array([getattr(item, name) for item in items], kind)) for name, kind in types.items()}


def component_axis(lattice: Lattice) -> dict[str, Any]:
    """The last dimension of a displacement, with its labels; none for a scalar."""
    return {"component": np.array(lattice.component_names, object)} if lattice.components > 1 else {}


def cell_axes(lattice: Lattice) -> dict[str, Any]:
    """The dimensions that follow those of the cells in a field, with their labels."""
    sites = {"site": np.arange(lattice.sites_per_cell)} if lattice.sites_per_cell > 1 else {}
    return sites | component_axis(lattice)


def positions(lattice: Lattice, x: Ints, y: Ints, dims: tuple[str, ...]) -> dict[str, Any]:
    """The coordinates `position_x` and `position_y`: where each site of some cells is in space."""
    places = lattice.places(x, y)
    places, dims = (places, (*dims, "site")) if lattice.sites_per_cell > 1 else (places[..., 0, :], dims)
    return {"position_x": (dims, places[..., 0]), "position_y": (dims, places[..., 1])}
