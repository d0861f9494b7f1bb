"""Do waveguides and arrays with lines meet Kwant's table, and do collinear cracks tend to Lamb's limit?

For long waves at normal incidence on cracks of length c and period p, |r| = kl / sqrt(1 + (kl)^2) with
l = (p / pi) ln sec(pi c / 2p). The tips of a lattice should leave an error in proportion to 1 / p.
"""

import math

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings, slope
from validation.problems import geometry_of, solve, wave_of
from validation.reference import Record, records

_ALLOWED = {"green": 1e-9, "modal": 1e-9, "absorbing": 1e-8}
_PHASE = 0.005
"""k p. Lamb's formula is itself off by about its square."""


def _error(record: Record, method: str) -> float:
    geometry, omega = geometry_of(record), record.get("wave", record)["omega"]
    matrix = latsim.scattering_matrix(geometry, omega, record.get("floquet_phase", 0.0), method)
    errors = [matrix.total_transmission - record["total_transmission"]]
    if "wave" in record:
        solution = solve(geometry, wave_of(record), method)
        errors += [solution.reflectance - record["reflectance"], solution.transmittance - record["transmittance"]]
    return float(np.abs(errors).max())


def _off_lambs_limit(period: int, covered: float) -> float:
    """The relative error in |r|."""
    cracks = latsim.CrackArray(spacing=0, stagger=period, length=covered * period)
    solution = solve(cracks, latsim.PlaneWave(2 * math.sin(_PHASE / period / 2), beta_deg=0))
    kl = _PHASE / math.pi * math.log(1 / math.cos(math.pi * covered / 2))
    return abs(math.sqrt(solution.reflectance) * math.hypot(1, kl) / kl - 1)


def run(quick: bool) -> Findings:
    rows, checks = records("waveguides.json")[:: 7 if quick else 1], []
    for method, allowed in _ALLOWED.items():
        errors = [_error(row, method) for row in rows if method != "green" or not geometry_of(row).semi_infinite]
        checks.append(Check.worst(f"{method}, {len(errors)} rows", errors, allowed))

    periods = np.array([32, 64, 128] if quick else [32, 64, 128, 256, 512])
    distances = {covered: [_off_lambs_limit(period, covered) for period in periods] for covered in (0.25, 0.5, 0.75)}
    for covered, each in distances.items():
        checks.append(
            Check(f"Lamb's limit, c / p = {covered}: power of p, plus 1", abs(slope(periods, each) + 1), 0.05)
        )

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for covered, each in distances.items():
            ax.loglog(periods, each, "o-", label=f"c / p = {covered}")
        ax.set(xlabel="period p", ylabel="relative distance of |r| from Lamb's limit")
        ax.legend()

    return Findings(checks, draw=draw)
