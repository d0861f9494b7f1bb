"""A sweep as flat columns, with a row for each point: for a printed table, and for a CSV file."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from latsim._types import Array
from latsim.files import text
from latsim.files.layout import Contents, holds_long_text
from latsim.results.labels import (
    PLANE_POWERS,
    SIZES,
    WAVE_INPUTS,
    WIDTH,
    Setup,
    distinct,
    lattice_labels,
    main_variable,
    mapped,
    per_point,
)

if TYPE_CHECKING:
    from xarray import Dataset

_INPUTS = (*SIZES, WIDTH, *WAVE_INPUTS)
_VARIABLES = ("reflectance", "transmittance", "error_estimate", "status")


def table(dataset: "Dataset") -> dict[str, Array]:
    """One flat column for each input and result."""
    names = [name for name in (*_INPUTS, *_VARIABLES, "method") if name in dataset.variables]
    hidden = {*names, *Setup._fields, "checksum"}
    names += [str(name) for name in dataset.data_vars if name not in hidden]
    points = dataset.variables[main_variable(dataset)]
    columns = {name: per_point(dataset.variables[name], points) for name in names}
    if main_variable(dataset) in PLANE_POWERS:  # such a sweep has no sizes to tell its geometries apart
        columns = {name: column for name, column in columns.items() if name not in SIZES}
        if "geometry" in dataset.variables:
            columns = {"geometry": per_point(dataset.variables["geometry"], points)} | columns
    lattices = lattice_labels(dataset)
    if set(lattices.values.flat) - {"square", ""}:
        columns["lattice"] = per_point(lattices, points)
    return columns


def _text_column(dataset: "Dataset", name: str, spell: Callable[[Any], str]) -> text.Column:
    """A column of text, in which each distinct value is spelled once."""
    spelled = mapped(spell, dataset.variables[name])
    return text.Column([str(dim) for dim in spelled.dims], spelled.values)


def _spell_options(options: str) -> str:
    return " ".join(f"{name}={value}" for name, value in json.loads(options or "{}").items() if value is not None)


def sweep_columns(dataset: "Dataset", contents: Contents) -> dict[str, text.Column]:
    """The columns of a CSV file for a sweep: inputs, results, and then how they were made."""
    every = text.columns_of(contents)
    columns = {name: every[name] for name in (*_INPUTS, *_VARIABLES, "method") if name in every}
    hidden = {*Setup._fields, "checksum", *dataset.coords}
    columns |= {name: column for name, column in every.items() if name not in hidden}
    if set(lattice_labels(dataset).values.flat) - {"square", ""}:
        columns["lattice"] = every["lattice"]
    standard = {"geometry", "solver", *Setup._fields} | {"lattice"} - set(dataset.dims)
    columns |= {name: every[name] for name in every if name in dataset.coords and name not in standard}
    for name in SIZES:
        if dataset[name].dtype.kind in "iuf":
            columns[name] = _text_column(dataset, name, lambda size: "nan" if size is None else f"{size:.15g}")
    descriptions = distinct(dataset.variables["description"])[0]
    if any(description and set(json.loads(description)) != set(SIZES) for description in descriptions):
        columns["defects"] = every["description"]
    if holds_long_text(every["description"].values) and "geometry" in every:  # which then has no column
        columns["geometry"] = every["geometry"]
    columns["options"] = _text_column(dataset, "method_options", _spell_options)
    columns["latsim_version"] = every["version"]
    return columns
