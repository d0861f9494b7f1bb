"""The results of a sweep as files."""

import csv
import io
import json
import math
import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._files import PathLike, atomically, check_output
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.results.labels import (
    ATTRIBUTE_OF,
    SIZES,
    WAVE_INPUTS,
    Setup,
    distinct,
    labelled,
    lattice_labels,
    per_point,
    with_checksums,
)

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT_VERSION = 2
"""Of the Dataset and its netCDF file. Version 2 added `lattice`, `branch`, `checksum` and the fields of `Setup`."""
CSV_VERSION = 2
"""Version 2 added the columns `lattice` and `branch`. A file that needs neither is written as version 1."""
SUFFIXES = (".csv", ".nc")
INPUTS = (*SIZES, *WAVE_INPUTS)
VARIABLES = ("reflectance", "transmittance", "error_estimate", "status")
_ROWS_AT_ONCE = 2**15


def own_coordinates(dataset: "Dataset") -> list[str]:
    """The coordinates that the user has added to the points, such as the dimension of a `concat`."""
    standard, dims = {"geometry", "solver", *INPUTS, *Setup._fields}, set(dataset["transmittance"].dims)
    standard |= {"lattice"} - dims
    return [str(name) for name, values in dataset.coords.items() if name not in standard and set(values.dims) <= dims]


def table(dataset: "Dataset") -> dict[str, Array]:
    """One flat column for each input and result."""
    names = [name for name in (*INPUTS, *VARIABLES, "method") if name in dataset.variables]
    hidden = {*names, *Setup._fields, "checksum"}
    names += [str(name) for name in dataset.data_vars if name not in hidden]
    columns = {name: per_point(dataset.variables[name], dataset) for name in names}
    lattices = lattice_labels(dataset)
    if set(lattices.values.flat) - {"square", ""}:
        columns["lattice"] = per_point(lattices, dataset)
    return columns


def _text_column(dataset: "Dataset", name: str, spell: Callable[[Any], str]) -> Array:
    """A column of text, in which each distinct value is spelled once."""
    values, place = distinct(dataset.variables[name])
    return np.array([spell(value) for value in values], object)[per_point(place, dataset)]


def _spell_options(options: str) -> str:
    return " ".join(f"{name}={value}" for name, value in json.loads(options or "{}").items() if value is not None)


def _write_csv(dataset: "Dataset", path: Path) -> None:
    columns = table(dataset)
    version = CSV_VERSION if columns.keys() & {"lattice", "branch"} else 1
    for name in own_coordinates(dataset):
        columns.setdefault(name, per_point(dataset.variables[name], dataset))
    for name in SIZES:
        columns[name] = _text_column(dataset, name, lambda size: "nan" if size is None else f"{size:.15g}")
    descriptions = distinct(dataset.variables["description"])[0]
    if any(text and set(json.loads(text)) != set(SIZES) for text in descriptions):
        columns["defects"] = per_point(dataset.variables["description"], dataset)
    columns["options"] = _text_column(dataset, "method_options", _spell_options)
    columns["latsim_version"] = per_point(dataset.variables["version"], dataset)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*columns, "format_version"])
        for first in range(0, dataset["transmittance"].size, _ROWS_AT_ONCE):
            rows = zip(*(column[first : first + _ROWS_AT_ONCE].tolist() for column in columns.values()), strict=True)
            writer.writerows((*row, version) for row in rows)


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
    if asked == "auto" and "options" in attrs and ran <= {"green", "wiener-hopf", "modal"}:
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


def _netcdf(dataset: "Dataset") -> bytes:
    """The file, made in memory, since HDF5 does not survive a disk that fills under it."""
    attrs = _true_attributes(dataset)
    dataset = with_checksums(dataset).drop_encoding()  # that of an earlier file may have no room for NaN
    dataset.attrs = attrs
    encoding: dict[str, Any] = {"status": {"dtype": "S1", "zlib": True}}
    if dataset["checksum"].ndim:
        encoding["checksum"] = {"zlib": True}
        if dataset["checksum"].dtype.kind == "f":  # some points are masked, and have no status
            dataset["status"] = dataset["status"].fillna("")
    buffer, dask = io.BytesIO(), sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():  # or xarray asks a cluster for a lock
        dataset.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def _check_waves_are_named(dataset: "Dataset") -> None:
    names = set(dataset.variables)
    lost = [] if "omega" in names else ["omega"]
    if names & {"duct_mode", "floquet_phase"}:
        lost += [name for name in ("duct_mode", "floquet_phase") if name not in names]
    elif not names & {"theta_deg", "beta_deg"}:
        lost.append("the angle")
    if lost:
        raise LatsimError(
            f"This Dataset has lost {' and '.join(lost)}, so a file could not say which wave its numbers are for. "
            "Select without drop=True, or put the value back with assign_coords."
        )


def save(dataset: "Dataset", path: PathLike) -> None:
    """Write the result of a sweep to a file, whole or not at all.

    The Dataset may have been selected from, masked or joined with others. Each point is written with its own
    geometry, wave, method and options.

    Parameters
    ----------
    dataset : xarray.Dataset
        From `sweep` or `adaptive_sweep`.
    path : str or path
        Ends in `.csv` for a row a point, at full precision, or in `.nc` for netCDF.

    Raises
    ------
    LatsimError
        If the file cannot be written, or the inputs of some point are no longer known.

    Examples
    --------
    >>> import pathlib, tempfile, latsim
    >>> result = latsim.sweep(latsim.CrackArray(spacing=5, length=5), omega=[0.5, 0.6], beta_deg=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "point.csv")
    ...     save(result.sel(omega=0.6), path)
    ...     print(path.read_text().splitlines()[1][:14])
    5,0,5,0.6,0.0,
    """
    path = check_output(path, SUFFIXES)
    if not set(VARIABLES) <= set(getattr(dataset, "data_vars", ())):
        raise LatsimError(f"save() takes a Dataset from latsim.sweep, with its variables {', '.join(VARIABLES)}.")
    if not dataset["transmittance"].size:
        raise LatsimError("This Dataset has no points, so there is nothing to save. Check the selection.")
    dataset = labelled(dataset)
    _check_waves_are_named(dataset)
    with atomically(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(dataset, temporary)
        else:
            temporary.write_bytes(_netcdf(dataset))
