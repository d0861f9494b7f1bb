"""The findings as Markdown with figures, and as JSON."""

import json
import math
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from matplotlib.figure import Figure

import latsim
from validation.findings import Findings
from validation.studies import STUDIES


def summary(findings: dict[str, Findings]) -> str:
    checks = [check for each in findings.values() for check in each.checks]
    if not checks:
        return "No check of the solvers was run."
    failures = sum(not check.passed for check in checks)
    return (
        f"{failures} of {len(checks)} checks of the solvers FAIL."
        if failures
        else f"All {len(checks)} checks of the solvers pass."
    )


def _table(*rows: tuple[str, ...]) -> list[str]:
    lines = (rows[0], ("---",) * len(rows[0]), *rows[1:])
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines] + [""]


def _section(name: str, findings: Findings, folder: Path) -> list[str]:
    question, _, method = (STUDIES[name].__doc__ or "").partition("\n\n")
    lines = [f"## {name}: {question}", "", method]
    if findings.checks:
        rows = (
            (c.name, f"{c.measured:.2g}", f"{c.tolerance:.2g}", "pass" if c.passed else "**FAIL**")
            for c in findings.checks
        )
        lines += _table(("Check", "Measured", "Tolerance", "Result"), *rows)
    if findings.claims:
        claims = ((claim.statement, claim.verdict, claim.evidence) for claim in findings.claims)
        lines += _table(("Statement, in our words", "Verdict", "Evidence"), *claims)
    if findings.draw:
        figure = Figure((9.5, 3.8), layout="constrained")
        findings.draw(figure)
        figure.savefig(folder / f"{name}.png", dpi=110)
        lines += [f"![{question}]({name}.png)", ""]
    return lines


def write_report(findings: dict[str, Findings], quick: bool, folder: Path) -> None:
    versions = {"latsim": latsim.__version__, "Python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    software = ", ".join(f"{name} {number}" for name, number in versions.items())
    chosen = [] if list(findings) == list(STUDIES) else list(findings)
    command = " ".join(["python -m validation", *chosen]) + " --quick" * quick
    lines = ["# Validation report", "", f"**{summary(findings)}** Written by `{command}` with {software}.", ""]
    for name, each in findings.items():
        lines += _section(name, each, folder)
    (folder / "report.md").write_text("\n".join(lines), encoding="utf-8")

    studies = {
        name: {
            "checks": [
                asdict(c) | {"measured": c.measured if math.isfinite(c.measured) else None, "passed": c.passed}
                for c in each.checks
            ],
            "claims": [asdict(claim) for claim in each.claims],
            "data": each.data,
        }
        for name, each in findings.items()
    }
    record = {"format_version": 1, "versions": versions, "quick": quick, "studies": studies}
    (folder / "report.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
