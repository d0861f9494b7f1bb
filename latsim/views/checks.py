"""A check of another solver's field as a Dataset, with an entry for each site that was compared."""

import json
from numbers import Number
from typing import Any

import numpy as np
from xarray import Dataset

from latsim.results.labels import wave_inputs
from latsim.studies.checking.diagnosis import Diagnosis
from latsim.studies.checking.result import Check
from latsim.views.kinds import COLOURS, Picture, attributes, component_axis, registered


def _in_words(found: Diagnosis) -> dict[str, str]:
    """The attributes for the parts of a diagnosis that are not numbers, and not empty."""
    parts = {
        "diagnosis": ", ".join(found.changes),
        "diagnosis_mirrored": found.mirrored,
        "diagnosis_relabelled": found.relabelled,
        "diagnosis_slip": found.slip,
        "diagnosis_geometry": json.dumps(found.geometry.describe()) if found.geometry else "",
        "diagnosis_wave": repr(found.wave) if found.wave else "",
    }
    return {name: text for name, text in parts.items() if text}


_PICTURE = Picture(("checking.draw_errors", "checking.draw_remaining_errors"), "checking.draw_check", COLOURS)


@registered("check", (Check,), _PICTURE)
def check_dataset(check: Check) -> Dataset:
    lattice = check.geometry.lattice
    found = check.diagnosis
    position_x, position_y = lattice.position(check.x, check.y, check.s)
    sites = {"x": check.x, "y": check.y, "site": check.s, "position_x": position_x, "position_y": position_y}
    labels: dict[str, Any] = {name: ("point", values) for name, values in sites.items()}
    labels |= component_axis(lattice)
    dims = "point", *component_axis(lattice)
    summary = "verdict", "matches", "largest_error", "mean_error", "median_error", "uncertainty"
    variables: dict[str, Any] = {name: getattr(check, name) for name in summary}
    variables["verdict"] = np.array(check.verdict, object)
    variables |= {
        "displacement": (dims, check.values, {"long_name": "displacement in the table"}),
        "reference": (dims, check.reference, {"long_name": "latsim's total displacement"}),
        "error": ("point", check.error, {"long_name": "|displacement - reference|"}),
    }
    if found is not None:
        parts = vars(found) | {"factor": complex(found.factor), "shift_x": found.shift[0], "shift_y": found.shift[1]}
        variables |= {f"diagnosis_{name}": value for name, value in parts.items() if isinstance(value, Number)}
        variables |= {
            f"diagnosed_{name}": ("point", each) for name, each in zip("xys", check.diagnosed_sites, strict=True)
        }
        variables["remaining_error"] = "point", check.remaining_error, {"long_name": "error with the diagnosis undone"}
    inputs: dict[str, Any] = wave_inputs(check.wave) | {"method": check.method, "tolerance": check.tolerance}
    inputs |= {} if found is None else _in_words(found)
    inputs["notes"] = " ".join(check.notes) or None
    return Dataset(variables, labels, attributes(check.geometry, **inputs))
