"""Datasets as files, with the labels of a sweep made true of every point."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._files import PathLike, atomically, check_output
from latsim.errors import LatsimError
from latsim.results.columns import INPUTS, VARIABLES, sweep_columns
from latsim.results.formats import matlab, netcdf, text
from latsim.results.formats.layout import FORMAT_VERSION, KIND, taken_apart
from latsim.results.labels import (
    ATTRIBUTE_OF,
    PLANE_POWERS,
    SIZES,
    Setup,
    distinct,
    labelled,
    main_variable,
    with_checksums,
)

if TYPE_CHECKING:
    from xarray import Dataset

SUFFIXES = (".csv", ".nc", ".mat")


def _geometry_attribute(dataset: "Dataset") -> str | None:
    """The one geometry, or a list that the coordinate `geometry` indexes, if either describes the points."""
    description = dataset.variables["description"]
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
    earlier = json.loads(dataset.attrs.get("geometry", "[]"))
    by_number = {number: json.dumps(each) for number, each in enumerate(earlier)}
    return json.dumps(earlier) if [by_number.get(number) for number in numbers] == texts else None


def _true_attributes(dataset: "Dataset") -> dict[str, Any]:
    """The attributes, made again from the coordinates. One that does not hold for every point is left out."""
    derived = {name: name for name in (*INPUTS, "method")} | ATTRIBUTE_OF
    attrs = {name: value for name, value in dataset.attrs.items() if name not in (*derived.values(), "geometry")}
    for name, attribute in derived.items():
        if name in dataset.variables and (attribute in dataset.attrs or not dataset[name].ndim):
            values = distinct(dataset.variables[name])[0]
            if len(values) == 1 and values[0] != "":
                attrs[attribute] = math.nan if values[0] is None else values[0]
    if geometry := _geometry_attribute(dataset):
        attrs["geometry"] = geometry

    # The attribute `method` is what was asked for, and the coordinate is what ran.
    asked, ran = str(dataset.attrs.get("method")), set(dataset["method"].values.flat)
    is_plane = main_variable(dataset) in PLANE_POWERS
    if asked == "auto" and "options" in attrs and ran <= {"green", "wiener-hopf", "modal", *["absorbing"] * is_plane}:
        attrs["method"] = asked
    if "solver" in dataset.dims and asked == " ".join(map(str, dataset["solver"].values)):
        attrs["method"] = asked
        if options := _options_by_solver(dataset):
            attrs["options"] = options
    return attrs | {"format_version": FORMAT_VERSION}


def _options_by_solver(dataset: "Dataset") -> str | None:
    """The options of a comparison, each named "solver.option", if each solver has one set of them."""
    options = {}
    for place, solver in enumerate(dataset["solver"].values):
        texts = set(dataset.variables["method_options"].isel(solver=place, missing_dims="ignore").values.flat)
        if len(texts) != 1:
            return None
        options.update({f"{solver}.{name}": value for name, value in json.loads(texts.pop() or "{}").items()})
    return json.dumps(options)


def _check_waves_are_named(dataset: "Dataset") -> None:
    names = set(dataset.variables)
    lost = [] if "omega" in names else ["omega"]
    if all('"waveguide"' in text for text in distinct(dataset.variables["description"])[0] if text):
        lost += [name for name in ("guided_mode", "from_left") if name not in names and "transmittance" in names]
    elif names & {"duct_mode", "floquet_phase"}:
        needed = ("floquet_phase",) if "total_transmission" in names else ("duct_mode", "floquet_phase")
        lost += [name for name in needed if name not in names]
    elif not names & {"theta_deg", "beta_deg", "force_x"}:
        lost.append("the angle")
    if lost:
        raise LatsimError(
            f"This Dataset has lost {' and '.join(lost)}, so a file could not say which wave its numbers are for. "
            "Select without drop=True, or put the value back with assign_coords."
        )


def _checked_sweep(dataset: "Dataset") -> "Dataset":
    """The result of a sweep, however it was selected or joined, with labels and attributes that are true."""
    names = set(dataset.data_vars)
    main = main_variable(dataset)
    if not names >= (set(VARIABLES) if main == "transmittance" else {main, "error_estimate", "status"}):
        raise LatsimError(f"save() takes a Dataset from latsim.sweep, with its variables {', '.join(VARIABLES)}.")
    if not dataset["status"].size:
        raise LatsimError("This Dataset has no points, so there is nothing to save. Check the selection.")
    checked = labelled(dataset)
    _check_waves_are_named(checked)
    attrs = _true_attributes(checked)
    labels = (name for name in (*Setup._fields, "lattice") if name in dataset.coords and name not in dataset.dims)
    already_true = {
        name: dataset.variables[name]
        for name in labels
        if dataset[name].dims == checked[name].dims and np.array_equal(dataset[name], checked[name])
    }
    checked = with_checksums(checked).assign_coords(already_true)  # with their own types and attributes
    checked.attrs = attrs
    return checked


def save(dataset: "Dataset", path: PathLike) -> None:
    """Write a Dataset in the format that its suffix names, whole or not at all. `latsim.save` takes any result."""
    path = check_output(path, SUFFIXES)
    repeated = {}
    if KIND not in dataset.attrs:
        given, dataset = {*dataset.attrs, "format_version"}, _checked_sweep(dataset)
        if "latsim_version" in given:  # a selection has fixed more inputs; bare of attributes, it needs them all
            repeated = {name: dataset.attrs.pop(name) for name in list(dataset.attrs) if name not in given}
    contents, suffix = taken_apart(dataset), path.suffix.lower()
    with atomically(path) as temporary:
        if suffix == ".csv":
            has_sweep_labels = {*SIZES, *Setup._fields, "lattice"} <= set(dataset.coords)
            text.write(contents, temporary, sweep_columns(dataset, contents) if has_sweep_labels else None)
        elif suffix == ".mat":
            matlab.write(contents, temporary)
        else:
            netcdf.write(contents, temporary, repeated)
