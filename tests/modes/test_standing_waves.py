"""G near the frequencies at which a wave stands still: saddle points, ends of bands, flat bands; and Dirac points."""

import math

import numpy as np
import pytest
from elliptic import KNOWN, at_source
from helpers import SLOW_TESTS
from lattices import EVERY, NEAREST, on_squares
from scipy import optimize
from supercells import Supercell

from latsim import LatsimError, Lattice, Plane, PlaneWave, greens_function, solve
from latsim.analytic.plane.green_function import GreenFunction
from latsim.modes.plane.medium import Medium

X, Y = np.array([[0, 1, 3, -7], [0, 0, 2, 11]])


def with_estimate(lattice, omega, x, y):
    medium = Medium(lattice, omega)
    assert not medium.is_singular
    green = GreenFunction(medium)
    return green.at(x, y), green.error


@pytest.mark.parametrize(
    ("lattice", "omega", "expected"),
    [
        (Lattice.honeycomb(), 1.4142, -0.250004795 - 2.758558035j),
        (Lattice.honeycomb(), 2 + 1e-6j, -0.124993225 - 3.298210445j),
        (Lattice.triangular(), 8**0.5 + 1e-6j, 0.125004233 - 3.380948368j),
    ],
)
def test_beside_a_saddle_it_is_that_of_gftool(lattice, omega, expected):
    """`gf_z` of its honeycomb and triangular lattices."""
    assert np.ravel(greens_function(lattice, omega, 0, 0))[0] == pytest.approx(expected, abs=1e-9)


def near_each_standstill(seed):
    rng = np.random.default_rng(seed)
    count = None if SLOW_TESTS else 1
    for name, (_, _, squares) in KNOWN.items():
        for square in rng.permutation(squares)[:count].tolist():
            yield name, math.sqrt(square), 10.0 ** -int(rng.integers(2, 11)) * (1, -1, 1j, 1 + 1e-4j)[rng.integers(4)]


@pytest.mark.parametrize(("name", "still", "step"), list(near_each_standstill(seed=3)))
def test_at_the_source_it_is_an_elliptic_integral_to_the_last_bit_of_omega(name, still, step):
    omega = still + step
    values, estimate = with_estimate(KNOWN[name][0], omega, X[:1], Y[:1])
    exact = at_source(name, omega)
    last_bit = abs(at_source(name, omega + np.spacing(omega.real)) - exact)
    if name == "lieb":  # its flat band moves the other two sites only, and the estimate is of all three
        last_bit += abs(values[0, 1, 1]) ** 2 * np.spacing(omega.real)
    assert abs(values[0, 0, 0] - exact) < 10 * estimate
    assert estimate < 1e3 * last_bit + 1e-12


def random_lattice(rng, in_plane):
    springs = [(0, step, rng.uniform(0.3, 2)) for step in [(1, 0, 0), (0, 1, 0), (1, 1, 0)]]
    if in_plane:
        return Lattice(vectors=[(1, 0), (0.2, 1)], positions=[(0, 0)], masses=1, springs=springs, in_plane=True)
    springs += [(1, end, rng.uniform(0.3, 2)) for end in [0, (1, 0, 0), (0, 1, 1)]]
    return on_squares(springs, [(0, 0), (0.4, 0.3)], rng.uniform(0.5, 2, 2).tolist())


@pytest.mark.parametrize(("seed", "step"), [(0, 1e-9), (1, -1e-6), (2, 1e-8j)])
def test_off_the_source_it_does_not_depend_on_the_vectors_of_the_cell(seed, step):
    """Other vectors give other thresholds, and another path."""
    rng = np.random.default_rng(seed)
    lattice = random_lattice(rng, in_plane=seed % 2 == 1)
    level = optimize.root(lambda k: lattice.bands.with_velocities(k)[1][1], (3, 0.2), tol=1e-13)
    still, sheared = lattice.bands.frequencies(level.x)[1], Supercell(lattice, [(1, 1), (0, 1)])
    with pytest.raises(LatsimError, match="stands still"):
        greens_function(lattice, still, 0, 0)
    values, estimate = with_estimate(lattice, still + step, X, Y)
    others, other_estimate = with_estimate(sheared.lattice, still + step, *sheared.site(X, Y)[:2])
    assert np.abs(values - others).max() < 10 * (estimate + other_estimate) < 1e-11 / abs(step)


def test_a_flat_band_is_refused_even_if_no_other_band_comes_near():
    two_resonators = on_squares([*NEAREST, (0, 1, 0.7), (0, 2, 0.7)], [(0, 0), (0.3, 0.5), (0.5, 0.3)])
    for lattice, square in (two_resonators, 0.7), (KNOWN["lieb"][0], 2), (EVERY["kagome"], 6):
        with pytest.raises(LatsimError, match="flat band"):
            greens_function(lattice, math.sqrt(square), 0, 0)


def test_the_waves_of_weakly_coupled_chains_are_not_missed():
    """Their range of k is narrow. A mass 1 + d scatters (d omega^2)^2 |Im G| / (omega v) to first order."""
    chains, change, omega = Lattice.square(stiffness=(1, 1e-4)), 1e-7, 1.1
    faint = solve(Plane(masses={(0, 0): 1 + change}, lattice=chains), PlaneWave(omega, theta_deg=0))
    speed = math.sqrt(1 - omega**2 / 4)
    born = (change * omega**2) ** 2 * -greens_function(chains, omega, 0, 0).imag / (omega * speed)
    assert faint.cross_section == pytest.approx(born, rel=1e-6)
