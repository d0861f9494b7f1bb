"""Measure latsim beside Kwant and Devito in one run, and print the tables of docs/performance.md.

Only ratios carry over to another machine. The exit status is 1 if latsim and Kwant disagree. It needs a Unix.
"""

import argparse
import os
import platform
import sys
from collections.abc import Iterable

from benchmarks.alone import conductance, cores, memory, plane, scale, startup
from benchmarks.beside_peers import AGREEMENT, disorder, guide, kwant, lattices, stepping
from benchmarks.running import Baseline, Row


def _print(title: str, rows: Iterable[Row]) -> None:
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|" + " --- |" * len(row))


def main() -> int:
    every = kwant, lattices, guide, disorder, plane, scale, memory, cores, conductance, stepping, startup
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--kwant-python", metavar="PATH", help="an interpreter that has Kwant")
    parser.add_argument("--devito-python", metavar="PATH", help="an interpreter that has Devito")
    parser.add_argument("--baseline", metavar="PATH", help="another checkout of latsim, to run each job in too")
    parser.add_argument("--rounds", type=int, default=3, help="how often each job runs here and in the baseline")
    options = parser.parse_args(namespace=argparse.Namespace(agree=True))
    Baseline.path = options.baseline
    Baseline.rounds = options.rounds
    if unknown := [name for name in options.tables if name not in tables]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(tables)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in options.tables or tables:
        _print(name, tables[name](options))
    if options.baseline:
        _print("baseline", Baseline.table())
    if not options.agree:
        print(f"latsim and Kwant DIFFER by more than {AGREEMENT:g}.", file=sys.stderr)
    return int(not options.agree)


if __name__ == "__main__":
    sys.exit(main())
