"""The modes and the Green's functions of lattices with springs to ground, and with negative and matrix springs."""

import math
from fractions import Fraction

import numpy as np
import pytest
from couplings import LATTICES, along_axes
from helpers import singular_frequencies

from latsim import (
    Crack,
    CrackArray,
    DuctMode,
    GuidedMode,
    Lattice,
    PlaneWave,
    Waveguide,
    band_top,
    greens_function,
    guided_modes,
    scattering_matrix,
    solve,
)

AXES = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]


def turned(*values):
    """A matrix with these eigenvalues, along axes of no symmetry."""
    return (AXES * values) @ AXES.T


SPECIAL = {
    "isotropic": along_axes(np.eye(3), 2 * np.eye(3), ground=0.1),
    "two-alike": along_axes(turned(1, 1, 3), turned(1, 1, 2)),
    "singular": along_axes(turned(1, 1, 0), turned(0, 1, 1), (0, (1, 1), turned(1, 0, 1))),
    "one-reaches-further": along_axes(np.eye(2), np.eye(2), (0, (2, 0), np.diag([0.3, 0]))),
}
EVERY = LATTICES | SPECIAL


def bloch_matrix(lattice, omega, kx, ky):
    """omega^2 m - K, straight from the springs as they were given."""
    size = lattice.components
    on_site = np.diag(np.repeat(omega**2 * lattice.masses - lattice.ground, size))
    matrix = np.zeros((*ky.shape, *on_site.shape), complex) + on_site
    for spring in lattice.springs:
        line = lattice.span(spring) / np.linalg.norm(lattice.span(spring))
        of_a_number = np.outer(line, line) if lattice.in_plane else np.eye(size)
        stiffness = np.array(spring.stiffness) * (1 if np.ndim(spring.stiffness) else of_a_number)
        start, end = (slice(site * size, (site + 1) * size) for site in (spring.start, spring.end))
        step = np.exp(1j * (kx * spring.dx + ky * spring.dy))[..., None, None]
        matrix[..., start, start] -= stiffness
        matrix[..., end, end] -= stiffness
        matrix[..., start, end] += stiffness * step
        matrix[..., end, start] += stiffness / step
    return matrix


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize(("spacing", "stagger"), [(3, 0), (2, 2), (9, -1)])
def test_the_greens_function_of_an_array_is_its_fourier_integral(name, spacing, stagger):
    lattice = EVERY[name]
    omega = 1.2 + 0.3j
    kx = 2 * np.pi * np.arange(400)[:, None] / 400
    ky = (0.4 + 2 * np.pi * np.arange(spacing) - stagger * kx) / spacing
    inverse = np.linalg.inv(bloch_matrix(lattice, omega, kx, ky))
    array = CrackArray(spacing=spacing, stagger=stagger, length=0, lattice=lattice)
    for x, y in (0, 0), (2, 1):
        integral = (inverse * np.exp(1j * (kx * x + ky * y))[..., None, None]).mean(axis=(0, 1))
        assert greens_function(array, omega, 0.4, x, y) == pytest.approx(integral.squeeze(), abs=1e-12)


SETTINGS = {
    "array": (lambda **given: CrackArray(spacing=4, stagger=1, length=5, **given), PlaneWave, {"beta_deg": 20}),
    "ducts": (
        lambda **given: CrackArray(spacing=3, stagger=1, length=math.inf, **given),
        DuctMode,
        {"floquet_phase": 0.3},
    ),
    "guide": (lambda **given: Waveguide(width=4, lines=[Crack(5, tip=(0, 1))], **given), GuidedMode, {}),
}


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("ground", [1e-8, 0.4, 90, 3e3])
def test_a_ground_shifts_the_square_of_the_frequency(setting, ground):
    make, wave, options = SETTINGS[setting]
    omega = math.sqrt(ground + 1.3)
    shifted = math.sqrt(Fraction(omega) ** 2 - Fraction(ground))
    grounded = solve(make(lattice=Lattice.square(ground=ground)), wave(omega, **options))
    plain = solve(make(), wave(shifted, **options))
    assert abs(grounded.transmittance - plain.transmittance) < 10 * (grounded.error_estimate + plain.error_estimate)
    assert grounded.error_estimate < 1e-13 * (10 + ground)


@pytest.mark.parametrize("length", [4, math.inf])
def test_a_ground_shifts_the_squares_of_the_singular_frequencies(length):
    plain, grounded = (
        singular_frequencies(CrackArray(spacing=4, stagger=1, length=length, lattice=lattice), "beta_deg", 25)
        for lattice in (Lattice.square(), Lattice.square(ground=0.4))
    )
    assert grounded**2 == pytest.approx(plain**2 + 0.4, abs=1e-13)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("omega", [1.1, 1.1 + 0.02j])
@pytest.mark.parametrize("name", ["isotropic", "two-alike"])
def test_a_wave_of_branches_that_coincide_scatters_as_a_scalar_one(setting, omega, name):
    make, wave, options = SETTINGS[setting]
    scalar = along_axes(1, 2, ground=0.1) if name == "isotropic" else along_axes(1, 1)
    coupled = solve(make(lattice=SPECIAL[name]), wave(omega, **options))
    alone = solve(make(lattice=scalar), wave(omega, **options))
    assert coupled.transmittance == pytest.approx(alone.transmittance, abs=1e-11)
    assert coupled.reflectance == pytest.approx(alone.reflectance, abs=1e-11)


@pytest.mark.parametrize(("spacing", "stagger"), [(3, 1), (23, 1), (12, 11)])
def test_components_that_do_not_couple_transmit_as_three_lattices(spacing, stagger):
    def transmission(first, second):
        array = CrackArray(spacing=spacing, stagger=stagger, length=3, lattice=along_axes(first, second))
        return scattering_matrix(array, 1.17, 0.4, "green").total_transmission

    apart = sum(map(transmission, (1, 2, 3), (1, 0.5, 2)))
    assert transmission(turned(1, 2, 3), turned(1, 0.5, 2)) == pytest.approx(apart, abs=1e-11)


def test_the_top_of_a_band_is_that_of_the_lattice_as_given_for_collinear_cracks_too():
    collinear = CrackArray(spacing=0, stagger=7, length=3, lattice=Lattice.square(stiffness=(1, 4)))
    assert band_top(collinear, theta_deg=[0, 90]) == pytest.approx([2, 4])
    assert band_top(collinear, beta_deg=0) == pytest.approx(4)


def test_a_guide_at_a_flat_band_has_the_modes_of_the_frequencies_just_below():
    """Along y each site is only tied to the walls, with omega = 2. Along x its band starts there."""
    springs = [(0, (1, 0), [[1, 0], [0, 0]]), (0, (0, 1), np.eye(2)), (0, (1, 1), np.eye(2))]
    lattice = Lattice(vectors=[(1, 0), (0, 1)], positions=[(0, 0)], masses=1, springs=springs)
    modes = guided_modes(Waveguide(width=1, lattice=lattice), 2.0)
    assert [(mode.direction, mode.flux) for mode in modes] == [(1, 0), (-1, 0)]
    assert [mode.kx for mode in modes] == pytest.approx([0, 0], abs=1e-6)
