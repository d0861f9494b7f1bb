"""Do other lattices, other couplings, damping and loss meet their tables, and does damping vanish at the right rate?

The tables come from Kwant and from Green's functions that share no code with latsim. On the seven lattices and for
lossy defects they hold R, T and A. With damping they hold the field, since R and T are then a matter of convention.
For springs to ground, and added, negative and matrix springs, they hold the total transmission.
As the damping goes to 0, the field should reach the undamped one in proportion to it.
"""

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings, slope
from validation.problems import geometry_of, solve, wave_of
from validation.reference import Record, records

_ALLOWED = {"green": 1e-9, "modal": 1e-9, "wiener-hopf": 1e-9, "absorbing": 1e-8}
_POWERS = "reflectance", "transmittance", "absorptance"
_DAMPINGS = np.geomspace(1e-10, 1e-4, 7)


def _error(record: Record, method: str) -> float:
    if "geometry" in record and "wave" not in record:
        matrix = latsim.scattering_matrix(geometry_of(record), record["omega"], record.get("floquet_phase", 0), method)
        return float(abs(matrix.total_transmission - record["total_transmission"]))
    solution = solve(geometry_of(record), wave_of(record), method)
    in_field = [abs(solution.field(x, y).item() - complex(*value)) for x, y, value in record.get("field", [])]
    in_powers = [abs(getattr(solution, name) - record[name]) for name in _POWERS if name in record]
    return float(np.max(in_field + in_powers))


def _applies(method: str, geometry: latsim.Geometry) -> bool:
    if method == "wiener-hopf":
        is_the_papers = isinstance(geometry, latsim.CrackArray) and geometry.lattice == latsim.Lattice.square()
        return is_the_papers and geometry.defect_count > abs(geometry.stagger)
    return method != "green" or not geometry.semi_infinite


def _table_checks(title: str, rows: list[Record]) -> list[Check]:
    checks = []
    for method, allowed in _ALLOWED.items():
        served = [row for row in rows if _applies(method, geometry_of(row))]
        errors = [_error(row, method) for row in served]
        if errors:
            checks.append(Check.worst(f"{title}: {method}, {len(errors)} rows", errors, allowed))
    return checks


def _distances_from_undamped(lattice: latsim.Lattice) -> list[float]:
    cracks = latsim.CrackArray(spacing=5, stagger=2, length=4, lattice=lattice)
    undamped, *damped = (
        solve(cracks, latsim.PlaneWave(1.1 + 1j * damping, beta_deg=20)).opening() for damping in [0, *_DAMPINGS]
    )
    return [float(np.abs(opening - undamped).max()) for opening in damped]


def run(quick: bool) -> Findings:
    with_complex_values = records("damping.json")
    tables = {
        "lattices": records("lattices.json"),
        "couplings": records("couplings.json"),
        "damping": [row for row in with_complex_values if "field" in row],
        "loss": [row for row in with_complex_values if "absorptance" in row],
    }
    checks = [check for title, rows in tables.items() for check in _table_checks(title, rows[:: 7 if quick else 1])]

    lattices = {
        "square": latsim.Lattice.square(),
        "honeycomb": latsim.Lattice.honeycomb(),
        "in-plane triangular": latsim.Lattice.triangular(in_plane=True),
    }
    distances = {name: _distances_from_undamped(lattice) for name, lattice in lattices.items()}
    for name, each in distances.items():
        checks.append(Check(f"{name}: power of the damping, less 1", abs(slope(_DAMPINGS, each) - 1), 0.01))

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for name, each in distances.items():
            ax.loglog(_DAMPINGS, each, "o-", label=name)
        ax.set(xlabel="damping Im ω", ylabel="change in the opening")
        ax.legend()

    return Findings(checks, draw=draw)
