"""A check of another solver's field as a Dataset, with an entry for each site that was compared."""

import dataclasses
from typing import Any

import numpy as np
from xarray import Dataset

from latsim.files.datasets import attributes, wave_inputs
from latsim.studies.checking.result import Check


def check_dataset(check: Check) -> Dataset:
    lattice, found = check.geometry.lattice, check.diagnosis
    position_x, position_y = lattice.position(check.x, check.y, check.s)
    sites = {"x": check.x, "y": check.y, "site": check.s, "position_x": position_x, "position_y": position_y}
    labels: dict[str, Any] = {name: ("point", values) for name, values in sites.items()}
    if lattice.in_plane:
        labels["component"] = np.array(["x", "y"], object)
    dims = ("point", "component") if lattice.in_plane else ("point",)
    summary = "verdict", "matches", "largest_error", "mean_error", "median_error", "uncertainty"
    variables: dict[str, Any] = {name: getattr(check, name) for name in summary}
    variables["verdict"] = np.array(check.verdict, object)
    variables |= {
        "displacement": (dims, check.values, {"long_name": "displacement in the table"}),
        "reference": (dims, check.reference, {"long_name": "latsim's total displacement"}),
        "error": ("point", check.error, {"long_name": "|displacement - reference|"}),
    }
    if found is not None:
        parts = dataclasses.asdict(found) | {"factor": complex(found.factor)}
        parts["shift_x"], parts["shift_y"] = found.shift
        del parts["shift"]
        variables |= {f"diagnosis_{name}": value for name, value in parts.items()}
        variables["remaining_error"] = "point", check.remaining_error, {"long_name": "error with the diagnosis undone"}
    inputs: dict[str, Any] = wave_inputs(check.wave) | {
        "method": check.method,
        "tolerance": check.tolerance,
        "diagnosis": None if found is None else ", ".join(found.changes),
        "notes": " ".join(check.notes) or None,
    }
    return Dataset(variables, labels, attributes("check", check.geometry, **inputs))
