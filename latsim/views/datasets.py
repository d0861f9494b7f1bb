"""What the Datasets of all results share: their inputs, and the places of sites."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from latsim._types import Ints
from latsim.methods.options import Method
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice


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
