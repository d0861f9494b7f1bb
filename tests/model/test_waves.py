import itertools

import numpy as np
import pytest
from helpers import cracks, powers, singular_frequencies
from hypothesis import given
from hypothesis import strategies as st

import latsim
from latsim.modes.square.openings import half_span


def test_group_velocity_is_the_gradient_of_the_frequency():
    kx, ky = np.random.default_rng(0).uniform(-3, 3, (2, 30))
    slopes = [
        (latsim.frequency(kx + dx, ky + dy) - latsim.frequency(kx - dx, ky - dy)) / 2e-6 for dx, dy in 1e-6 * np.eye(2)
    ]
    assert np.array(latsim.group_velocity(kx, ky)) == pytest.approx(np.array(slopes), abs=1e-8)


def test_the_band_ends_at_the_edge_of_the_zone():
    assert latsim.band_top(theta_deg=[0, 90, 45, -135]) == pytest.approx([2, 2, 8**0.5, 8**0.5])
    top = float(latsim.band_top(cracks(), beta_deg=0))
    assert top == pytest.approx(latsim.frequency(np.pi, 0.4 * np.pi))
    assert latsim.sweep(cracks(), omega=[top - 1e-6, top], beta_deg=0).status.values.tolist() == ["ok", "outside-band"]


def test_theta_and_beta_name_the_same_wave():
    beta = 20 + np.degrees(np.arctan2(2, 5))
    waves = (
        latsim.PlaneWave(1.3, theta_deg=20),
        latsim.PlaneWave(1.3, theta_deg=-700),
        latsim.PlaneWave(1.3, beta_deg=beta),
    )
    first, *others = (powers(latsim.solve(cracks(), wave)) for wave in waves)
    assert np.array(others) == pytest.approx(np.array([first] * 2), abs=1e-14)


@given(st.integers(1, 40), st.integers(-60, 60), st.floats(0.01, 2.8), st.floats(-7, 7))
def test_strip_modes_solve_both_equations_and_are_sorted_by_where_they_go(spacing, stagger, omega, phase):
    modes = latsim.strip_modes(cracks(spacing, stagger), omega, phase)
    count = max(spacing, abs(stagger))
    assert [mode.direction for mode in modes] == [1] * count + [-1] * count
    for mode in modes:
        z, w = np.exp(1j * mode.kx), np.exp(1j * mode.ky)
        assert abs(z + 1 / z + w + 1 / w - 4 + omega**2) < 1e-12 * (abs(z) + abs(1 / z) + abs(w) + abs(1 / w))
        assert np.exp(1j * (stagger * mode.kx + spacing * mode.ky - phase)) == pytest.approx(1, abs=1e-10)
        flux = (spacing * np.sin(mode.kx) - stagger * np.sin(mode.ky)).real
        assert mode.direction * (flux if mode.propagating else mode.kx.imag) > 0
        assert mode.flux == pytest.approx(flux * mode.propagating, abs=1e-11)


@pytest.mark.parametrize(("spacing", "stagger"), [(500, 1), (499, 500), (7, -400)])
def test_a_long_polynomial_yields_all_its_roots_once(spacing, stagger):
    modes = latsim.strip_modes(cracks(spacing, stagger), 1.7, 0.3)
    waves = np.array([(mode.kx, mode.ky) for mode in modes])
    distance = np.abs(np.exp(1j * waves[:, None]) - np.exp(1j * waves)).sum(axis=-1) + np.eye(len(modes))
    assert distance.min() > 1e-4


def test_duct_modes_open_at_their_cut_offs():
    modes = latsim.duct_modes(cracks(6), 1.2)[:6]
    assert [mode.propagating for mode in modes] == [True] * 3 + [False] * 3
    assert [4 * (np.sin(m.kx / 2) ** 2 + np.sin(m.ky / 2) ** 2) for m in modes] == pytest.approx([1.44] * 6)


@pytest.mark.parametrize(("spacing", "stagger"), [(5, 2), (3, 3), (4, 0), (2, -7)])
def test_half_span_is_the_extreme_phase_on_the_curve(spacing, stagger):
    for omega in (0.3, 1.5, 1.99):
        share = np.linspace(0, 1, 200_001) * omega**2 / 4
        phases = 2 * abs(stagger) * np.arcsin(share**0.5) + 2 * spacing * np.arcsin(share[::-1] ** 0.5)
        assert half_span(cracks(spacing, stagger).period, np.array(omega)) == pytest.approx(phases.max(), rel=1e-8)


@pytest.mark.parametrize(("geometry", "beta"), [(cracks(), 0), (cracks(), -25), (cracks(4, 0), 33), (cracks(3, 7), 50)])
def test_the_number_of_orders_changes_only_at_the_singular_frequencies(geometry, beta):
    edges = singular_frequencies(geometry, "beta_deg", beta)

    def count(omega):
        return len(latsim.solve(geometry, latsim.PlaneWave(omega, beta_deg=beta), latsim.Green(tolerance=0.1)).orders)

    counts = [
        {count(low + f * (high - low)) for f in (1e-4, 0.3, 0.7, 1 - 1e-4)} for low, high in itertools.pairwise(edges)
    ]
    assert all(len(each) == 1 for each in counts)
    assert len(set.union(*counts)) > 1
