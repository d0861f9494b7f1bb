"""What the Datasets of all results share: their inputs, the conventions, and the places of sites."""

import json
from typing import Any

import numpy as np

from latsim._types import Ints
from latsim._version import __version__
from latsim.files.layout import CONVENTIONS, FORMAT_VERSION, KIND
from latsim.methods.options import Method
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce
from latsim.results.labels import force_inputs, wave_labels


def attributes(
    kind: str, geometry: Geometry | None = None, warnings: tuple[str, ...] = (), **inputs: Any
) -> dict[str, Any]:
    """The attributes of a result of some kind. Inputs that are None are left out."""
    if isinstance(method := inputs.get("method"), Method):
        inputs |= {"method": method.name, "options": json.dumps(vars(method))}
    if "side" in inputs:
        inputs["from_left"] = int(inputs.pop("side") == "left")
    given = {name: list(value) if isinstance(value, tuple) else value for name, value in inputs.items()}
    return {
        KIND: kind,
        **({} if geometry is None else {"geometry": json.dumps(geometry.describe())}),
        **{name: value for name, value in given.items() if value is not None},
        **({"warnings": " ".join(warnings)} if warnings else {}),
        **CONVENTIONS,
        "latsim_version": __version__,
        "format_version": FORMAT_VERSION,
    }


def wave_inputs(wave: object) -> dict[str, Any]:
    """The arguments of a wave, under the names that `sweep` has for them."""
    given = wave_labels(wave)
    if given["omega"].imag:
        given |= {"omega": given["omega"].real, "damping": given["omega"].imag}
    if isinstance(wave, PointForce):
        given |= force_inputs(wave) | {"floquet_phase": wave.floquet_phase or None}
    return given


def cell_axes(lattice: Lattice) -> dict[str, Any]:
    """The dimensions that follow those of the cells in a field, with their labels."""
    sites = {"site": np.arange(lattice.sites_per_cell)} if lattice.sites_per_cell > 1 else {}
    return sites | ({"component": np.array(["x", "y"], object)} if lattice.in_plane else {})


def positions(lattice: Lattice, x: Ints, y: Ints, dims: tuple[str, ...]) -> dict[str, Any]:
    """The coordinates `position_x` and `position_y`: where each site of some cells is in space."""
    places = lattice.places(x, y)
    places, dims = (places, (*dims, "site")) if lattice.sites_per_cell > 1 else (places[..., 0, :], dims)
    return {"position_x": (dims, places[..., 0]), "position_y": (dims, places[..., 1])}
