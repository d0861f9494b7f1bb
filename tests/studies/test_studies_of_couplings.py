"""Sweeps, matrices, comparisons and designs with springs to ground, and added and matrix springs."""

import math

import couplings
import numpy as np
import pytest
from couplings import LATTICES, OMEGA, SETTINGS, along_axes

import latsim
from latsim import Crack, CrackArray, DefectArray, LatsimError, Lattice, Plane, PlaneWave, PointForce

GROUND = 0.4
"""Of `LATTICES["grounded"]`, which at omega is the unit square lattice at sqrt(omega^2 - GROUND)."""
WAVES = {"array": {"beta_deg": [10, 40]}, "guide": {"guided_mode": 0}, "plane": {"theta_deg": [10, 40]}}


@pytest.mark.parametrize("setting", WAVES)
def test_in_a_sweep_a_spring_to_ground_is_a_change_of_mass(setting):
    value = 0.5 - 0.2j
    grounded = SETTINGS[setting](lines=[Crack(2, tip=(0, 2))], grounds={(1, 1): value})
    heavier = SETTINGS[setting](lines=[Crack(2, tip=(0, 2))], masses={(1, 1): 1 - value / OMEGA**2})
    result = latsim.sweep([grounded, heavier], omega=OMEGA, **WAVES[setting])
    assert (result.absorptance > 1e-3).all()
    for name in {"reflectance", "transmittance", "cross_section", "absorptance"} & set(result):
        assert result[name][0].values == pytest.approx(result[name][1].values, abs=1e-12)


def test_ground_moves_the_band_up_and_leaves_no_wave_below_it():
    grounded, plain = (CrackArray(spacing=3, stagger=1, length=2, lattice=LATTICES[n]) for n in ("grounded", "square"))
    omega = np.array([0.5, 0.9, 1.6])
    for incidence, name in ({"beta_deg": 20}, "transmittance"), ({"floquet_phase": 0.3}, "total_transmission"):
        result = latsim.sweep(grounded, omega=omega, **incidence)
        expected = latsim.sweep(plain, omega=np.sqrt(omega[1:] ** 2 - GROUND), **incidence)
        assert result[name][1:].values == pytest.approx(expected[name].values, abs=1e-12)
    assert result.total_transmission[0] == 0
    assert latsim.sweep(grounded, omega=0.5, beta_deg=20).status == "outside-band"
    assert latsim.scattering_matrix(grounded, 0.5).matrix.shape == (0, 0)
    with pytest.raises(latsim.NoSuchWaveError, match=f"runs from omega = {math.sqrt(GROUND):.10g} to"):
        latsim.solve(grounded, PlaneWave(0.5, beta_deg=20))


@pytest.mark.parametrize("method", ["green", "modal"])
def test_the_matrix_of_an_isotropic_lattice_is_that_of_copies_of_the_scalar_one(method):
    def matrix(unit):
        bonds = {((0, 0), (2, 1)): 0.7 * unit}
        array = DefectArray(spacing=2, bonds=bonds, grounds={(1, 0): 0.3}, lattice=along_axes(unit, 1.2 * unit))
        return latsim.scattering_matrix(array, OMEGA, 0.4, method)

    scalar, copies = matrix(1), matrix(np.eye(2))
    shares = [np.linalg.svd(each.block(to="left", source="right"), compute_uv=False) for each in (scalar, copies)]
    assert shares[1] == pytest.approx(np.repeat(shares[0], 2), abs=1e-10)


def test_a_force_with_three_components_moves_copies_of_the_scalar_lattice(tmp_path):
    def swept(unit, **force):
        plane = Plane(masses={(1, 0): 2}, lattice=along_axes(unit, 1.2 * unit))
        return latsim.sweep(plane, omega=OMEGA, force_site=(0, 0), probes=[(2, 1)], **force)

    scalar = swept(1)
    result = swept(np.eye(3), force_direction=(2, 3, 6), checkpoint=tmp_path / "c")
    assert result.component.values.tolist() == ["x", "y", "z"]
    assert result.field.values == pytest.approx(scalar.field.values[:, None] * [2 / 7, 3 / 7, 6 / 7], abs=1e-11)
    assert float(result.radiated_power) == pytest.approx(float(scalar.radiated_power), abs=1e-11)
    with pytest.raises(LatsimError, match="force_elevation_deg is"):
        swept(np.eye(3), force_direction=(2, 3, -6), checkpoint=tmp_path / "c")


@pytest.mark.parametrize(
    ("lattice", "direction", "message"),
    [
        ("three", (0, 1), r"such as \(0, 0, 1\), in place"),
        ("two", (0, 0, 1), r"such as \(0, 1\)"),
        ("two", None, "Give"),
    ],
)
def test_a_force_has_an_entry_for_each_component(lattice, direction, message):
    with pytest.raises(LatsimError, match=message):
        latsim.solve(Plane(lattice=LATTICES[lattice]), PointForce(OMEGA, direction=direction))


@pytest.mark.parametrize(
    "more",
    [{"grounds": {(1, 1): 0.5}}, {"bonds": {((1, 1), (3, 2)): 0.5}}, {"lattice": Lattice.square(ground=0.1)}],
    ids=lambda more: next(iter(more)),
)
@pytest.mark.parametrize("setting", ["array", "plane"])
def test_wiener_hopf_takes_no_further_coupling(setting, more):
    geometry = SETTINGS[setting](lines=[Crack(math.inf)], **more)
    with pytest.raises(LatsimError, match=r'method="wiener-hopf" solves .* Use method='):
        latsim.solve(geometry, PlaneWave(OMEGA, theta_deg=10), "wiener-hopf")


@pytest.mark.parametrize("setting", WAVES)
def test_independent_methods_confirm_each_other_with_every_kind_of_defect(setting):
    wave = latsim.GuidedMode(OMEGA) if setting == "guide" else PlaneWave(OMEGA, theta_deg=10)
    comparison = latsim.compare(couplings.geometry(setting, "grounded", lossy=True), wave)
    assert {"green", "absorbing"} <= set(comparison.solutions)
    assert comparison.confirmed


def test_a_design_on_a_grounded_lattice_is_that_of_the_plain_one_at_a_lower_frequency():
    bounds = {"beta_deg": 5, "spacing": (3, 4), "stagger": (1, 2), "length": (2, 5), "target": 0.5, "count": 1}
    (plain,) = latsim.design(0.9, **bounds)
    (grounded,) = latsim.design(math.sqrt(0.9**2 + GROUND), lattice=LATTICES["grounded"], **bounds)
    assert grounded.confirmed
    assert grounded.transmittance == pytest.approx(plain.transmittance, abs=1e-12)
    assert np.square(grounded.stop_band) == pytest.approx(np.square(plain.stop_band) + GROUND)
    with pytest.raises(latsim.NoSuchWaveError, match="outside the band"):
        latsim.design(0.5, lattice=LATTICES["grounded"], **bounds)


def test_a_design_passes_over_the_arrays_that_are_unstable_and_says_so():
    braced = along_axes(-0.2, 1, (0, (1, 1), 0.5), (0, (-1, 1), 0.5))
    with pytest.raises(LatsimError, match="unstable"):
        CrackArray(spacing=1, stagger=1, length=2, lattice=braced)
    bounds = {"beta_deg": 0, "stagger": 1, "lattice": braced, "target": 1e-9}
    found = latsim.design(0.5, spacing=(1, 2), length=(1, 2), **bounds)
    assert {(each.geometry.spacing, each.geometry.length) for each in found} == {(1, 1), (2, 1), (2, 2)}
    assert "Unstable arrays were passed over: 1." in found.verdict
    with pytest.raises(LatsimError, match="Every array within the bounds is unstable"):
        latsim.design(0.5, spacing=1, length=(2, 3), **bounds)
