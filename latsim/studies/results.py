"""The results of a sweep as a labelled Dataset, and as files."""

import csv
import io
import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._files import PathLike, atomically, check_output
from latsim._types import Array
from latsim._version import __version__
from latsim.errors import LatsimError, Status
from latsim.methods import Method
from latsim.model.waves import PLANE, Waves
from latsim.solution import Solution
from latsim.studies.grid import Grid
from latsim.studies.tasks import RESULT

if TYPE_CHECKING:
    from xarray import Dataset

FORMAT_VERSION = 1
SUFFIXES = (".csv", ".nc")
INPUTS = ("spacing", "stagger", "length", "omega", "theta_deg", "beta_deg", "duct_mode", "floquet_phase")
VARIABLES = ("reflectance", "transmittance", "error_estimate", "status")
_UNITS = {"theta_deg": "degree", "beta_deg": "degree", "floquet_phase": "radian"}


def to_dataset(grid: Grid, results: Array) -> "Dataset":
    import xarray

    kept = {"geometry": grid.many_geometries, **{name: axis.ndim == 1 for name, axis in grid.axes.items()}}
    dims = [name for name, is_dimension in kept.items() if is_dimension]
    results = results.reshape([size for size, keep in zip(grid.shape, kept.values(), strict=True) if keep])
    labels = np.array([status.label for status in Status], object)
    columns = {name: results[name].copy() for name in VARIABLES[:3]} | {
        "status": np.asarray(labels[results["status"]], object)
    }

    described = [geometry.describe() for geometry in grid.geometries]
    each: dict[str, Any] = {name: [entry[name] for entry in described] for name in ("spacing", "stagger")}
    each["length"] = [float(entry.get("length", "nan")) for entry in described]
    each["method"] = [method.name for method in grid.chosen]
    coords: dict[str, Any] = {
        name: ("geometry", values) if grid.many_geometries else values[0] for name, values in each.items()
    }
    if grid.many_geometries:
        coords["geometry"] = np.arange(len(described))
    for name, axis in grid.axes.items():
        coords[name] = ((name,) * axis.ndim, axis, {"units": _UNITS[name]} if name in _UNITS else {})
    attrs = {
        "geometry": json.dumps(described if grid.many_geometries else described[0]),
        **({} if grid.many_geometries else {name: each[name][0] for name in ("spacing", "stagger", "length")}),
        **{name: axis.item() for name, axis in grid.axes.items() if not axis.ndim},
        "method": grid.method.name,
        "options": json.dumps(vars(grid.method)),
        "latsim_version": __version__,
        "format_version": FORMAT_VERSION,
    }
    dataset = xarray.Dataset({name: (dims, values) for name, values in columns.items()}, coords, attrs)
    return dataset.transpose("geometry", "omega", ..., missing_dims="ignore")


def dataset_of(solution: Solution, method: Method) -> "Dataset":
    """One solution as a sweep of one point."""
    waves = Waves.of(solution.wave)
    duct = {} if waves.duct_index == PLANE else {"duct_mode": np.array(waves.duct_index)}
    grid = Grid.of(solution.geometry, waves.omega[0], {**duct, waves.angle_name: waves.angle.reshape(())}, method)
    status = Status.INACCURATE if solution.error_estimate > method.tolerance else Status.OK
    return to_dataset(
        grid, np.array([(solution.reflectance, solution.transmittance, solution.error_estimate, status)], RESULT)
    )


def table(dataset: "Dataset") -> dict[str, Array]:
    """One flat column for each input and result."""
    names = [name for name in (*INPUTS, *VARIABLES, "method") if name in dataset.variables]
    names += [str(name) for name in dataset.data_vars if name not in names]
    like = dataset["transmittance"]
    return {name: dataset[name].broadcast_like(like).transpose(*like.dims).values.ravel() for name in names}


def _write_csv(dataset: "Dataset", path: Path) -> None:
    columns, like = table(dataset), dataset["transmittance"]
    described = json.loads(dataset.attrs["geometry"])
    lengths = np.unique(columns["length"], return_inverse=True)
    columns["length"] = np.array([f"{length:.0f}" for length in lengths[0]], object)[lengths[1]]
    if np.isnan(lengths[0]).any():
        texts = np.array([json.dumps(each) for each in np.atleast_1d(described)], object)
        which = (
            dataset["geometry"].broadcast_like(like).transpose(*like.dims).values if "geometry" in dataset.coords else 0
        )
        columns["defects"] = np.broadcast_to(texts[which], like.shape).ravel()
    options = " ".join(
        f"{name}={value}" for name, value in json.loads(dataset.attrs["options"]).items() if value is not None
    )
    constants = {
        "options": options,
        "latsim_version": dataset.attrs["latsim_version"],
        "format_version": FORMAT_VERSION,
    }
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*columns, *constants])
        for first in range(0, like.size, 2**15):
            rows = zip(*(column[first : first + 2**15].tolist() for column in columns.values()), strict=True)
            writer.writerows((*row, *constants.values()) for row in rows)


def _netcdf(dataset: "Dataset") -> bytes:
    """The file, made in memory, since HDF5 does not survive a disk that fills under it."""
    buffer, dask = io.BytesIO(), sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():  # or xarray asks a cluster for a lock
        dataset.to_netcdf(buffer, engine="h5netcdf", encoding={"status": {"dtype": "S1", "zlib": True}})
    return buffer.getvalue()


def save(dataset: "Dataset", path: PathLike) -> None:
    """Write the result of a sweep as CSV (`.csv`, full precision) or netCDF (`.nc`), whole or not at all."""
    path = check_output(path, SUFFIXES)
    if "format_version" not in getattr(dataset, "attrs", ()) or not all(name in dataset for name in VARIABLES):
        raise LatsimError("save() takes a Dataset from latsim.sweep, with its variables and attributes.")
    with atomically(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(dataset, temporary)
        else:
            temporary.write_bytes(_netcdf(dataset))
