"""Heat, dips, resonances and motion with springs to ground, and with added, negative and matrix springs."""

import math

import numpy as np
import pytest
from couplings import LATTICES, OMEGA, SETTINGS, along_axes, geometry
from scipy.integrate import quad

import latsim
from latsim import CrackArray, DefectArray, Lattice, PlaneWave, PointForce, Waveguide, WavePacket

GROUND = 0.4
GROUNDED = Lattice.square(ground=GROUND)


def heat_capacity(omega, temperature):
    x = omega / (2 * temperature)
    return (x / np.sinh(x)) ** 2


def test_heat_starts_at_the_gap_and_is_that_of_the_chains_through_a_row_of_masses():
    """Each ky is a chain, with T = sin^2 kx / (sin^2 kx + omega^4) for an excess mass of 2."""
    temperatures = [0.03, 0.5, 1e6]
    heat = latsim.thermal_conductance(DefectArray(spacing=1, masses={(0, 0): 3}, lattice=GROUNDED), [0, *temperatures])
    nodes, weights = np.polynomial.legendre.leggauss(300)
    kx, ky = np.meshgrid(np.pi / 2 * (nodes + 1), np.pi / 2 * (nodes + 1))
    omega = np.sqrt(GROUND + 4 * np.sin(kx / 2) ** 2 + 4 * np.sin(ky / 2) ** 2)
    through = np.sin(kx) ** 2 / (np.sin(kx) ** 2 + omega**4)
    flux = np.sin(kx) / omega * np.outer(weights, weights) / 8
    intact = np.array([np.sum(flux * heat_capacity(omega, each)) for each in temperatures])
    expected = np.array([np.sum(flux * heat_capacity(omega, each) * through) for each in temperatures])
    assert (np.abs(heat.conductance[1:] - expected) <= heat.error_estimate[1:]).all()
    assert heat.fraction == pytest.approx([0, *expected / intact], abs=1e-4)
    assert (heat.conductance[0], heat.omega[0]) == (0, pytest.approx(math.sqrt(GROUND), rel=1e-6))


@pytest.mark.slow
def test_an_intact_lattice_whose_lowest_wave_is_short_carries_the_heat_of_its_zone():
    lattice = along_axes(-0.3, 1, (0, (2, 0), 0.5), ground=1.6)
    temperatures = [0.05, 1.0]
    heat = latsim.thermal_conductance(CrackArray(spacing=1, length=0, lattice=lattice), temperatures, tolerance=1e-3)
    kx, ky = np.meshgrid(*[np.pi * (np.arange(2000) + 0.5) / 2000] * 2)
    omega = np.sqrt((1.6 - 0.6 * (1 - np.cos(kx)) + 1 - np.cos(2 * kx) + 2 * (1 - np.cos(ky))) / 1.1)
    speed = np.abs(2 * np.sin(2 * kx) - 0.6 * np.sin(kx)) / (2.2 * omega)
    expected = [np.mean(speed * heat_capacity(omega, each)) / 2 for each in temperatures]
    assert heat.conductance == pytest.approx(expected, rel=1e-3)


def test_one_spring_to_ground_stops_the_long_waves_of_a_chain():
    def transmission(omega):
        sine_squared = omega**2 * (1 - omega**2 / 4)
        return sine_squared / (sine_squared + 0.3**2 / 4)

    heat = latsim.thermal_conductance(Waveguide(width=1, walls="free", grounds={(0, 0): 0.3}), [0, 0.1])
    expected = quad(lambda omega: transmission(omega) * heat_capacity(omega, 0.1), 0, 2)[0] / (2 * math.pi)
    assert abs(heat.conductance[1] - expected) <= heat.error_estimate[1]
    assert heat.fraction[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("bridge", "limit"), [({((-1, 0), (2, 0)): 1e-30}, 1), ({}, 0)])
def test_long_waves_pass_a_broken_bond_only_by_an_added_one(bridge, limit):
    """`green` loses the longest waves in rounding here, and says so. They must not count."""
    chain = Waveguide(width=1, walls="free", bonds={((0, 0), (1, 0)): 0} | bridge)
    heat = latsim.thermal_conductance(chain, [0, 1], tolerance=1e-2)
    assert heat.fraction == pytest.approx([limit, 0], abs=1e-6)


@pytest.mark.slow
def test_an_isotropic_matrix_conducts_as_three_scalar_lattices():
    def heat(stiffness):
        chain = Waveguide(width=1, walls="free", masses={(0, 0): 3}, lattice=along_axes(stiffness, stiffness))
        return latsim.thermal_conductance(chain, [0, 1e-3, 0.5], tolerance=1e-3)

    scalar, isotropic = heat(1), heat(np.eye(3))
    allowed = 3 * scalar.error_estimate + isotropic.error_estimate
    assert (np.abs(isotropic.conductance - 3 * scalar.conductance) <= allowed).all()
    assert isotropic.fraction == pytest.approx(scalar.fraction, abs=1e-3)


def test_ground_shifts_the_squares_of_dips_and_poles():
    plain, grounded = (
        CrackArray(spacing=3, stagger=1, length=4, lattice=each) for each in (Lattice.square(), GROUNDED)
    )
    band = np.array([0.8, 1.6])

    def squares(found):
        """The real part of a very broad pole may move into the band or out of it."""
        return np.array([each.omega**2 for each in found if abs(np.imag(each.omega)) < 0.2])

    for find in latsim.find_dips, latsim.find_resonances:
        expected = squares(find(plain, band=tuple(band), beta_deg=0)) + GROUND
        found = squares(find(grounded, band=tuple(np.sqrt(band**2 + GROUND)), beta_deg=0))
        assert found == pytest.approx(expected, abs=1e-6)
        assert len(found)


def test_an_added_bond_makes_a_dip_where_its_two_paths_cancel():
    """Between x = 0 and 3, the chain's own stiffness is sin k / sin 3k. T = 0 where the bond is minus that."""
    (dip,) = latsim.find_dips(
        Waveguide(width=1, walls="free", bonds={((0, 0), (3, 0)): 2}), band=(0.2, 1.4), below=1e-9
    )
    assert dip.omega == pytest.approx(2 * math.sin(math.acos(math.sqrt(1 / 8)) / 2), abs=1e-7)


def test_a_search_warns_of_the_gap_and_of_what_a_spring_to_ground_binds_above_the_band():
    guide = Waveguide(width=1, walls="free", grounds={(0, 0): 3}, lattice=Lattice.square(ground=0.25))
    with pytest.warns(latsim.AccuracyWarning, match=r"from 0\.1 to 0\.5 and from 2\.06\d* to 3,"):
        latsim.find_resonances(guide, band=(0.1, 3))


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("name", ["grounded", "negative", "three"])
def test_without_layers_the_work_of_the_force_is_kept(setting, name):
    direction = np.ones(3) if name == "three" else None
    force = PointForce(OMEGA, site=(2, 1), direction=direction, width=2)
    run = latsim.simulate(geometry(setting, name), force, duration=40, layers=0, extent=10, probes=[force.site])
    along = run.probes[:, 0] @ force.direction if name == "three" else run.probes[:, 0]
    work = force.pulse(run.probe_time[1:-1]) @ (along[2:] - along[:-2]) / 2
    assert run.energy[-1] == pytest.approx(work, rel=1e-11)


@pytest.mark.parametrize("name", ["grounded", "negative", "two"])
def test_a_long_packet_is_transmitted_as_the_plane_wave_is(name):
    array = DefectArray(spacing=2, grounds={(0, 0): 1.5}, lattice=LATTICES[name])
    wave = PlaneWave(OMEGA, beta_deg=10, branch=array.lattice.branches - 1)
    run = latsim.simulate(array, WavePacket(wave, width=60), layers=200, duration=2000)
    assert run.energy_left[-1] / run.energy[0] == pytest.approx(latsim.solve(array, wave).transmittance, abs=3e-3)


@pytest.mark.parametrize(
    "kind", [latsim.Plane, lambda **given: DefectArray(spacing=3, **given)], ids=["plane", "array"]
)
def test_a_packet_on_an_isotropic_matrix_moves_one_component_as_the_scalar_one_does(kind):
    def snapshots(stiffness, branch):
        defects = kind(lines=[latsim.Crack(3)], lattice=along_axes(stiffness, stiffness, ground=0.1))
        packet = WavePacket(PlaneWave(OMEGA, theta_deg=20, branch=branch), width=5, distance=20)
        return latsim.simulate(defects, packet, steps=60, layers=0, dt=0.5, frames=2).snapshots

    assert np.abs(snapshots(np.eye(3), 1) - snapshots(1, 0)[..., None] * [0, 1, 0]).max() < 1e-12
