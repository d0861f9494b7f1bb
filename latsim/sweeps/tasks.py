"""What a worker does with one task of a sweep."""

from typing import NamedTuple

import numpy as np

from latsim._cores import confined
from latsim._jit import require_compiler
from latsim._types import Array
from latsim.errors import Status
from latsim.methods.solve import solve_many
from latsim.sweeps.grid import Part

RESULT = np.dtype([("reflectance", "<f8"), ("transmittance", "<f8"), ("error_estimate", "<f8"), ("status", "i1")])
"""One point. Checkpoints hold these bytes."""


class Outcome(NamedTuple):
    results: Array
    failure: str | None = None
    """Why the first point that failed did so."""


def failed(count: int) -> Array:
    return np.full(count, np.array((np.nan, np.nan, np.nan, Status.FAILED), RESULT))


def run_task(parts: list[Part]) -> Outcome:
    require_compiler()  # a fault of the whole sweep, and not of one point
    with confined():
        return _joined([_run_part(part) for part in parts])


def _joined(outcomes: list[Outcome]) -> Outcome:
    failure = next((outcome.failure for outcome in outcomes if outcome.failure), None)
    return Outcome(np.concatenate([outcome.results for outcome in outcomes]), failure)


def _run_part(part: Part) -> Outcome:
    """Solve the waves together, or failing that in halves, so that a failing point costs no other."""
    count = len(part.waves)
    try:
        spectrum = solve_many(part.method.solver(part.geometry), part.waves, part.method.tolerance)
    except Exception as error:
        if count == 1:
            return Outcome(failed(1), f"{type(error).__name__}: {error}")
        halves = slice(count // 2), slice(count // 2, None)
        return _joined([_run_part(part._replace(waves=part.waves.take(half))) for half in halves])
    results = np.empty(count, RESULT)
    for name, column in zip(RESULT.names or (), spectrum, strict=False):
        results[name] = column
    return Outcome(results, "the solver broke down" if (results["status"] == Status.FAILED).any() else None)
