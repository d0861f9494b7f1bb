import math
import warnings

import numpy as np
import pytest
from helpers import cracks
from known_poles import (
    cavity_pole,
    chain,
    chain_poles,
    closed_cavity_frequencies,
    crack_pole,
    random_cavity,
    random_chain,
)
from scipy.optimize import linear_sum_assignment

import latsim
from latsim.studies.resonances import response
from latsim.studies.resonances.loewner import fit_poles

EIGENVALUE_ERROR = 2e-14
"""Of the eigenvalues themselves."""


def poles(geometry, **options):
    return [each.omega for each in latsim.find_resonances(geometry, beta_deg=0, **options)]


def assert_same_poles(found, exact):
    """One to one, each within its estimate, and none missing but those that the manual exempts."""
    distance = np.abs(np.array([each.omega for each in found])[:, None] - exact)
    rows, columns = linear_sum_assignment(np.sqrt(distance))
    assert len(rows) == len(found)
    for row, column in zip(rows, columns, strict=True):
        assert distance[row, column] < 3 * found[row].error_estimate + EIGENVALUE_ERROR
    for missed in np.delete(exact, columns):
        assert not 1e-13 < -missed.imag < min(missed.real, 2 - missed.real)


@pytest.mark.parametrize("seed", range(24))
def test_the_poles_of_a_random_chain_are_its_eigenvalues(seed):
    parts = random_chain(seed)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = latsim.find_resonances(chain(*parts), beta_deg=0)
    assert_same_poles(found, chain_poles(*parts))
    assert bool(caught) == any(not each.resolved for each in found)


@pytest.mark.parametrize("seed", range(6))
def test_each_pole_of_a_random_cavity_is_an_eigenvalue(seed):
    geometry, theta = random_cavity(seed)
    found = latsim.find_resonances(geometry, theta_deg=theta)
    assert found
    for each in found:
        assert abs(each.omega - cavity_pole(geometry, theta, each.omega)) < each.error_estimate + EIGENVALUE_ERROR


def test_every_mode_of_a_cavity_is_found():
    walls = {(x, y): 60 + 25 * y + 7 * x * y**2 for x in (0, 4) for y in range(3)}
    geometry = latsim.DefectArray(spacing=3, masses=walls)
    closed = np.sort(closed_cavity_frequencies(geometry))
    found = latsim.find_resonances(geometry, band=(0.5, 2), beta_deg=0)
    assert [each.omega.real for each in found] == pytest.approx(closed[closed < 2], abs=0.02)


def test_a_pole_is_found_in_a_band_narrower_than_itself():
    (pole,) = poles(cracks(), band=(0.74, 0.77))
    assert pole == pytest.approx(crack_pole(cracks(), 0.75 - 0.02j), abs=1e-11)


@pytest.mark.parametrize(("geometry", "beta"), [(cracks(length=40), -35), (cracks(3, 7, 4), 40)])
def test_a_band_only_selects_poles(geometry, beta):
    everything = latsim.find_resonances(geometry, beta_deg=beta)
    at = [each.omega.real for each in everything]
    for low, high in [(at[0], at[1]), (at[-1] - 1e-13, at[-1]), (math.nextafter(at[0], 3), 1.9), (1.3, 1.8)]:
        found = latsim.find_resonances(geometry, band=(low, high), beta_deg=beta)
        assert found == [each for each in everything if low <= each.omega.real <= high]


@pytest.mark.parametrize(("masses", "pinned"), [([1, 1, 1, 1, 20], [0]), ([20, 1, 1, 1, 1], [4])])
@pytest.mark.parametrize("start", [-4, 10**5])
def test_a_cavity_that_transmits_nothing_has_its_poles_from_either_side(masses, pinned, start):
    found = latsim.find_resonances(chain(masses, pinned=pinned, start=start), beta_deg=0)
    assert len(found) == 4  # one for each site that moves
    assert_same_poles(found, chain_poles(masses, pinned=pinned))


@pytest.mark.parametrize("method", ["green", "modal"])
@pytest.mark.parametrize("wall", [1e4, 1e8])
def test_a_close_pair_is_told_apart(wall, method):
    masses = [10, 1, 1, 1, wall, 1, 1, 1, 10]
    exact = [pole for pole in chain_poles(masses) if 0.7 < pole.real < 0.9]
    assert len(exact) == 2
    assert poles(chain(masses), band=(0.7, 0.9), method=method) == pytest.approx(exact, abs=1e-10)


def test_a_degenerate_pair_is_listed_twice_as_unresolved():
    twins = chain([10, 1, 1, 1, 1, 1, 1, 1, 10], pinned=[4])
    with pytest.warns(latsim.AccuracyWarning, match="Unresolved resonances: 2"):
        found = latsim.find_resonances(twins, band=(0.7, 0.9), beta_deg=0)
    (exact,) = (pole for pole in chain_poles([10, 1, 1, 1, 1], pinned=[4]) if 0.7 < pole.real < 0.9)
    assert [(each.omega, each.resolved) for each in found] == [(pytest.approx(exact, abs=1e-11), False)] * 2


def test_four_poles_at_one_place_are_all_listed():
    """Two cavities back to back, each with a mode for ky and one for -ky."""
    masses = {(x, y): 10 for x in (-4, 4) for y in range(6)}
    geometry = latsim.DefectArray(spacing=6, masses=masses, pinned=[(0, y) for y in range(6)])
    with pytest.warns(latsim.AccuracyWarning, match="Unresolved"):
        found = poles(geometry, band=(1.2, 1.35))
    assert found == pytest.approx([cavity_pole(geometry, 0, 1.27)] * 4, abs=1e-9)


def test_a_pole_in_the_ducts_of_semi_infinite_cracks_would_be_found(monkeypatch):
    """These tips trap nothing, so a pole is planted, in the waves that go from duct to duct."""
    geometry, pole, weighted = cracks(length=math.inf), 0.9 - 1e-6j, response.Response._weighted
    assert poles(geometry) == []

    def with_a_pole(self, part, count):
        from_duct = part.incident == 2 * geometry.period.waves
        along = np.angle(part.bloch_x[:, 2 * geometry.period.waves])  # of the duct's plane wave
        omega = 2 * np.sin(along / 2)
        part.spectrum.amplitudes[from_duct, -geometry.spacing] += (pole.imag / (omega - pole))[from_duct]
        return weighted(self, part, count)

    monkeypatch.setattr(response.Response, "_weighted", with_a_pole)
    assert poles(geometry, band=(0.8, 1.0)) == pytest.approx([pole], abs=1e-12)


def test_a_branch_point_beside_the_axis_is_not_taken_for_poles():
    """At omega = 2.0429 the amplitudes have a rounded kink, which a rational fit mimics by a row of poles."""
    with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
        assert latsim.find_resonances(cracks(6, -4, math.inf), band=(2.03, 2.05), beta_deg=45) == []


def test_amplitudes_too_noisy_to_fit_give_a_warning(monkeypatch):
    mixtures, rng = response.Response.mixtures, np.random.default_rng(0)

    def noisy(*arguments):
        exact = mixtures(*arguments)
        return exact._replace(matrix=exact.matrix + 1e-6 * rng.normal(size=exact.matrix.shape))

    monkeypatch.setattr(response.Response, "mixtures", noisy)
    with pytest.warns(latsim.AccuracyWarning, match="may be incomplete between omega = 0.755 and 0.756"):
        poles(cracks(), band=(0.755, 0.756))


def test_a_constant_term_does_not_move_a_fitted_pole():
    x, pole = np.linspace(-1, 1, 30), 0.1 - 0.2j
    fit = fit_poles(x, (5 + 0.01 / (x - pole))[:, None, None], np.full(30, 1e-15))
    assert abs(fit.poles - pole) < fit.errors < 1e-10
