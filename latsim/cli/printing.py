"""What commands print: results on standard output, as tables or as JSON, and notes on standard error."""

import cmath
import dataclasses
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latsim._version import __version__
from latsim.errors import LatsimError

if TYPE_CHECKING:
    from xarray import Dataset

_SHOWN = 25
"""Rows printed when all of them go to a file."""

_COLUMNS_OF_FORMAT_2 = frozenset(
    {"lattice", "branch", "damping", "absorptance", "total_transmission", "orders", "cross_section", "radiated_power"}
    | {"width", "duct"}
)


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def wrote(*paths: Path | None) -> None:
    for path in filter(None, paths):
        note(f"Wrote {path}")


def in_flags(message: object) -> str:
    """A message of the library, with its arguments spelled as the command line has them."""
    text = re.sub(r'\b(method|layout|coordinates)="([^"]+)"', r"--\1 \2", str(message))
    text = re.sub(r"\borigin=\((\S+), (\S+)\)", r"--origin \1,\2", text).replace("skip_nan=True", "--skip-nan")
    text = re.sub(r", or an options object .*", ".", text).replace("a DuctMode", "--duct-mode")
    text = text.replace("guided_mode, side and duct", "guided_mode, --side and --duct")
    text = text.replace("length=math.inf", "--length inf")
    arguments = "theta_deg|beta_deg|duct_mode|guided_mode|floquet_phase|force_site|force_direction|max_steps|max_sites"
    names = rf"(?<![\w/'.-])({arguments})\b(?![='./])(?: =(?= -?\d))?"
    return re.sub(names, lambda name: "--" + name[1].replace("_", "-"), text)


def arguments_of(wave: object) -> dict[str, object]:
    """Those that it was given, for JSON."""
    return {name: value for name, value in vars(wave).items() if value is not None}


def _plain(value: Any) -> Any:
    """As strict JSON has it: NaN is null, infinity is "inf", and a complex number is [real, imaginary]."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "describe"):  # a geometry or a lattice
        return _plain(value.describe())
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, complex):
        return [None, None] if cmath.isnan(value) else [_plain(value.real), _plain(value.imag)]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(format_version: int = 1, /, **content: Any) -> None:
    content |= {"latsim_version": __version__, "format_version": format_version}
    print(json.dumps(_plain(content), allow_nan=False))


def version_for(columns: Iterable[str]) -> int:
    """That of the JSON of a sweep or a comparison: 1 if it has no column which that version lacked."""
    return 2 if _COLUMNS_OF_FORMAT_2.intersection(columns) else 1


def print_table(columns: dict[str, str], rows: Iterable[Sequence[Any]]) -> None:
    """`columns` maps each heading to a format. Plain text, which is quick for a million rows and suits a pipe."""
    formats = list(columns.values())
    lines = [list(columns)]
    lines += [["-" if v is None else format(v, f) for v, f in zip(row, formats, strict=True)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.rjust(width) if form else cell.ljust(width)
            for cell, width, form in zip(line, widths, formats, strict=True)
        )
        print("  ".join(cells).rstrip())


def print_points(columns: dict[str, Any], formats: dict[str, str], shortened: bool, rows: str = "points") -> None:
    """The inputs that vary, and then the columns that have a format."""
    import numpy as np

    from latsim.results.labels import SIZES, WAVE_INPUTS, WIDTH

    count = len(columns["omega"])
    inputs = [name for name in ("geometry", *SIZES, WIDTH, *WAVE_INPUTS) if name in columns]
    varying = [name for name in inputs if len(np.unique(columns[name])) > 1] or ["omega"]
    formats = dict.fromkeys(varying, ".10g") | formats
    shown = np.linspace(0, count - 1, min(count, _SHOWN) if shortened else count).round().astype(int)
    print_table(formats, zip(*(columns[name][shown].tolist() for name in formats), strict=True))
    if len(shown) < count:
        print(f"({len(shown)} of {count:,} {rows})")


_SOLUTION_FORMAT = 2
"""Version 2 added the absorptance, the number, branch and polarisation of an order, and complex frequencies."""

_OF_SOLUTION = {"method": "", "error_estimate": ".1e", "floquet_phase": ".12g"}
"""The rest is printed to 15 digits."""
_OF_WAVE = {
    "side": "",
    "angle_deg": ".6g",
    "kx": ".9f",
    "ky": ".9f",
    "amplitude": ".12f",
    "efficiency": ".12f",
    "order": "d",
    "branch": "d",
    "duct": "d",
    "duct_index": "d",
}
OF_POINT = {
    "reflectance": ".15f",
    "transmittance": ".15f",
    "cross_section": "#.15g",
    "radiated_power": "#.15g",
    "absorptance": ".15f",
    "total_transmission": ".15f",
    "error_estimate": ".1e",
    "status": "",
}
Leaving = Callable[[Any], tuple[dict[str, Any], str, list[dict[str, Any]]]]
"""From a solution: what it offers beside its powers; and the waves that leave, under their name."""


def _orders(far_deg: Any) -> Leaving:
    if far_deg is not None:
        raise LatsimError("--far-deg is for the open plane, and an array has orders. Leave it out, or give --count.")
    return lambda solution: (
        {"absorptance": solution.absorptance, "floquet_phase": solution.floquet_phase},
        "orders",
        [vars(order) for order in solution.orders],
    )


def _far_field(far_deg: Any) -> Leaving:
    asked = [] if far_deg is None else [far_deg] if isinstance(far_deg, float) else far_deg.tolist()

    def leaving(solution: Any) -> Any:
        crack = solution.geometry.crack()
        others = {} if crack is None else {"opening_at_tip": solution.opening(crack.tip[0] - 1)}
        waves = [{"angle_deg": at, **vars(wave)} for at in asked for wave in solution.far_waves(at)]
        return others, "far_field", waves

    return leaving


def what_leaves(geometry: Any, far_deg: Any) -> Leaving:
    """The orders, or the far field toward some angles. It is chosen before the work starts."""
    from latsim.model.geometry import Exterior

    choices = {Exterior.PERIODIC: _orders, Exterior.WALLED: _orders, Exterior.OPEN: _far_field}
    return choices[geometry.exterior](far_deg)


def print_solution(solution: Any, leaving: Leaving, as_json: bool) -> None:
    import numpy as np

    geometry = solution.geometry
    others, kind, waves = leaving(solution)
    results = {"method": solution.method, **solution.powers, "error_estimate": solution.error_estimate, **others}
    if as_json:
        print_json(_SOLUTION_FORMAT, geometry=geometry, wave=arguments_of(solution.wave), **results, **{kind: waves})
        return
    results["floquet_phase"] = [solution.floquet_phase for _ in geometry.translations]
    matters = {"absorptance": geometry.lossy, "branch": geometry.lattice.branches > 1}
    for name, value in results.items():
        if matters.get(name, True) and np.size(value):
            parts = (format(part, _OF_SOLUTION.get(name, "#.15g")) for part in np.ravel(value).tolist())
            print(f"{name.replace('_', ' '):<16}{', '.join(parts)}")
    if solution.wave.omega.imag:
        print(f"{'omega':<16}{solution.wave.omega:.12g}")
    if solution.remark:
        print(solution.remark)
    names = [name for name in _OF_WAVE if matters.get(name, True) and any(w.get(name) is not None for w in waves)]
    if names:
        print()
        headings = {name.replace("duct_index", "duct mode"): _OF_WAVE[name] for name in names}
        print_table(headings, ([wave[name] for name in names] for wave in waves))


def flat_columns(dataset: "Dataset") -> dict[str, Any]:
    """One flat column for each input and result."""
    from latsim.files.text import SWEEP_COLUMNS
    from latsim.results.labels import PLANE_POWERS, SIZES, Setup, lattice_labels, main_variable, per_point

    names = [name for name in SWEEP_COLUMNS if name in dataset.variables]
    hidden = {*names, *Setup._fields, "checksum"}
    names += [str(name) for name in dataset.data_vars if name not in hidden]
    points = dataset.variables[main_variable(dataset)]
    columns = {name: per_point(dataset.variables[name], points) for name in names}
    if main_variable(dataset) in PLANE_POWERS:  # such a sweep has no sizes to tell its geometries apart
        columns = {name: column for name, column in columns.items() if name not in SIZES}
        if "geometry" in dataset.variables:
            columns = {"geometry": per_point(dataset.variables["geometry"], points)} | columns
    lattices = lattice_labels(dataset)
    if set(lattices.values.flat) - {"square", ""}:
        columns["lattice"] = per_point(lattices, points)
    return columns


def _order_columns(result: "Dataset") -> dict[str, Any]:
    """A row for each wave that propagates. `point` is its row among the points."""
    import numpy as np

    from latsim.results.labels import ORDER_LABELS

    labels = [name for name in ORDER_LABELS if name in result.dims]
    shape = -1, *(result.sizes[name] for name in labels)
    amplitude, efficiency = (result[name].values.reshape(shape) for name in ("amplitude", "efficiency"))
    propagates = ~np.isnan(amplitude)
    point, *places = np.nonzero(propagates)
    columns = {name: result[name].values[place] for name, place in zip(labels, places, strict=True)}
    return {"point": point, **columns, "amplitude": amplitude[propagates], "efficiency": efficiency[propagates]}


def _probe_columns(result: "Dataset") -> dict[str, Any]:
    """A column for each displacement at the probes of a sweep in the open plane, under a name such as "u(3,0)"."""
    if "field" not in result:
        return {}
    columns = {}
    labels = ["probe_x", "probe_y", "probe_site"] if result["probe_site"].any() else ["probe_x", "probe_y"]
    for probe in result["field"].transpose("probe", ...):
        site = ",".join(str(int(probe[name])) for name in labels)
        for part in probe.transpose("component", ...) if "component" in probe.dims else [probe]:
            columns[f"u{part['component'].item() if 'component' in part.coords else ''}({site})"] = part.values.ravel()
    return columns


def print_sweep(result: "Dataset", as_json: bool, *, shortened: bool) -> None:
    from latsim.results.labels import ORDER_LABELS

    columns = flat_columns(result.drop_dims([*ORDER_LABELS, "probe"], errors="ignore"))
    at_probes = _probe_columns(result)
    columns |= at_probes
    orders = _order_columns(result) if "amplitude" in result else None
    if as_json:
        columns |= {"orders": orders} if orders else {}
        print_json(version_for(columns), **columns)
        return
    formats = dict.fromkeys(at_probes, ".12f") | {name: form for name, form in OF_POINT.items() if name in columns}
    print_points(columns, formats, shortened)
    if orders:
        print()
        inputs = {name: column[orders["point"]] for name, column in columns.items()}
        formats = {name: _OF_WAVE.get(name, "d") for name in orders if name != "point"}
        print_points(inputs | orders, formats, shortened, "orders")
