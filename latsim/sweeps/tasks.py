"""What a worker does with one task of a sweep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latsim._cores import confined
from latsim._jit import require_compiler
from latsim.errors import Status
from latsim.methods.options import Method
from latsim.methods.table import unchecked_solver
from latsim.model.geometry import Geometry
from latsim.sweeps.quantity import Inputs, Quantity
from latsim.sweeps.records import Outcome, failed, joined


class Part(NamedTuple):
    """The points of a task that one solver takes together."""

    quantity: Quantity
    geometry: Geometry
    method: Method
    inputs: Inputs
    size: int

    def take(self, points: range) -> "Part":
        varying = {name: values[points] for name, values in self.inputs.items() if name in self.quantity.together}
        return self._replace(inputs=self.inputs | varying, size=len(points))


def run_task(parts: Sequence[Part]) -> Outcome:
    require_compiler()  # a fault of the whole sweep, and not of one point
    with confined(), np.errstate(over="ignore", invalid="ignore"):  # a damped wave that overflows ends as a failure
        return joined([_run_part(part) for part in parts])


def _run_part(part: Part) -> Outcome:
    """Solve the points together, or failing that in halves, so that a failing point costs no other."""
    try:
        solver = unchecked_solver(part.method, part.geometry, part.quantity.force)
        outcome = part.quantity.solve(solver, part.inputs)
    except Exception as error:
        if part.size == 1:
            return Outcome(failed(1, part.quantity.record), failure=f"{type(error).__name__}: {error}")
        halves = range(part.size // 2), range(part.size // 2, part.size)
        return joined([_run_part(part.take(half)) for half in halves])
    return judged(outcome, part.method.tolerance)


def judged(outcome: Outcome, tolerance: float) -> Outcome:
    """With the status that each estimate gives. A point that has no solution keeps no number."""
    results = outcome.results
    status = results["status"].copy()
    has_wave = status == Status.OK
    status[has_wave & (results["error_estimate"] > tolerance)] = Status.INACCURATE
    status[has_wave & ~np.isfinite(results["error_estimate"])] = Status.FAILED
    is_solved = status <= Status.INACCURATE
    results[~is_solved] = failed(1, results.dtype)
    results["status"] = status
    failure = "the solver broke down" if (status == Status.FAILED).any() else None
    return Outcome(results, outcome.orders[is_solved[outcome.orders["point"]]], failure)
