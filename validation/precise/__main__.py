"""Compute every row of the reference tables again. The exit status is 1 if a stored value differs."""

import argparse
import sys
from pathlib import Path

from validation.precise.tables import TABLES, compute, difference, write
from validation.reference import records

ALLOWED = 1e-15
"""A few units in the last place of a double near 1."""


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.precise", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--write", type=Path, metavar="FOLDER", help="write the computed tables into this folder")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.tables if name not in TABLES]:
        parser.error(f"there is no table {unknown[0]!r}; choose from {', '.join(TABLES)}")
    if options.write:
        try:
            options.write.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"cannot write to {str(options.write)!r}: {error.strerror}")

    all_met = True
    for name in options.tables or TABLES:
        renewed, largest = [], 0.0
        for number, stored in enumerate(records(name), 1):
            computed = compute(name, stored)
            distance = difference(computed, stored)
            if distance > ALLOWED:
                print(f"{name}, row {number}: DIFFERS by {distance:.1e}")
                all_met = False
            largest = max(largest, distance)
            renewed.append(stored | computed)
        print(f"{name}: {len(renewed)} rows, largest difference {largest:.1e}", flush=True)
        if options.write:
            write(name, renewed, options.write)
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
