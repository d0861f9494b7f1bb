"""The powers in the open plane, and the field at some probes. The angles of one frequency share a solve."""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._cores import heed_stop
from latsim._types import Array, Ints
from latsim.errors import Status
from latsim.methods.plane.base import PlaneSolver
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce
from latsim.modes.plane.problem import PlaneProblem, lit_by_force, lit_by_waves
from latsim.sweeps.tasks import Inputs, Outcome, Quantity, failed

if TYPE_CHECKING:
    from xarray import Dataset

_NOT_DEFINED = "NaN with damping, where the waves die out before they are far away"


class PlanePowers(Quantity):
    together = ("theta_deg",)

    def __init__(self, force: PointForce | None, probes: tuple[Ints, Ints, Ints], lattice: Lattice) -> None:
        """A force takes the place of the plane waves. `probes` holds the x, y and s of each."""
        self.force = force
        self._probes = probes
        self._components = lattice.component_names if lattice.components > 1 else ()
        self._radiated = "cross_section" if force is None else "radiated_power"
        self.powers = self._radiated, "absorptance"
        numbers = [(name, "<f8") for name in (*self.powers, "error_estimate")]
        self.record = np.dtype([*numbers, ("status", "i1"), ("field", "<c16", (len(probes[0]) * lattice.components,))])

    def solve(self, solver: PlaneSolver, inputs: Inputs) -> Outcome:
        plane = solver.geometry
        omega = complex(inputs["omega"], inputs["damping"]) if inputs.get("damping") else inputs["omega"]
        angles = inputs.get("theta_deg", np.zeros(1))
        results = failed(len(angles), self.record)
        if omega.real < plane.lattice.lowest_frequency:
            results["status"] = Status.OUTSIDE_BAND
            return Outcome(results)
        for first in range(0, len(angles), solver.most_angles):
            heed_stop()
            some = slice(first, first + solver.most_angles)
            if self.force is None:
                problem = lit_by_waves(plane, omega, angles[some], inputs.get("branch", 0))
            else:
                problem = lit_by_force(plane, replace(self.force, omega=omega))
            results["status"][some] = problem.waves.status
            exists = np.flatnonzero(problem.waves.status == Status.OK)
            if exists.size:
                results[first + exists] = self._solved(solver, problem._replace(waves=problem.waves.take(exists)))
        return Outcome(results)

    def _solved(self, solver: PlaneSolver, problem: PlaneProblem) -> Array:
        answers = solver.solve(problem)
        results = np.zeros(problem.count, self.record)
        results[self._radiated] = answers.radiated
        results["absorptance"] = answers.absorbed
        error = answers.error
        x, y, site = self._probes
        if len(x):
            values, field_error = answers.field(x, y)
            by_site = values.reshape(problem.count, len(x), problem.plane.lattice.sites_per_cell, -1)
            results["field"] = by_site[:, np.arange(len(x)), site].reshape(problem.count, -1)
            error = np.maximum(error, field_error + answers.phase_error(x, y))
        results["error_estimate"] = np.where(np.isfinite(results["field"]).all(axis=1), error, np.nan)
        return results

    def seconds(self, solver: Any, row: int) -> float:
        return float(solver.seconds() / min(row, self.most_shared(solver, {})))

    def most_shared(self, solver: PlaneSolver, inputs: Inputs) -> int:
        return solver.most_angles if self.force is None else 1

    def further_inputs(self) -> dict[str, Any]:
        return {"probes": json.dumps(np.transpose(self._probes).tolist())}

    def completed(self, dataset: "Dataset", results: Array, semi_infinite: Array) -> "Dataset":
        is_solved = results["status"] <= Status.INACCURATE
        radiated = dataset[self._radiated]
        radiated.attrs["comment"] = _NOT_DEFINED
        if self.force is None:
            radiated.attrs["comment"] = f"infinite for a semi-infinite line; {_NOT_DEFINED}"
            radiated.values[semi_infinite & is_solved] = np.inf
        if not len(self._probes[0]):
            return dataset
        axes = {"component": np.array(self._components, object)} if self._components else {}
        values = np.where(is_solved[..., None], results["field"], complex(np.nan, np.nan))
        values = values.reshape(*results.shape, -1, *map(len, axes.values()))
        dataset["field"] = (*radiated.dims, "probe", *axes), values, {"long_name": "total displacement"}
        sites = {f"probe_{name}": ("probe", each) for name, each in zip(("x", "y", "site"), self._probes, strict=True)}
        return dataset.assign_coords(axes | sites)
