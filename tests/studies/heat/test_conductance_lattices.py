import math

import numpy as np
import pytest
from lattices import EVERY, supercell

import latsim
from latsim import CrackArray, DefectArray, Lattice, thermal_conductance
from latsim.errors import Status
from latsim.methods.table import strip_solver
from latsim.model.waves import Waves
from latsim.modes.general.openings import GeneralOpenings
from latsim.modes.general.solver import GeneralModeSolver
from latsim.modes.paths import mode_solver
from latsim.modes.square.openings import SquareOpenings


def zone(geometry, temperature, count):
    """The waves of a grid over the zone, and the heat that each takes toward -x through one period."""
    lattice, to_cells = geometry.lattice, np.linalg.inv(geometry.lattice.vectors)
    steps = (np.stack(np.meshgrid(np.arange(count) + 0.37, np.arange(count) + 0.56), axis=-1) / count).reshape(-1, 2)
    k = lattice.bands.in_first_zone(2 * np.pi * steps @ to_cells.T)
    omega, velocity = lattice.frequencies(*k.T), np.stack(lattice.group_velocities(*k.T), axis=-1)
    flux = np.maximum(velocity @ to_cells @ [-geometry.spacing, geometry.stagger], 0)
    x = omega / (2 * temperature)
    return k, omega, flux * (x / np.sinh(x)) ** 2 / count**2


@pytest.mark.parametrize("name", ["kagome", "elastic-square"])
def test_the_intact_lattice_carries_the_heat_of_its_zone(name):
    """The kagome lattice has Dirac points and a flat band."""
    geometry = CrackArray(spacing=1, stagger=1, length=0, lattice=EVERY[name])
    result = thermal_conductance(geometry, [0, 0.4, 1e9], tolerance=1e-2)
    expected = [zone(geometry, temperature, 200)[2].sum() for temperature in (0.4, 1e9)]
    assert (np.abs(result.conductance[1:] - expected) < result.error_estimate[1:] + 1e-4 * np.array(expected)).all()
    assert result.fraction == pytest.approx(1, abs=1e-7)


@pytest.mark.slow
def test_cracks_pass_the_heat_of_a_sum_over_the_zone():
    geometry = CrackArray(spacing=2, stagger=1, length=2, lattice=EVERY["diatomic"])
    k, omega, heat = zone(geometry, 1.0, 40)
    theta, expected = np.degrees(np.arctan2(-k[:, 1], -k[:, 0])), 0
    for branch in range(2):
        waves = Waves(omega[:, branch], "theta_deg", theta, branch=branch).take(heat[:, branch] > 0)
        expected += (
            strip_solver(latsim.Auto(), geometry).spectrum(waves).transmittance @ heat[heat[:, branch] > 0, branch]
        )
    result = thermal_conductance(geometry, [0, 1.0], tolerance=1e-3)
    assert result.conductance[1] == pytest.approx(expected, rel=3e-3)
    assert result.fraction[0] == 1
    in_the_gap = (result.omega > math.sqrt(3 / 1.6)) & (result.omega < math.sqrt(3))
    assert in_the_gap.any()
    assert not result.intact_transmission[in_the_gap].any()


@pytest.mark.parametrize(("stiffness", "mass"), [(4, 4), (37, 2e-26)])
def test_the_general_path_has_the_closed_form_s_conductance_in_any_units(stiffness, mass):
    unit, temperature = math.sqrt(stiffness / mass), np.array([0, 1e-4, 0.3, math.inf])
    lattices = Lattice.square(), Lattice.square(stiffness=stiffness, mass=mass)
    plain, scaled = (CrackArray(spacing=2, stagger=1, length=2, lattice=lattice) for lattice in lattices)
    exact, general = (
        thermal_conductance(plain, temperature),
        thermal_conductance(scaled, unit * temperature, tolerance=1e-3),
    )
    allowed = exact.error_estimate + general.error_estimate / unit
    assert (np.abs(general.conductance / unit - exact.conductance) <= allowed).all()
    assert general.fraction == pytest.approx(exact.fraction, abs=1e-3)


def test_one_lattice_by_two_cells_has_one_conductance():
    small = EVERY["triangular"]
    large, site = supercell(small, 1, 2)
    one = DefectArray(spacing=2, stagger=1, masses={(0, 1): 3}, pinned=[(1, 0)], lattice=small)
    other = DefectArray(spacing=1, stagger=1, masses={site(0, 1, 0): 3}, pinned=[site(1, 0, 0)], lattice=large)
    first, second = (thermal_conductance(each, [0, 0.3, math.inf], tolerance=3e-3) for each in (one, other))
    assert (np.abs(first.conductance - second.conductance) <= first.error_estimate + second.error_estimate).all()
    assert [first.fraction[0], second.fraction[0]] == pytest.approx([0, 0], abs=1e-12)


def test_the_search_finds_the_thresholds_of_the_closed_form():
    geometry, omega = CrackArray(spacing=5, stagger=-3, length=0), np.array([1e-6, 0.4, 1.99, 2.01, 2.8284])
    searched = GeneralOpenings(CrackArray(spacing=5, stagger=-3, length=0, lattice=Lattice.square(stiffness=4, mass=4)))
    exact = SquareOpenings(geometry.period)
    assert searched.singular_frequencies == pytest.approx(exact.singular_frequencies, rel=1e-12)
    assert searched.intervals(omega, 1e-9).mean_count == pytest.approx(exact.typical_count(omega), rel=1e-7)
    assert exact.intervals(omega, 1e-9).mean_count == pytest.approx(exact.typical_count(omega), rel=1e-12)


@pytest.mark.parametrize("name", ["elastic-triangular", "long-springs", "folded"])
def test_no_range_of_open_channels_is_missed(name):
    geometry, random = CrackArray(spacing=3, stagger=2, length=0, lattice=EVERY[name]), np.random.default_rng(1)
    omega = np.sort(random.uniform(0, geometry.lattice.highest_frequency, 20))
    intervals = GeneralOpenings(geometry).intervals(omega, 1e-6)
    owner, phase = np.repeat(np.arange(20), 60), random.uniform(0, np.pi, 1200)
    found = np.sum(mode_solver(geometry).find_at(omega[owner], phase).table().flux < 0, axis=1)
    interval = np.searchsorted(4 * intervals.owner + intervals.high, 4 * owner + phase)
    assert found.tolist() == intervals.channels[interval].tolist()


def test_points_whose_modes_are_not_found_count_as_error(monkeypatch):
    geometry, find_at = CrackArray(spacing=1, length=0, lattice=EVERY["triangular"]), GeneralModeSolver.find_at

    def failing(solver, omega, phase):
        batch = find_at(solver, omega, phase)
        batch.points["status"][(np.abs(omega - 1.5) < 0.3) & (np.abs(phase - 0.6) < 0.3)] = Status.FAILED
        return batch

    monkeypatch.setattr(GeneralModeSolver, "find_at", failing)
    with pytest.warns(latsim.AccuracyWarning, match="not accurate enough"):
        result = thermal_conductance(geometry, 1e9, tolerance=1e-2)
    missing = zone(geometry, 1e9, 200)[2].sum() - result.conductance
    assert 0.005 < missing < result.error_estimate < 10 * missing


def test_in_plane_a_joined_array_need_not_pass_long_waves_whole():
    """With a crack under every row, what joins the two sides is chains, which pass no shear."""
    geometry = CrackArray(spacing=1, length=2, lattice=EVERY["elastic-triangular"])
    limit, cold = thermal_conductance(geometry, [0, 1e-5], tolerance=3e-2).fraction
    assert limit == pytest.approx(cold, abs=1e-3)
    assert limit < 0.9
