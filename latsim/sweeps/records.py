"""The numbers of a sweep as plain records, as workers return them and checkpoints hold them."""

from typing import Any, NamedTuple

import numpy as np

from latsim._types import Array
from latsim.errors import Status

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
    orders = np.concatenate([outcome.orders for outcome in outcomes])
    orders["point"] += np.repeat(counts.cumsum() - counts, [len(outcome.orders) for outcome in outcomes])
    failure = next((outcome.failure for outcome in outcomes if outcome.failure), None)
    return Outcome(np.concatenate([outcome.results for outcome in outcomes]), orders, failure)
