"""When the results of two methods agree, and when they confirm each other.

They *agree* if they differ by no more than their own error estimates allow, which two poor results can. They
*confirm* each other only if they are independent and differ by no more than the tolerance.
"""

import itertools
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from latsim._types import Array
from latsim.errors import AccuracyWarning
from latsim.methods.options import Method, as_method
from latsim.methods.solver import Yardstick
from latsim.methods.table import unchecked_solver
from latsim.model.sources import PointForce
from latsim.results.plane_solution import AnySolution

_MOST_DIGITS = 15


class Evidence(NamedTuple):
    """What one method found, at one point or at many."""

    method: Array
    """The name of the method that ran."""
    values: Array
    """With a first axis for the quantities, such as R and T."""
    error_estimate: Array
    asked: Method
    is_relative: bool
    """As in `Yardstick`."""


class Pair(NamedTuple):
    """Two methods at the same points."""

    first: str
    second: str
    difference: Array
    allowed: Array
    independent: Array
    digits: Array
    """The decimal places that they confirm; 0 where they are not independent."""
    confirmed: Array


def distance(a: Evidence, b: Evidence) -> tuple[Any, Any]:
    """The largest difference between two results, and what is allowed.

    An estimate may be ten times too small, and says nothing below 1e-12.
    """
    size = np.maximum(np.abs(a.values), 1) if a.is_relative else 1
    difference = np.max(np.abs(a.values - b.values) / size, axis=0)
    return difference, np.maximum(10 * (a.error_estimate + b.error_estimate), 1e-12)


def measured(yardstick: Yardstick, powers: Mapping[Any, Any], field: Array) -> Array:
    """The values of an `Evidence`. The field has a first axis for its displacements. An undefined power counts as 0."""
    values = np.array([powers[name] for name in yardstick.powers if name in powers])
    if yardstick.cells:  # the field then shows which points have no solution
        values = np.where(np.isfinite(values), values, 0)
    return np.array([*(values / yardstick.power_unit), *(field / yardstick.field_unit)])


def evidence_of(solution: AnySolution) -> Evidence:
    force = solution.wave if isinstance(solution.wave, PointForce) else None
    yardstick = unchecked_solver(as_method(solution.method), solution.geometry, force).yardstick()
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        field = np.ravel(solution.field(*np.transpose(yardstick.cells))) if yardstick.cells else np.zeros(0)
    values = measured(yardstick, solution.powers, field)
    error = np.array(solution.error_estimate)
    return Evidence(np.array(solution.method), values, error, solution.asked, yardstick.is_relative)


def _pair(first: str, a: Evidence, second: str, b: Evidence) -> Pair:
    difference, allowed = distance(a, b)
    one_runs_the_other = np.isin(a.method, b.asked.leans_on) | np.isin(b.method, a.asked.leans_on)
    independent = (a.method != b.method) & ~one_runs_the_other & np.isfinite(difference)
    # Two methods can share an error, such as that of the input's last bit, but then both estimates hold it.
    uncertainty = np.maximum(difference, np.minimum(a.error_estimate, b.error_estimate))
    uncertainty = np.where(independent, uncertainty, 1.0)
    digits = np.floor(-np.log10(np.clip(uncertainty, 0.5 * 10.0**-_MOST_DIGITS, 1))).astype(int)
    confirmed = independent & (uncertainty <= max(a.asked.tolerance, b.asked.tolerance))
    return Pair(first, second, difference, allowed, independent, digits, confirmed)


class Findings:
    """Each method against each other one. `agree`, `confirmed` and `digits` are as in `Comparison`, at each point."""

    def __init__(self, evidence: Mapping[str, Evidence], has_failed: Array | bool = False) -> None:
        self._names = list(evidence)
        self.pairs = [_pair(*one, *other) for one, other in itertools.combinations(evidence.items(), 2)]
        self._solved = np.asarray(np.any([~np.isnan(each.error_estimate) for each in evidence.values()], axis=0))
        differ = [~(pair.difference <= pair.allowed) & ~np.isnan(pair.allowed) for pair in self.pairs]
        self.agree = ~(np.any(differ, axis=0) | has_failed)
        self.confirmed = self.agree & np.any([pair.confirmed for pair in self.pairs], axis=0)
        self.digits = self.agree * np.max([pair.digits for pair in self.pairs], axis=0, initial=0).astype(int)

    def _shared(self, pairs: list[Pair]) -> str:
        """The digits that the best of some pairs confirms at every point that has a solution."""
        count = int(np.max([pair.digits for pair in pairs], axis=0)[self._solved].min())
        return {0: "no digit", 1: "1 digit"}.get(count, f"{count} digits")

    @property
    def verdict(self) -> str:
        """What the pairs show about the points that have a solution, in a few sentences."""
        solved = self._solved
        if not self.pairs:
            return "Only one method ran, so nothing is confirmed."
        if not self.agree.all():
            return "The methods DIFFER by more than their estimates allow, so nothing is confirmed."
        lines = ["The methods agree within their estimates."]
        not_counted = [f"{pair.first} against {pair.second}" for pair in self.pairs if not pair.independent.any()]
        if len(not_counted) == len(self.pairs):
            return f"{lines[0]}\nNothing is confirmed: they are not independent. Add a method of another kind."
        unconfirmed = solved & ~self.confirmed
        if unconfirmed.any():
            where = f" at {unconfirmed.sum():,} of {solved.sum():,} points" if solved.size > 1 else ""
            lines = [
                f"NOTHING IS CONFIRMED at the tolerance{where}: independent methods share {self._shared(self.pairs)}.",
                "They are no further apart than their estimates allow.",
            ]
        else:
            lines.append(f"Independent methods confirm each other to {self._shared(self.pairs)}.")
            for name in self._names:
                own = [pair for pair in self.pairs if name in (pair.first, pair.second)]
                if not np.any([pair.confirmed for pair in own], axis=0)[solved].all():
                    lines.append(f"{name} is NOT CONFIRMED at its tolerance: it shares {self._shared(own)} with them.")
        if not_counted:
            lines.append(f"Not counted, as one runs the other: {', '.join(not_counted)}.")
        return "\n".join(lines)
