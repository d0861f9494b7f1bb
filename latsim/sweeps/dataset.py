"""The results of a sweep as a labelled Dataset."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array
from latsim._version import __version__
from latsim.errors import Status
from latsim.files.layout import CONVENTIONS, FORMAT_VERSION
from latsim.methods.options import Method
from latsim.results.labels import SIZES, WIDTH, Setup, checksums, lattice_label, sizes_of, wave_labels
from latsim.results.solution import Solution
from latsim.sweeps.collection import Collection
from latsim.sweeps.grid import Grid
from latsim.sweeps.points import Points, Wanted
from latsim.sweeps.records import RESULT, SIDES, Outcome

if TYPE_CHECKING:
    from xarray import Dataset

_UNITS = {"theta_deg": "degree", "beta_deg": "degree", "floquet_phase": "radian", "force_deg": "degree"}


def _columns(grid: Grid, results: Array) -> dict[str, Array]:
    """The powers at each point."""
    if grid.wanted is Wanted.TOTAL_TRANSMISSION:
        fields = {"total_transmission": "transmittance"}
    else:
        fields = {name: name for name in ("reflectance", "transmittance", *(["absorptance"] if grid.lossy else []))}
    return {name: results[field].copy() for name, field in fields.items()}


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


def labelled_dataset(grid: Points, results: Array, powers: dict[str, Array]) -> "Dataset":
    """Some values for each point, with the estimate and the status from its record, and with all its labels."""
    import xarray

    kept = {"geometry": grid.many_geometries, **{name: axis.ndim == 1 for name, axis in grid.axes.items()}}
    dims = [name for name, is_dimension in kept.items() if is_dimension]
    results = results.reshape([size for size, keep in zip(grid.shape, kept.values(), strict=True) if keep])
    columns = {name: values.reshape(results.shape) for name, values in powers.items()}
    columns["error_estimate"] = results["error_estimate"].copy()
    columns["status"] = np.asarray(np.array([status.label for status in Status], object)[results["status"]], object)

    described = [geometry.describe() for geometry in grid.geometries]
    options = json.dumps(vars(grid.method))
    fixed_inputs = {name: axis.item() for name, axis in grid.axes.items() if not axis.ndim}
    has_branches = any(geometry.lattice.branches > 1 and not geometry.has_walls for geometry in grid.geometries)
    default_branch = (
        {"branch": 0} if has_branches and not grid.axes.keys() & {"branch", "floquet_phase", "force_x"} else {}
    )
    fixed_inputs |= default_branch
    setups = [
        Setup(json.dumps(entries), method.name, options, __version__)
        for entries, method in zip(described, grid.chosen, strict=True)
    ]
    points_each = results.size // len(setups)
    codes = checksums(setups, fixed_inputs, damped=grid.damped)
    columns["checksum"] = np.repeat(codes, points_each).reshape(results.shape)

    sizes = [sizes_of(setup.description) for setup in setups]
    each: dict[str, Any] = {name: [entry[name] for entry in sizes] for name in SIZES}
    if grid.geometries[0].has_walls:
        each[WIDTH] = [entries[WIDTH] for entries in described]
    each["method"] = [setup.method for setup in setups]
    each["description"] = np.array([setup.description for setup in setups], object)
    each["lattice"] = np.array([lattice_label(setup.description) for setup in setups], object)
    coords: dict[str, Any] = {
        name: ("geometry", values) if grid.many_geometries else values[0] for name, values in each.items()
    }
    coords["method_options"], coords["version"] = options, __version__
    coords |= default_branch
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
        "format_version": FORMAT_VERSION,
        **CONVENTIONS,
    }
    return xarray.Dataset({name: (dims, values) for name, values in columns.items()}, coords, attrs)


def to_dataset(grid: Grid, found: Collection) -> "Dataset":
    dataset = labelled_dataset(grid, found.results, _columns(grid, found.results))
    if grid.wanted is Wanted.AMPLITUDES:
        dataset = _with_orders(dataset, found)
    return dataset.transpose("geometry", "omega", ..., missing_dims="ignore")


def dataset_of(solution: Solution, method: Method) -> "Dataset":
    """One solution as a sweep of one point."""
    given = {name: value for name, value in wave_labels(solution.wave).items() if name not in ("omega", "damping")}
    axes = {name: np.array(value) for name, value in given.items() if name != "branch" or value}
    grid = Grid.of(solution.geometry, solution.wave.omega, axes, method)
    status = Status.INACCURATE if solution.error_estimate > method.tolerance else Status.OK
    result = solution.reflectance, solution.transmittance, solution.error_estimate, status, solution.absorptance
    found = Collection(grid)
    found.add(range(1), Outcome(np.array([result], RESULT)))
    return to_dataset(grid, found)
