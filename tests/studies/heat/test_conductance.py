import math

import numpy as np
import pytest
from helpers import cracks
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import zeta

import latsim
from latsim.methods.strip.green import GreenSolver
from latsim.methods.table import strip_solver
from latsim.model.waves import Waves


def test_the_intact_lattice_has_its_closed_form_and_both_limits():
    result = latsim.thermal_conductance(cracks(3, 0, 0), [1e-9, 1e-3, 0.7, math.inf], tolerance=1e-3)

    def open_orders(omega):
        return 6 / np.pi * np.arcsin(np.sqrt(np.minimum(omega**2, 8 - omega**2)) / 2)

    def landauer(capacity):
        return quad(lambda omega: capacity(omega) * open_orders(omega), 0, 8**0.5, points=[2])[0] / (2 * np.pi)

    assert result.transmission == pytest.approx(open_orders(result.omega), rel=1e-9)
    cold = 9 * zeta(3) / np.pi**2 * np.array([1e-9, 1e-3]) ** 2
    warm = landauer(lambda omega: (omega / 1.4 / np.sinh(omega / 1.4)) ** 2)
    assert result.conductance == pytest.approx([*cold, warm, landauer(lambda _: 1)], rel=2e-6, abs=0)
    assert result.fraction == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("geometry", [cracks(), cracks(2, -3, math.inf)], ids=str)
def test_it_equals_a_sum_over_the_brillouin_zone(geometry):
    """The same heat, counted wave by wave: G is the mean over k of c(omega / T) T(k) times its flux."""
    k = (np.arange(400) + 0.5) * np.pi / 200 - np.pi
    kx, ky = (part.ravel() for part in np.meshgrid(k, k + 1e-3))
    omega, flux = latsim.frequency(kx, ky), geometry.stagger * np.sin(ky) - geometry.spacing * np.sin(kx)
    waves = Waves(omega, "theta_deg", np.degrees(np.arctan2(-ky, -kx))).take(flux > 1e-6)
    through = strip_solver(latsim.Auto(), geometry).spectrum(waves).transmittance * flux[flux > 1e-6] / waves.omega
    expected = [through @ (waves.omega / 2 / t / np.sinh(waves.omega / 2 / t)) ** 2 / len(kx) for t in (0.5, 1e9)]
    result = latsim.thermal_conductance(geometry, [0.5, math.inf])
    assert result.conductance == pytest.approx(expected, rel=2e-4)
    assert (result.error_estimate < 1e-4 * result.conductance).all()


def test_the_estimate_bounds_the_change_on_refinement_and_cold_cracks_are_transparent():
    temperature = [0, 0.01, 0.1, 1]
    coarse, fine = (latsim.thermal_conductance(cracks(3, 1, 2), temperature, tolerance=each) for each in (3e-3, 1e-5))
    assert (np.abs(coarse.conductance - fine.conductance) <= coarse.error_estimate + fine.error_estimate).all()
    assert (fine.conductance[0], fine.fraction[0]) == (0, pytest.approx(1, abs=1e-6))


def test_a_row_of_masses_has_the_transmission_of_its_chains():
    result = latsim.thermal_conductance(latsim.DefectArray(spacing=1, masses={(0, 0): 3}), 1.0, tolerance=1e-3)
    for omega, found in list(zip(result.omega, result.transmission, strict=True))[140::25]:
        cos = 2 - omega**2 / 2 - np.cos(np.linspace(0, np.pi, 100_001))
        sin2 = np.maximum(1 - cos**2, 0)
        assert found == pytest.approx(np.mean(sin2 / (sin2 + omega**4)), abs=1e-4)


def test_narrow_peaks_between_two_heavy_rows_are_counted():
    def chain(ky):
        """The heat of one ky. T is 1 wherever `detuning` is 0, and the grid crowds around those points."""

        def strength(kx):
            return 29 * latsim.frequency(kx, ky) ** 2 / (2 * np.sin(kx))

        def detuning(kx):
            return np.cos(2 * kx) - strength(kx) * np.sin(2 * kx)

        kx = np.linspace(1e-9, np.pi - 1e-9, 4000)
        peaks = [brentq(detuning, *kx[k : k + 2], xtol=1e-15) for k in np.flatnonzero(np.diff(detuning(kx) > 0))]
        crowd = np.add.outer([0, *peaks], 1e-8 * np.sinh(np.linspace(-17, 17, 4000)))
        kx = np.unique(np.append(kx, crowd[(crowd > 0) & (crowd < np.pi)]))
        through = 1 / (1 + (2 * strength(kx) * detuning(kx)) ** 2)
        return np.trapezoid(through * np.sin(kx) / latsim.frequency(kx, ky), kx)

    expected = quad(chain, 0, np.pi, epsrel=1e-4, points=[0.03, 0.3])[0] / (2 * np.pi**2)
    result = latsim.thermal_conductance(latsim.DefectArray(spacing=1, masses={(0, 0): 30, (2, 0): 30}), math.inf)
    assert abs(result.conductance - expected) < result.error_estimate < 2e-5


@pytest.mark.parametrize("temperature", [-1, math.nan, "hot", [1, -math.inf]])
def test_a_bad_temperature_is_refused(temperature):
    with pytest.raises(latsim.LatsimError, match="temperature"):
        latsim.thermal_conductance(cracks(), temperature)


def weak_bond(stiffness):
    return latsim.DefectArray(spacing=1, bonds={((0, 0), (1, 0)): stiffness})


def cold_fraction(ratio, temperature):
    """The mean of ratio(omega) over the heat of long waves, which is x^3 / 4 sinh^2(x / 2) with x = omega / T."""

    def heat(log_x):
        x = math.exp(log_x)
        return x**4 / (4 * math.sinh(x / 2) ** 2) * ratio(x * temperature)

    return quad(heat, -30, 5, epsabs=1e-13, epsrel=1e-11, limit=200)[0] / (6 * zeta(3))


def past_a_weak_bond(stiffness):
    """Long waves have T = 1 / (1 + (a cos beta)^2), with a = omega (1 / k - 1) / 2. This is its mean over sin beta."""

    def ratio(omega):
        a = omega * (1 / stiffness - 1) / 2
        return math.asinh(a) / (a * math.hypot(1, a))

    return ratio


def past_a_heavy_mass(mass):
    """Long waves have T = 1 / (1 + (a / cos beta)^2), with a = omega (m - 1) / 2. This is its mean over sin beta."""

    def ratio(omega):
        a = omega * (mass - 1) / 2
        return 1 - a * a * math.asinh(1 / a) / math.hypot(1, a)

    return ratio


@pytest.mark.parametrize(
    ("geometry", "ratio"),
    [
        (weak_bond(1e-6), past_a_weak_bond(1e-6)),
        (weak_bond(1e-9), past_a_weak_bond(1e-9)),
        (latsim.DefectArray(spacing=1, masses={(0, 0): 1e8}), past_a_heavy_mass(1e8)),
    ],
)
def test_features_at_very_low_frequencies_have_their_closed_forms(geometry, ratio):
    temperature = np.geomspace(1e-14, 1e-5, 10)
    result = latsim.thermal_conductance(geometry, [0, *temperature])
    error = np.abs(result.fraction[1:] - [cold_fraction(ratio, each) for each in temperature])
    assert (error < 1e-6).all()
    assert (error < (result.error_estimate[1:] * result.fraction[1:] / result.conductance[1:]) + 1e-10).all()
    assert result.fraction[0] == pytest.approx(1, abs=1e-12)


def test_one_cold_temperature_alone_is_followed_down():
    result = latsim.thermal_conductance(weak_bond(1e-6), 1e-10)
    assert result.fraction == pytest.approx(cold_fraction(past_a_weak_bond(1e-6), 1e-10), abs=1e-10)


def test_a_feature_below_the_lowest_frequency_is_warned_of():
    with pytest.warns(latsim.AccuracyWarning, match="temperature 1e-15.*below omega = 1e-12"):
        result = latsim.thermal_conductance(weak_bond(1e-15), 1e-15)
    intact = result.conductance / result.fraction
    assert abs(result.conductance - intact * cold_fraction(past_a_weak_bond(1e-15), 1e-15)) < result.error_estimate


@pytest.mark.parametrize(
    ("geometry", "limit"),
    [
        (weak_bond(1e-30), 1),
        (weak_bond(0), 0),
        (latsim.DefectArray(spacing=1, pinned=[(0, 0)]), 0),
        (cracks(2, 1, 3), 1),
    ],
)
def test_at_temperature_0_heat_passes_whole_or_not_at_all(geometry, limit):
    assert latsim.thermal_conductance(geometry, 0, tolerance=1e-2).fraction == pytest.approx(limit, abs=1e-12)


@pytest.mark.parametrize(("stiffness", "limit"), [(0, 1), (0.5, 0)])
def test_a_pin_holds_long_waves_only_if_a_spring_leads_to_it(stiffness, limit):
    bonds = {((0, 0), end): 0 for end in [(1, 0), (-1, 0), (0, 1)]} | {((0, -1), (0, 0)): stiffness}
    geometry = latsim.DefectArray(spacing=2, bonds=bonds, pinned=[(0, 0)])
    result = latsim.thermal_conductance(geometry, [0, 1e-6], tolerance=1e-2)
    assert result.fraction == pytest.approx([limit, limit], abs=1e-8)


def test_cold_semi_infinite_cracks_have_the_transmission_of_the_continuum():
    """Carlson and Heins: sqrt(R) = |cos beta - cos d| / (cos beta + cos d), with tan d = M / N."""
    cos_d = 2 / math.hypot(2, 1)
    expected = quad(lambda b: 4 * math.cos(b) ** 2 * cos_d / (math.cos(b) + cos_d) ** 2, 0, np.pi / 2)[0]
    result = latsim.thermal_conductance(cracks(2, 1, math.inf), 0, tolerance=1e-2)
    assert result.fraction == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_a_direct_method_gives_the_same_conductance():
    geometry = latsim.DefectArray(spacing=1, masses={(0, 0): 2})
    direct, exact = (latsim.thermal_conductance(geometry, 1, method=m, tolerance=0.1) for m in ("modal", "green"))
    assert direct.conductance == pytest.approx(exact.conductance, rel=1e-10)
    assert (direct.transmission != exact.transmission).any()  # they round differently, so two methods ran


def test_the_error_of_the_solver_is_part_of_the_estimate(monkeypatch):
    solve_channels = GreenSolver.solve_channels

    def with_a_large_estimate(*arguments):
        spectrum = solve_channels(*arguments)
        spectrum.error[:] = 0.01
        return spectrum

    monkeypatch.setattr(GreenSolver, "solve_channels", with_a_large_estimate)
    with pytest.warns(latsim.AccuracyWarning, match='method="green" is not accurate enough'):
        result = latsim.thermal_conductance(cracks(1, 0, 0), 1, method="green")
    assert result.error_estimate == pytest.approx(0.01 * result.conductance, rel=0.01)


def test_a_method_that_does_not_fit_names_one_that_does():
    with pytest.raises(latsim.LatsimError, match="wiener-hopf"):
        latsim.thermal_conductance(cracks(length=math.inf), 1, method="green")
