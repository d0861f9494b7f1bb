"""Measure latsim beside Kwant and Meep in one run, and print the tables of docs/performance.md.

Only ratios carry over to another machine. The exit status is 1 if latsim and Kwant disagree. It needs a Unix.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_FOLDER = Path(__file__).parent / "benchmarks"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WAVES = {"band": [0.2, 1.9], "beta_deg": 20}
_AGREEMENT = 1e-9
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
_KWANT_COLUMNS = "Solver", "A frequency", "Times faster", "Peak memory", "Largest difference in T"
_SIZES = [
    ("auto", (5, 2, 5), 100_000),
    ("auto", (5, 2, 5), 1_000_000),
    ("auto", (20, 7, 40), 2000),
    ("auto", (200, 70, 40), 2000),
    ("auto", (20, 7, 400), 2000),
    ("auto", (5, 2, 1000), 20_000),
    ("auto", (5, 2, 10**9), 20_000),
    ("auto", (2000, 740, 2000), 2),
    ("modal", (20, 7, 40), 50),
    ("modal", (200, 70, 40), 5),
    ("modal", (20, 7, 400), 50),
    ("modal", (1000, 0, 1000), 1),
]
_PLANES = [
    ("A crack of 20 bonds", "20", "square"),
    ("A crack of 10,000 bonds", "10000", "square"),
    ("A crack of 10,000 bonds", "5000", "triangular"),
    ("A semi-infinite crack", "inf", "square"),
    ("2,000 masses among 1000 x 1000 sites", "scattered", "square"),
    ("2,000 masses among 1000 x 1000 sites", "scattered", "triangular"),
    ("Two cracks a million sites apart", "apart", "square"),
    ("Two cracks a million sites apart", "apart", "triangular"),
]

Row = tuple[object, ...]


def _measure(python: str, script: str, **arguments: Any) -> dict[str, Any]:
    command = [python, str(_FOLDER / script), json.dumps(arguments)]
    output = subprocess.run(command, env=os.environ | _ONE_THREAD, capture_output=True, text=True, check=True).stdout
    return dict(json.loads(next(line for line in output.splitlines() if line.startswith("{"))))


def _ours(job: str, **arguments: Any) -> dict[str, Any]:
    return _measure(sys.executable, "jobs.py", job=job, **arguments)


def _peer(name: str, python: str | None, **arguments: Any) -> dict[str, Any] | None:
    try:
        if python is not None:
            return _measure(python, f"{name}_peer.py", **arguments)
        reason = f"no --{name.partition('_')[0]}-python was given"
    except (OSError, subprocess.CalledProcessError) as error:
        reason = (getattr(error, "stderr", "") or str(error)).strip().splitlines()[-1]
    print(f"{name} is missing: {reason}.", file=sys.stderr)
    return None


def _time(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def _peak(measured: dict[str, Any]) -> str:
    return f"{measured['megabytes']:.0f} MB"


def _beside(options: argparse.Namespace, ours: dict[str, Any], peer: dict[str, Any] | None) -> tuple[str, str]:
    """How many times faster latsim is, and the largest difference in T."""
    if not peer:
        return "", ""
    gap = np.abs(np.subtract(ours["transmittance"], peer["transmittance"])).max()
    options.agree &= bool(gap < _AGREEMENT or ours["inaccurate"])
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
    omega, beta_deg = np.linspace(band[0], band[1], few).tolist(), _WAVES["beta_deg"]
    problem = _ours("problem_for_a_peer", geometry=geometry, lattice=lattice, omega=omega, beta_deg=beta_deg)
    peer = _peer("kwant", options.kwant_python, geometry=geometry, springs=problem["springs"], waves=problem["waves"])
    if peer:
        yield f"Kwant {peer['version']}", _time(peer["seconds"]), "", _peak(peer), ""
    for method, count in counts.items():
        waves = _WAVES | {"band": band} if count == few or lattice != "square" else _WAVES
        ours = _ours("sweep", geometry=geometry, lattice=lattice, count=count, method=method, check=omega, **waves)
        ratio, difference = _beside(options, ours, peer)
        flagged = f" ({ours['inaccurate']} of {count} points warn)" if ours["inaccurate"] else ""
        yield f"`{method}`", _time(ours["seconds"]), ratio, _peak(ours), difference + flagged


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


def plane(_: argparse.Namespace) -> Iterator[Row]:
    yield "Defects", "Lattice", "Method", "A solve", "100 angles, in solves", "Field of 1000 x 1000", "Peak memory"
    for title, defects, lattice in _PLANES:
        ours = _ours("open_plane", defects=defects, lattice=lattice, field=defects != "apart")
        times = (
            _time(ours["seconds"]),
            f"{ours['angles'] / ours['seconds']:.1f}",
            ours["field"] and _time(ours["field"]),
        )
        yield title, lattice, f"`{ours['method']}`", *(each or "" for each in times), _peak(ours)


def guide(options: argparse.Namespace) -> Iterator[Row]:
    """A guide of 100 rows with fixed walls, and across it a rigid barrier with a slit of 20 rows."""
    yield _KWANT_COLUMNS
    pinned = [[0, y] for y in range(100) if not 30 <= y < 50]
    problem = {"width": 100, "pinned": pinned, "omega": np.linspace(0.2, 1.9, 40).tolist()}
    if peer := _peer("kwant_guide", options.kwant_python, **problem):
        yield f"Kwant {peer['version']}", _time(peer["seconds"]), "", _peak(peer), ""
    for method, each_alone in ("auto", False), ("auto", True), ("modal", False):
        ours = _ours("guide", method=method, each_alone=each_alone, **problem)
        ratio, difference = _beside(options, ours, peer)
        yield f"`{method}`" + ", by `solve`" * each_alone, _time(ours["seconds"]), ratio, _peak(ours), difference


def scale(_: argparse.Namespace) -> Iterator[Row]:
    yield "(N, M, Nb)", "Method", "Points", "A point", "Peak memory", r"Largest \|R + T - 1\|"
    for method, geometry, count in _SIZES:
        ours = _ours("sweep", geometry=geometry, count=count, method=method, **_WAVES | {"band": [1.3, 1.9]})
        yield (
            geometry,
            f"`{ours['method']}`",
            f"{count:,}",
            _time(ours["seconds"]),
            _peak(ours),
            f"{ours['imbalance']:.0e}",
        )


def memory(_: argparse.Namespace) -> Iterator[Row]:
    yield "Method", "Growth of the peak from solve 1,000 to solve 10,000"
    for method in ("auto", "modal"):
        yield f"`{method}`", f"{_ours('repeated_solves', count=10_000, method=method)['growth']:.1f} MB"


def cores(_: argparse.Namespace) -> Iterator[Row]:
    yield "(N, M, Nb)", "Method", "Points", "One core", "Two cores", "Speed-up"
    for geometry, method, count in (
        ((5, 2, 5), "auto", 400_000),
        ((100, 37, 100), "auto", 5000),
        ((20, 7, 40), "modal", 10_000),
    ):
        runs = (_ours("sweep", geometry=geometry, count=count, method=method, workers=n, **_WAVES) for n in (1, 2))
        one, two = (run["seconds"] * count for run in runs)
        yield geometry, f"`{method}`", f"{count:,}", _time(one), _time(two), f"{one / two:.2f}"


def meep(options: argparse.Namespace) -> Iterator[Row]:
    yield "Grid", "Solver", "Million sites a second", "Times Meep", "Against the memory bandwidth"
    for rows, columns, steps in (5, 4000, 20_000), (2000, 2000, 300):
        grid = f"{rows} x {columns}"
        peer = _peer("meep", options.meep_python, rows=rows, columns=columns, steps=steps // 20)
        if peer:
            yield grid, f"Meep {peer['version']}, complex", f"{peer['rate'] / 1e6:.0f}", "", ""
        for kind, threads, phase in ("complex", 1, 0.3), ("real", 1, 0.0), *[("complex", 2, 0.3)] * (rows > 5):
            rate = _ours("stepping", rows=rows, columns=columns, steps=steps, workers=threads, phase=phase)["rate"]
            share = ""
            if rows > 5:  # one step reads two values of a site and writes one
                most = _ours("bandwidth", threads=threads)["rate"]
                share = f"{rate * (48 if phase else 24) / most:.0%} of {most / 1e9:.0f} GB/s"
            ratio = f"{rate / peer['rate']:.1f}" if peer and (kind, threads) == ("complex", 1) else ""
            yield grid, f"latsim, {kind}" + ", two threads" * (threads > 1), f"{rate / 1e6:.0f}", ratio, share


def startup(_: argparse.Namespace) -> Iterator[Row]:
    def seconds(*arguments: str, runs: int = 7) -> float:
        times, environment = [], os.environ | {"NUMBA_CACHE_DIR": cache}
        for _ in range(runs):
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
        return min(times)

    yield "Command", "First run", "Later runs", "Times the import"
    solve = "-m", "latsim", "solve", "--spacing", "5", "--stagger", "2", "--omega", "1.3", "--beta-deg", "20"
    with tempfile.TemporaryDirectory() as cache:
        imports = seconds("-c", "import numba, scipy.sparse.linalg")
        yield '`python -c "import numba, scipy.sparse.linalg"`', "", _time(imports), ""
        yield "`latsim --help`", "", _time(helped := seconds("-m", "latsim", "--help")), f"{helped / imports:.2f}"
    for extra in "--length 5", "--length 5 --method absorbing", "--length inf", "--length 5 --lattice triangular":
        with tempfile.TemporaryDirectory() as cache:
            first, later = (seconds(*solve, *extra.split(), runs=runs) for runs in (1, 7))
        yield f"`latsim solve ... {extra}`", _time(first), _time(later), f"{later / imports:.2f}"


def main() -> int:
    tables = {table.__name__: table for table in (kwant, lattices, plane, guide, scale, memory, cores, meep, startup)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--kwant-python", metavar="PATH", help="an interpreter that has Kwant")
    parser.add_argument("--meep-python", metavar="PATH", help="an interpreter that has Meep")
    options = parser.parse_args(namespace=argparse.Namespace(agree=True))
    if unknown := [name for name in options.tables if name not in tables]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(tables)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in options.tables or tables:
        print(f"\n## {name}\n")
        for number, row in enumerate(tables[name](options)):
            print("|", " | ".join(map(str, row)), "|" + ("\n|" + " --- |" * len(row)) * (number == 0), flush=True)
    if not options.agree:
        print(f"latsim and Kwant DIFFER by more than {_AGREEMENT:g}.", file=sys.stderr)
    return int(not options.agree)


if __name__ == "__main__":
    sys.exit(main())
