import csv
import json

import pytest
import reproduce_figures
from helpers import weaken_a_bond
from paper_figures import FIGURES

from validation.__main__ import main
from validation.findings import Check
from validation.studies import STUDIES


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
    assert main(["agreement", "--quick", "--output", str(tmp_path)]) == 1
    assert "**FAIL**" in (tmp_path / "report.md").read_text()


def test_a_check_of_nothing_or_of_nan_fails():
    assert not Check.worst("", [], 1).passed
    assert not Check.worst("", [0, float("nan")], 1).passed


def test_the_figures_come_as_png_pdf_and_csv_and_follow_the_options(tmp_path):
    few = "--points 12 --dpi 40 --spacing 4 --staggers 0 --spacings 3 --betas 30 --lengths 2"
    reproduce_figures.main([*few.split(), "--output", str(tmp_path)])
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{name}.{end}" for name in FIGURES for end in ("png", "pdf", "csv")
    }
    with (tmp_path / "cuts.csv").open() as file:
        assert sum(row["item"] == "left cut" for row in csv.DictReader(file)) == 4 + 2
