"""`matrices` and `Lattice.modes`, against Newton's law written out site by site."""

import itertools
import math

import couplings
import numpy as np
import pytest
from helpers import ground, is_held, mass, springs_at

import latsim
from latsim import LatsimError, Lattice


def by_hand(geometry, sites, translation=None, phase=0.0):
    """K and M on some sites. Any other site is at rest, unless whole translations take it to one of them."""
    size, number = geometry.lattice.components, {site: k for k, site in enumerate(sites)}
    stiffness = np.zeros((len(sites), size, len(sites), size), complex)
    for site, k in number.items():
        stiffness[k, :, k] += ground(geometry, site) * np.eye(size)
        for (x, y, *s), block in springs_at(geometry, site):
            stiffness[k, :, k] += block
            for turns in range(-3, 4) if translation else [0]:
                image = (x - turns * translation[0], y - turns * translation[1], *s) if translation else (x, y, *s)
                if image in number:
                    stiffness[k, :, number[image]] -= block * np.exp(1j * phase * turns)
    masses = np.repeat([mass(geometry, site) for site in sites], size)
    return stiffness.reshape(len(masses), -1), np.diag(masses)


@pytest.mark.parametrize("lattice", couplings.LATTICES)
@pytest.mark.parametrize(
    ("setting", "x", "y", "periods"),
    [
        ("plane", (-2, 3), (0, 3), 0),  # it cuts through the defects
        ("guide", (-3, 6), (-2, 7), 0),
        ("array", (-4, 6), (0, 3), 1),
        ("array", (-3, 5), (-3, 4), 2),
        ("array", (-3, 5), (-2, 3), 0),
        ("collinear", (-4, 4), (-1, 4), 1),
    ],
)
def test_the_matrices_of_a_window_are_newtons_law(lattice, setting, x, y, periods):
    geometry, phase = couplings.geometry(setting, lattice, lossy=True), 0.7 * bool(periods)
    found = latsim.matrices(geometry, x=x, y=y, floquet_phase=phase)
    count = len(geometry.lattice.positions)
    cells = itertools.product(range(y[0], y[1] + 1), range(x[0], x[1] + 1), range(count))
    sites = [(a, b, s) if count > 1 else (a, b) for b, a, s in cells]
    sites = [site for site in sites if not is_held(geometry, site)]
    assert list(map(tuple, found.sites.tolist())) == sites
    translation = (periods * geometry.stagger, periods * geometry.spacing) if periods else None
    stiffness, masses = by_hand(geometry, sites, translation, periods * phase)
    np.testing.assert_allclose(found.stiffness.toarray(), stiffness, atol=1e-14)
    np.testing.assert_array_equal(found.mass.toarray(), masses)


@pytest.mark.parametrize("setting", couplings.SETTINGS)
def test_the_default_window_holds_the_defects_and_is_real(setting):
    geometry = couplings.SETTINGS[setting](masses={(2, 1): 3.0}, lattice=Lattice.square(stiffness=37))
    stiffness, masses, sites = latsim.matrices(geometry)
    assert stiffness.dtype == masses.dtype == float
    assert sites[masses.diagonal() == 3].tolist() == [[2, 1]]
    assert stiffness.diagonal().max() == 4 * 37


@pytest.mark.parametrize(
    ("geometry", "arguments", "error", "words"),
    [
        (latsim.Plane(), {"floquet_phase": 1}, LatsimError, "not whole periods"),
        (latsim.DefectArray(spacing=4), {"y": (0, 4), "floquet_phase": 1}, LatsimError, "not whole periods"),
        (latsim.Plane(), {"x": (3, 1)}, LatsimError, "first <= last"),
        (latsim.Plane(), {"x": 3}, LatsimError, "a pair"),
        (latsim.CrackArray(spacing=5, length=10**12), {}, latsim.TooLargeError, "Give x and y"),
        (Lattice.square(), {}, LatsimError, "geometry must be"),
    ],
)
def test_a_bad_window_is_refused(geometry, arguments, error, words):
    with pytest.raises(error, match=words):
        latsim.matrices(geometry, **arguments)


@pytest.mark.parametrize("name", couplings.LATTICES)
def test_the_modes_of_a_lattice_obey_newtons_law(name):
    lattice, k = couplings.LATTICES[name], np.random.default_rng(1).uniform(-2, 2, (5, 2))
    plane, count = latsim.Plane(lattice=lattice), len(lattice.positions)
    omega, polarisation = lattice.modes(*k.T)
    np.testing.assert_allclose(omega, lattice.frequencies(*k.T), rtol=1e-14)
    np.testing.assert_allclose(np.sum(np.abs(polarisation) ** 2, axis=-1), count, rtol=1e-14)
    for point, branch, s in itertools.product(range(len(k)), range(lattice.branches), range(count)):
        v, site = polarisation[point, branch].reshape(count, -1), (0, 0, s) if count > 1 else (0, 0)
        force = (omega[point, branch] ** 2 * mass(plane, site) - ground(plane, site)) * v[s]
        for (x, y, *other), block in springs_at(plane, site):
            force = force + block @ (v[sum(other)] * np.exp(1j * ((x, y) @ lattice.vectors @ k[point])) - v[s])
        assert np.abs(force).max() < 1e-13


@pytest.mark.parametrize("name", ["negative", "indefinite", "grounded-honeycomb"])
def test_the_group_velocity_is_the_slope_of_the_bands(name):
    lattice, step = couplings.LATTICES[name], 1e-5
    slope = (lattice.frequencies(0.7 + step, 0.4) - lattice.frequencies(0.7 - step, 0.4)) / (2 * step)
    np.testing.assert_allclose(lattice.group_velocities(0.7, 0.4)[0], slope, atol=1e-9)


def test_a_long_wave_keeps_its_digits_with_negative_springs():
    k, lattice = 1e-9, couplings.LATTICES["negative"]
    assert lattice.frequencies(k, 0)[0] == pytest.approx(k * math.sqrt((1 - 4 * 0.15) / 1.1), rel=1e-13)


def test_a_mode_is_scaled_as_the_wave_that_is_solved_for():
    lattice = Lattice.honeycomb(mass=(1, 1.6))
    (order,) = latsim.solve(latsim.DefectArray(spacing=1, lattice=lattice), latsim.PlaneWave(0.4, beta_deg=10)).orders[
        -1:
    ]
    np.testing.assert_allclose(lattice.modes(order.kx, order.ky)[1][0], np.ravel(order.polarisation), atol=1e-12)
