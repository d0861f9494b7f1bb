import csv
import json
import math

import pytest
import reproduce_figures
from helpers import weaken_a_bond
from paper_figures import FIGURES

import latsim
from validation.__main__ import main
from validation.findings import Check
from validation.problems import reference_rows, solve
from validation.studies import STUDIES, agreement, laws, reference


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_the_quick_form_of_each_study_passes_and_reports(study, tmp_path):
    assert main([study, "--quick", "--output", str(tmp_path)]) == 0
    record = json.loads((tmp_path / "report.json").read_text())["studies"][study]
    assert record["checks"] or record["claims"]
    assert f"## {study}" in (tmp_path / "report.md").read_text()
    qualified = [claim["statement"].split()[1] for claim in record["claims"] if claim["verdict"] != "holds"]
    assert qualified == (["a", "oblique", "dips"] if study == "claims" else [])


def test_a_solver_with_one_wrong_bond_is_caught(tmp_path, monkeypatch):
    weaken_a_bond(monkeypatch)
    # The time domain would step to its limit, waiting to meet the wrong answer of modal.
    short = {"time-domain": latsim.TimeDomain(max_steps=5000)}
    monkeypatch.setattr(agreement, "solve", lambda geometry, wave, name: solve(geometry, wave, short.get(name, name)))
    assert main(["agreement", "--quick", "--output", str(tmp_path)]) == 1
    lines = (tmp_path / "report.md").read_text().splitlines()
    assert any("modal against green" in line and "**FAIL**" in line for line in lines)


def test_a_check_of_nothing_or_of_nan_fails():
    assert not Check.worst("", [], 1).passed
    assert not Check.worst("", [0, float("nan")], 1).passed


def test_a_row_counts_only_toward_the_checks_that_it_can_fail():
    promised = reference.Result(error=1e-7, estimate=1e-7, allowed=1e-6, own_estimate=True)
    unpromised = reference.Result(error=1e-3, estimate=1e-3, allowed=None, own_estimate=True)
    hopeless = reference.Result(error=0.5, estimate=0.2, allowed=None, own_estimate=True)
    checks = list(reference.row_checks("m", [promised, unpromised, hopeless]))
    assert [check.name.partition(":")[0] for check in checks] == ["m, 1 rows", "m, 2 rows"]
    assert all(check.passed for check in checks)
    assert not any(check.passed for check in reference.row_checks("m", [hopeless]))


def test_a_borrowed_estimate_is_not_judged_and_a_missing_one_fails():
    borrowed = reference.Result(error=1e-7, estimate=1e-7, allowed=1e-6, own_estimate=False)
    assert [check.name for check in reference.row_checks("m", [borrowed])] == ["m, 1 rows: error / error allowed"]
    missing = reference.Result(error=1e-15, estimate=math.nan, allowed=1e-6, own_estimate=True)
    assert [check.passed for check in reference.row_checks("m", [missing])] == [True, False]


def test_rows_that_green_solves_are_not_counted_for_wiener_hopf(monkeypatch):
    rows = [row for row in reference_rows() if row.case in ("stagger > spacing", "two rows")]
    monkeypatch.setattr(reference, "reference_rows", lambda: rows)
    monkeypatch.setattr(reference, "_dip_errors", lambda quick: [0.0])
    names = {check.name.partition(":")[0] for check in reference.run(quick=False).checks}
    assert {"green, 2 rows", "wiener-hopf, 1 rows", "green, 3 problems", "wiener-hopf, 2 problems"} <= names


def test_empty_scattering_matrices_are_not_counted_for_reciprocity():
    counts = [int(check.name.split()[-2]) for check in laws.run(quick=True).checks if "reciprocity" in check.name]
    assert 0 < min(counts) < 7  # of the 7 points, that at omega = 0.05 has no open order


@pytest.mark.slow
def test_the_figures_come_as_png_pdf_and_csv_and_follow_the_options(tmp_path):
    few = "--points 12 --dpi 40 --spacing 4 --staggers 0 --spacings 3 --betas 30 --lengths 2"
    reproduce_figures.main([*few.split(), "--output", str(tmp_path)])
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{name}.{end}" for name in FIGURES for end in ("png", "pdf", "csv")
    }
    with (tmp_path / "cuts.csv").open() as file:
        assert sum(row["item"] == "left cut" for row in csv.DictReader(file)) == 4 + 2
