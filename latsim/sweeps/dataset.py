"""The results of a sweep as a labelled Dataset."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array
from latsim._version import __version__
from latsim.errors import Status
from latsim.files.layout import CONVENTIONS
from latsim.files.versions import version_for
from latsim.methods.options import as_method
from latsim.methods.table import unchecked_solver
from latsim.model.sources import PointForce
from latsim.model.waves import DuctMode, GuidedMode, Wave
from latsim.results.labels import SIZES, WIDTH, Setup, checksums, lattice_label, sizes_of
from latsim.sweeps.collection import Collection
from latsim.sweeps.grid import Grid
from latsim.sweeps.tasks import SIDES

if TYPE_CHECKING:
    from xarray import Dataset

    from latsim.results.plane_solution import AnySolution

_UNITS = dict.fromkeys(["theta_deg", "beta_deg", "force_deg", "force_elevation_deg"], "degree")
_UNITS["floquet_phase"] = "radian"


def _with_orders(dataset: "Dataset", found: Collection) -> "Dataset":
    """With `amplitude` and `efficiency`. A label that no lattice or wave of the sweep needs is no dimension."""
    labels: dict[str, Array] = {
        name: values for name, values in found.labels.items() if name in ("side", "order") or len(values) > 1
    }
    labels["side"] = np.array(SIDES, object)
    points = dataset["transmittance"]
    dims = (*points.dims, *labels)
    shape = (*points.shape, *map(len, labels.values()))
    amplitude, efficiency = (values.reshape(shape) for values in found.by_order())
    return dataset.assign_coords(labels).assign(amplitude=(dims, amplitude), efficiency=(dims, efficiency))


def _labelled(grid: Grid, results: Array, dims: list[str]) -> "Dataset":
    """The powers, the estimate and the status of each point, with all its labels."""
    import xarray

    columns = {name: results[name].copy() for name in grid.quantity.powers if name != "absorptance" or grid.lossy}
    columns["error_estimate"] = results["error_estimate"].copy()
    columns["status"] = np.asarray(np.array([status.label for status in Status], object)[results["status"]], object)

    described = [geometry.describe() for geometry in grid.geometries]
    options = json.dumps(vars(grid.method))
    fixed_inputs = {name: axis.item() for name, axis in grid.axes.items() if not axis.ndim}
    has_branches = any(geometry.lattice.branches > 1 for geometry in grid.geometries)
    has_angle = "theta_deg" in grid.axes or "beta_deg" in grid.axes
    default_branch = {"branch": 0} if has_branches and has_angle and "branch" not in grid.axes else {}
    fixed_inputs |= default_branch
    setups = [
        Setup(json.dumps(entries), solver.name, options, __version__)
        for entries, solver in zip(described, grid.solvers, strict=True)
    ]
    points_each = results.size // len(setups)
    codes = checksums(setups, fixed_inputs, damped=grid.damped)
    columns["checksum"] = np.repeat(codes, points_each).reshape(results.shape)

    sizes = [sizes_of(setup.description) for setup in setups]
    each: dict[str, Any] = {name: [entry[name] for entry in sizes] for name in SIZES}
    if WIDTH in described[0]:
        each[WIDTH] = [entries[WIDTH] for entries in described]
    each["method"] = [setup.method for setup in setups]
    each["description"] = np.array([setup.description for setup in setups], object)
    each["lattice"] = np.array([lattice_label(setup.description) for setup in setups], object)
    coords: dict[str, Any] = {
        name: ("geometry", values) if grid.many_geometries else values[0] for name, values in each.items()
    }
    coords |= {"method_options": options, "version": __version__, **default_branch}
    if grid.many_geometries:
        coords["geometry"] = np.arange(len(described))
    for name, axis in grid.axes.items():
        coords[name] = ((name,) * axis.ndim, axis, {"units": _UNITS[name]} if name in _UNITS else {})
    attrs = {
        "geometry": json.dumps(described if grid.many_geometries else described[0]),
        **({} if grid.many_geometries else {name: each[name][0] for name in SIZES}),
        **fixed_inputs,
        "method": grid.method.name,
        "options": options,
        "latsim_version": __version__,
        "format_version": version_for(described),
        **CONVENTIONS,
    }
    return xarray.Dataset({name: (dims, values) for name, values in columns.items()}, coords, attrs)


def to_dataset(grid: Grid, found: Collection) -> "Dataset":
    is_dimension = {"geometry": grid.many_geometries, **{name: axis.ndim == 1 for name, axis in grid.axes.items()}}
    sizes = {name: size for (name, is_kept), size in zip(is_dimension.items(), grid.shape, strict=True) if is_kept}
    results = found.results.reshape(list(sizes.values()))
    semi_infinite = np.repeat([each.semi_infinite for each in grid.geometries], len(grid) // len(grid.geometries))
    dataset = _labelled(grid, results, list(sizes))
    dataset = grid.quantity.completed(dataset, results, semi_infinite.reshape(results.shape))
    if grid.quantity.has_orders:
        dataset = _with_orders(dataset, found)
    return dataset.transpose("geometry", "omega", ..., missing_dims="ignore")


def _arguments(wave: Wave | PointForce) -> dict[str, Any]:
    """Those by which a sweep names it, but for its frequency."""
    if isinstance(wave, PointForce):
        return {"force_site": wave.site, "force_direction": wave.direction}
    if isinstance(wave, GuidedMode):
        return {"guided_mode": wave.index, "side": wave.side, "duct": wave.duct}
    if isinstance(wave, DuctMode):
        return {"duct_mode": wave.index, "floquet_phase": wave.floquet_phase, "duct": wave.duct}
    return {"theta_deg": wave.theta_deg, "beta_deg": wave.beta_deg, "branch": wave.branch or None}


def dataset_of(solution: "AnySolution") -> "Dataset":
    """One solution as a sweep of one point."""
    grid = Grid.of(solution.geometry, solution.asked, solution.wave.omega, **_arguments(solution.wave))
    grid = replace(grid, solvers=[unchecked_solver(as_method(solution.method), solution.geometry)])
    found = Collection(grid)
    results = found.results
    for name, value in solution.powers.items():
        results[name] = value
    results["error_estimate"] = solution.error_estimate
    results["status"] = Status.INACCURATE if solution.error_estimate > solution.tolerance else Status.OK
    return to_dataset(grid, found).drop_dims(["probe", "component"], errors="ignore")
