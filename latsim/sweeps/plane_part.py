"""The share of a task that is one plane at one frequency. Its angles share one solve."""

from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from latsim._cores import heed_stop
from latsim._types import Array, Floats, Ints
from latsim.errors import Status
from latsim.methods.options import Method
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.sweeps.records import Outcome, failed, plane_record

if TYPE_CHECKING:
    from latsim.modes.plane.problem import PlaneProblem


class PlanePart(NamedTuple):
    plane: Plane
    method: Method
    omega: complex
    theta_deg: Floats
    branch: int
    force: PointForce | None
    """In place of the plane waves, which are then one."""
    probes: tuple[Ints, Ints, Ints]
    """The x, y and s of each."""

    def run(self) -> Outcome:
        results = failed(len(self.theta_deg), plane_record(len(self.probes[0]) * self.plane.lattice.components))
        heed_stop()
        try:
            self._fill(results)
        except Exception as error:
            return Outcome(results, failure=f"{type(error).__name__}: {error}")
        return Outcome(results, failure="the solver broke down" if (results["status"] == Status.FAILED).any() else None)

    def _fill(self, results: Array) -> None:
        from latsim.modes.plane.problem import lit_by_force, lit_by_waves

        if self.omega.real < self.plane.lattice.lowest_frequency:
            results["status"] = Status.OUTSIDE_BAND
            return
        if self.force is None:
            problem = lit_by_waves(self.plane, self.omega, self.theta_deg, self.branch)
        else:
            problem = lit_by_force(
                self.plane, PointForce(self.omega, site=self.force.site, direction=self.force.direction)
            )
        exists = problem.waves.status == Status.OK
        results["status"][~exists] = problem.waves.status[~exists]
        if exists.any():
            results[exists] = self._solved(problem._replace(waves=problem.waves.take(exists)), results[exists])

    def _solved(self, problem: "PlaneProblem", results: Array) -> Array:
        from latsim.methods.plane.base import PlaneSolver
        from latsim.methods.table import solver_for

        answers = cast(PlaneSolver, solver_for(self.method, self.plane, self.force)).solve(problem)
        lattice = self.plane.lattice
        error = answers.error
        x, y, site = self.probes
        if len(x):
            values, field_error = answers.field(x, y)
            by_site = values.reshape(problem.count, len(x), lattice.sites_per_cell, lattice.components)
            results["field"] = by_site[:, np.arange(len(x)), site].reshape(problem.count, -1)
            error = np.maximum(error, field_error + answers.phase_error(x, y))
        results["radiated"] = answers.radiated
        results["absorptance"] = answers.absorbed
        results["error_estimate"] = error
        results["status"] = np.where(error > self.method.tolerance, Status.INACCURATE, Status.OK)
        results[~np.isfinite(error) | ~np.isfinite(results["field"]).all(axis=1)] = failed(1, results.dtype)
        return results
