"""Does every method meet the reference tables, and is its error estimate honest?

The tables in `validation/reference` come from 100-digit arithmetic. The exact methods must meet each row's
own tolerance. The layers and the time domain must meet theirs where no wave is slow. A method must also be
within ten times its own estimate, above a floor of 1e-12. On rows with a slow wave the layers get a small budget,
so that the honesty of a poor result is tested too.

Each check counts only the rows on which it can fail:

- A row counts toward accuracy only where a figure is promised for it.
- It counts toward honesty only if the estimate is below 0.1, since R and T lie between 0 and 1.
- The estimate of the time domain is its distance from `modal`, so it is not judged here.
- Cracks no longer than the stagger do not count for `wiener-hopf`, which hands them to `green`.

`auto` runs one of the other methods, so its rows test that choice and are no further evidence for the methods.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings
from validation.problems import Row, geometry_of, reference_rows, slowest_speed, solve, wave_of
from validation.reference import Record, in_order, records

_SMALL_BUDGET = latsim.Absorbing(max_sites=50_000)
_FLOOR = 1e-12
"""Errors below this are not held against an estimate."""


@dataclass(frozen=True)
class Result:
    """One method on one row."""

    error: float
    estimate: float
    allowed: float | None
    """The error that is promised, if one is."""
    own_estimate: bool
    """Whether the method made its estimate without running another."""

    @property
    def overconfidence(self) -> float:
        """Above 1, the estimate is more than ten times too small."""
        return self.error / float(np.maximum(10 * self.estimate, _FLOOR))

    @property
    def tests_the_estimate(self) -> bool:
        bound_to_pass = 10 * self.estimate >= 1 and self.error <= 1
        return self.own_estimate and not bound_to_pass


def _trials(row: Row) -> Iterator[tuple[str | latsim.Method, float | None]]:
    """Each method that applies to a row, and the error allowed to it, if a figure is promised."""
    size, speed = row.geometry.defect_count, slowest_speed(row.geometry, row.wave)
    yield "auto", row.tolerance
    if isinstance(row.geometry, latsim.CrackArray):
        yield "wiener-hopf", row.tolerance
    if size <= 10_000:
        yield "green", row.tolerance if size <= 1000 else None
    if size <= 1000 or row.geometry.semi_infinite:
        yield "modal", row.tolerance if row.wave.omega >= 1e-4 else None
        yield ("absorbing", max(row.tolerance, 1e-9)) if speed > 0.02 else (_SMALL_BUDGET, None)
    if row.table != "long" and speed > 0.2:
        yield "time-domain", 1e-6


def _phase_errors(solution: latsim.Solution, record: Record) -> Iterator[float]:
    yield float(np.abs(solution.opening() - np.array(record["opening"]) @ [1, 1j]).max())
    for site in record["field"]:
        yield abs(solution.field(site["x"], site["y"]).item() - complex(*site["value"]))
    for given, found in zip(in_order(record["orders"]), solution.orders, strict=True):
        yield abs(found.amplitude - complex(*given["amplitude"])) + abs(found.kx - given["kx"])


def _phase_check(method: str) -> Check:
    solved = [(solve(geometry_of(record), wave_of(record), method), record) for record in records("fields.json")]
    own = [(solution, record) for solution, record in solved if solution.method == method]
    errors = (error for solution, record in own for error in _phase_errors(solution, record))
    return Check.worst(f"{method}, {len(own)} problems: openings, amplitudes and fields", errors, 1e-9)


def row_checks(name: str, results: list[Result]) -> Iterator[Check]:
    """The accuracy of one method and the honesty of its estimate, each over the rows on which it can fail."""
    accuracy = [each.error / each.allowed for each in results if each.allowed is not None]
    yield Check.worst(f"{name}, {len(accuracy)} rows: error / error allowed", accuracy, 1)
    if any(each.own_estimate for each in results):
        honesty = [each.overconfidence for each in results if each.tests_the_estimate]
        yield Check.worst(f"{name}, {len(honesty)} rows: error / ten times its estimate", honesty, 1)


def _dip_errors(quick: bool) -> Iterator[float]:
    """The distance to each tabulated zero, over a thousandth of its width or 1e-9."""
    found: dict[tuple[latsim.Geometry, float], list[latsim.Dip]] = {}
    for record in records("dips.csv")[: 2 if quick else None]:
        key = geometry_of(record), float(record["beta_deg"])
        if key not in found:
            found[key] = latsim.find_dips(key[0], band=(0.02, 1.9), beta_deg=key[1], below=1e-9)
        distance = min((abs(dip.omega - float(record["omega"])) for dip in found[key]), default=np.inf)
        yield distance / max(float(record["width"]) / 1000, 1e-9)


def run(quick: bool) -> Findings:
    data: list[dict[str, object]] = []
    results: dict[str, list[Result]] = {}
    for row in reference_rows()[:: 18 if quick else 1]:
        for method, allowed in _trials(row):
            name = method if isinstance(method, str) else method.name
            solution = solve(row.geometry, row.wave, method)
            if name not in ("auto", solution.method):
                continue
            result = Result(row.error_of(solution), solution.error_estimate, allowed, not solution.leans_on)
            results.setdefault(name, []).append(result)
            problem = {"table": row.table, "problem": f"{row.geometry}, {row.wave}", "method": name}
            data.append({**problem, "error": result.error, "estimate": result.estimate, "allowed": allowed})

    checks = [check for name, each in results.items() for check in row_checks(name, each)]
    checks += [_phase_check(name) for name in ("green", "wiener-hopf", "modal", "absorbing")]
    dips = list(_dip_errors(quick))
    checks.append(Check.worst(f"find_dips, {len(dips)} zeros: error / error allowed", dips, 1))

    def draw(figure: Figure) -> None:
        ax, line = figure.subplots(), np.geomspace(1e-15, 3, 200)
        for name, each in results.items():
            points = [(result.estimate, max(result.error, 1e-17)) for result in each if result.own_estimate]
            if points and name != "auto":
                ax.loglog(*np.transpose(points), ".", label=name, alpha=0.7)
        ax.loglog(line, line, color="grey", linewidth=0.8, label="error = estimate")
        ax.loglog(line, np.maximum(10 * line, _FLOOR), "k--", linewidth=0.8, label="the promise")
        ax.set(xlabel="error estimate", ylabel="error against the tables")
        ax.legend()

    return Findings(checks, draw=draw, data=data)
