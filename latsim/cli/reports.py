"""A solution or a sweep, printed as tables or as JSON."""

from typing import TYPE_CHECKING, Any

from latsim.cli.printing import arguments_of, print_json, print_points, print_table, version_for

if TYPE_CHECKING:
    from xarray import Dataset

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


def _leaving(solution: Any, angles: Any) -> tuple[dict[str, Any], str, list[dict[str, Any]]]:
    """What a solution offers beside its powers; and the waves that leave, under their name."""
    if hasattr(solution, "orders"):
        others = {"absorptance": solution.absorptance, "floquet_phase": solution.floquet_phase}
        return others, "orders", [vars(order) for order in solution.orders]
    crack = solution.geometry.crack()
    others = {} if crack is None else {"opening_at_tip": solution.opening(crack.tip[0] - 1)}
    asked = [] if angles is None else [angles] if isinstance(angles, float) else angles.tolist()
    return others, "far_field", [{"angle_deg": at, **vars(wave)} for at in asked for wave in solution.far_waves(at)]


def print_solution(solution: Any, far_deg: Any, as_json: bool) -> None:
    """With its orders, or with its far field toward some angles."""
    import numpy as np

    geometry = solution.geometry
    others, leaving, waves = _leaving(solution, far_deg)
    results = {"method": solution.method, **solution.powers, "error_estimate": solution.error_estimate, **others}
    if as_json:
        print_json(_SOLUTION_FORMAT, geometry=geometry, wave=arguments_of(solution.wave), **results, **{leaving: waves})
        return
    matters = {"absorptance": geometry.lossy, "floquet_phase": geometry.translations}
    matters["branch"] = geometry.lattice.branches > 1
    for name, value in results.items():
        if matters.get(name, True):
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
    from latsim.files.columns import table
    from latsim.results.labels import ORDER_LABELS

    columns: dict[str, Any] = table(result.drop_dims([*ORDER_LABELS, "probe"], errors="ignore"))
    at_probes = _probe_columns(result)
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
