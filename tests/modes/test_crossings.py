"""Branches that cross, touch or coincide, and the check of the modes."""

import math

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers
from lattices import NAMED, on_squares, supercell

import latsim
from latsim import DefectArray, GuidedMode, Lattice, PlaneWave, Waveguide
from latsim.modes.general import crossings

ROOT_3 = math.sqrt(3)
ARMCHAIR = Lattice(
    vectors=[(3, 0), (1.5, ROOT_3 / 2)],
    positions=[(0, 0), (1, 0)],
    masses=1,
    springs=[(0, 1, 1), (1, (0, 1, 0), 1), (1, (1, -1, 0), 1)],
)
HEAVY = {(0, 0, 0): 2.5}
LAYERS = on_squares(
    [*((s, (*step, s), 1) for s in range(3) for step in [(1, 0), (0, 1)]), (0, 1, 0.2), (1, 2, 0.2), (0, 2, 0.2)],
    [(0, 0)] * 3,
)
"""Three equal square lattices, each site joined to its fellows. Two of the three branches coincide everywhere."""

# In each, one channel moves the heavy site with the share p of its energy, at the speed v = d omega^2 / dk. A mass that
# is heavier by d then passes 1 / (1 + (d omega^2 p / v)^2): the ratios are 9/4, 3/2, 3/4 and 9/4.
DIRAC = [
    (Waveguide(width=2, masses=HEAVY, lattice=ARMCHAIR), ROOT_3, 0.0, 16 / 97),
    (Waveguide(width=2, walls="free", masses=HEAVY, lattice=ARMCHAIR), 2**0.5, 0.0, 4 / 13),
    (Waveguide(width=8, masses=HEAVY, lattice=ARMCHAIR), ROOT_3, 0.0, 0.64),
    (DefectArray(spacing=1, masses=HEAVY, lattice=Lattice.honeycomb()), ROOT_3, 2 * math.pi / 3, 16 / 97),
]


@pytest.mark.parametrize("method", ["green", "modal"])
@pytest.mark.parametrize(("geometry", "omega", "phase", "expected"), DIRAC)
def test_the_transmission_at_a_dirac_point_is_the_limit_of_its_neighbours(geometry, omega, phase, expected, method):
    for distance in 0, 1e-15, -1e-14, 1e-13:
        found = latsim.scattering_matrix(geometry, omega + distance, phase, method)
        assert found.total_transmission == pytest.approx(expected, abs=1e-12)
    swept = latsim.sweep(geometry, omega=omega, floquet_phase=phase, method=method)
    assert float(swept.total_transmission) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("method", ["green", "modal"])
def test_the_field_holds_the_end_states_that_a_cut_would_bind(method):
    guide = DIRAC[2][0]
    (band,) = {mode.branch for mode in latsim.guided_modes(guide, ROOT_3) if mode.propagating}
    at, below = (latsim.solve(guide, GuidedMode(ROOT_3 - each, index=band), method) for each in (0, 1e-13))
    assert equation_residual(at, range(-6, 7), range(8)) < 1e-12
    assert at.field(*np.mgrid[-6:7, :8]) == pytest.approx(below.field(*np.mgrid[-6:7, :8]), abs=1e-10)


def test_absorbing_layers_say_that_they_reflect_at_a_dirac_point():
    geometry, omega, _, expected = DIRAC[0]
    with pytest.warns(latsim.AccuracyWarning, match='crosses one that runs the other way.* Use method="modal"'):
        found = latsim.scattering_matrix(geometry, omega, method="absorbing")
    assert abs(found.total_transmission - expected) < 10 * found.error_estimate


def test_a_gap_that_is_wider_than_rounding_stays_open():
    lattice = Lattice(**ARMCHAIR.describe() | {"masses": [1 + 1e-12, 1 - 1e-12]})
    assert not any(mode.propagating for mode in latsim.guided_modes(Waveguide(width=2, lattice=lattice), ROOT_3))


@pytest.mark.parametrize(("geometry", "omega", "phase", "expected"), [DIRAC[0], DIRAC[3]])
def test_the_check_of_the_modes_shows_waves_that_are_mixed(geometry, omega, phase, expected, monkeypatch):
    find, boost = crossings._Cluster.waves, np.array([[1.005, 0.1], [0.1, 1.005]]) / (1.005**2 - 0.01) ** 0.5

    def mixed(cluster):
        """The powers of these mixtures still add, so the scattering matrix stays unitary."""
        waves = find(cluster)
        size = np.linalg.norm(waves.polarisation, axis=1, keepdims=True)
        excitation = np.linalg.solve(boost, waves.excitation * size)
        return waves._replace(polarisation=boost @ (waves.polarisation / size), excitation=excitation)

    monkeypatch.setattr(crossings._Cluster, "waves", mixed)
    with pytest.warns(latsim.AccuracyWarning):
        found = latsim.scattering_matrix(geometry, omega, phase)
    assert found.matrix.conj().T @ found.matrix == pytest.approx(np.eye(2), abs=1e-12)
    assert 1e-4 < abs(found.total_transmission - expected) < 10 * found.error_estimate


@pytest.mark.parametrize("damping", [0, 0.01])
def test_coinciding_modes_follow_the_stated_rule(damping):
    """The mass is in layer 0. Of the two waves that coincide, the first has its energy toward that layer."""
    guide, omega = Waveguide(width=1, walls="free", masses=HEAVY, lattice=LAYERS), 1.2 + 1j * damping
    across = np.linalg.svd(np.ones((1, 3)))[2][1:].T
    shapes = across @ np.linalg.eigh(across.T @ np.diag([1.0, 2, 3]) @ across)[1]
    modes = sorted((mode for mode in latsim.guided_modes(guide, 1.2) if mode.flux < 0), key=lambda mode: mode.branch)
    for mode, shape in zip(modes[1:], shapes.T, strict=True):
        assert np.abs(mode.polarisation) == pytest.approx(ROOT_3 * np.abs(shape), abs=1e-13)
    for index in 1, 2:
        found = [
            powers(latsim.solve(guide, GuidedMode(omega + distance, index=index), method))
            for distance in (0, 1e-12, -1e-12)
            for method in ("green", "modal")
        ]
        assert np.ptp(found, axis=0).max() < 1e-11


@pytest.mark.parametrize("wave", [PlaneWave(1.2, beta_deg=20, branch=1), PlaneWave(1.2 + 0.01j, beta_deg=20)])
def test_an_array_on_coinciding_branches_is_three_square_lattices(wave):
    """A crack treats the layers alike. The two upper branches are the square lattice with omega^2 less by 0.6."""
    omega = (wave.omega**2 - 0.6 * wave.branch) ** 0.5
    expected = latsim.solve(cracks(3, 1, 4), PlaneWave(omega, beta_deg=20))
    for method in "green", "modal":
        found = latsim.solve(cracks(3, 1, 4, lattice=LAYERS), wave, method)
        assert powers(found) == pytest.approx(powers(expected), abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "modal", "absorbing"])
@pytest.mark.parametrize(("distance", "expected"), [(0, 0), (1e-15, 1)])
def test_where_the_last_bit_opens_a_channel_there_is_a_warning(distance, expected, method):
    ribbon = Waveguide(width=3, walls=("fixed", "free"), lattice=Lattice.honeycomb())  # its edge band ends at sqrt(3)
    with pytest.warns(latsim.AccuracyWarning):
        found = latsim.scattering_matrix(ribbon, ROOT_3 + distance, method=method)
    assert len(found.incoming) == 2 * expected
    assert found.error_estimate > 0.1


def test_a_band_that_is_flat_along_the_strip_has_the_limit_from_below():
    geometry = cracks(2, 0, 3, lattice=NAMED["honeycomb"])
    with pytest.warns(latsim.AccuracyWarning, match="last bit"):
        found = latsim.scattering_matrix(geometry, 2.0)
    assert found.total_transmission == latsim.scattering_matrix(geometry, 2 - 1e-9).total_transmission == 0
    assert found.error_estimate > 0.1  # just above, a whole channel passes


def test_a_damped_wave_at_the_cut_off_of_two_bands_has_the_limit_of_its_neighbours():
    geometry, method = cracks(5, -3, math.inf, lattice=NAMED["triangular"]), latsim.Auto(tolerance=1e-6)
    at, above = (
        latsim.solve(geometry, PlaneWave(6**0.5 + 0.0024j + each, theta_deg=-53), method) for each in (0, 1e-13)
    )
    assert powers(at) == pytest.approx(powers(above), abs=1e-6)


@pytest.mark.parametrize("last_bits", [-2, -1, 0, 1])
def test_at_a_crossing_a_guided_mode_is_the_longest_wave_just_below(last_bits):
    """Two waves of band 1 come in with the same |kx|."""
    guide = Waveguide(width=3, walls="free", pinned=[(0, 0, 0)], lattice=supercell(Lattice.square(), 2, 1)[0])
    omega, method = (
        2.5**0.5 + last_bits * 2**-52,
        latsim.Auto(tolerance=0.9),
    )  # a few bits above, the bands change places
    at, below = (latsim.solve(guide, GuidedMode(each, index=1, side="left"), method) for each in (omega, omega - 1e-13))
    assert powers(at) == pytest.approx(powers(below), abs=1e-11)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_where_the_edge_bands_of_a_zigzag_ribbon_touch_the_transmission_is_that_of_its_neighbours(width):
    ribbon = Waveguide(width=width, masses=HEAVY, lattice=Lattice.honeycomb())
    with pytest.warns(latsim.AccuracyWarning):  # the waves stand still there
        at, below = (latsim.scattering_matrix(ribbon, ROOT_3 - distance) for distance in (0, 1e-13))
    assert at.total_transmission == pytest.approx(below.total_transmission, abs=1e-4)
