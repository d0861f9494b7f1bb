"""The waves and the Green's function of the plane with ground, and with negative and matrix springs."""

import cmath
import math

import numpy as np
import pytest
from couplings import LATTICES, OMEGA, along_axes, geometry, on_squares
from helpers import equation_residual

from latsim import Crack, LatsimError, Lattice, NoSuchWaveError, Plane, PlaneWave, PointForce, greens_function, solve

X, Y = np.array([[0, 1, 0, -3, 7], [0, 0, 1, 2, -9]])
MATRICES = ["negative", "two", "three", "indefinite"]
BOTTOM_OFF_CENTRE = along_axes(-0.3, 1, (0, (2, 0), 0.5), ground=1.6)
"""Its lowest wave is at the edge of the zone."""


def summed_over_the_zone(lattice, omega, count=256):
    """G at (X, Y) by the trapezoid rule, from the springs as the user gave them. It needs damping."""
    size, components = lattice.branches, lattice.components
    k, q = np.meshgrid(*[2 * np.pi * np.arange(count) / count] * 2, indexing="ij")
    own = np.diag(np.repeat(omega**2 * lattice.masses - lattice.ground, components))
    matrix = np.tile(own, (count, count, 1, 1))
    for spring in lattice.springs:
        block = np.array(spring.stiffness)
        if not block.ndim:
            span = lattice.span(spring)
            block = block * (np.outer(span, span) / (span @ span) if lattice.in_plane else np.eye(components))
        stretch = np.zeros((count, count, lattice.sites_per_cell), complex)
        stretch[..., spring.start] -= 1
        stretch[..., spring.end] += np.exp(1j * (k * spring.dx + q * spring.dy))
        matrix -= np.einsum("kqs,kqt,ab->kqsatb", stretch.conj(), stretch, block).reshape(count, count, size, size)
    return np.fft.ifft2(np.linalg.inv(matrix), axes=(0, 1))[X, Y]


@pytest.mark.parametrize(
    "lattice", [*(LATTICES[name] for name in [*MATRICES, "grounded-honeycomb"]), BOTTOM_OFF_CENTRE]
)
def test_the_damped_green_function_is_the_sum_over_the_zone(lattice):
    found = greens_function(lattice, OMEGA + 0.15j, X, Y)
    assert found.ravel() == pytest.approx(summed_over_the_zone(lattice, OMEGA + 0.15j).ravel(), abs=1e-12)


@pytest.mark.parametrize("omega", [1e-6, 0.3, 0.6324, 0.6325, 1.17, 2.5, 3.1])
def test_ground_shifts_the_square_of_the_frequency(omega):
    """The bands start at omega = 0.63246. Below that the shifted frequency is imaginary."""
    expected = greens_function(Plane(), cmath.sqrt(omega**2 - 0.4), X, Y)
    assert greens_function(LATTICES["grounded"], omega, X, Y) == pytest.approx(expected, abs=1e-11)


def test_stiff_ground_leaves_the_band_as_wide_as_it_was():
    """So a frequency in its middle is not warned of as one near an end."""
    expected = greens_function(Plane(), math.sqrt(100.0078125**2 - 1e4), X, Y)
    assert greens_function(Lattice.square(ground=1e4), 100.0078125, X, Y) == pytest.approx(expected, abs=1e-11)


def test_below_the_gap_nothing_propagates_and_at_its_edge_g_is_infinite():
    plane = Plane(lines=[Crack(3)], lattice=Lattice.square(ground=0.25))
    pushed = solve(plane, PointForce(0.3, site=(1, 1)))
    assert (pushed.radiated_power, len(pushed.far_waves(30))) == (0, 0)
    with pytest.raises(NoSuchWaveError, match=r"runs from omega = 0\.5 to"):
        solve(plane, PlaneWave(0.3, theta_deg=20))
    with pytest.raises(LatsimError, match="stands still"):
        solve(plane, PointForce(0.5))


def test_ground_shifts_the_cut_offs_between_two_lines():
    duct = Plane(lines=[Crack(math.inf), Crack(math.inf, tip=(1, 3))], lattice=Lattice.square(ground=0.44))
    with pytest.raises(LatsimError, match="cut-off"):
        solve(duct, PointForce(1.2))


@pytest.mark.parametrize(
    "lattice", [BOTTOM_OFF_CENTRE, *(pytest.param(LATTICES[name], marks=pytest.mark.slow) for name in MATRICES)]
)
def test_the_far_waves_are_the_limit_of_the_field(lattice):
    direction = np.arange(1.0, lattice.components + 1) if lattice.components > 1 else None
    pushed = solve(Plane(lines=[Crack(2)], lattice=lattice), PointForce(OMEGA, site=(1, 1), direction=direction))
    x, y = 7_000_000, 4_000_000
    waves = pushed.far_waves(math.degrees(math.atan2(y, x)))
    limit = sum(
        each.amplitude * np.asarray(each.polarisation) * np.exp(1j * (each.kx * x + each.ky * y)) for each in waves
    )
    assert pushed.field(x, y) * math.hypot(x, y) ** 0.5 == pytest.approx(limit, abs=1e-4 * np.abs(limit).max())


@pytest.mark.parametrize(
    ("components", "omega"), [(2, OMEGA), (3, OMEGA + 0.1j), pytest.param(3, 1e-3, marks=pytest.mark.slow)]
)
def test_an_isotropic_matrix_gives_each_component_the_waves_of_the_scalar_lattice(components, omega):
    defects = {"lines": [Crack(3)], "masses": {(1, 2): 2.0}}
    unit = np.eye(components)
    scalar = solve(Plane(lattice=along_axes(1, 0.7), **defects), PlaneWave(omega, theta_deg=35))
    for branch in range(components):
        wave = PlaneWave(omega, theta_deg=35, branch=branch)
        own = solve(Plane(lattice=along_axes(unit, 0.7 * unit), **defects), wave)
        assert own.field(X, Y) == pytest.approx(np.outer(scalar.field(X, Y), unit[branch]), abs=1e-11)
    if not omega.imag:
        assert own.cross_section == pytest.approx(scalar.cross_section, rel=1e-9)
        assert own.far_field(70, branch=branch) == pytest.approx(scalar.far_field(70), rel=1e-9)


@pytest.mark.slow
def test_each_branch_of_a_diagonal_matrix_is_one_component():
    """The two soft components coincide everywhere, and the stiff one lies above them."""
    lattice = along_axes(np.diag([1, 2, 1]), np.diag([1, 2, 1]))
    for branch, component in enumerate([0, 2, 1]):
        stiffness = 1 + (component == 1)
        scalar = solve(
            Plane(lines=[Crack(3)], lattice=along_axes(stiffness, stiffness)), PlaneWave(OMEGA, theta_deg=35)
        )
        own = solve(Plane(lines=[Crack(3)], lattice=lattice), PlaneWave(OMEGA, theta_deg=35, branch=branch))
        assert own.field(X, Y) == pytest.approx(np.outer(scalar.field(X, Y), np.eye(3)[component]), abs=1e-11)


def test_far_waves_that_share_a_wave_vector_along_one_line_have_a_branch_each():
    pushed = solve(Plane(lattice=along_axes([[1, 0.25], [0.25, 1]], 1)), PointForce(OMEGA, direction=(1, 0)))
    assert sorted(wave.branch for wave in pushed.far_waves(90)) == [0, 1]


def test_coinciding_waves_count_by_where_their_kinetic_energy_lies():
    """Three layers, all tied together, have two such branches. Their waves sum to 0 over the layers."""
    within = [(s, (*step, s), 1) for s in range(3) for step in [(1, 0), (0, 1)]]
    layers = on_squares([*within, (0, 1, 0.2), (1, 2, 0.2), (2, 0, 0.2)], positions=[(0, 0), (0.3, 0.1), (0.1, 0.3)])
    summing_to_0 = np.linalg.svd(np.ones((1, 3)))[2][1:].T
    expected = summing_to_0 @ np.linalg.eigh(summing_to_0.T @ np.diag([0, 1, 2]) @ summing_to_0)[1]
    for branch in 1, 2:
        lit = solve(Plane(lattice=layers), PlaneWave(1.3, theta_deg=20, branch=branch))
        assert np.abs(lit.field(0, 0)) == pytest.approx(math.sqrt(3) * np.abs(expected[:, branch - 1]), abs=1e-12)
        assert equation_residual(lit, range(2), range(2)) < 1e-13


def test_a_spring_to_ground_is_a_change_of_mass_at_one_frequency():
    wave = PlaneWave(OMEGA, theta_deg=35)
    grounded = solve(Plane(grounds={(1, 0): 0.6 - 0.1j}), wave, "green")
    lighter = solve(Plane(masses={(1, 0): 1 - (0.6 - 0.1j) / OMEGA**2}), wave, "green")
    assert grounded.field(X, Y) == pytest.approx(lighter.field(X, Y), abs=1e-13)
    assert grounded.powers == pytest.approx(lighter.powers, rel=1e-12)


@pytest.mark.parametrize("name", ["grounded", "two"])
def test_every_kind_of_defect_obeys_newtons_law(name):
    lit = solve(geometry("plane", name, lossy=True), PlaneWave(OMEGA, theta_deg=35), "green")
    assert equation_residual(lit, range(-4, 7), range(-1, 5)) < 1e-12


def test_a_long_crack_through_negative_springs_obeys_newtons_law():
    """Its matrix is solved as a Toeplitz one."""
    lattice = along_axes(1, 1, (0, (1, 1), -0.1), ground=0.2)
    lit = solve(Plane(lines=[Crack(120)], lattice=lattice), PlaneWave(OMEGA, theta_deg=35), "green")
    assert equation_residual(lit, [-121, -120, -119, -60, -1, 0], range(-1, 1)) < 1e-12
