"""What a notebook shows of a result: its Dataset, or a brief one where that is costly or lacks the verdict."""

import dataclasses
from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np
from xarray import Dataset

from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.results.fields import SolvedField
from latsim.results.solution import Solution
from latsim.studies.checking.diagnosis import Diagnosis
from latsim.studies.checking.result import Check
from latsim.studies.comparison import Comparison, Difference
from latsim.studies.designs import Candidate, Design
from latsim.studies.resonances.dips import Dip, Found
from latsim.studies.resonances.poles import Resonance
from latsim.studies.scattering import MOST_SHOWN, ScatteringMatrix
from latsim.views.kinds import attributes, converter_of
from latsim.views.saving import as_dataset
from latsim.views.tables import html_of


def _fields(record: Any) -> dict[str, Any]:
    """Those that it prints. A resonance adds its quality, and a dip all of its resonance."""
    if not dataclasses.is_dataclass(record):
        return dict(record._asdict())
    fields = {each.name: getattr(record, each.name) for each in dataclasses.fields(record) if each.repr}
    if isinstance(record, Resonance):
        fields["quality"] = record.quality
    if pole := fields.pop("resonance", None):
        fields |= {f"resonance_{name}": value for name, value in _fields(pole).items()}
    return fields


def _doubt(records: Sequence[object]) -> str:
    """What the records themselves flag, which may be in rows that a long table leaves out."""
    poles = [each.resonance if isinstance(each, Dip) else each for each in records]
    if unresolved := sum(isinstance(each, Resonance) and not each.resolved for each in poles):
        return f"Resonances that are not resolved, so that their width and Q are in doubt: {unresolved:,}."
    if unconfirmed := sum(isinstance(each, Candidate) and not each.confirmed for each in records):
        return f"Arrays whose transmittance the direct solver does not confirm: {unconfirmed:,}."
    if any(isinstance(each, Difference) and not each.difference <= each.allowed for each in records):
        return "The methods differ by more than their estimates allow."
    return ""


def _records(records: Sequence[object]) -> Dataset:
    """A row for each of some small records, such as orders or dips."""
    rows = [_fields(record) for record in records]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: ("record", np.fromiter((row.get(name) for row in rows), object)) for name in names}
    return Dataset(columns, attrs={"warnings": _doubt(records)})


@singledispatch
def _brief(result: object) -> Dataset:
    if converter_of(result) is None:
        return _records(result if isinstance(result, tuple) else [result])
    return as_dataset(result).assign_attrs(geometry=getattr(result, "geometry", None))


@_brief.register
def _solution(solution: SolvedField) -> Dataset:
    inputs = {"geometry": solution.geometry, "wave": solution.wave, "method": solution.method}
    remarks = {"warnings": " ".join(solution.doubts), "notes": solution.remark}
    return Dataset(attrs=inputs | solution.powers | remarks | {"error_estimate": solution.error_estimate})


@_brief.register
def _solution_with_orders(solution: Solution) -> Dataset:
    return _records(solution.orders).assign_attrs(_solution(solution).attrs)


@_brief.register
def _comparison(comparison: Comparison) -> Dataset:
    solutions = list(comparison.solutions.values())
    warnings = [doubt for solution in solutions for doubt in solution.doubts]
    notes = [f"{name} is left out: {reason}." for name, reason in comparison.skipped.items()]
    (notes if comparison.confirmed else warnings).append(comparison.verdict)
    remarks = {"warnings": " ".join(warnings), "notes": "\n".join(notes)}
    return as_dataset(comparison).assign_attrs(remarks, geometry=solutions[0].geometry)


@_brief.register
def _scattering(result: ScatteringMatrix) -> Dataset:
    dataset = as_dataset(result).drop_dims(["incoming", "outgoing"]).assign_attrs(geometry=result.geometry)
    dataset.attrs["total absorptance"] = float(result.absorptance.sum()) if result.geometry.lossy else None
    if len(result.incoming) > MOST_SHOWN:
        return dataset.assign_attrs(channels=len(result.incoming))
    columns = {"|S|², to \\ from": [str(channel) for channel in result.outgoing]}
    columns |= dict(zip(map(str, result.incoming), (np.abs(result.matrix.T) ** 2).tolist(), strict=True))
    return Dataset({name: ("to", values) for name, values in columns.items()}, attrs=dataset.attrs).merge(dataset)


@_brief.register
def _design(design: Design) -> Dataset:
    dataset = _records(design).assign_attrs(band=design.band, **design.angle, branch=design.branch or None)
    if design.meets_target:
        return dataset.assign_attrs(notes=design.verdict)
    return dataset.assign_attrs(warnings=f"{dataset.attrs['warnings']} {design.verdict}".strip())


@_brief.register(Found)
def _found(found: Found[Any]) -> Dataset:
    return _records(found).assign_attrs(attributes(warnings=found.warnings, **found.settings), geometry=found.geometry)


@_brief.register
def _diagnosis(diagnosis: Diagnosis) -> Dataset:
    columns = {"the table is": list(diagnosis.changes), "which means": list(diagnosis.changes.values())}
    undone = {"largest_error": diagnosis.largest_error, "matches": diagnosis.matches}
    notes = "The error and the match are those once the changes are undone."
    return Dataset({name: ("change", texts) for name, texts in columns.items()}, attrs=undone | {"notes": notes})


@_brief.register
def _check(check: Check) -> Dataset:
    dataset = Dataset() if check.diagnosis is None else _diagnosis(check.diagnosis)
    names = "geometry", "wave", "verdict", "tolerance", "largest_error", "worst_site", "mean_error", "uncertainty"
    dataset.attrs = {name: getattr(check, name) for name in (*names, "method")} | {"sites": len(check.x)}
    notes = "\n".join([check.outcome_of_diagnosis, *check.notes])
    return dataset.assign_attrs(warnings="" if check.matches else check.headline, notes=notes)


@_brief.register
def _geometry(geometry: Geometry) -> Dataset:
    """Its sizes, and how many defects of each kind it lists."""
    facts = {name: value for name, value in geometry.describe().items() if name != "setting"}
    facts |= {name: len(value) or None for name, value in facts.items() if isinstance(value, list) and name != "walls"}
    lines = vars(geometry).get("lines") or None
    return Dataset(attrs=facts | {"lines": lines, "lattice": geometry.lattice, "lossy": geometry.lossy or None})


@_brief.register
def _lattice(lattice: Lattice) -> Dataset:
    facts = {name: getattr(lattice, name) for name in ("in_plane", "components", "branches", "highest_frequency")}
    arrays = {name: getattr(lattice, name).tolist() for name in ("vectors", "positions", "masses")}
    arrays["ground"] = lattice.ground.tolist() if lattice.ground.any() else None
    return _records(lattice.springs).assign_attrs(name=lattice.describe().get("name"), **arrays, **facts)


def as_html(result: object) -> str | None:
    """None for a list that is not as latsim returned it, which a notebook then shows as plain text."""
    title = type(result).__name__
    if isinstance(result, Found):
        if result.geometry is None or not all(isinstance(each, Dip | Resonance) for each in result):
            return None
        title = f"{title}: {len(result):,}"
    elif isinstance(result, tuple):
        if not result:
            return None
        title = f"{type(result[0]).__name__}s: {len(result):,}"
    return html_of(title, _brief(result))
