"""Arrays with lines in them, and collinear cracks."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers
from lattices import EVERY

import latsim
from latsim import Crack, DefectArray, DuctMode, LatsimError, Lattice, PlaneWave, RigidLine
from latsim.model.descriptions import geometry_from

LATTICES = [Lattice.square(), Lattice.honeycomb(), Lattice.triangular(in_plane=True), EVERY["long-springs"]]
X, Y = np.mgrid[-25:15, -4:9]


@pytest.mark.parametrize("lattice", LATTICES, ids=range(len(LATTICES)))
@pytest.mark.parametrize("length", [4, math.inf])
@pytest.mark.parametrize("tip", [(0, 0), (2, 1), (-7, -3)])
def test_a_crack_array_written_as_lines_has_the_same_field_moved_with_the_tip(lattice, length, tip):
    array, omega = cracks(4, -3, length, lattice=lattice), 0.37 * lattice.highest_frequency
    as_lines = DefectArray(spacing=4, stagger=-3, lines=[Crack(length, tip=tip)], lattice=lattice)
    for wave in [PlaneWave(omega, beta_deg=25), *[DuctMode(omega, index=1, floquet_phase=0.7)] * array.semi_infinite]:
        expected, solution = latsim.solve(array, wave), latsim.solve(as_lines, wave)
        assert powers(solution) == pytest.approx(powers(expected), abs=1e-12)
        field, moved = expected.field(X, Y), solution.field(X + tip[0], Y + tip[1])
        phase = np.vdot(field, moved) / np.vdot(field, field)
        assert (abs(phase), np.abs(moved - phase * field).max()) == pytest.approx((1, 0), abs=1e-11)
        assert [order.duct for order in solution.orders] == [None] * len(expected.orders)


def test_one_crack_at_the_origin_has_the_closed_forms_of_a_crack_array():
    solution = latsim.solve(DefectArray(spacing=5, stagger=2, lines=[Crack(10**5)]), PlaneWave(0.5, beta_deg=10))
    assert solution.method == "wiener-hopf"
    assert solution.transmittance == latsim.solve(cracks(length=10**5), PlaneWave(0.5, beta_deg=10)).transmittance


@pytest.mark.parametrize("kind", [Crack, RigidLine])
@pytest.mark.parametrize("lattice", LATTICES[:3], ids=range(3))
@pytest.mark.parametrize("omega", [0.47, 0.47 + 0.01j])
def test_a_doubled_period_has_the_same_field_and_tells_its_two_alike_ducts_apart(kind, lattice, omega):
    omega *= lattice.highest_frequency
    single = DefectArray(spacing=3, stagger=-2, lines=[kind(math.inf, tip=(1, 2))], lattice=lattice)
    double = dataclasses.replace(single, spacing=6, stagger=-4, lines=[*single.lines, kind(math.inf, tip=(-1, 5))])
    wave = PlaneWave(omega, beta_deg=3)
    expected, solution = latsim.solve(single, wave), latsim.solve(double, wave)
    assert solution.field(X, Y) == pytest.approx(expected.field(X, Y), abs=1e-10)
    assert equation_residual(solution, range(-15, 6), range(-1, 7)) < 1e-11
    in_one = [order.duct_index for order in expected.orders if order.side == "transmitted"]
    in_two = [(order.duct, order.duct_index) for order in solution.orders if order.side == "transmitted"]
    assert in_two == [(duct, index) for duct in range(2) for index in in_one] != []


def test_lines_are_kept_in_one_period_and_merged():
    array = DefectArray(spacing=4, stagger=1, lines=[Crack(3, tip=(0, 1)), Crack(4, tip=(3, 5)), RigidLine(0)])
    assert array.lines == (Crack(5, tip=(2, 1)),)
    assert array == geometry_from(array.describe()) == pickle.loads(pickle.dumps(array))
    assert array != DefectArray(spacing=4, stagger=1)


def test_a_rigid_half_plane_reflects_all():
    solution = latsim.solve(DefectArray(spacing=1, lines=[RigidLine(math.inf)]), PlaneWave(1.1, beta_deg=30))
    (order,) = solution.orders
    assert order.amplitude == pytest.approx(-np.exp(2j * order.kx), abs=1e-13)  # it has a node at x = -1


@pytest.mark.parametrize("stagger", [5, -5])
@pytest.mark.parametrize("method", ["green", "modal"])
def test_collinear_cracks_are_broken_bonds_across_a_strip_with_x_and_y_exchanged(stagger, method):
    collinear, theta = latsim.CrackArray(spacing=0, stagger=stagger, length=3), -65
    exchanged = DefectArray(spacing=5, bonds={((-1, y), (0, y)): 0 for y in range(-3, 0)})
    expected = latsim.solve(exchanged, PlaneWave(1.7, theta_deg=90 - theta))
    by_beta = PlaneWave(1.7, beta_deg=theta + math.copysign(90, stagger))
    for solution in (latsim.solve(collinear, wave, method) for wave in (PlaneWave(1.7, theta_deg=theta), by_beta)):
        assert solution.geometry is collinear
        assert powers(solution) == pytest.approx(powers(expected), abs=1e-13)
        assert solution.field(X, Y) == pytest.approx(expected.field(Y, X), abs=1e-12)
        assert solution.opening() == pytest.approx(expected.field(0, [-3, -2, -1]) - expected.field(-1, [-3, -2, -1]))
        ours = sorted((order.side, round(order.kx, 9), round(order.ky, 9)) for order in solution.orders)
        assert ours == sorted((order.side, round(order.ky, 9), round(order.kx, 9)) for order in expected.orders)
    matrix = latsim.scattering_matrix(collinear, 1.7, solution.floquet_phase, method)
    assert np.exp(1j * stagger * np.array([each.kx for each in matrix.incoming])) == pytest.approx(
        np.exp(1j * solution.floquet_phase)
    )
    assert pickle.loads(pickle.dumps(collinear.upright)).given == collinear


@pytest.mark.parametrize("covered", [0.5, 0.75])
def test_long_waves_on_collinear_cracks_tend_to_lambs_limit(covered):
    """H. Lamb, Proc. London Math. Soc. 29, 523 (1898). The tips of a lattice leave an error of first order."""
    errors, phase = [], 0.01  # k p
    for period in (16, 32, 64, 128):
        array = latsim.CrackArray(spacing=0, stagger=period, length=covered * period)
        solution = latsim.solve(array, PlaneWave(2 * math.sin(phase / period / 2), beta_deg=0))
        kl = phase / math.pi * math.log(1 / math.cos(math.pi * covered / 2))
        errors.append(math.sqrt(solution.reflectance) / (kl / math.hypot(1, kl)) - 1)
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(2, abs=0.15)
    assert abs(2 * errors[-1] - errors[-2]) < 1e-3


@pytest.mark.parametrize("length", [4, 10**12])
def test_collinear_cracks_that_meet_let_nothing_through(length):
    for array in (
        latsim.CrackArray(spacing=0, stagger=4, length=length),
        DefectArray(spacing=0, stagger=4, lines=[Crack(length)]),
    ):
        assert powers(latsim.solve(array, PlaneWave(1.1, beta_deg=20))) == pytest.approx([1, 0], abs=1e-13)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: latsim.CrackArray(spacing=0, length=3), "spacing must be at least 1"),
        (lambda: latsim.CrackArray(spacing=0, stagger=5, length=math.inf), "length of at most 5"),
        (lambda: DefectArray(spacing=0, stagger=-5, lines=[RigidLine(math.inf)]), "length of at most 5"),
        (lambda: latsim.solve(cracks(0, 10**6, 10**5), PlaneWave(1, beta_deg=0)), "too large for any method"),
        (lambda: latsim.duct_modes(cracks(0, 5, 3), 1), "no duct between them"),
        (lambda: latsim.solve(cracks(0, 5, 3), PlaneWave(1, theta_deg=0)), "grazing"),
        (lambda: latsim.solve(cracks(0, 5, 3), PlaneWave(1, beta_deg=0), "wiener-hopf"), 'Use method="green"'),
        (
            lambda: DefectArray(spacing=3, stagger=1, lines=[Crack(3)], bonds={((0, 2), (0, 3)): 2}),
            "breaks that spring",
        ),
        (lambda: latsim.solve(cracks(length=math.inf), DuctMode(1, duct=1)), "only the duct 0"),
        (
            lambda: latsim.solve(
                DefectArray(spacing=4, lines=[RigidLine(math.inf)], lattice=LATTICES[3]), PlaneWave(1, beta_deg=0)
            ),
            "Lay 2 rigid lines side by side",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(call, message):
    with pytest.raises(LatsimError, match=message):
        call()
