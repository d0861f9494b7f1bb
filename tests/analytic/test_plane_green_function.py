"""The Green's function of the open plane, against closed forms, the lattice equation and sums in k."""

import mpmath
import numpy as np
import pytest
from lattices import EVERY
from scipy import special

from latsim import AccuracyWarning, LatsimError, Lattice, Plane, greens_function

SQUARE, SCALED = Lattice.square(), Lattice.square(stiffness=4, mass=4)
SOME = {
    name: EVERY[name] for name in ("diagonal", "diatomic", "elastic-square", "long-springs", "far-resonator", "atoms")
}


def on_diagonal(omega, n):
    """G(n, n) of the square lattice is a Legendre function of the second kind (Morita, J. Math. Phys. 12, 1744)."""
    with mpmath.workdps(30):
        energy = (4 - (mpmath.mpc(omega) + 1e-25j) ** 2) / 2
        return complex(
            -mpmath.sign(energy.real) * mpmath.legenq(n - 0.5, 0, energy**2 / 2 - 1, type=3) / (2 * mpmath.pi)
        )


def residual(lattice, omega, x, y):
    """Of the lattice equation in one cell, less the source."""
    steps = np.arange(-2, 3)
    u = greens_function(lattice, omega, x + steps, y + steps[:, None])
    u = u.reshape(5, 5, lattice.sites_per_cell, lattice.components, lattice.branches)
    left = omega**2 * lattice.masses[:, None, None] * u[2, 2]
    for spring, direction in zip(lattice.springs, lattice.table.direction, strict=True):
        block = spring.stiffness * np.outer(direction, direction)
        left[spring.start] += block @ (u[2 + spring.dy, 2 + spring.dx, spring.end] - u[2, 2, spring.start])
        left[spring.end] += block @ (u[2 - spring.dy, 2 - spring.dx, spring.start] - u[2, 2, spring.end])
    return np.abs(left.reshape(lattice.branches, -1) - np.eye(lattice.branches) * (x == y == 0)).max()


@pytest.mark.parametrize(
    "omega", [1e-8, 1e-3, 0.7, 1.99, 2.001, 2.5, 2.82, 2.83, 5.0, 1 + 1e-7j, 2 + 1e-3j, 0.3 + 0.5j]
)
def test_the_diagonal_is_a_legendre_function(omega):
    n = np.array([0, 1, 7, 300])
    exact = np.array([on_diagonal(omega, each) for each in n.tolist()])
    assert np.abs(greens_function(SQUARE, omega, n, n) - exact).max() < 1e-13
    assert np.abs(4 * greens_function(SCALED, omega, n, n) - exact).max() < 1e-12


@pytest.mark.parametrize("omega", [0.05, 1.0, 2.4, 1.3 + 1e-6j])
def test_steepest_descent_and_levins_rule_agree_at_any_distance(omega):
    x, y = np.array([[3000, 17, 10**5, -(10**6), 700_000], [2500, -5000, 3, 999_995, 10**5]])
    assert np.abs(greens_function(SQUARE, omega, x, y) - 4 * greens_function(SCALED, omega, x, y)).max() < 1e-12


def test_long_waves_far_away_are_hankels():
    omega, x, y = 1e-7, 3 * 10**8, 4 * 10**8
    assert abs(greens_function(Plane(), omega, x, y) + 0.25j * special.hankel1(0, omega * 5e8)) < 1e-12


@pytest.mark.parametrize("name", EVERY)
def test_it_obeys_the_lattice_equation(name):
    lattice = EVERY[name]
    omega = 0.43 * lattice.highest_frequency
    assert max(residual(lattice, omega, *cell) for cell in [(0, 0), (14, -13)]) < 1e-13


@pytest.mark.parametrize("name", ["triangular", "honeycomb"])
def test_it_obeys_the_lattice_equation_a_million_cells_away(name):
    assert residual(EVERY[name], 1.1, 10**6, -654_321) < 1e-12


@pytest.mark.parametrize("name", SOME)
def test_with_damping_it_is_a_sum_over_the_zone_and_tends_to_the_undamped_one(name):
    lattice = SOME[name]
    omega, (x, y), size = (0.4 + 0.08j) * lattice.highest_frequency, (2, -1), lattice.branches
    k, q = np.meshgrid(*[2 * np.pi * np.arange(160) / 160] * 2)
    matrix = np.tile(omega**2 * np.diag(np.repeat(lattice.masses, lattice.components)), (*k.shape, 1, 1))
    for spring, direction in zip(lattice.springs, lattice.table.direction, strict=True):
        stretch = np.zeros((*k.shape, lattice.sites_per_cell, lattice.components), complex)
        stretch[..., spring.start, :] -= direction
        stretch[..., spring.end, :] += np.exp(1j * (k * spring.dx + q * spring.dy))[..., None] * direction
        stretch = stretch.reshape(*k.shape, size)
        matrix -= spring.stiffness * stretch.conj()[..., None] * stretch[..., None, :]
    summed = np.mean(np.linalg.inv(matrix) * np.exp(1j * (k * x + q * y))[..., None, None], axis=(0, 1))
    assert np.abs(greens_function(lattice, omega, x, y) - summed.squeeze()).max() < 1e-12

    undamped, slightly = (greens_function(lattice, omega.real * (1 + share), x, y) for share in (0, 1e-10j))
    assert np.abs(undamped - slightly).max() < 1e-8 * max(1, np.abs(undamped).max())


def test_pressure_and_shear_do_not_cancel_each_others_digits_in_long_waves():
    assert residual(Lattice.triangular(in_plane=True), 1e-4, 3, 20) < 1e-13


def test_at_the_dirac_point_it_is_finite():
    at, beside = (greens_function(Lattice.honeycomb(), np.sqrt(3) + step, 1, 2) for step in (0, 1e-9))
    assert np.abs(at - beside).max() < 1e-7


@pytest.mark.parametrize(
    ("lattice", "omega"),
    [
        (SQUARE, 2),
        (SQUARE, np.sqrt(8)),
        (SCALED, 2),
        (Lattice.triangular(), np.sqrt(8)),
        (Lattice.triangular(), 3),
        (Lattice.honeycomb(), np.sqrt(2)),
        (EVERY["kagome"], np.sqrt(6)),
    ],
)
def test_it_is_refused_where_it_is_infinite(lattice, omega):
    with pytest.raises(LatsimError, match=r"infinite at omega = .* stands still"):
        greens_function(lattice, omega, 0, 0)


def test_it_warns_where_the_last_bit_of_omega_matters():
    with pytest.warns(AccuracyWarning, match="last bit of omega"):
        greens_function(SQUARE, 2 + 1e-10, 0, 0)
    with pytest.warns(AccuracyWarning, match="last bit of omega"):
        greens_function(SQUARE, 1.0, 10**14, 0)


def test_it_is_refused_where_it_is_lost_in_rounding():
    with pytest.raises(LatsimError, match="lost in rounding"):
        greens_function(Lattice.triangular(), 1.2, 10**14, -(10**14) // 3)


def test_its_arguments():
    by_name = greens_function(Plane(), 1.0, x=[1, 2], y=3)
    assert np.array_equal(by_name, greens_function(SQUARE, 1.0, 0.0, [1, 2], 3))
    assert greens_function(SQUARE, 1.0, [], []).shape == (0,)
    with pytest.raises(LatsimError, match="no floquet_phase"):
        greens_function(Plane(), 1.0, 0.5, 1, 2)
