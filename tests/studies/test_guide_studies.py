"""Conductance, dips and resonances of waveguides, and of arrays with lines."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import newton

import latsim
from latsim import Crack, GuidedMode, Lattice, RigidLine, Waveguide

HEAVY_SQUARE = Lattice.square(stiffness=4, mass=4)


def landauer(transmission, edges, temperature, tolerance=1e-7):
    """By SciPy, between the given cut-offs."""

    def integrand(omega):
        x = omega / temperature
        return transmission(omega) * ((x / 2 / math.sinh(x / 2)) ** 2 if x else 1) / (2 * math.pi)

    return sum(quad(integrand, low, high, epsabs=0, epsrel=tolerance)[0] for low, high in itertools.pairwise(edges))


@pytest.mark.parametrize("lattice", [Lattice.square(), HEAVY_SQUARE], ids=repr)
@pytest.mark.parametrize(("walls", "gap"), [("free", 0), ("fixed", math.sqrt(2))])
def test_the_conductance_of_a_mass_in_a_chain_is_that_of_its_closed_form(lattice, walls, gap):
    def transmission(omega):
        sine_squared = (omega**2 - gap**2) * (1 - (omega**2 - gap**2) / 4)
        return sine_squared / (sine_squared + omega**4)  # for an excess mass of 2

    guide = Waveguide(width=1, walls=walls, masses={(0, 0): 3 * lattice.masses[0]}, lattice=lattice)
    temperatures = [0.02, 0.3, math.inf]
    heat = latsim.thermal_conductance(guide, [0, *temperatures], tolerance=1e-6)
    expected = np.array([landauer(transmission, [gap, math.hypot(gap, 2)], each) for each in temperatures])
    intact = np.array([landauer(lambda _: 1, [gap, math.hypot(gap, 2)], each) for each in temperatures])
    assert np.all(np.abs(heat.conductance[1:] - expected) <= heat.error_estimate[1:] + 1e-7 * expected)
    assert heat.fraction == pytest.approx([0 if gap else 1, *expected / intact], abs=1e-6)
    assert heat.conductance[0] == 0
    assert heat.transmission == pytest.approx(transmission(heat.omega), abs=1e-7)


@pytest.mark.slow
def test_the_conductance_of_a_step_in_width_is_the_integral_of_its_scattering_matrix():
    step = Waveguide(width=2, lines=[RigidLine(math.inf, tip=(0, 1))])
    edges = np.sqrt([1, 2, 3, 5, 6, 7])
    expected = landauer(lambda omega: latsim.scattering_matrix(step, omega).total_transmission, edges, 0.7, 1e-4)
    heat = latsim.thermal_conductance(step, 0.7)
    assert heat.conductance == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("lattice", "modes"), [(Lattice.honeycomb(), 1), (Lattice.triangular(in_plane=True), 2)], ids=str
)
def test_a_cold_free_guide_has_a_quantum_of_conductance_for_each_rigid_motion(lattice, modes):
    heat = latsim.thermal_conductance(Waveguide(width=2, walls="free", lattice=lattice), 1e-3, tolerance=1e-2)
    assert heat.conductance == pytest.approx(modes * math.pi * 1e-3 / 6, rel=1e-6)


def test_collinear_cracks_conduct_as_their_exchanged_array_does():
    collinear = latsim.CrackArray(spacing=0, stagger=2, length=1)
    exchanged = latsim.DefectArray(spacing=2, bonds={((0, 0), (1, 0)): 0})
    ours, theirs = (latsim.thermal_conductance(each, 1.0, tolerance=1e-2) for each in (collinear, exchanged))
    assert (ours.geometry, ours.conductance) == (collinear, pytest.approx(theirs.conductance, rel=1e-3))


@pytest.mark.parametrize(("lattice", "side"), [(Lattice.square(), "left"), (HEAVY_SQUARE, "right")], ids=str)
def test_the_dip_and_the_pole_of_one_mass_in_two_rows_are_those_of_its_greens_function(lattice, side):
    """T vanishes where 1 / s is the evanescent part of G, and the pole is where it is all of G."""

    def mismatch(omega, with_the_open_mode):
        evanescent = -1 / (4 * np.sinh(np.arccosh(2 - omega**2 / 2)))
        return -1 / (0.5 * omega**2) - evanescent - with_the_open_mode / (4j * np.sin(2 * np.arcsin(omega / 2)))

    guide = Waveguide(width=2, walls="free", masses={(7, 0): 1.5 * lattice.masses[0]}, lattice=lattice)
    (dip,) = latsim.find_dips(guide, band=(0.1, 1.41), side=side)
    (pole,) = latsim.find_resonances(guide, band=(0.1, 1.41))
    assert dip.omega == pytest.approx(newton(mismatch, 1.39, args=(0,), tol=1e-14).real, abs=1e-8)
    assert pole.omega == pytest.approx(newton(mismatch, 1.39 - 0.01j, args=(1,), tol=1e-14), abs=1e-9)
    assert (dip.transmittance, dip.resonance.omega) == pytest.approx((0, pole.omega), abs=1e-9)


def test_a_resonance_in_each_of_two_alike_ducts_is_listed_twice():
    """Rigid lines close the right side, so that the ducts do not touch."""
    one = Waveguide(width=1, masses={(-4, 0): 20}, pinned=[(0, 0)])
    masses, pinned = {(-4, 0): 20, (-4, 2): 20}, [(0, y) for y in range(3)]
    two = Waveguide(width=3, lines=[RigidLine(math.inf, tip=(1, 1))], masses=masses, pinned=pinned)
    expected = [each.omega for each in latsim.find_resonances(one, band=(1.5, 2.1))]
    with pytest.warns(latsim.AccuracyWarning, match="Unresolved"):
        found = [each.omega for each in latsim.find_resonances(two, band=(1.5, 2.1))]
    assert found == pytest.approx(np.repeat(expected, 2), abs=1e-9)
    assert len(expected) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "wave", "incidence"),
    [
        (
            Waveguide(width=5, walls="free", lines=[Crack(math.inf, tip=(0, 2)), Crack(4, tip=(6, 3))]),
            GuidedMode(1, side="left", duct=1),
            {"side": "left", "duct": 1},
        ),
        (
            latsim.DefectArray(spacing=4, stagger=1, lines=[RigidLine(math.inf, tip=(0, 2)), Crack(3, tip=(4, 0))]),
            latsim.PlaneWave(1, beta_deg=10),
            {"beta_deg": 10},
        ),
    ],
    ids=["fork", "array"],
)
def test_the_dips_are_the_minima_of_a_fine_grid(geometry, wave, incidence):
    omega = np.linspace(1.6, 1.99, 131)
    values = np.array([latsim.solve(geometry, dataclasses.replace(wave, omega=each)).transmittance for each in omega])
    minima = omega[1:-1][(values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])]
    dips = [dip.omega for dip in latsim.find_dips(geometry, band=(1.6, 1.99), **incidence) if dip.width > 3e-3]
    assert dips == pytest.approx(minima, abs=3e-3)
    assert len(dips)


@pytest.mark.slow
def test_an_intact_guide_has_no_dips_and_no_resonances_though_its_bands_cross():
    guide = Waveguide(width=2, walls="free", lattice=Lattice.square(diagonal=0.5, in_plane=True))
    assert latsim.find_dips(guide, band=(0.9, 1.3), guided_mode=1) == []
    assert latsim.find_resonances(guide, band=(0.9, 1.3)) == []


@pytest.mark.parametrize(
    ("geometry", "arguments", "message"),
    [
        (Waveguide(width=3), {"beta_deg": 0}, "take no beta_deg"),
        (Waveguide(width=3), {"band": (0.1, 0.5)}, "outside the band of guided mode 0, which from the right runs"),
        (Waveguide(width=3), {"guided_mode": 3}, "modes 0 to 2"),
        (latsim.CrackArray(spacing=3, length=2), {"beta_deg": 0, "side": "left"}, "side is for a Waveguide"),
    ],
)
def test_a_search_with_the_wrong_kind_of_wave_is_refused(geometry, arguments, message):
    with pytest.raises(latsim.LatsimError, match=message):
        latsim.find_dips(geometry, **arguments)


def test_an_adaptive_sweep_does_not_follow_rounding():
    """Near omega = 2e-4, `green` rounds the flexural wave's T by about the tolerance of the curve."""
    lattice = latsim.Lattice.triangular(in_plane=True)
    guide = latsim.Waveguide(width=3, walls="free", lines=[latsim.Crack(2, tip=(0, 1))], lattice=lattice)
    spectrum = latsim.adaptive_sweep(guide, band=(0.89, 0.91))
    expected = latsim.solve(guide, latsim.GuidedMode(0.9), "modal").transmittance
    assert np.interp(0.9, spectrum.omega, spectrum.transmittance) == pytest.approx(expected, abs=2e-3)
