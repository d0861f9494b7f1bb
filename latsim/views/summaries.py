"""The summary of each type of result. Facts and columns bear the names of the attributes that hold them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from latsim._shown import Records
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.results.plane_solution import AnySolution, PlaneSolution
from latsim.results.solution import Solution
from latsim.studies.checking.diagnosis import Diagnosis
from latsim.studies.checking.result import Check
from latsim.studies.comparison import Comparison
from latsim.studies.designs import Design
from latsim.studies.heat.conductance import Conductance
from latsim.studies.motion.plane import PlaneSimulation
from latsim.studies.motion.simulation import Simulation
from latsim.studies.resonances.found import Found
from latsim.studies.scattering import MOST_SHOWN, ScatteringMatrix
from latsim.views.records import TABLES, table_of, warnings_of
from latsim.views.tables import Summary, Table

_POWER = ".12g"
_ERROR = ".1e"


def _above_tolerance(solution: AnySolution) -> list[str]:
    if solution.error_estimate <= solution.tolerance:
        return []
    error = solution.error_estimate
    tolerance = solution.tolerance
    return [f"The result by {solution.method} may be off by {error:.1e}, above the tolerance {tolerance:g}."]


def _solution(solution: AnySolution) -> Summary:
    facts = {"geometry": solution.geometry, "wave": solution.wave, "method": solution.method}
    facts |= {name: format(power, _POWER) for name, power in solution.powers.items()}
    facts["error_estimate"] = format(solution.error_estimate, _ERROR)
    warnings = _above_tolerance(solution)
    notes = []
    orders = None
    if isinstance(solution, Solution):
        orders = table_of(solution.orders)
        warnings += solution.field_warnings
        if solution.wave.omega.imag:
            notes.append("With damping, the powers depend on the origin and need not add up to 1.")
    elif solution.why_no_power:
        notes.append(solution.why_no_power)
    return Summary(type(solution).__name__, facts, orders, warnings, notes)


def _comparison(comparison: Comparison) -> Summary:
    solutions = list(comparison.solutions.values())
    powers = list(solutions[0].powers)
    rows = [
        (
            name if name.startswith(each.method) else f"{name} (by {each.method})",
            *each.powers.values(),
            each.error_estimate,
        )
        for name, each in comparison.solutions.items()
    ]
    table = Table(["method", *powers, "error_estimate"], ["", *["#.15g"] * len(powers), _ERROR], rows)
    warnings = [warning for each in solutions for warning in _above_tolerance(each)]
    notes = [f"{name} is left out: {reason}." for name, reason in comparison.skipped.items()]
    if comparison.confirmed:
        notes += comparison.verdict.split("\n")
    else:
        warnings.insert(0, comparison.verdict)
    return Summary("Comparison", {"geometry": solutions[0].geometry, "wave": solutions[0].wave}, table, warnings, notes)


def _scattering(result: ScatteringMatrix) -> Summary:
    count = len(result.incoming)
    facts = {
        "geometry": result.geometry,
        "omega": result.omega,
        "floquet_phase": None if result.geometry.has_walls else result.floquet_phase,
        "method": result.method,
        "total_transmission": format(result.total_transmission, _POWER),
        "total absorptance": format(result.absorptance.sum(), _POWER) if result.geometry.lossy else None,
        "error_estimate": format(result.error_estimate, _ERROR),
    }
    table = None
    if count <= MOST_SHOWN:
        rows = [(str(to), *powers) for to, powers in zip(result.outgoing, np.abs(result.matrix) ** 2, strict=True)]
        table = Table(["|S|², to \\ from", *map(str, result.incoming)], ["", *[".6f"] * count], rows)
    return Summary(f"ScatteringMatrix of {count:,} channels", facts, table, result.warnings)


def _conductance(result: Conductance) -> Summary:
    formats = {"temperature": "g", "conductance": ".6g", "fraction": ".6f", "error_estimate": _ERROR}
    rows = np.column_stack([np.ravel(getattr(result, name)) for name in formats]).tolist()
    table = Table(list(formats), list(formats.values()), rows)
    return Summary("Conductance", {"geometry": result.geometry}, table, result.warnings)


def _band(low: float, high: float) -> str:
    return f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"


def _design(design: Design) -> Summary:
    lattice = design[0].geometry.lattice
    facts: dict[str, object] = {
        "band": _band(*design.band),
        **design.angle,
        "branch": design.branch if lattice.branches > 1 else None,
    }
    facts["lattice"] = None if lattice.is_unit_square else lattice
    warnings = warnings_of(design) + ([] if design.meets_target else [design.verdict])
    return Summary("Design", facts, table_of(design), warnings, [design.verdict] if design.meets_target else [])


def _found(found: Found[Any]) -> Summary | None:
    if found.geometry is None or (found and table_of(found) is None):  # the user has put other things in the list
        return None
    facts = {"geometry": found.geometry, **found.settings}
    facts |= {"band": _band(*found.settings["band"]), "method": found.settings["method"].name}
    if found.geometry.lattice.branches == 1:
        facts.pop("branch", None)
    title = f"{type(found).__name__}: {len(found):,}"
    return Summary(title, facts, table_of(found), found.warnings or warnings_of(found))


def _changes(diagnosis: Diagnosis) -> Table:
    return Table(["the table is", "which means"], ["", ""], list(diagnosis.changes.items()))


def _diagnosis(diagnosis: Diagnosis) -> Summary:
    facts = {"largest_error": format(diagnosis.largest_error, ".2e"), "matches": diagnosis.matches}
    return Summary("Diagnosis, and what remains once it is undone", facts, _changes(diagnosis))


def _check(check: Check) -> Summary:
    facts = {
        "geometry": check.geometry,
        "wave": check.wave,
        "verdict": f"{check.verdict}, at {len(check.x):,} sites with the tolerance {check.tolerance:g}",
        "largest_error": f"{check.largest_error:.2e} at {check.worst_site}",
        "mean_error": f"{check.mean_error:.2e}",
        "uncertainty": f"{check.uncertainty:.0e}, by {check.method}",
    }
    table = None if check.diagnosis is None else _changes(check.diagnosis)
    notes = [*filter(None, [check.outcome_of_diagnosis]), *check.notes]
    return Summary("Check", facts, table, [] if check.matches else [check.headline], notes)


def _simulation(run: Simulation | PlaneSimulation) -> Summary:
    facts: dict[str, object] = {
        "geometry": run.geometry,
        "source": run.source,
        "steps": f"{run.steps:,} of dt = {run.dt:.4g}, up to t = {run.time[-1]:.6g}",
        "shape": "{:,} rows by {:,} columns".format(*run.shape),
        "energy": f"{run.energy.max():.6g} at most, and {run.energy[-1]:.3g} at the end",
    }
    if isinstance(run, Simulation):
        facts["energy_left"] = f"{run.energy_left[-1]:.6g} at the end"
        facts["energy_right"] = f"{run.energy_right[-1]:.6g} at the end"
    facts |= {"probes": run.probes.shape[1], "snapshots": len(run.snapshots)}
    return Summary(type(run).__name__, facts, warnings=run.warnings)


def _geometry(geometry: Geometry) -> Summary:
    facts: dict[str, object] = {}
    for name, described in geometry.describe().items():
        if name == "lines":
            facts[name] = ", ".join(map(repr, vars(geometry)[name])) or None
        elif name in ("bonds", "masses", "pinned"):
            facts[name] = f"{len(described):,}" if described else None
        elif name not in ("setting", "lattice"):
            facts[name] = described
    facts |= {"lattice": geometry.lattice, "lossy": geometry.lossy or None}
    return Summary(type(geometry).__name__, facts)


def _lattice(lattice: Lattice) -> Summary:
    facts = {
        "vectors": lattice.vectors.round(6).tolist(),
        "positions": lattice.positions.round(6).tolist(),
        "masses": lattice.masses.tolist(),
        "in_plane": lattice.in_plane,
        "branches": lattice.branches,
        "highest_frequency": format(lattice.highest_frequency, ".10g"),
    }
    rows = [(str((0, 0, each.start)), str((each.dx, each.dy, each.end)), each.stiffness) for each in lattice.springs]
    title = repr(lattice) if "name" in lattice.describe() else "Lattice"
    return Summary(title, facts, Table(["spring from", "to", "stiffness"], ["", "", "g"], rows))


def _records(records: Sequence[object]) -> Summary | None:
    if (table := table_of(records)) is None:
        return None
    name = type(records[0]).__name__
    return Summary(name if len(records) == 1 else f"{name}s: {len(records):,}", {}, table, warnings_of(records))


SUMMARIES: dict[type, Callable[[Any], Summary | None]] = {
    Solution: _solution,
    PlaneSolution: _solution,
    Comparison: _comparison,
    ScatteringMatrix: _scattering,
    Conductance: _conductance,
    Design: _design,
    Found: _found,
    Check: _check,
    Diagnosis: _diagnosis,
    Simulation: _simulation,
    PlaneSimulation: _simulation,
    Geometry: _geometry,
    Lattice: _lattice,
    Records: _records,
    **dict.fromkeys(TABLES, lambda record: _records([record])),
}
"""For each type of result, the function that sums it up. Where that gives None, a notebook shows the plain text."""


def as_html(result: object) -> str | None:
    summary = next(summarise(result) for kind, summarise in SUMMARIES.items() if isinstance(result, kind))
    return None if summary is None else summary.html()
