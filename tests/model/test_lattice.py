import math
import pickle

import numpy as np
import pytest
from helpers import cracks
from lattices import EVERY, NEAREST, on_squares, supercell

import latsim
from latsim import Lattice

KX, KY = np.random.default_rng(0).uniform(-4, 4, (2, 40))


def test_the_named_lattices_have_their_textbook_bands():
    def sines(*phases):
        return sum(4 * np.sin(phase / 2) ** 2 for phase in phases)

    square = (2 * sines(KX) + 3 * sines(KY) + 0.5 * sines(KX + KY, KX - KY)) / 7
    assert Lattice.square(stiffness=(2, 3), diagonal=0.5, mass=7).frequencies(KX, KY)[:, 0] ** 2 == pytest.approx(
        square
    )
    triangular = sines(KX, (KX + 3**0.5 * KY) / 2, (KX - 3**0.5 * KY) / 2)
    assert Lattice.triangular().frequencies(KX, KY)[:, 0] ** 2 == pytest.approx(triangular)
    hopping = np.abs(np.exp(1j * KY) + 2 * np.exp(-0.5j * KY) * np.cos(3**0.5 * KX / 2))
    squares = Lattice.honeycomb(mass=(1, 2)).frequencies(KX, KY) ** 2
    assert (3 - squares) * (3 - 2 * squares) == pytest.approx(np.outer(hopping**2, [1, 1]))


def test_long_in_plane_waves_on_the_triangular_lattice_are_isotropic_and_keep_their_digits():
    speeds = Lattice.triangular(in_plane=True).frequencies(1e-12 * KX, 1e-12 * KY) / (1e-12 * np.hypot(KX, KY)[:, None])
    assert speeds == pytest.approx(np.tile([(3 / 8) ** 0.5, (9 / 8) ** 0.5], (40, 1)), rel=1e-12)


@pytest.mark.parametrize("lattice", EVERY.values(), ids=EVERY)
def test_group_velocities_are_the_gradients_of_the_bands(lattice):
    slopes = [
        (lattice.frequencies(KX + x, KY + y) - lattice.frequencies(KX - x, KY - y)) / 2e-6 for x, y in 1e-6 * np.eye(2)
    ]
    assert np.array(lattice.group_velocities(KX, KY)) == pytest.approx(
        np.array(slopes), abs=1e-7 * lattice.highest_frequency
    )


def test_a_band_has_no_velocity_where_it_has_no_gradient():
    assert np.isnan(Lattice.honeycomb().group_velocities(4 * math.pi / 27**0.5, 0)).all()
    assert np.isnan(Lattice.honeycomb().group_velocities(0, 0)[0]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("name", "top"), [("triangular", 3), ("honeycomb", 6**0.5), ("elastic-triangular", 6**0.5), ("kagome", 6**0.5)]
)
def test_the_highest_frequency(name, top):
    assert EVERY[name].highest_frequency == pytest.approx(top, rel=1e-14)


def test_the_band_along_a_ray_ends_at_the_zone_or_where_it_turns_over():
    triangular = cracks(lattice=Lattice.triangular())
    assert latsim.band_top(triangular, theta_deg=[0, 30, 60]) == pytest.approx([3, 8**0.5, 3])
    # omega^2 = 4 sin^2(k / 2) + 4 sin^2(k) is largest, 25 / 4, at cos k = -1 / 4.
    turning = cracks(lattice=on_squares([*NEAREST, (0, (2, 0), 1)]))
    assert latsim.band_top(turning, theta_deg=0) == pytest.approx(2.5, rel=1e-14)
    solution = latsim.solve(turning, latsim.PlaneWave(2.2, theta_deg=0))
    strongest = max(solution.orders, key=lambda order: order.efficiency)
    assert -strongest.kx < math.acos(-1 / 4)  # of the two waves, the longer


def test_on_an_optical_branch_the_energy_runs_against_the_phase():
    endless = cracks(4, 0, math.inf, lattice=Lattice.honeycomb())
    assert latsim.sweep(endless, omega=2.3, beta_deg=[10, 170], branch=1).status.values.tolist() == ["wrong-side", "ok"]


@pytest.mark.parametrize("lattice", EVERY.values(), ids=EVERY)
def test_lattices_are_values(lattice):
    again = pickle.loads(pickle.dumps(lattice))
    assert (again, hash(again), repr(again)) == (lattice, hash(lattice), repr(lattice))
    assert eval(repr(lattice)) == Lattice.from_description(lattice.describe()) == lattice != Lattice.square()
    with pytest.raises(AttributeError, match="cannot be changed"):
        lattice.masses = 2


def test_a_table_of_the_unit_square_lattice_is_that_lattice():
    typed = on_squares({((3, 3), (2, 3)): 1, ((0, 0), (0, 1)): 1.0, ((0, 0), (1, 1)): 0})
    assert cracks(lattice=typed) == cracks()
    assert latsim.solve(cracks(length=math.inf, lattice=typed), latsim.PlaneWave(1, beta_deg=5)).method == "wiener-hopf"


def test_a_crack_breaks_the_springs_that_cross_it():
    counts = {
        name: cracks(5, 2, 3, lattice=EVERY[name]).defect_count for name in ("diagonal", "honeycomb", "long-springs")
    }
    assert counts == {"diagonal": 9, "honeycomb": 3, "long-springs": 9}


HONEYCOMB = Lattice.honeycomb()
REFUSALS = [
    (lambda: on_squares([(0, (1, 0), 1)]), "separate chains"),
    (lambda: Lattice.square(stiffness=(1, 0)), "separate chains"),
    (lambda: Lattice.square(stiffness=0, diagonal=1), "into 2 lattices"),
    (lambda: on_squares(NEAREST, [(0, 0), (0.5, 0.5)]), "no path of springs leads from site 0 to site 1"),
    (lambda: Lattice.square(in_plane=True), "sheared"),
    (lambda: Lattice(**HONEYCOMB._arguments() | {"in_plane": True}), "sheared or folded"),
    (lambda: Lattice.square(diagonal=-0.6), "negative"),
    (lambda: Lattice.honeycomb(mass=(1, -1)), "mass of site 1 must be greater than 0"),
    (lambda: Lattice.honeycomb(mass=(1, 2, 3)), "one number, or 2"),
    (lambda: on_squares([*NEAREST, ((4, 4), (3, 4), 1)]), "listed twice"),
    (lambda: on_squares([*NEAREST, (0, (0, 0), 1)]), "one site"),
    (lambda: on_squares([*NEAREST, (0, (9, 0), 1)]), "larger cell"),
    (lambda: on_squares([(0, (1, 0))]), "site, site, stiffness"),
    (lambda: on_squares([(0, (1, 0, 1), 1)]), "sites 0 to 0"),
    (lambda: Lattice(vectors=[(1, 0), (2, 0)], positions=[(0, 0)], masses=1, springs=NEAREST), "parallel"),
    (lambda: Lattice.triangular(in_plane="no"), "True or False"),
    (lambda: supercell(HONEYCOMB, 3, 3), "limit is 16"),
    (lambda: Lattice.from_description({"name": "hexagonal"}), "square, triangular, honeycomb"),
    (lambda: Lattice.from_description({"name": "honeycomb", "in_plane": True}), "no part of the honeycomb"),
    (lambda: cracks(lattice="triangular"), r"Lattice.triangular\(\)"),
    (lambda: latsim.DefectArray(spacing=2, pinned=[(0, 0)], lattice=HONEYCOMB), r"\(x, y, s\)"),
    (lambda: latsim.DefectArray(spacing=2, bonds={((0, 0, 0), (1, 0, 0)): 0}, lattice=HONEYCOMB), "Use one of"),
    (lambda: latsim.solve(cracks(), latsim.PlaneWave(1, beta_deg=0, branch=1)), "only the branch 0"),
    (lambda: latsim.solve(cracks(lattice=HONEYCOMB), latsim.PlaneWave(1, beta_deg=0, branch=1)), "branch 1, which"),
    (lambda: latsim.solve(cracks(lattice=HONEYCOMB), latsim.PlaneWave(1e-11, beta_deg=0)), "resolved"),
    (lambda: latsim.solve(cracks(lattice=HONEYCOMB), latsim.PlaneWave(1, beta_deg=0), "wiener-hopf"), "unit masses"),
    (lambda: latsim.solve(cracks(lattice=HONEYCOMB), latsim.PlaneWave(1, beta_deg=0)).field(0, 0, 2), "no site"),
    (lambda: latsim.solve(cracks(2000, 0, math.inf, lattice=HONEYCOMB), latsim.PlaneWave(1, beta_deg=0)), "at a cut"),
    (lambda: latsim.duct_modes(cracks(10**5, 0, lattice=HONEYCOMB), 1), "would take hours"),
    (lambda: latsim.WienerHopfKernel(cracks(lattice=HONEYCOMB), 1, 0), "unit square"),
    (
        lambda: latsim.solve(cracks(4, 0, lattice=Lattice.triangular()), latsim.PlaneWave(1, beta_deg=30 + 60)),
        "grazing",
    ),
]


@pytest.mark.parametrize(("call", "words"), REFUSALS)
def test_what_is_no_lattice_or_no_wave_on_it_is_refused_with_the_reason(call, words):
    with pytest.raises(latsim.LatsimError, match=words):
        call()
