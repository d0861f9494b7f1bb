"""One sweep by several methods, with the verdict at each point."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim.errors import LatsimError, Status
from latsim.methods.options import Method
from latsim.methods.solve import solve_quietly
from latsim.methods.solver import Yardstick
from latsim.studies.evidence import Evidence, Findings, measured
from latsim.sweeps.arguments import one_wave
from latsim.sweeps.grid import Grid
from latsim.sweeps.sweep import sweep

if TYPE_CHECKING:
    from xarray import Dataset


def compare_sweeps(
    geometry: Any, methods: dict[str, Method], *, workers: int | None = None, **arguments: Any
) -> tuple["Dataset", str]:
    """One sweep for each method, along a dimension `solver`, and the verdict on them.

    Each point has the largest `difference`, and `agree`, `confirmed` and `digits` as in `Comparison`.
    A point that one method failed to solve counts as a disagreement. If no point has a wave, that is an error.
    """
    import xarray

    first_method = next(iter(methods.values()))
    grid = Grid.of(geometry, first_method, **arguments)
    yardstick = grid.solvers[0].yardstick()
    probes = [(x, y, 0) for x, y in yardstick.cells] or None
    sweeps = [sweep(geometry, method=each, workers=workers, probes=probes, **arguments) for each in methods.values()]
    result = xarray.concat(sweeps, "solver", coords=["method", "method_options"], compat="override")
    result = result.assign_coords(solver=list(methods))
    if result["error_estimate"].isnull().all():
        omega = complex(grid.axes["omega"].flat[0], np.ravel(grid.axes.get("damping", 0))[0])
        named = {name: value for name, value in arguments.items() if name not in ("omega", "damping")}
        solve_quietly(grid.geometries[0], one_wave(grid.geometries[0], omega, **named), first_method)  # for its refusal
        raise LatsimError("The solvers broke down at every point. Solve one by itself to see why.")
    like = sweeps[0]["error_estimate"]
    evidence = {name: _evidence_in(each, methods[name], yardstick) for name, each in zip(methods, sweeps, strict=True)}
    found = Findings(evidence, has_failed=(result["status"] == Status.FAILED.label).any("solver").values)
    largest = np.max([0 * like.values, *(pair.difference for pair in found.pairs)], axis=0)
    findings = {"difference": largest, "agree": found.agree, "confirmed": found.confirmed, "digits": found.digits}
    result = result.assign({name: (like.dims, values) for name, values in findings.items()})
    options = {f"{name}.{key}": value for name, method in methods.items() for key, value in vars(method).items()}
    return result.assign_attrs(method=" ".join(methods), options=json.dumps(options)), found.verdict


def _evidence_in(swept: "Dataset", method: Method, yardstick: Yardstick) -> Evidence:
    error = swept["error_estimate"]
    ran = swept["method"].broadcast_like(error).transpose(*error.dims).values
    field = np.moveaxis(swept["field"].values.reshape(*error.shape, -1), -1, 0) if yardstick.cells else np.zeros(0)
    return Evidence(ran, measured(yardstick, swept, field), error.values, method, yardstick.is_relative)
