"""Branches that cross or touch. A lattice written with a larger cell must give what it gives with its own."""

import math

import numpy as np
import pytest
from lattices import EVERY, on_squares
from supercells import Supercell

from latsim import AccuracyWarning, LatsimError, Lattice, Plane, PlaneWave, PointForce, greens_function, solve
from latsim.modes.plane import arcs

SQUARE, TRIANGULAR, HONEYCOMB = Lattice.square(), Lattice.triangular(), Lattice.honeycomb()
WIDE, TALL, BOTH, TRIPLE, SHEARED = (
    np.diag([2, 1]),
    np.diag([1, 2]),
    np.diag([2, 2]),
    np.diag([3, 1]),
    [(1, 1), (-1, 1)],
)
ROOT_2, ROOT_3 = math.sqrt(2), math.sqrt(3)
X, Y = np.array([[0, 1, 0, -3, 7], [0, 0, 1, 2, -9]])


def limit_of(solution, angle, x, y, s):
    """What each far wave toward an angle comes to at some sites, without its 1 / sqrt(r)."""
    lattice, values = solution.geometry.lattice, []
    for wave in solution.far_waves(angle):
        phase = np.stack([x, y], axis=-1) @ lattice.vectors @ (wave.kx, wave.ky)
        shape = np.reshape(wave.polarisation, (lattice.sites_per_cell, -1))[s]
        values.append(wave.amplitude * shape * np.exp(1j * phase)[..., None])
    return values


def with_masses(cell, rng):
    """The same defects in the lattice's own terms and in those of the larger cell."""
    masses = {(int(x), int(y), 0): rng.uniform(0.3, 3) for x, y in rng.integers(-2, 3, (3, 2))}
    moved = {cell.site(*site): mass for site, mass in masses.items()}
    return Plane(masses=masses, lattice=cell.own), Plane(masses=moved, lattice=cell.lattice)


def assert_alike(cell, own, larger, angles, factor=1):
    sites = cell.site(X, Y)
    assert larger.error_estimate < 1e-10
    assert larger.powers == pytest.approx(own.powers, rel=1e-10)
    difference = np.abs(larger.field(*sites) - factor * own.field(X, Y, 0)).max()
    assert difference < 10 * (larger.error_estimate + own.error_estimate)
    for angle in angles:
        expected, found = limit_of(own, angle, X, Y, 0 * X), limit_of(larger, angle, *sites)
        assert len(found) == len(expected)
        assert np.abs(sum(found) - factor * sum(expected)).max() < 1e-10


@pytest.mark.parametrize(
    ("lattice", "matrix", "omega"),
    [
        (SQUARE, WIDE, 2.3),  # the bands cross toward 30 degrees
        (SQUARE, TALL, ROOT_2),  # they touch at the edge of the zone
        pytest.param(SQUARE, WIDE, math.sqrt(6) + 1e-9, marks=pytest.mark.slow),
        pytest.param(SQUARE, BOTH, ROOT_2 - 1e-12, marks=pytest.mark.slow),
        pytest.param(SQUARE, TRIPLE, 1.0, marks=pytest.mark.slow),
        (TRIANGULAR, SHEARED, 2.0),
        pytest.param(HONEYCOMB, TALL, ROOT_3 + 1e-4, marks=pytest.mark.slow),  # beside the Dirac point
        pytest.param(EVERY["elastic-triangular"], TALL, 1.3, marks=pytest.mark.slow),
    ],
)
def test_a_force_does_the_same_in_a_larger_cell(lattice, matrix, omega):
    cell, rng = Supercell(lattice, matrix), np.random.default_rng(20)
    direction = (0.6, 0.8) if lattice.in_plane else None
    own, larger = (
        solve(plane, PointForce(omega, site=site, direction=direction))
        for plane, site in zip(with_masses(cell, rng), [(1, 0, 0), cell.site(1, 0)], strict=True)
    )
    assert_alike(cell, own, larger, [0, 1e-6, 30, 45, 90, 210 + 1e-7, *rng.uniform(0, 360, 3)])


@pytest.mark.slow
def test_g_is_regular_where_thresholds_meet_along_every_axis_of_symmetry():
    lattice = EVERY["elastic-triangular"]
    at, below, above = (greens_function(lattice, ROOT_3 + step, 0, 0) for step in (0, -1e-6, 1e-6))
    assert at == pytest.approx((below + above) / 2, abs=1e-11)


def test_a_ridge_of_standing_waves_is_refused_in_a_larger_cell_too():
    with pytest.raises(LatsimError, match="stands still"):
        greens_function(Supercell(EVERY["elastic-square"], SHEARED).lattice, ROOT_2, 0, 0)


def test_no_wave_leaves_at_the_dirac_point():
    pushed = solve(Plane(lattice=HONEYCOMB), PointForce(ROOT_3, site=(0, 0, 0)))
    assert not len(pushed.all_around().far_field)


def test_no_wave_comes_from_a_crossing():
    (wave,) = solve(Plane(lattice=Supercell(SQUARE, WIDE).lattice), PointForce(2.3, site=(0, 0, 0))).far_waves(30)
    assert abs(wave.amplitude) == pytest.approx(abs(solve(Plane(), PointForce(2.3)).far_field(30)), abs=1e-13)


@pytest.mark.parametrize(
    ("matrix", "omega", "branch", "theta_deg"),
    [
        (WIDE, 2.3, 1, 70),
        # Two branches of this cell are degenerate all along the y axis.
        (TRIPLE, 2.3, 1, 90),
        pytest.param(TRIPLE, 2.3, 2, 90, marks=pytest.mark.slow),
        pytest.param(TRIPLE, 2.3, 1, 90 + 1e-9, marks=pytest.mark.slow),
        pytest.param(TRIPLE, 2.3, 2, 90 - 1e-6, marks=pytest.mark.slow),
    ],
)
def test_a_plane_wave_does_the_same_in_a_larger_cell(matrix, omega, branch, theta_deg):
    cell, wave = Supercell(SQUARE, matrix), PlaneWave(omega, theta_deg=theta_deg, branch=branch)
    at_origin, along_x, along_y = solve(Plane(lattice=cell.lattice), wave).field(*cell.site(X[:3], Y[:3]))
    kx, ky = np.angle([along_x / at_origin, along_y / at_origin])
    own, larger = with_masses(cell, np.random.default_rng(21))
    unfolded = PlaneWave(omega, theta_deg=math.degrees(math.atan2(-ky, -kx)))
    assert_alike(cell, solve(own, unfolded), solve(larger, wave), [0, 30, 100], at_origin)


def test_at_a_crossing_a_plane_wave_is_the_limit_from_larger_angles():
    plane = Plane(lattice=Supercell(SQUARE, TRIPLE).lattice)
    at, beside = (solve(plane, PlaneWave(2.3, theta_deg=90 + step, branch=1)).field(0, 0) for step in (0, 1e-4))
    assert at == pytest.approx(beside, abs=1e-4)


def test_far_away_too_g_is_that_of_the_own_cell():
    cell = Supercell(SQUARE, TALL)
    x, y = 1732, 3000  # toward the crossing
    column, row, s = cell.site(x, y)
    assert abs(greens_function(cell.lattice, 2.3, column, row)[s, 0] - greens_function(SQUARE, 2.3, x, y)) < 1e-12


def test_the_far_waves_of_a_lattice_with_a_glide_are_those_of_its_field():
    """Its cell is primitive, and yet its two bands cross on the edge of the zone."""
    springs = [
        (0, 1, 1),
        (1, (1, 0, 0), 1),
        (0, (0, 1, 0), 1),
        (1, (0, 1, 1), 1),
        (0, (0, 1, 1), 0.1),
        (1, (1, -1, 0), 0.1),
    ]
    pushed = solve(Plane(lattice=on_squares(springs, [(0, 0), (0.5, 0)])), PointForce(2.3, site=(0, 0, 0)))
    assert {len(pushed.far_waves(angle)) for angle in range(0, 180, 5)} == {1}
    x, y = 30_000, 20_000
    (limit,) = limit_of(pushed, math.degrees(math.atan2(y, x)), np.array(x), np.array(y), 1)
    assert pushed.field(x, y, 1) * math.hypot(x, y) ** 0.5 == pytest.approx(limit[0], rel=1e-3)


def test_branches_that_repel_each_other_a_little_have_their_own_far_wave():
    """In the gap the curve turns sharply, and that sends out a weak wave, as the root of the gap."""
    double = Supercell(SQUARE, WIDE).lattice
    springs = [(each.start, (each.dx, each.dy, each.end), 1) for each in double.springs]
    weak = []
    for gap in 1e-4, 1e-6:
        lattice = Lattice(vectors=double.vectors, positions=double.positions, masses=[1, 1 + gap], springs=springs)
        waves = solve(Plane(lattice=lattice), PointForce(2.3, site=(0, 0, 0))).far_waves(80)
        assert len(waves) == 3
        weak.append(min(abs(wave.amplitude) for wave in waves))
    assert weak[0] / weak[1] == pytest.approx(10, rel=1e-2)


@pytest.mark.slow
def test_branches_that_are_degenerate_everywhere():
    """Three equal layers, all tied together, have the square lattice's band once, and twice with omega^2 + 3 c."""
    within = [(s, (*step, s), 1) for s in range(3) for step in [(1, 0), (0, 1)]]
    layers = on_squares([*within, (0, 1, 0.2), (1, 2, 0.2), (2, 0, 0.2)], [(0, 0), (0.3, 0.1), (0.1, 0.3)])
    pushed = solve(Plane(lattice=layers), PointForce(1.3, site=(0, 0, 1)))
    together, against = (solve(Plane(), PointForce(math.sqrt(1.3**2 - shift))) for shift in (0, 0.6))
    assert pushed.field(X, Y, 1) == pytest.approx((together.field(X, Y) + 2 * against.field(X, Y)) / 3, abs=1e-12)
    assert [wave.branch for wave in pushed.far_waves(20)] == [0, 1, 2]
    first, second = (limit_of(each, 20, X, Y, 0 * X)[0] for each in (together, against))
    assert sum(limit_of(pushed, 20, X, Y, 0 * X + 1)) == pytest.approx((first + 2 * second) / 3, abs=1e-11)


def test_a_far_wave_that_is_followed_onto_another_branch_is_found_out(monkeypatch):
    followed = arcs.followed

    def strays(*arguments):
        roots = followed(*arguments)
        roots[:, 3] = (roots[:, 3] + 1) % arguments[3].shape[-1]
        return roots

    monkeypatch.setattr(arcs, "followed", strays)
    monkeypatch.setattr(arcs, "_MOST_HALVINGS", 1)
    pushed = solve(Plane(lattice=Supercell(SQUARE, WIDE).lattice), PointForce(2.31, site=(0, 0, 0)))
    with pytest.warns(AccuracyWarning, match="far field at 80 degrees may be off"):
        pushed.far_waves(80)
