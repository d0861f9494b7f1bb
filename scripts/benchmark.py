"""Measure latsim beside Kwant and Devito in one run, and print the tables of docs/performance.md.

Only ratios carry over to another machine. The exit status is 1 if latsim and Kwant disagree. It needs a Unix.
"""

import argparse
import os
import platform
import sys

from benchmarks.alone import conductance, cores, memory, plane, scale, startup
from benchmarks.beside_peers import AGREEMENT, disorder, guide, kwant, lattices, stepping


def main() -> int:
    every = kwant, lattices, guide, disorder, plane, scale, memory, cores, conductance, stepping, startup
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--kwant-python", metavar="PATH", help="an interpreter that has Kwant")
    parser.add_argument("--devito-python", metavar="PATH", help="an interpreter that has Devito")
    options = parser.parse_args(namespace=argparse.Namespace(agree=True))
    if unknown := [name for name in options.tables if name not in tables]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(tables)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in options.tables or tables:
        print(f"\n## {name}\n")
        for number, row in enumerate(tables[name](options)):
            print("|", " | ".join(map(str, row)), "|" + ("\n|" + " --- |" * len(row)) * (number == 0), flush=True)
    if not options.agree:
        print(f"latsim and Kwant DIFFER by more than {AGREEMENT:g}.", file=sys.stderr)
    return int(not options.agree)


if __name__ == "__main__":
    sys.exit(main())
