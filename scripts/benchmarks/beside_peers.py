"""The tables that set latsim beside Kwant and Devito."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.running import WAVES, Row, as_peak, as_time, run_ours, run_peer

AGREEMENT = 1e-9
_CELLS = {  # the number of frequencies for Kwant, auto, modal and absorbing
    (5, 2, 5): (40, 20_000, 2000, 400),
    (20, 7, 40): (20, 5000, 400, 20),
    (100, 37, 100): (4, 1000, 20, 4),
    (400, 0, 400): (2, 400, 2, 2),
}
_LATTICES = {  # the highest frequency, a little below the top of branch 0
    "triangular": 2.6,
    "honeycomb": 1.35,
    "triangular, in-plane": 1.35,
    "square with diagonals, in-plane": 1.35,
}
_STEPPED: dict[str, dict[str, Any]] = {
    "latsim, real": {},
    "latsim, complex": {"phase": 0.3},
    "latsim, complex, two threads": {"phase": 0.3, "workers": 2},
    "latsim, real, triangular lattice": {"lattice": "triangular"},
    "latsim, real, open plane": {"open_plane": True},
}
_KWANT_COLUMNS = "Solver", "A frequency", "Times faster", "Peak memory", "Largest difference in T"


def _beside(options: argparse.Namespace, ours: dict[str, Any], peer: dict[str, Any] | None) -> tuple[str, str]:
    """How many times faster latsim is, and the largest difference in T."""
    if not peer:
        return "", ""
    gap = np.abs(np.subtract(ours["transmittance"], peer["transmittance"])).max()
    options.agree &= bool(gap < AGREEMENT or ours["inaccurate"])
    times = peer["seconds"] / ours["seconds"]
    return f"{times:,.0f}" if times >= 10 else f"{times:.2g}", f"{gap:.0e}"


def _against_kwant(
    options: argparse.Namespace,
    geometry: tuple[int, ...],
    lattice: str,
    band: list[float],
    few: int,
    counts: dict[str, int],
) -> Iterator[Row]:
    """A row for Kwant at `few` frequencies, and one for each method at its own count."""
    omega, beta_deg = np.linspace(band[0], band[1], few).tolist(), WAVES["beta_deg"]
    problem = run_ours("problem_for_a_peer", geometry=geometry, lattice=lattice, omega=omega, beta_deg=beta_deg)
    peer = run_peer(
        "kwant", options.kwant_python, geometry=geometry, springs=problem["springs"], waves=problem["waves"]
    )
    if peer:
        yield f"Kwant {peer['version']}", as_time(peer["seconds"]), "", as_peak(peer), ""
    for method, count in counts.items():
        waves = WAVES | {"band": band} if count == few or lattice != "square" else WAVES
        ours = run_ours("sweep", geometry=geometry, lattice=lattice, count=count, method=method, check=omega, **waves)
        ratio, difference = _beside(options, ours, peer)
        flagged = f" ({ours['inaccurate']} of {count} points warn)" if ours["inaccurate"] else ""
        yield f"`{method}`", as_time(ours["seconds"]), ratio, as_peak(ours), difference + flagged


def kwant(options: argparse.Namespace) -> Iterator[Row]:
    yield "(N, M, Nb)", *_KWANT_COLUMNS
    for geometry, (few, *counts) in _CELLS.items():
        band = [0.2, 1.9] if few > 4 else [0.9, 1.5]
        by_method = dict(zip(("auto", "modal", "absorbing"), counts, strict=True))
        yield from ((geometry, *row) for row in _against_kwant(options, geometry, "square", band, few, by_method))


def lattices(options: argparse.Namespace) -> Iterator[Row]:
    yield "Lattice", *_KWANT_COLUMNS
    for lattice, top in _LATTICES.items():
        rows = _against_kwant(options, (20, 7, 40), lattice, [0.2, top], 12, {"auto": 2000, "modal": 24})
        yield from ((lattice, *row) for row in rows)


def guide(options: argparse.Namespace) -> Iterator[Row]:
    """A guide of 100 rows with fixed walls, and across it a rigid barrier with a slit of 20 rows."""
    yield _KWANT_COLUMNS
    pinned = [[0, y] for y in range(100) if not 30 <= y < 50]
    problem = {"width": 100, "pinned": pinned, "omega": np.linspace(0.2, 1.9, 40).tolist()}
    if peer := run_peer("kwant_guide", options.kwant_python, **problem):
        yield f"Kwant {peer['version']}", as_time(peer["seconds"]), "", as_peak(peer), ""
    for method, each_alone in ("auto", False), ("auto", True), ("modal", False):
        ours = run_ours("guide", method=method, each_alone=each_alone, **problem)
        ratio, difference = _beside(options, ours, peer)
        yield f"`{method}`" + ", by `solve`" * each_alone, as_time(ours["seconds"]), ratio, as_peak(ours), difference


def disorder(options: argparse.Namespace) -> Iterator[Row]:
    """The whole scattering matrix of a period of 300 x 300 random masses. The total T is compared."""
    yield "Solver", "To make the system", "The matrix", "Times faster", "Peak memory", "Difference in the total T"
    problem = {"size": 300, "omega": 1.2, "phase": 0.3}
    if peer := run_peer("kwant_disorder", options.kwant_python, **problem):
        yield f"Kwant {peer['version']}", as_time(peer["making"]), as_time(peer["seconds"]), "", as_peak(peer), ""
    ours = run_ours("disorder", **problem)
    ratio, difference = _beside(options, ours, peer)
    yield f"`{ours['method']}`", as_time(ours["making"]), as_time(ours["seconds"]), ratio, as_peak(ours), difference


def stepping(options: argparse.Namespace) -> Iterator[Row]:
    yield "Grid", "Solver", "Million sites a second", "Times Devito"
    for rows, columns, steps in (5, 4000, 20_000), (2000, 2000, 320):
        grid = {"rows": rows, "columns": columns, "steps": steps}
        if peer := run_peer("devito", options.devito_python, **grid):
            yield f"{rows} x {columns}", f"Devito {peer['version']}, real", f"{peer['rate'] / 1e6:,.0f}", ""
        for title, arguments in _STEPPED.items():
            if rows > 5 or not ("workers" in arguments or "open_plane" in arguments):
                rate = run_ours("stepping", **grid, **arguments)["rate"]
                ratio = f"{rate / peer['rate']:.2f}" if peer and not arguments else ""
                yield f"{rows} x {columns}", title, f"{rate / 1e6:,.0f}", ratio
