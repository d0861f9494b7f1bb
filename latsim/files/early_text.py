"""CSV of formats 1 and 2, which has no layout. The dimensions of the sweep are found from its columns."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array, Ints
from latsim.errors import LatsimError, Status
from latsim.files.attributes import true_attributes
from latsim.files.text import numbers
from latsim.results.labels import METHOD_NAMES, SIZES, WAVE_INPUTS, lattice_label, without_repeats

if TYPE_CHECKING:
    from xarray import Dataset

_RESULTS = ("reflectance", "transmittance", "error_estimate", "status")
_VERDICTS = ("difference", "agree", "confirmed", "digits")
"""A comparison has these too, the same for each solver."""
_REQUIRED = (*SIZES, "omega", *_RESULTS, "method", "options", "latsim_version")
_STANDARD = (*_REQUIRED, *_VERDICTS, *WAVE_INPUTS, "lattice")
_WHOLE = ("spacing", "stagger", "branch", "duct_mode", "digits")
_UNITS = {"theta_deg": "degree", "beta_deg": "degree", "floquet_phase": "radian"}


def _column(name: str, cells: Sequence[str]) -> Array:
    if {cell.lower() for cell in cells} <= {"true", "false"}:
        return np.array([cell.lower() == "true" for cell in cells])
    if name in ("status", "method", "options", "latsim_version", "defects", "lattice"):
        return np.array(cells, object)
    try:
        values = numbers(cells)
    except ValueError:
        if name in (*SIZES, *WAVE_INPUTS, *_RESULTS, *_VERDICTS):
            raise
        return np.array(cells, object)
    return values.astype(np.int64) if name in _WHOLE and (values == values.round()).all() else values


def _options(spelled: str) -> str:
    """As JSON, from "tolerance=1e-10 correct_frequency=True"."""
    pairs = (word.split("=") for word in spelled.split())
    return json.dumps({name: json.loads(value.lower()) for name, value in pairs}) if spelled else ""


def _cracks(spacing: float, stagger: float, length: float) -> str:
    """The description of a `CrackArray` on the unit square lattice; empty if a size is NaN."""
    if math.isnan(spacing + stagger + length):
        return ""
    bonds = "inf" if math.isinf(length) else int(length)
    return json.dumps({"spacing": int(spacing), "stagger": int(stagger), "length": bonds})


def _numbered(*columns: Array) -> Ints:
    """For each row, the place of its values among the distinct ones, in order of appearance."""
    places: dict[Any, int] = {}
    rows = zip(*(map(repr, column.tolist()) for column in columns), strict=True)
    return np.array([places.setdefault(row, len(places)) for row in rows])


def _grid(columns: Mapping[str, Array], own: list[str]) -> dict[str, Ints]:
    """The place of each row along each dimension. Rows that fill no grid lie along the one dimension `point`."""
    places = {"solver": _numbered(columns["method"], columns["method_options"])} if "agree" in columns else {}
    places["geometry"] = _numbered(columns["description"])
    places |= {name: _numbered(columns[name]) for name in WAVE_INPUTS if name in columns}
    count = len(columns["omega"])
    for extra in ([], own):
        places |= {name: _numbered(columns[name]) for name in extra}
        varying = {dim: place for dim, place in places.items() if place.any()}
        is_full = math.prod(int(place.max()) + 1 for place in varying.values()) == count
        if is_full and (not varying or _numbered(*varying.values()).max() == count - 1):
            return varying
    return {"point": np.arange(count)}


def _check_unedited(columns: Mapping[str, Array]) -> None:
    """As far as that can be told without a checksum."""
    known = {"status": {status.label for status in Status}, "method": set(METHOD_NAMES)}
    for name, labels in known.items():
        if unknown := set(columns[name]) - labels - {"", "nan"}:
            raise LatsimError(
                f"it has the {name} {unknown.pop()!r:.40}, so it was edited. Use the file as latsim wrote it."
            )
    solved = columns["status"] == Status.OK.label
    for name in (*WAVE_INPUTS, "reflectance", "transmittance"):
        if name in columns and not np.isfinite(columns[name][solved]).all():
            raise LatsimError(f"a solved point has no {name}, so it was edited. Use the file as latsim wrote it.")


def from_cells(cells: Mapping[str, list[str]]) -> "Dataset":
    from xarray import Dataset, Variable

    if missing := [name for name in _REQUIRED if name not in cells]:
        raise LatsimError(f"it has no column {missing[0]}, so it is not as latsim wrote it. Try pandas.")
    columns = {name: _column(name, [cell.strip() for cell in cells[name]]) for name in cells if name.strip()}
    _check_unedited(columns)
    version = int(columns.pop("format_version").max())
    cracks = np.array(list(map(_cracks, *(columns[name].tolist() for name in SIZES))), object)
    columns["description"] = columns.pop("defects", cracks)
    columns["version"] = columns.pop("latsim_version")
    columns["method_options"] = np.array([_options(spelled) for spelled in columns.pop("options")], object)
    columns["lattice"] = np.array([lattice_label(description) for description in columns["description"]], object)

    places = _grid(columns, [name for name in cells if name in columns and name not in _STANDARD])
    dims = list(places)
    shape = [int(place.max()) + 1 for place in places.values()]
    order = np.lexsort(list(places.values())[::-1]) if places else [0]
    arrays = {name: column[order].reshape(shape) for name, column in columns.items()}
    variables = {name: (dims, arrays.pop(name)) for name in (*_RESULTS, *_VERDICTS) if name in arrays}
    labels = {name: without_repeats(Variable(dims, values)) for name, values in arrays.items()}
    dataset = Dataset(variables, labels)
    for name in _UNITS.keys() & labels.keys():
        dataset[name].attrs["units"] = _UNITS[name]
    if "geometry" in dims:
        dataset.coords["geometry"] = np.arange(dataset.sizes["geometry"])
    if "solver" in dims:
        dataset.coords["solver"] = arrays["method"].reshape(shape[0], -1)[:, 0]
        dataset = dataset.assign({name: dataset[name].isel(solver=0, drop=True) for name in _VERDICTS})
    return dataset.assign_attrs(true_attributes(dataset), format_version=version)
