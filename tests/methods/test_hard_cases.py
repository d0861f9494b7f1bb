"""The cases that users hit by typing round numbers, by three methods that share no linear algebra."""

import itertools
import math

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers

import latsim
from validation.precise import green as precise
from validation.precise.waves import plane_wave
from validation.problems import solve

PERIODS = [(1, 0), (1, 1), (2, -2), (3, 3), (4, 4), (4, 0), (6, 0), (6, 2), (6, 3), (2, 1), (1, 6), (4, -8), (3, 7)]


@pytest.mark.parametrize(("spacing", "stagger"), PERIODS)
@pytest.mark.parametrize("overlap", [1, 9, math.inf])
def test_methods_agree_within_their_estimates_at_round_numbers(spacing, stagger, overlap):
    geometry, solved = cracks(spacing, stagger, abs(stagger) + overlap), 0
    angles = [{"beta_deg": 0}, {"beta_deg": 30}, {"theta_deg": 0}, {"theta_deg": 45}, {"theta_deg": 90}]
    for omega, angle in itertools.product([1e-7, 1, 2**0.5, 2 - 1e-9, 2], angles):
        wave = latsim.PlaneWave(omega, **angle)
        try:
            exact = solve(geometry, wave, "wiener-hopf")
        except latsim.NoSuchWaveError:
            continue
        solved += 1
        assert powers(exact).sum() == pytest.approx(1, abs=1e-12)
        for method in ["modal"] + ["green"] * (overlap < math.inf):
            other = solve(geometry, wave, method)
            assert powers(other) == pytest.approx(
                powers(exact), abs=max(other.error_estimate + exact.error_estimate, 1e-13)
            )
    assert solved >= 10


@pytest.mark.parametrize("method", ["green", "wiener-hopf"])
@pytest.mark.parametrize(
    ("geometry", "wave"),
    [
        (cracks(4, 4, 6), latsim.PlaneWave(2, beta_deg=0)),  # the flat band
        (cracks(6, 2, 9), latsim.PlaneWave(1, beta_deg=0)),  # a duct mode at cut-off that is also two orders
        (cracks(4, 2, 5), latsim.PlaneWave(1.75**0.5, beta_deg=0)),  # a threshold
        (cracks(4, 0, 24), latsim.PlaneWave(2, beta_deg=-45)),  # two thresholds and a trapped mode
    ],
)
def test_the_field_solves_the_equation_where_the_greens_function_is_infinite(geometry, wave, method):
    assert equation_residual(solve(geometry, wave, method), range(-30, 12), range(-5, 6)) < 1e-9


def test_the_estimate_includes_what_the_last_bit_does_at_a_threshold():
    omega = 1.75**0.5
    with pytest.warns(latsim.AccuracyWarning, match="last bit"):
        solution = latsim.solve(cracks(4, 2, 5), latsim.PlaneWave(omega, beta_deg=0))
    beside = solve(cracks(4, 2, 5), latsim.PlaneWave(np.nextafter(omega, 0), beta_deg=0))
    assert 1e-9 < abs(beside.reflectance - solution.reflectance) <= solution.error_estimate < 1e-7


def test_a_field_that_a_trapped_mode_leaves_open_comes_with_a_warning():
    solution = latsim.solve(cracks(4, 4, 6), latsim.PlaneWave(2, beta_deg=0), "modal")
    assert solution.transmittance == pytest.approx(1, abs=1e-12)
    with pytest.warns(latsim.AccuracyWarning, match="trapped mode"):
        solution.opening()


@pytest.mark.parametrize("omega", [1e-6, 1e-11])
def test_long_waves_keep_their_relative_accuracy(omega):
    orders = precise.Solution(*plane_wave(5, 2, omega, 40), precise.crack(5)).orders()  # in 100 digits
    expected = float(sum(order.efficiency for order in orders if order.side == "reflected"))
    assert solve(cracks(), latsim.PlaneWave(omega, beta_deg=40)).reflectance == pytest.approx(
        expected, rel=1e-10, abs=0
    )


def test_transmittance_vanishes_with_the_grazing_angle():
    angles = np.array([89.9999, 89.999999])
    ratios = [solve(cracks(5, 0, 5), latsim.PlaneWave(1, beta_deg=a)).transmittance / (90 - a) for a in angles]
    assert ratios[0] == pytest.approx(ratios[1], rel=1e-4)


@pytest.mark.parametrize("method", ["green", "wiener-hopf"])
@pytest.mark.parametrize("offset", [0, 1e-14, 1e-12, 1e-10, 1e-8])
def test_at_a_trapped_mode_the_field_is_the_limit_from_nearby(method, offset):
    at, below, above = (
        latsim.solve(cracks(2, 2, 5), latsim.PlaneWave(3**0.5 + shift, beta_deg=0), method).opening()
        for shift in (offset, offset - 1e-6, offset + 1e-6)
    )
    assert at == pytest.approx((below + above) / 2, abs=1e-9)


def test_wiener_hopf_says_that_its_field_may_hold_the_wave_that_stands_at_a_threshold():
    geometry, rows = latsim.CrackArray(spacing=6, length=math.inf), range(6)  # ky = pi / 3 stands at omega = 1
    with pytest.warns(latsim.AccuracyWarning, match="The field by wiener-hopf"):
        latsim.solve(geometry, latsim.DuctMode(1, index=1), latsim.WienerHopf(tolerance=1e-6)).field(2, rows)
    field = latsim.solve(geometry, latsim.DuctMode(1 - 1e-6, index=1), "wiener-hopf").field(2, rows)
    assert field == pytest.approx(-field[::-1], abs=1e-10)  # as odd as the incident wave
