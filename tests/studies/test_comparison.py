import json
import math

import numpy as np
import pytest
from helpers import cracks, weaken_a_bond

import latsim

WAVE = latsim.PlaneWave(0.3, beta_deg=10)
LINE = "compare --spacing 5 --stagger 2 --beta-deg 10"


def test_exact_methods_confirm_each_other_to_many_digits():
    comparison = latsim.compare(cracks(), WAVE)
    assert (comparison.agree, comparison.confirmed, comparison.digits >= 14) == (True, True, True)
    assert f"confirm each other to {comparison.digits} digits" in repr(comparison)


@pytest.mark.parametrize("thickness", [5, 40, 100])
def test_a_poor_result_agrees_and_confirms_only_the_digits_that_it_shares(thickness):
    comparison = latsim.compare(cracks(), WAVE, [latsim.Absorbing(thickness=thickness), "modal"])
    assert (comparison.agree, comparison.confirmed) == (True, False)
    assert comparison.digits == math.floor(-math.log10(comparison.differences[0].difference))
    assert "NOTHING IS CONFIRMED" in repr(comparison)


def test_a_poor_result_beside_good_ones_is_named():
    comparison = latsim.compare(cracks(), WAVE, [latsim.Absorbing(thickness=5), "modal", "green"])
    assert comparison.confirmed
    assert "absorbing is NOT CONFIRMED" in repr(comparison)


@pytest.mark.parametrize(
    ("length", "methods"),
    [
        (2, ["green", "wiener-hopf"]),
        (5, ["auto", "green"]),
        (5, ["modal", "time-domain"]),
        (5, ["absorbing", latsim.Absorbing(profile=6)]),
        (5, ["green"]),
    ],
)
def test_a_method_does_not_confirm_itself_or_one_that_it_leans_on(length, methods):
    comparison = latsim.compare(cracks(length=length), WAVE, methods)
    assert (comparison.agree, comparison.confirmed, comparison.digits) == (True, False, 0)
    assert "nothing is confirmed" in repr(comparison).lower()


def test_a_result_says_which_method_ran_and_which_it_leans_on():
    assert [latsim.solve(cracks(length=n), WAVE, "wiener-hopf").method for n in (2, 3)] == ["green", "wiener-hopf"]
    assert [latsim.solve(cracks(), WAVE, name).leans_on for name in ("absorbing", "time-domain")] == [(), ("modal",)]


def test_digits_that_the_last_bit_of_omega_moves_are_not_confirmed():
    at_threshold = latsim.compare(cracks(4, 2, 5), latsim.PlaneWave(1.75**0.5, beta_deg=0), ["green", "wiener-hopf"])
    assert (at_threshold.confirmed, at_threshold.digits in (7, 8)) == (False, True)


def test_nothing_is_confirmed_while_any_two_methods_differ(monkeypatch):
    weaken_a_bond(monkeypatch)
    comparison = latsim.compare(cracks(), WAVE)
    assert (comparison.agree, comparison.confirmed, comparison.digits) == (False, False, 0)


def test_the_command_says_where_nothing_is_confirmed_and_keeps_its_status(cli):
    line = f"{LINE} --length 5 --omega 0.05,1.5,2.9 --method absorbing --thickness 400"
    status, out, _ = cli(line)
    assert (status, "NOTHING IS CONFIRMED at the tolerance at 1 of 2 points" in out) == (0, True)
    found = json.loads(cli(f"{line} --json")[1])
    assert (found["agree"], found["confirmed"], found["confirms"][:3]) == (True, False, [False, True, False])


def test_the_command_counts_a_pair_only_for_the_geometries_where_it_is_independent(cli):
    found = json.loads(cli(f"{LINE} --length 2,3 --omega 0.3 --method green --method wiener_hopf --json")[1])
    assert np.reshape(found["confirms"], (2, 2)).tolist() == [[False, True]] * 2


@pytest.mark.parametrize("method", ["auto", "modal", "time-domain", "green"])
def test_one_method_is_set_against_an_independent_one(method, cli, tmp_path):
    masses = [[[x, y], 1.5] for x in range(12) for y in range(5)]  # so many that auto takes modal
    (tmp_path / "d.json").write_text(json.dumps({"masses": masses}))
    assert json.loads(cli(f"{LINE} --defects d.json --omega 0.9 --method {method} --json")[1])["confirmed"]
