"""Run the studies, print their findings and write the report. The exit status is 1 if a check fails."""

import argparse
import math
import sys
import tempfile
import time
import traceback
from pathlib import Path

from rich.console import Console
from rich.table import Table

from validation.findings import Check, Findings
from validation.report import summary, write_report
from validation.studies import STUDIES


def _run(name: str, quick: bool) -> Findings:
    try:
        findings: Findings = STUDIES[name].run(quick)
    except Exception as error:  # a broken solver must fail its study, and not hide the others
        traceback.print_exc()
        return Findings([Check(f"runs to its end ({type(error).__name__})", math.nan, 0)])
    return findings


def _print(findings: dict[str, Findings]) -> None:
    checks, claims = Table("study", "check", "measured", "tolerance", "", box=None), Table("claim", "verdict", box=None)
    for name, each in findings.items():
        for check in each.checks:
            result = "[green]pass" if check.passed else "[bold red]FAIL"
            checks.add_row(name, check.name, f"{check.measured:.2g}", f"{check.tolerance:.2g}", result)
        for claim in each.claims:
            claims.add_row(claim.statement, claim.verdict)
    console = Console(width=None if sys.stdout.isatty() else 130)
    for table in (checks, claims):
        if table.row_count:
            console.print(table, "")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    parser.add_argument("--quick", action="store_true", help="fewer problems in each study")
    parser.add_argument("--output", type=Path, default=Path("report"), help="the report's folder (default: report)")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.studies if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}; choose from {', '.join(STUDIES)}")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=options.output).close()
    except OSError as error:
        parser.error(f"cannot write to {str(options.output)!r}: {error.strerror}")

    names, findings = options.studies or list(STUDIES), {}
    for number, name in enumerate(names, 1):
        print(f"[{number}/{len(names)}] {name} ...", end=" ", file=sys.stderr, flush=True)
        start, findings[name] = time.perf_counter(), _run(name, options.quick)
        print(f"{time.perf_counter() - start:.0f} s", file=sys.stderr)
    _print(findings)
    write_report(findings, options.quick, options.output)
    print(f"{summary(findings)} The report is {options.output / 'report.md'}.")
    return int(not all(check.passed for each in findings.values() for check in each.checks))


if __name__ == "__main__":
    sys.exit(main())
