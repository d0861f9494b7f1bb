"""Every method against the tables of 100-digit values."""

import math

import pytest

import latsim
from validation.problems import geometry_of, records, reference_rows, slowest_speed, solve

ROWS = reference_rows()


def rows(*tables, keep=lambda row: True):
    chosen = [row for row in ROWS if row.table in tables and keep(row)]
    return pytest.mark.parametrize("row", chosen, ids=[f"{row.table}-{row.case}-{row.wave.omega}" for row in chosen])


def check(row, method, tolerance=math.inf):
    solution = solve(row.geometry, row.wave, method)
    assert row.error_of(solution) <= min(tolerance, max(10 * solution.error_estimate, 1e-12))
    return solution


@rows("finite", "semi_infinite", "duct", "long", "defects")
def test_exact_methods_meet_the_row_with_an_estimate_that_is_no_alarm(row):
    methods = ["auto"]
    methods += ["wiener-hopf"] * (row.table != "defects") + ["green"] * (row.geometry.defect_count <= 1000)
    methods += ["modal"] * (row.table != "long" and row.wave.omega >= 1e-4)
    for method in methods:
        assert check(row, method, row.tolerance).error_estimate <= row.tolerance


@rows("finite", "semi_infinite", "duct", "defects", keep=lambda row: row.case == "random" and row.wave.omega > 0.01)
def test_absorbing_layers_meet_the_rows_away_from_thresholds(row):
    at_cut_off = row.tolerance > 1e-9
    check(row, "absorbing", 1 if at_cut_off else 1e-10 if row.table == "defects" else 1e-9)


@rows("finite", keep=lambda row: row.case != "random")
def test_estimates_are_honest_on_the_hard_rows_with_a_small_budget(row):
    for method in ("modal", latsim.Absorbing(max_sites=20_000), latsim.TimeDomain(max_steps=3000)):
        check(row, method)


@rows("finite", "semi_infinite", "duct", "defects", keep=lambda row: ROWS.index(row) % 5 == 0)
def test_time_domain_meets_the_rows_away_from_thresholds(row):
    if slowest_speed(row.geometry, row.wave) > 0.2:
        check(row, "time-domain", 1e-6)
    else:
        check(row, latsim.TimeDomain(max_steps=5000))


@pytest.mark.slow
@rows("duct", keep=lambda row: row.wave.omega == 1.984)
def test_the_default_step_limit_outlasts_the_slowest_duct_row(row):
    check(row, "time-domain", 1e-6)


@pytest.mark.parametrize("record", records("defects.json"))
def test_total_transmission_equals_kwants(record):
    matrix = latsim.scattering_matrix(geometry_of(record), record["omega"], record["floquet_phase"])
    assert matrix.total_transmission == pytest.approx(record["total_transmission"], abs=1e-11)
