"""Any linear coupling, by every method that takes defects: against Kwant, Newton's law, and what it is equal to."""

import math

import couplings
import numpy as np
import pytest
from couplings import OMEGA, along_axes
from helpers import equation_residual, powers

import latsim
from latsim import Crack, DefectArray, GuidedMode, Lattice, Plane, PlaneWave, PointForce, Waveguide
from validation.problems import geometry_of
from validation.reference import records

STRIPS = ["array", "collinear", "guide"]


def wave_for(setting):
    return GuidedMode(OMEGA) if setting == "guide" else PlaneWave(OMEGA, beta_deg=15)


@pytest.mark.parametrize(("method", "allowed"), [("auto", 1e-9), ("green", 1e-9), ("modal", 1e-9), ("absorbing", 1e-8)])
@pytest.mark.parametrize("row", records("couplings.json"), ids=lambda row: str(row["omega"]))
def test_the_total_transmission_is_kwants(row, method, allowed):
    matrix = latsim.scattering_matrix(geometry_of(row), row["omega"], row.get("floquet_phase", 0.0), method)
    assert matrix.total_transmission == pytest.approx(row["total_transmission"], abs=allowed)


@pytest.mark.parametrize("lattice", couplings.LATTICES)
@pytest.mark.parametrize("setting", STRIPS)
def test_the_methods_of_a_strip_agree_and_obey_newtons_law(setting, lattice):
    geometry, wave = couplings.geometry(setting, lattice, lossy=True), wave_for(setting)
    exact = latsim.solve(geometry, wave, "green")
    assert exact.absorptance > 1e-4
    assert sum(powers(exact)) + exact.absorptance == pytest.approx(1, abs=1e-12)
    x, y = np.arange(-4, 8), np.arange(4)
    assert equation_residual(exact, x, y) < 1e-12
    for method in latsim.Modal(), latsim.Absorbing(tolerance=1e-8):
        other = latsim.solve(geometry, wave, method)
        assert np.abs(powers(other) - powers(exact)).max() < 10 * (other.error_estimate + exact.error_estimate)
        assert other.field(x[:, None], y) == pytest.approx(exact.field(x[:, None], y), abs=10 * method.tolerance)


@pytest.mark.parametrize(
    ("setting", "lattice"), [("array", "square"), ("array", "three"), ("guide", "negative"), ("collinear", "grounded")]
)
def test_stepping_meets_the_greens_function(setting, lattice):
    geometry, wave = couplings.geometry(setting, lattice), wave_for(setting)
    stepped = latsim.solve(geometry, wave, latsim.TimeDomain(tolerance=1e-4))
    assert powers(stepped) == pytest.approx(powers(latsim.solve(geometry, wave, "green")), abs=1e-4)


@pytest.mark.parametrize("lattice", ["square", "grounded", "negative", "two"])
def test_the_methods_of_the_plane_agree_and_obey_newtons_law(lattice):
    plane, wave = couplings.geometry("plane", lattice, lossy=True), PlaneWave(OMEGA, theta_deg=35)
    exact, x, y = latsim.solve(plane, wave, "green"), np.arange(-4, 8), np.arange(-1, 5)
    assert equation_residual(exact, x, y) < 1e-11
    direct = latsim.solve(plane, wave, latsim.Absorbing(tolerance=1e-3))
    assert np.abs(direct.field(x[:, None], y) - exact.field(x[:, None], y)).max() < 10 * direct.error_estimate
    assert direct.cross_section == pytest.approx(exact.cross_section, rel=10 * direct.error_estimate)


def test_stepping_in_the_plane_meets_the_greens_function():
    plane, force = couplings.geometry("plane", "grounded"), PointForce(1.5, site=(1, 0))
    stepped, x = latsim.solve(plane, force, latsim.TimeDomain(tolerance=1e-2)), np.arange(-3, 6)
    assert np.abs(stepped.field(x, 1) - latsim.solve(plane, force).field(x, 1)).max() < 10 * stepped.error_estimate


@pytest.mark.parametrize("method", ["green", "modal", "absorbing"])
@pytest.mark.parametrize("setting", STRIPS)
def test_a_spring_to_ground_is_a_change_of_mass_at_one_frequency(setting, method):
    """At one site, and in the whole lattice."""
    make, lighter = couplings.SETTINGS[setting], 1 - 0.4 / OMEGA**2
    held = make(grounds={(1, 2): 0.9 - 0.2j}, lattice=Lattice.triangular(ground=0.4))
    light = make(masses={(1, 2): 1 - (0.9 - 0.2j) / OMEGA**2}, lattice=Lattice.triangular(mass=lighter))
    first, second = (latsim.solve(each, wave_for(setting), method) for each in (held, light))
    assert first.field(range(-3, 4), 1) == pytest.approx(second.field(range(-3, 4), 1), abs=1e-9)
    assert powers(first) == pytest.approx(powers(second), abs=1e-10)


def test_a_spring_to_ground_is_a_change_of_mass_in_the_plane():
    held, light = Plane(grounds={(1, 2): 0.9}), Plane(masses={(1, 2): 1 - 0.9 / OMEGA**2})
    first, second = (latsim.solve(each, PlaneWave(OMEGA, theta_deg=20)) for each in (held, light))
    assert first.cross_section == pytest.approx(second.cross_section, rel=1e-12)


@pytest.mark.parametrize("method", ["green", "modal"])
@pytest.mark.parametrize("components", [2, 3])
def test_isotropic_matrices_make_copies_of_the_scalar_lattice(components, method):
    def total(one):
        lattice = along_axes(one, 1.3 * one)
        array = DefectArray(spacing=3, stagger=1, lines=[Crack(2)], bonds={((0, 0), (2, 1)): 0.6}, lattice=lattice)
        return latsim.scattering_matrix(array, OMEGA, 0.4, method).total_transmission

    assert total(np.eye(components)) == pytest.approx(components * total(1), abs=1e-11)


@pytest.mark.parametrize("lattice", ["square", "negative", "three"])
def test_ducts_between_endless_lines_take_every_coupling(lattice):
    """The added bonds tie the two faces of the crack together, and reach a fixed wall."""
    given = couplings.defects(couplings.LATTICES[lattice])
    given["lines"] = [Crack(math.inf, tip=(0, 2))]
    array = DefectArray(spacing=4, stagger=1, **given)
    guide = Waveguide(width=4, **given | {"bonds": given["bonds"] | {((0, 2), (1, -2)): 0.7}})
    for geometry, wave in (array, wave_for("array")), (guide, wave_for("guide")):
        exact = latsim.solve(geometry, wave)
        assert equation_residual(exact, range(-12, 8), range(4)) < 1e-11
        layered = latsim.solve(geometry, wave, latsim.Absorbing(tolerance=1e-8))
        assert powers(layered) == pytest.approx(powers(exact), abs=1e-8)


def test_a_site_that_hangs_from_an_added_bond_alone_still_moves():
    loose = {((0, 0), (dx, dy)): 0 for dx, dy in [(1, 0), (-1, 0), (0, 1), (0, -1)]}
    array = DefectArray(spacing=5, bonds=loose | {((0, 0), (3, 2)): 0.5})
    hanging, anchor = latsim.solve(array, wave_for("array")).field([0, 3], [0, 2])
    assert hanging == pytest.approx(anchor * 0.5 / (0.5 - OMEGA**2), rel=1e-12)
