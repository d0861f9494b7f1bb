"""The program that makes the reference tables."""

import pytest
from helpers import finished, python

from validation.precise import __main__ as command
from validation.precise import green, tables, tips
from validation.precise.waves import plane_wave
from validation.reference import records

ROWS = {
    "finite.csv": [2, 4, 8, 11, 17, 20],  # named hard cases
    "semi_infinite.csv": [0, 3, 13],
    "duct.csv": [8, 13, 21],
    "long.csv": [2, 9],
    "fields.json": [1, 2],
    "defects.json": [5, 11],
}


@pytest.mark.parametrize(("name", "number"), [(name, number) for name in tables.TABLES for number in ROWS[name]])
def test_a_row_is_made_again_to_its_last_digits(name, number):
    stored = records(name)[number]
    assert tables.difference(tables.compute(name, stored), stored) <= command.ALLOWED


@pytest.mark.parametrize(("spacing", "stagger"), [(3, 1), (2, -4)])
def test_its_two_routes_agree_and_keep_energy_far_beyond_double_precision(spacing, stagger):
    strip, incident = plane_wave(spacing, stagger, 1.3, 20)
    by_tips = tips.orders(strip, incident, 10)
    by_green = green.Solution(strip, incident, green.crack(10)).orders()
    assert max(abs(one.amplitude - other.amplitude) for one, other in zip(by_tips, by_green, strict=True)) < 1e-80
    assert abs(sum(order.efficiency for order in by_tips) - 1) < 1e-80


def test_the_command_reports_a_wrong_value_and_writes_the_right_one(tmp_path, monkeypatch, capsys):
    right = records("long.csv")[2]
    monkeypatch.setattr(command, "records", lambda name: [right | {"transmittance": "0.9997478762256"}])
    assert command.main(["long.csv", "--write", str(tmp_path)]) == 1
    assert "row 1: DIFFERS by 5.7e-14" in capsys.readouterr().out
    assert records("long.csv", tmp_path) == [right]


def test_it_runs_without_latsim():
    script = """
import sys
sys.modules["latsim"] = None
from validation.precise.__main__ import main
sys.exit(main(["fields.json"]))
"""
    status, out, _ = finished(python("-c", script))
    assert (status, out) == (0, "fields.json: 3 rows, largest difference 0.0e+00\n")
