"""The rows of the reference tables: computed from their inputs, compared and written."""

import csv
import json
import math
from pathlib import Path
from typing import Any

from validation.precise import green, tips
from validation.precise.waves import FREQUENCY_SHIFT, Number, Order, Strip, mp, plane_wave
from validation.reference import Record, in_order

TABLES = "finite.csv", "semi_infinite.csv", "duct.csv", "long.csv", "fields.json", "defects.json"


def write(name: str, records: list[Record], folder: Path) -> None:
    with (folder / name).open("w", encoding="utf-8", newline="") as file:
        if name.endswith(".json"):
            file.write("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")
        else:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)


def _real(value: Number) -> float:
    """The nearest double. What only the shifts of `waves` keep from 0 is 0."""
    return float(value) if abs(value) > 1e-30 else 0.0


def _pair(value: Number) -> list[float]:
    return [_real(value.real), _real(value.imag)]


def _powers(orders: list[Order]) -> Record:
    return {
        "reflectance": _real(sum(each.efficiency for each in orders if each.side == "reflected")),
        "transmittance": _real(sum(each.efficiency for each in orders if each.side == "transmitted")),
    }


def _fields(solution: green.Solution, record: Record) -> Record:
    orders = [
        {
            "side": each.side,
            "kx": _real(mp.arg(each.wave.z)),
            "ky": _real(mp.arg(each.wave.w)),
            "amplitude": _pair(each.amplitude),
            "efficiency": _real(each.efficiency),
        }
        for each in solution.orders()
    ]
    return {
        "opening": [_pair(solution.field(x, 0) - solution.field(x, -1)) for x in range(-record["length"], 0)],
        "orders": in_order(orders),
        "field": [site | {"value": _pair(solution.field(site["x"], site["y"]))} for site in record["field"]],
    }


def compute(name: str, record: Record) -> Record:
    """The columns that this program makes, for the inputs in one row of the table `name`."""
    spacing, stagger, omega = int(record["spacing"]), int(record["stagger"]), float(record["omega"])
    if name == "duct.csv":
        strip = Strip(spacing, stagger, mp.mpf(omega) - FREQUENCY_SHIFT, mp.mpf(float(record["floquet_phase"])))
        incident = tips.duct_wave(strip, int(record["index"]), tips.RIGHT)
        return _powers(tips.orders(strip, incident, math.inf, from_duct=True))

    strip, incident = plane_wave(spacing, stagger, omega, float(record["beta_deg"]))
    if name in ("semi_infinite.csv", "long.csv"):
        return _powers(tips.orders(strip, incident, float(record.get("length", "inf"))))
    if name == "defects.json":
        defects = [green.bond(tuple(start), tuple(end), stiffness) for start, end, stiffness in record["bonds"]]
        defects += [green.mass(tuple(site), mass, strip.omega) for site, mass in record["masses"]]
        defects += [green.pin(tuple(site)) for site in record["pinned"]]
        return _powers(green.Solution(strip, incident, defects).orders())

    solution = green.Solution(strip, incident, green.crack(int(record["length"])))
    return _fields(solution, record) if name == "fields.json" else _powers(solution.orders())


def difference(computed: Any, stored: Any) -> float:
    """The largest distance of a computed value from the stored one, relative above 1; infinite if unlike in form."""
    if isinstance(computed, dict):
        stored = stored | ({"orders": in_order(stored["orders"])} if "orders" in stored else {})
        return max(difference(value, stored[key]) for key, value in computed.items())
    if isinstance(computed, list):
        return max(map(difference, computed, stored)) if len(computed) == len(stored) else math.inf
    if isinstance(computed, str):
        return 0.0 if computed == stored else math.inf
    distance = abs(computed - float(stored)) / max(abs(computed), 1)
    return math.inf if math.isnan(distance) else float(distance)
