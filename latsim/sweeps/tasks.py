"""One task of a sweep: what it finds at each point, as the plain records that workers return and checkpoints hold."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim._cores import confined
from latsim._jit import require_compiler
from latsim._types import Array
from latsim.errors import Status
from latsim.methods.options import Method
from latsim.methods.solver import Solver
from latsim.methods.table import unchecked_solver
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce

if TYPE_CHECKING:
    from xarray import Dataset

RESULT = np.dtype(
    [
        ("reflectance", "<f8"),
        ("transmittance", "<f8"),
        ("error_estimate", "<f8"),
        ("status", "i1"),
        ("absorptance", "<f8"),
    ]
)
"""One point of an array or a guide."""

ORDER = np.dtype(
    [
        ("point", "<i8"),  # counted from the first point of the task
        ("side", "i1"),  # its place in `SIDES`
        ("order", "<i8"),
        ("outgoing_branch", "<i2"),
        ("outgoing_duct", "<u2"),
        ("repeat", "<i4"),
        ("amplitude", "<c16"),
        ("efficiency", "<f8"),
    ]
)
"""One outgoing wave that propagates."""

SIDES = ("reflected", "transmitted")

Inputs = dict[str, Any]
"""Of a run of points, by the name of each axis: an array for those that are solved together, and otherwise a number."""


class Outcome(NamedTuple):
    """Of one task."""

    results: Array
    orders: Array = np.zeros(0, ORDER)
    failure: str | None = None
    """Why the first point that failed did so."""


def failed(count: int, record: np.dtype[Any]) -> Array:
    results = np.empty(count, record)
    for name in record.names or ():
        results[name] = Status.FAILED if name == "status" else np.nan
    return results


def joined(outcomes: list[Outcome]) -> Outcome:
    """Of runs of points that follow each other."""
    counts = np.array([len(outcome.results) for outcome in outcomes])
    # Without a dtype, NumPy would compare the fields of every two records.
    results = np.concatenate([outcome.results for outcome in outcomes], dtype=outcomes[0].results.dtype)
    orders = np.concatenate([outcome.orders for outcome in outcomes], dtype=ORDER)
    orders["point"] += np.repeat(counts.cumsum() - counts, [len(outcome.orders) for outcome in outcomes])
    failure = next((outcome.failure for outcome in outcomes if outcome.failure), None)
    return Outcome(results, orders, failure)


class Quantity(ABC):
    """What differs from one kind of sweep to another. It goes to the workers with each task, so it is plain data."""

    record: np.dtype[Any]
    """Of one point. It has the fields `error_estimate` and `status`, and any `absorptance`."""
    powers: tuple[str, ...]
    """The fields of the record that are variables of the Dataset. The absorptance is one only with loss."""
    together: tuple[str, ...]
    """The axes whose points one call of `solve` takes together. They change fastest."""
    force: PointForce | None = None
    """What takes the place of the incident waves, if anything does."""
    has_orders = False
    """Whether it finds the amplitude of each order too."""

    @abstractmethod
    def solve(self, solver: Any, inputs: Inputs) -> Outcome:
        """A point that has a wave gets the status OK, whatever its estimate."""

    def seconds(self, solver: Solver, row: int) -> float:
        """Roughly, for one point, if the last axis has `row` points."""
        return solver.seconds()

    def most_shared(self, solver: Any, inputs: Inputs) -> int:
        """How many points of the last axis cost little more together than this one does alone."""
        return 1

    def further_inputs(self) -> dict[str, Any]:
        """What a checkpoint must know of the sweep besides its geometries, axes and method."""
        return {"amplitudes": True} if self.has_orders else {}

    def completed(self, dataset: "Dataset", results: Array, semi_infinite: Array) -> "Dataset":
        """With whatever else the records hold. The arrays have the shape of the points."""
        return dataset


class Part(NamedTuple):
    """The points of a task that one solver takes together."""

    quantity: Quantity
    geometry: Geometry
    method: Method
    inputs: Inputs
    size: int


def run_task(parts: Sequence[Part]) -> Outcome:
    require_compiler()  # a fault of the whole sweep, and not of one point
    with confined(), np.errstate(over="ignore", invalid="ignore"):  # a damped wave that overflows ends as a failure
        return _judged(joined([_run_part(part) for part in parts]), parts[0].method.tolerance)


def _run_part(part: Part) -> Outcome:
    """Solve the points together, or failing that in halves, so that a failing point costs no other."""
    try:
        solver = unchecked_solver(part.method, part.geometry, part.quantity.force)
        return part.quantity.solve(solver, part.inputs)
    except Exception as error:
        if part.size == 1:
            return Outcome(failed(1, part.quantity.record), failure=f"{type(error).__name__}: {error}")
    outcomes = []
    for half in np.array_split(np.arange(part.size), 2):
        varying = {name: values[half] for name, values in part.inputs.items() if name in part.quantity.together}
        outcomes.append(_run_part(part._replace(inputs=part.inputs | varying, size=len(half))))
    return joined(outcomes)


def _judged(outcome: Outcome, tolerance: float) -> Outcome:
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
    if outcome.failure and not has_wave[np.argmax(status == Status.FAILED)]:
        failure = outcome.failure
    return Outcome(results, outcome.orders[is_solved[outcome.orders["point"]]], failure)
