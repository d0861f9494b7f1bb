"""The tables of latsim by itself."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.running import WAVES, Row, as_peak, as_time, run_ours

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
_ARRAY, _PLANE = "--spacing 5 --stagger 2 --omega 1.3 --beta-deg 20", "--count 1 --omega 1.2 --theta-deg 60"
_FIRST_SOLVES = {
    "`solve`, the paper's finite cracks": f"{_ARRAY} --length 5",
    "Semi-infinite": f"{_ARRAY} --length inf",
    "A million bonds long": f"{_ARRAY} --length 1000000",
    "By `absorbing`": f"{_ARRAY} --length 5 --method absorbing",
    "By `absorbing`, spacing 100": "--spacing 100 --stagger 37 --length 5 --omega 1.3 --beta-deg 20 --method absorbing",
    "By `time-domain`": f"{_ARRAY} --length 5 --method time-domain",
    "With damping": f"{_ARRAY} --length 5 --damping 0.01",
    "Triangular lattice": f"{_ARRAY} --length 5 --lattice triangular",
    "In-plane, with damping": f"{_ARRAY} --length 5 --lattice triangular:in-plane --damping 0.01",
    "Honeycomb, semi-infinite": f"{_ARRAY} --length inf --lattice honeycomb",
    "A bifurcated guide": "--width 10 --walls free --length inf --omega 1.2 --guided-mode 1",
    "The open plane": f"{_PLANE} --length 20",
    "The open plane, by `absorbing`": f"{_PLANE} --length 20 --method absorbing",
}


def plane(_: argparse.Namespace) -> Iterator[Row]:
    yield "Defects", "Lattice", "Method", "A solve", "100 angles, in solves", "Field of 1000 x 1000", "Peak memory"
    for title, defects, lattice in _PLANES:
        ours = run_ours("open_plane", defects=defects, lattice=lattice, field=defects != "apart")
        times = (
            as_time(ours["seconds"]),
            f"{ours['angles'] / ours['seconds']:.1f}",
            ours["field"] and as_time(ours["field"]),
        )
        yield title, lattice, f"`{ours['method']}`", *(each or "" for each in times), as_peak(ours)


def scale(_: argparse.Namespace) -> Iterator[Row]:
    yield "(N, M, Nb)", "Method", "Points", "A point", "Peak memory", r"Largest \|R + T - 1\|"
    for method, geometry, count in _SIZES:
        ours = run_ours("sweep", geometry=geometry, count=count, method=method, **WAVES | {"band": [1.3, 1.9]})
        yield (
            geometry,
            f"`{ours['method']}`",
            f"{count:,}",
            as_time(ours["seconds"]),
            as_peak(ours),
            f"{ours['imbalance']:.0e}",
        )


def memory(_: argparse.Namespace) -> Iterator[Row]:
    yield "Method", "Growth of the peak from solve 1,000 to solve 10,000"
    for method in ("auto", "modal"):
        yield f"`{method}`", f"{run_ours('repeated_solves', count=10_000, method=method)['growth']:.1f} MB"


def cores(_: argparse.Namespace) -> Iterator[Row]:
    yield "(N, M, Nb)", "Method", "Points", "One core", "Two cores", "Speed-up"
    for geometry, method, count in (
        ((5, 2, 5), "auto", 400_000),
        ((100, 37, 100), "auto", 5000),
        ((20, 7, 40), "modal", 10_000),
    ):
        runs = (run_ours("sweep", geometry=geometry, count=count, method=method, workers=n, **WAVES) for n in (1, 2))
        one, two = (run["seconds"] * count for run in runs)
        yield geometry, f"`{method}`", f"{count:,}", as_time(one), as_time(two), f"{one / two:.2f}"


def conductance(_: argparse.Namespace) -> Iterator[Row]:
    yield "(N, M, Nb)", "Two cores", "Estimated error, of the intact conductance"
    for geometry in (5, 2, 5), (20, 7, 40):
        ours = run_ours("conductance", geometry=geometry, workers=2)
        yield geometry, as_time(ours["seconds"]), f"{ours['error']:.0e}"


def startup(_: argparse.Namespace) -> Iterator[Row]:
    def seconds(cache: str, *arguments: str, runs: int) -> list[float]:
        times, environment = [], os.environ | {"NUMBA_CACHE_DIR": cache}
        for _ in range(runs):
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
        return times

    def with_empty_cache(*arguments: str) -> Row:
        """A first run is too long to catch a quiet moment, so it is set against the median import around it."""
        bare_import = "-c", "import numba, scipy.sparse.linalg"
        with tempfile.TemporaryDirectory() as cache:
            before = seconds(cache, *bare_import, runs=3)
            (first,) = seconds(cache, "-m", "latsim", *arguments, runs=1)
            imports = statistics.median(before + seconds(cache, *bare_import, runs=3))
            later = statistics.median(seconds(cache, "-m", "latsim", *arguments, runs=3))
        return as_time(first), f"{first / imports:.1f}", as_time(later), f"{later / imports:.2f}"

    yield "`latsim`", "First run", "Times the import", "Later runs", "Times the import"
    yield "`--help`", *with_empty_cache("--help")
    for title, options in _FIRST_SOLVES.items():
        yield title, *with_empty_cache("solve", *options.split())
