"""The attributes of a Dataset, which xarray keeps through any selection, mean or join, made true of its numbers."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim.files.layout import KIND
from latsim.files.versions import version_of
from latsim.results.confirming import UNCONFIRMED, labelled, with_checksums
from latsim.results.labels import (
    ATTRIBUTE_OF,
    INPUTS_CHECKSUM,
    NAMING_ATTRIBUTES,
    SIZES,
    WAVE_INPUTS,
    WIDTH,
    Setup,
    distinct,
    inputs_checksum,
    json_attribute,
    text_label,
)

if TYPE_CHECKING:
    from xarray import Dataset

_VOUCHED = {"inputs_checked_by": INPUTS_CHECKSUM}
"""The attribute by which it shows that a result has lost that coordinate, as the mean of a join has."""
_LONGEST_ATTRIBUTE = 20_000
"""Characters. No format compresses an attribute, and the layout repeats it."""
_HELD_IN = "see the variable "
_GEOMETRY_JSON = "geometry_json"


def _geometry_attribute(dataset: "Dataset", name: str = "description") -> str | None:
    """The one geometry, or a list that the coordinate `geometry` indexes, if either describes the points."""
    description = text_label(dataset, name)
    texts = description.values.ravel().tolist()
    if len(set(texts)) == 1 and "geometry" not in dataset.dims:
        return str(texts[0]) or None
    if description.ndim != 1 or not all(texts):
        return None
    numbers = list(range(len(texts)))
    if "geometry" in dataset.coords:
        if dataset["geometry"].dims != description.dims:
            return None
        numbers = dataset["geometry"].values.tolist()
    if numbers == list(range(len(texts))):
        return f"[{', '.join(texts)}]"
    earlier = json_attribute(dataset, "geometry") or []
    by_number = {number: json.dumps(each) for number, each in enumerate(earlier)}
    return json.dumps(earlier) if [by_number.get(number) for number in numbers] == texts else None


def true_attributes(dataset: "Dataset") -> dict[str, Any]:
    """The attributes, made again from the coordinates. One that does not hold for every point is left out."""
    derived = {name: name for name in (*SIZES, WIDTH, *WAVE_INPUTS, "method")} | ATTRIBUTE_OF
    attrs = {name: value for name, value in dataset.attrs.items() if name not in (*derived.values(), "geometry")}
    for name, attribute in derived.items():
        if name in dataset.coords and (attribute in dataset.attrs or not dataset[name].ndim):
            values = distinct(dataset.variables[name])[0]
            if len(values) == 1 and values[0] != "":
                attrs[attribute] = math.nan if values[0] is None else values[0]
    if "latsim_version" in dataset.attrs and "version" not in dataset.variables:
        attrs["latsim_version"] = dataset.attrs["latsim_version"]  # by which `load` knows a file that xarray wrote
    if geometry := _geometry_attribute(dataset):
        attrs["geometry"] = geometry

    # The attribute `method` is what was asked for, and the coordinate is what ran.
    asked = str(dataset.attrs.get("method"))
    if asked == "auto" and "options" in attrs and attrs["options"] == dataset.attrs.get("options"):
        attrs["method"] = asked
    if "solver" in dataset.dims and asked == " ".join(map(str, dataset["solver"].values)):
        attrs["method"] = asked
        if options := _options_by_solver(dataset):
            attrs["options"] = options
    return attrs


def _options_by_solver(dataset: "Dataset") -> str | None:
    """The options of a comparison, each named "solver.option", if each solver has one set of them."""
    options = {}
    for place, solver in enumerate(dataset["solver"].values):
        texts = set(text_label(dataset, "method_options").isel(solver=place, missing_dims="ignore").values.flat)
        if len(texts) != 1:
            return None
        options.update({f"{solver}.{name}": value for name, value in json.loads(texts.pop() or "{}").items()})
    return json.dumps(options)


def _sweep_with_true_labels(dataset: "Dataset") -> "Dataset":
    checked = labelled(dataset)
    kept = (name for name in (*Setup._fields, "lattice") if name in dataset.coords and name in checked.coords)
    already_true = {
        name: dataset.variables[name]
        for name in kept
        if name not in dataset.dims
        and dataset[name].dims == checked[name].dims
        and np.array_equal(dataset[name], checked[name])
    }
    attrs = true_attributes(checked)
    checked = with_checksums(checked).assign_coords(already_true)  # with their own types and attributes
    checked.attrs = attrs
    return checked


def stamped(dataset: "Dataset") -> "Dataset":
    """A result whose inputs are in its attributes alone, with the coordinate that vouches for them."""
    if "description" in dataset.variables:
        return dataset
    return dataset.assign_coords({INPUTS_CHECKSUM: inputs_checksum(dataset.attrs)}).assign_attrs(_VOUCHED)


def _study_with_true_labels(dataset: "Dataset") -> "Dataset":
    if not _VOUCHED.keys() & dataset.attrs.keys() and INPUTS_CHECKSUM not in dataset:
        return stamped(dataset)
    if np.all(dataset.get(INPUTS_CHECKSUM) == inputs_checksum(dataset.attrs)):
        return dataset
    doubted = dataset.copy()
    doubted.attrs = {UNCONFIRMED + n if n in NAMING_ATTRIBUTES else n: value for n, value in dataset.attrs.items()}
    return doubted


def with_true_labels(dataset: "Dataset") -> "Dataset":
    """Any result, whatever the user has made of it, with no coordinate or attribute that is known to be false."""
    dataset = with_geometry_restored(dataset)  # if it was opened with xarray
    is_study = dataset.attrs.get(KIND, "solution") != "solution"  # a solution is a sweep of one point
    checked = _study_with_true_labels(dataset) if is_study else _sweep_with_true_labels(dataset)
    return checked.assign_attrs(format_version=version_of(checked))


def with_geometry_once(dataset: "Dataset") -> "Dataset":
    """For a file: in place of a long attribute `geometry`, the name of a variable that holds it."""
    geometry = dataset.attrs.get("geometry")
    if not isinstance(geometry, str) or len(geometry) <= _LONGEST_ATTRIBUTE:
        return dataset
    if "description" in dataset.variables:
        return dataset.assign_attrs(geometry=_HELD_IN + "description")
    return dataset.assign_coords({_GEOMETRY_JSON: geometry}).assign_attrs(geometry=_HELD_IN + _GEOMETRY_JSON)


def with_geometry_restored(dataset: "Dataset") -> "Dataset":
    """The reverse. Of a selection from a list of geometries, the attribute is left out."""
    if not (held := str(dataset.attrs.get("geometry"))).startswith(_HELD_IN):
        return dataset
    geometry = _geometry_attribute(dataset, held.removeprefix(_HELD_IN))
    restored = dataset.drop_vars(_GEOMETRY_JSON, errors="ignore").assign_attrs(geometry=geometry)
    if geometry is None:
        del restored.attrs["geometry"]
    return restored
