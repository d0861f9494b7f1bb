"""One sweep by several methods, with the verdict at each point."""

import json
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from latsim.errors import LatsimError, Status
from latsim.methods.options import Auto, Method
from latsim.model.guided import GuidedChoice
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave
from latsim.modes.plane.problem import pose
from latsim.results.labels import main_variable
from latsim.results.witnesses import in_own_units, witnesses
from latsim.studies.evidence import Evidence, pairs, verdict
from latsim.sweeps.axes import ARRAY_ARGUMENTS, listed_geometries, wave_axes
from latsim.sweeps.grid import Grid

if TYPE_CHECKING:
    from xarray import Dataset


def _first_wave(arguments: dict[str, Any]) -> PlaneWave | PointForce:
    """Of a sweep in the open plane."""
    first = {name: np.ravel(value)[0].item() for name, value in arguments.items() if value is not None}
    omega = first["omega"] + 1j * first.get("damping", 0)
    if "force_site" in first:
        return PointForce(omega, site=arguments["force_site"], direction=arguments.get("force_direction"))
    return PlaneWave(omega, theta_deg=first["theta_deg"], branch=first.get("branch", 0))


def _refuse_first_point(geometry: Any, arguments: dict[str, Any], status: Status) -> NoReturn:
    first = listed_geometries(geometry)[0][0]
    if isinstance(first, Plane):
        pose(first, _first_wave(arguments))
        raise LatsimError("The solvers broke down at every point. Solve one by itself to see why.")
    guided = GuidedChoice._make(map(arguments.get, GuidedChoice._fields))
    axes = wave_axes(first, guided, **{name: arguments.get(name) for name in ARRAY_ARGUMENTS})
    grid = Grid.of(geometry, arguments["omega"], axes, Auto())
    point = grid.parts(range(1))[0]
    raise point.waves.refusal(point.geometry, status)


def compare_sweeps(geometry: Any, methods: dict[str, Method], **arguments: Any) -> tuple["Dataset", str]:
    """One sweep for each method, along a dimension `solver`, and the verdict on them.

    Each point has the largest `difference`, and `agree`, `confirmed` and `digits` as in `Comparison`.
    A point that one method failed to solve counts as a disagreement. If no point has a wave, that is an error.
    """
    import xarray

    from latsim.sweeps.sweep import sweep

    first = listed_geometries(geometry)[0][0]
    force = None
    if isinstance(first, Plane):
        if arguments.get("force_site") is not None:
            force = PointForce(1.0, site=arguments["force_site"], direction=arguments.get("force_direction"))
        x, y = witnesses(first, first.box if force is None else first.box_with(*force.site[:2]))
        arguments["probes"] = np.stack([x, y, 0 * x], axis=1)
    sweeps = [sweep(geometry, method=method, **arguments) for method in methods.values()]
    result = xarray.concat(sweeps, "solver", coords=["method", "method_options"], compat="override").assign_coords(
        solver=list(methods)
    )
    if result["error_estimate"].isnull().all():
        _refuse_first_point(geometry, arguments, Status[result["status"].values.flat[0].upper().replace("-", "_")])
    like = sweeps[0]["error_estimate"]
    by_name = zip(methods, sweeps, strict=True)
    compared = pairs({name: _evidence_in(each, methods[name], first, force) for name, each in by_name})
    largest = 0 * like.values
    agree = (result["status"] != Status.FAILED.label).all("solver").values
    confirmed = np.zeros(like.shape, bool)
    digits = np.zeros(like.shape, int)
    for pair in compared:
        largest = np.maximum(largest, pair.difference)
        agree = agree & ~(pair.difference > pair.allowed)
        confirmed = confirmed | pair.confirmed
        digits = np.maximum(digits, pair.digits)
    findings = {"difference": largest, "agree": agree, "confirmed": confirmed & agree, "digits": digits * agree}
    result = result.assign({name: (like.dims, values) for name, values in findings.items()})
    options = {f"{name}.{key}": value for name, method in methods.items() for key, value in vars(method).items()}
    solved = result["error_estimate"].notnull().any("solver").values
    return result.assign_attrs(method=" ".join(methods), options=json.dumps(options)), verdict(
        compared, solved, bool(agree.all())
    )


def _evidence_in(sweep: "Dataset", method: Method, geometry: object, force: PointForce | None) -> Evidence:
    error = sweep["error_estimate"]
    ran = sweep["method"].broadcast_like(error).transpose(*error.dims).values
    if not isinstance(geometry, Plane):
        return Evidence(ran, np.array([sweep["reflectance"], sweep["transmittance"]]), error.values, method.tolerance)
    powers = np.array([sweep[name] for name in (main_variable(sweep), "absorptance") if name in sweep])
    field = np.moveaxis(sweep["field"].values.reshape(*error.shape, -1), -1, 0)
    values = in_own_units(geometry, force, np.where(np.isfinite(powers), powers, 0), field)
    return Evidence(ran, values, error.values, method.tolerance, is_relative=True)
