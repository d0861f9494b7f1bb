"""Does every method meet the reference tables, and is its error estimate honest?

The tables in `validation/reference` come from 100-digit arithmetic. The exact methods must meet each row's
own tolerance. The layers and the time domain must meet theirs where no wave is slow, and everywhere every
method must be within ten times its own estimate, above a floor of 1e-12. On rows with a slow wave, those two
get a small budget, so that the honesty of a poor result is tested too.
"""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings
from validation.problems import Row, geometry_of, records, reference_rows, slowest_speed, solve, wave_of

_SMALL_BUDGET = {"absorbing": latsim.Absorbing(max_sites=50_000), "time-domain": latsim.TimeDomain(max_steps=8000)}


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
        yield ("absorbing", max(row.tolerance, 1e-9)) if speed > 0.02 else (_SMALL_BUDGET["absorbing"], None)
    if row.table != "long":
        yield ("time-domain", 1e-6) if speed > 0.2 else (_SMALL_BUDGET["time-domain"], None)


def _phase_errors(method: str) -> Iterator[float]:
    for record in records("fields.json"):
        solution = solve(geometry_of(record), wave_of(record), method)
        yield float(np.abs(solution.opening() - np.array(record["opening"]) @ [1, 1j]).max())
        yield from (
            abs(solution.field(site["x"], site["y"]).item() - complex(*site["value"])) for site in record["field"]
        )
        orders = sorted(record["orders"], key=lambda order: (order["side"], round(order["ky"], 9), order["kx"]))
        for given, found in zip(orders, solution.orders, strict=True):
            yield abs(found.amplitude - complex(*given["amplitude"])) + abs(found.kx - given["kx"])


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
    results: dict[str, list[tuple[float, float, float]]] = {}
    for row in reference_rows()[:: 18 if quick else 1]:
        for method, allowed in _trials(row):
            name, solution = method if isinstance(method, str) else method.name, solve(row.geometry, row.wave, method)
            error, estimate = row.error_of(solution), solution.error_estimate
            results.setdefault(name, []).append((error, estimate, error / allowed if allowed else 0.0))
            problem = {"table": row.table, "problem": f"{row.geometry}, {row.wave}", "method": name}
            data.append({**problem, "error": error, "estimate": estimate, "allowed": allowed})

    checks = []
    for name, values in results.items():
        honesty = (error / max(10 * estimate, 1e-12) for error, estimate, _ in values)
        checks.append(
            Check.worst(f"{name}, {len(values)} rows: error / error allowed", (each[2] for each in values), 1)
        )
        checks.append(Check.worst(f"{name}: error / ten times its estimate", honesty, 1))
    for name in ("green", "wiener-hopf", "modal", "absorbing"):
        checks.append(Check.worst(f"{name}: openings, amplitudes and fields", _phase_errors(name), 1e-9))
    checks.append(Check.worst("find_dips: error / error allowed", _dip_errors(quick), 1))

    def draw(figure: Figure) -> None:
        ax, line = figure.subplots(), np.geomspace(1e-15, 3, 200)
        for name, values in list(results.items())[1:]:
            error, estimate, _ = np.array(values).T
            ax.loglog(estimate, np.maximum(error, 1e-17), ".", label=name, alpha=0.7)
        ax.loglog(line, line, color="grey", linewidth=0.8, label="error = estimate")
        ax.loglog(line, np.maximum(10 * line, 1e-12), "k--", linewidth=0.8, label="the promise")
        ax.set(xlabel="error estimate", ylabel="error against the tables")
        ax.legend()

    return Findings(checks, draw=draw, data=data)
