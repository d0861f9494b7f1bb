"""A solution or a sweep, printed as tables or as JSON."""

import dataclasses
from typing import TYPE_CHECKING, Any

from latsim.cli.printing import print_json, print_points, print_table, version_for

if TYPE_CHECKING:
    from xarray import Dataset

    from latsim.results.solution import Solution

_SOLUTION_FORMAT = 2
"""Version 2 added the absorptance, the number, branch and polarisation of an order, and complex frequencies."""

_OF_SOLUTION = {
    "method": "",
    "reflectance": "#.15g",
    "transmittance": "#.15g",
    "absorptance": "#.15g",
    "error_estimate": ".1e",
    "floquet_phase": ".12g",
}
_OF_POINT = {
    "reflectance": ".15f",
    "transmittance": ".15f",
    "cross_section": "#.15g",
    "radiated_power": "#.15g",
    "absorptance": ".15f",
    "total_transmission": ".15f",
    "error_estimate": ".1e",
    "status": "",
}
_OF_ORDER = {
    "side": "",
    "order": "d",
    "outgoing_branch": "d",
    "outgoing_duct": "d",
    "repeat": "d",
    "amplitude": ".12f",
    "efficiency": ".12f",
}


def print_solution(solution: "Solution", as_json: bool) -> None:
    results = {name: getattr(solution, name) for name in _OF_SOLUTION}
    if as_json:
        wave = {name: value for name, value in vars(solution.wave).items() if value is not None}
        orders = [dataclasses.asdict(order) for order in solution.orders]
        print_json(_SOLUTION_FORMAT, geometry=solution.geometry.describe(), wave=wave, **results, orders=orders)
        return
    if not solution.geometry.lossy:
        del results["absorptance"]
    if solution.geometry.has_walls:
        del results["floquet_phase"]
    for name, value in results.items():
        print(f"{name.replace('_', ' '):<16}{value:{_OF_SOLUTION[name]}}")
    if solution.wave.omega.imag:
        print(f"{'omega':<16}{solution.wave.omega:.12g}  (with damping, the powers need not add up to 1)")
    print()
    formats = {"side": "", "kx": ".9f", "ky": ".9f", "amplitude": ".9f", "efficiency": ".12f", "order": "d"}
    if solution.geometry.lattice.branches > 1:
        formats["branch"] = "d"
    if solution.geometry.has_walls:
        formats = {name: form for name, form in formats.items() if name not in ("order", "branch")}
    if any(order.duct is not None for order in solution.orders):
        formats["duct"] = "d"
    if solution.geometry.has_ducts:
        formats["duct_index"] = "d"
    headings = {name.replace("duct_index", "duct mode"): form for name, form in formats.items()}
    print_table(headings, ([getattr(order, name) for name in formats] for order in solution.orders))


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


def probe_columns(result: "Dataset") -> dict[str, Any]:
    """A column for each displacement at the probes of a sweep in the open plane, under a name such as "u(3,0)"."""
    if "field" not in result:
        return {}
    columns = {}
    has_sites = bool(result["probe_site"].any())
    for probe in result["field"].transpose("probe", ...):
        site = ",".join(str(int(probe[name])) for name in ["probe_x", "probe_y", *["probe_site"] * has_sites])
        for part in probe.transpose("component", ...) if "component" in probe.dims else [probe]:
            columns[f"u{part['component'].item() if 'component' in part.coords else ''}({site})"] = part.values.ravel()
    return columns


def print_sweep(result: "Dataset", as_json: bool, *, shortened: bool) -> None:
    from latsim.files.columns import table
    from latsim.results.labels import ORDER_LABELS

    columns: dict[str, Any] = table(result.drop_dims([*ORDER_LABELS, "probe"], errors="ignore"))
    at_probes = probe_columns(result)
    columns |= at_probes
    orders = _order_columns(result) if "amplitude" in result else None
    if as_json:
        columns |= {"orders": orders} if orders else {}
        print_json(version_for(columns), **columns)
        return
    formats = dict.fromkeys(at_probes, ".12f") | {name: form for name, form in _OF_POINT.items() if name in columns}
    print_points(columns, formats, shortened)
    if orders:
        print()
        inputs = {name: column[orders["point"]] for name, column in columns.items()}
        formats = {name: form for name, form in _OF_ORDER.items() if name in orders}
        print_points(inputs | orders, formats, shortened, "orders")
