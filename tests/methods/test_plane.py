"""The open plane: its table, its laws, and the agreement of its methods."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from lattices import EVERY

from latsim import (
    Absorbing,
    AccuracyWarning,
    Crack,
    CrackArray,
    DuctMode,
    LatsimError,
    Lattice,
    NoSuchWaveError,
    Plane,
    PlaneWave,
    PointForce,
    RigidLine,
    TimeDomain,
    TooLargeError,
    compare,
    find_dips,
    solve,
)
from validation.problems import plane_error, plane_problem
from validation.reference import records

ROWS = records("plane.json")
INF = math.inf
X, Y = np.arange(-9, 8), np.arange(-7, 9)[:, None]


def mixed(lattice, loss=0):
    """One defect of every kind."""
    spring, stiffness, mass = lattice.springs[0], lattice.springs[0].stiffness, lattice.masses[0]
    bond = (2, 2, spring.start), (2 + spring.dx, 2 + spring.dy, spring.end)
    return Plane(
        lines=[Crack(3), RigidLine(2, tip=(-1, 3))],
        bonds={bond: stiffness * (1.7 - 1j * loss)},
        masses={(2, -2, 0): mass * (2 + 1j * loss)},
        pinned=[(-3, -3, 0)],
        lattice=lattice,
    )


def force_on(lattice, omega, x, y, direction=(0.6, 0.8)):
    return PointForce(omega, site=(x, y, 0), direction=direction if lattice.in_plane else None)


def outflow(solution, half=8):
    """The power that leaves the cells within a square."""
    x, y = np.meshgrid(*[np.arange(-half - 3, half + 4)] * 2)

    def inside(x, y):
        return (np.maximum(abs(x), abs(y)) <= half).astype(int)

    flows, springs = solution.energy_flow(x, y), solution.geometry.lattice.springs
    return sum(
        np.sum(flow * (inside(x, y) - inside(x + s.dx, y + s.dy))) for flow, s in zip(flows, springs, strict=True)
    )


@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_auto_meets_the_table_within_its_estimate(row):
    solution = solve(*plane_problem(row))
    assert plane_error(solution, row) < min(1e-9, 10 * solution.error_estimate + 2e-14)


@pytest.mark.parametrize("number", [0, 2, 6, 9, 13, 17, 27, 33, 39, 40, 41, 43, 44, 48, 49, 50])
def test_absorbing_meets_the_table_within_its_estimate(number):
    solution = solve(*plane_problem(ROWS[number]), Absorbing(tolerance=1e-8))
    assert plane_error(solution, ROWS[number]) < min(1e-8, 10 * solution.error_estimate + 2e-14)


@pytest.mark.parametrize("number", [5, 7, 11, 16, 33, 41, 45, 48])
def test_the_time_domain_meets_the_table_within_its_estimate(number):
    solution = solve(*plane_problem(ROWS[number]), "time-domain")
    assert plane_error(solution, ROWS[number]) < min(1e-6, 10 * solution.error_estimate)


@pytest.mark.parametrize(
    "method",
    [
        Absorbing(thickness=4),
        Absorbing(thickness=10, profile=2),
        Absorbing(max_sites=2000, strength=1.0),
        TimeDomain(thickness=10),
        TimeDomain(max_steps=100),
        TimeDomain(correct_frequency=False),
    ],
    ids=repr,
)
def test_a_poor_result_warns_with_a_true_estimate(method):
    with pytest.warns(AccuracyWarning, match="may be off"):
        solution = solve(*plane_problem(ROWS[6]), method)
    assert 1e-6 < plane_error(solution, ROWS[6]) < 10 * solution.error_estimate


@pytest.mark.parametrize("name", ["unequal", "diagonal", "diatomic", "elastic-triangular", "long-springs", "atoms"])
def test_power_is_conserved_and_the_far_field_carries_the_cross_section(name):
    lattice = EVERY[name]
    omega = 0.2 * lattice.highest_frequency
    solution = solve(mixed(lattice, loss=0.3), PlaneWave(omega, theta_deg=37))
    assert solution.absorptance > 0.01
    assert outflow(solution) == pytest.approx(-solution.absorptance, abs=1e-10)

    def intensity(kx, ky, branch, polarisation):
        velocity = np.array(lattice.group_velocities(kx, ky))[:, branch]
        return np.linalg.norm(velocity) * np.abs(polarisation) ** 2 @ np.repeat(lattice.masses, lattice.components)

    far = solution.all_around()
    carried = np.abs(far.far_field) ** 2 @ list(map(intensity, far.kx, far.ky, far.far_branch, far.polarisation))
    incident = solution._answers.problem.waves
    own = intensity(*lattice.bands.from_phases(incident.k.real, incident.q.real)[0], 0, incident.polarisation[0])
    assert carried * 2 * np.pi / len(set(far.angle_deg)) / own == pytest.approx(solution.cross_section, rel=1e-9)


@pytest.mark.parametrize(("omega", "theta_deg"), [(0.6, 25), (1.8, -110), (2.3, 50)])
def test_the_optical_theorem(omega, theta_deg):
    """What is scattered and absorbed is missing from the forward wave. The constant follows from G's own far field."""
    solution = solve(mixed(Lattice.square(), loss=0.2), PlaneWave(omega, theta_deg=theta_deg))
    at_origin, along_x, along_y = solve(Plane(), solution.wave).field([0, 1, 0], [0, 0, 1])
    velocity = np.array([along_x, along_y]).imag
    forward = np.degrees(np.arctan2(*velocity[::-1]))
    of_unit_force = solve(Plane(), PointForce(omega)).far_field(forward)
    extinction = (solution.far_field(forward) / of_unit_force / at_origin).imag / np.linalg.norm(velocity)
    assert extinction == pytest.approx(solution.cross_section + solution.absorptance, rel=1e-11)


@pytest.mark.parametrize("name", ["triangular", "honeycomb", "elastic-square", "far-resonator"])
def test_reciprocity_and_the_power_of_a_force(name):
    lattice = EVERY[name]
    plane, omega = mixed(lattice, loss=0.3), 0.3 * lattice.highest_frequency
    first, second = solve(plane, force_on(lattice, omega, 4, 1)), solve(plane, force_on(lattice, omega, -2, -5, (1, 0)))
    there, back = np.ravel(first.field(-2, -5, 0)), np.ravel(second.field(4, 1, 0))
    assert there[0] == pytest.approx(back @ ([0.6, 0.8] if lattice.in_plane else [1]), abs=1e-13)
    assert outflow(first) == pytest.approx(first.radiated_power, rel=1e-10)


@pytest.mark.parametrize("lattice", [Lattice.square(), Lattice.triangular()], ids=repr)
def test_turning_the_defects_and_the_wave_turns_the_field(lattice):
    step_deg, turned = (90, lambda x, y: (-y, x)) if len(lattice.springs) == 2 else (60, lambda x, y: (-y, x + y))
    masses = {(0, 0): 2, (3, 1): 0.5, (-2, 4): 3}
    before = solve(Plane(masses=masses, lattice=lattice), PlaneWave(1.4, theta_deg=20))
    moved = Plane(masses={turned(*site): mass for site, mass in masses.items()}, lattice=lattice)
    after = solve(moved, PlaneWave(1.4, theta_deg=20 + step_deg))
    assert np.abs(after.field(*turned(X, Y)) - before.field(X, Y)).max() < 1e-13
    assert after.far_field([10 + step_deg, 200 + step_deg]) == pytest.approx(before.far_field([10, 200]), abs=1e-11)
    assert after.cross_section == pytest.approx(before.cross_section, rel=1e-12)


@pytest.mark.parametrize(
    "lines", [[Crack(INF)], [RigidLine(INF, tip=(2, -1))], [Crack(150), RigidLine(150, tip=(2, 3))]]
)
@pytest.mark.parametrize(("omega", "theta_deg"), [(1.1, 0), (1.1, 90), (0.4, -179.99), (2.5, 135), (1.3 + 0.05j, 100)])
def test_the_lattice_equation_holds_at_each_site(lines, omega, theta_deg):
    plane = Plane(lines=lines)
    solution = solve(plane, PlaneWave(omega, theta_deg=theta_deg))
    x, y = np.broadcast_arrays(np.append(X, X - 1000), Y)
    u, left = solution.field(x, y), 0
    for number, (dx, dy) in enumerate([(1, 0), (0, 1)]):
        left += plane.material.stiffness_at(number, x, y) * (solution.field(x + dx, y + dy) - u)
        left += plane.material.stiffness_at(number, x - dx, y - dy) * (solution.field(x - dx, y - dy) - u)
    size = np.maximum(np.abs(u).max(axis=0), 1)
    assert np.abs((left + omega**2 * u) / size)[~plane.material.pinned_at(0, x, y)].max() < 1e-10


@pytest.mark.parametrize("line", [Crack(INF), RigidLine(INF, tip=(2, -1))], ids=repr)
@pytest.mark.parametrize(("omega", "theta_deg"), [(0.9, 0), (0.9, 90), (1.5, -150), (2.4, 130)])
def test_wiener_hopf_and_absorbing_confirm_each_other(line, omega, theta_deg):
    comparison = compare(Plane(lines=[line]), PlaneWave(omega, theta_deg=theta_deg))
    assert (list(comparison.solutions), comparison.confirmed) == (["absorbing", "wiener-hopf"], True)


@pytest.mark.parametrize("theta_deg", [40, -120])
def test_the_far_field_of_a_semi_infinite_line_is_that_of_its_field(theta_deg):
    solution = solve(Plane(lines=[Crack(INF, tip=(1, 2))]), PlaneWave(1.1, theta_deg=theta_deg))
    x, y = 10**5, 2 * 10**5 * np.sign(theta_deg)  # on the lit side, clear of the reflected wave
    x = x if theta_deg > 0 else 8 * x
    angle = np.degrees(np.arctan2(y, x))
    (wave,) = solution.far_waves(angle)
    limit = wave.amplitude * np.exp(1j * (wave.kx * x + wave.ky * y)) / np.hypot(x, y) ** 0.5
    assert solution.field(x, y, scattered=True) == pytest.approx(limit, rel=1e-4)
    assert solve(solution.geometry, solution.wave, "absorbing").far_field(angle) == pytest.approx(
        wave.amplitude, abs=1e-9
    )


@pytest.mark.parametrize("omega", [1.1, 2.4])
@pytest.mark.parametrize("method", ["wiener-hopf", "absorbing"])
def test_the_far_field_of_a_semi_infinite_line_is_continuous_across_the_axes(omega, method):
    solution = solve(Plane(lines=[Crack(INF, tip=(3, 2))]), PlaneWave(omega, theta_deg=50), method)
    on_axes, beside = solution.far_field(np.add([0, 90, 270], [[0], [1e-7]]))
    assert np.abs(on_axes - beside).max() < 1e-6


def test_several_lines_lit_from_their_side_are_reciprocal_to_a_force_and_lose_no_power():
    plane = Plane(lines=[Crack(INF), RigidLine(INF, tip=(3, 5)), Crack(INF, tip=(-2, -4))], masses={(4, 1): 2})
    lit = solve(plane, PlaneWave(1.0, theta_deg=135))
    assert abs(outflow(lit)) < 1e-9
    assert lit.field(6, 2) == pytest.approx(solve(plane, lit.wave, "time-domain").field(6, 2), abs=1e-6)
    pushed, alone = (solve(each, PointForce(1.0, site=(6, 2))) for each in (plane, Plane()))
    assert pushed.far_field(135) / alone.far_field(135) == pytest.approx(
        lit.field(6, 2) / solve(Plane(), lit.wave).field(6, 2)
    )


def test_semi_infinite_lines_on_another_lattice():
    plane = Plane(lines=[Crack(INF)], lattice=Lattice.triangular())
    assert abs(outflow(solve(plane, PlaneWave(2.0, theta_deg=50), Absorbing(tolerance=1e-7)))) < 1e-6
    with pytest.raises(LatsimError, match="cannot come from the side of a semi-infinite line"):
        solve(plane, PlaneWave(2.0, theta_deg=130))


def test_long_lines_by_levinson_equal_the_dense_solution():
    lattice, wave = Lattice.triangular(), PlaneWave(1.3, theta_deg=70)
    lines = [Crack(120), RigidLine(120, tip=(4, 5)), Crack(120, tip=(-3, -6))]
    structured = solve(Plane(lines=lines, lattice=lattice), wave)
    dense = solve(Plane(lines=lines, pinned=[(0, 5)], lattice=lattice), wave)  # on the rigid line, so it adds nothing
    assert np.abs(structured.opening(crack=2) - dense.opening(crack=2)).max() < 1e-11


def test_a_large_window_by_convolution_equals_single_sites():
    solution = solve(Plane(lines=[Crack(2500)]), PlaneWave(0.9, theta_deg=70))
    x, y = np.arange(-2100, -2000), np.arange(-30, 50)[:, None]
    window = solution.field(x, y)
    assert np.abs(window[::37, ::41] - solution.field(x[::41], y[::37])).max() < 1e-11


def test_a_force_on_a_defect_counts_in_a_large_window_too():
    plane, force = Plane(lines=[Crack(4)]), PointForce(1.1, site=(-2, 0))
    assert np.abs(solve(plane, force).field(X, Y) - solve(plane, force, "absorbing").field(X, Y)).max() < 1e-10


def test_rayleighs_law_keeps_its_digits():
    """A mass m scatters (m - 1)^2 omega^3 / 4 of a long wave."""
    mass, bond = Plane(masses={(0, 0): 3}), Plane(lines=[Crack(1)])
    assert solve(mass, PlaneWave(1e-6, theta_deg=10)).cross_section == pytest.approx(1e-18, rel=1e-9)
    # A broken bond carries twice the stretch of the wave, and radiates as a dipole.
    assert solve(bond, PlaneWave(1e-6, theta_deg=90)).cross_section == pytest.approx(0.5e-18, rel=1e-9)


def test_auto_takes_absorbing_where_a_damped_wave_grows_along_a_long_crack():
    long, endless = (solve(Plane(lines=[Crack(length)]), PlaneWave(1 + 0.2j, theta_deg=140)) for length in (300, INF))
    assert (long.method, long.opening(-1)) == ("absorbing", pytest.approx(endless.opening(-1), abs=1e-5))


def test_defects_far_apart_take_no_memory_for_the_space_between():
    wave = PlaneWave(1.0, theta_deg=90)
    tracemalloc.start()
    both = solve(Plane(lines=[Crack(4), Crack(4, tip=(10**6, 0))]), wave)
    opening, peak = both.opening(crack=1), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e7
    assert opening == pytest.approx(solve(Plane(lines=[Crack(4)]), wave).opening(), abs=1e-8)  # cracks are dark edge-on


def test_a_loose_cluster_at_its_own_frequency_is_right_or_flagged():
    around = [
        ((0, 0), (0, 1)),
        ((0, -1), (0, 0)),
        ((-1, 0), (0, 0)),
        ((1, 0), (2, 0)),
        ((1, 0), (1, 1)),
        ((1, -1), (1, 0)),
    ]
    plane, wave = Plane(bonds=dict.fromkeys(around, 0)), PlaneWave(math.sqrt(2), theta_deg=30)
    with pytest.warns(AccuracyWarning, match="may be off"):
        at = solve(plane, wave)
    assert abs(at.field(0, 0)) < 10 * at.error_estimate
    assert abs(solve(plane, PlaneWave(1.3, theta_deg=30)).field(0, 0)) < 1e-13


@pytest.mark.parametrize("method", ["green", "absorbing"])
@pytest.mark.parametrize("detuning", [1e-8, 1e-12])
def test_near_the_resonance_of_a_sealed_cavity_the_estimate_is_true(method, detuning):
    wall = [(x, y) for x in (-1, 0, 1) for y in range(-1, 3) if (x, y) not in [(0, 0), (0, 1)]]
    omega = math.sqrt(3) + detuning
    with pytest.warns(AccuracyWarning, match="may be off"):
        solution = solve(Plane(pinned=wall), PointForce(omega), method)
    exact = float(sum(1 / (own - Fraction(omega) ** 2) for own in (3, 5)) / 2)  # two masses in a fixed frame
    assert abs(solution.field(0, 0) / exact - 1) < 10 * solution.error_estimate < 1e-12 / detuning


def test_what_is_infinite_or_undefined_says_why():
    endless = solve(Plane(lines=[Crack(INF)]), PlaneWave(1.0, theta_deg=45))
    damped, pushed = solve(Plane(), PlaneWave(1 + 0.1j, theta_deg=0)), solve(Plane(), PointForce(1.0))
    for ask, reason in [
        (lambda: endless.cross_section, "is infinite: an endless line"),
        (lambda: endless.opening(), "is listed whole"),
        (lambda: endless.radiated_power, "endless power"),
        (lambda: damped.cross_section, "not defined with the damping"),
        (lambda: damped.far_field(0), "not defined with the damping"),
        (lambda: pushed.cross_section, "Use radiated_power"),
        (lambda: pushed.opening(), "has no crack"),
        (lambda: solve(Plane(lines=[Crack(3)]), PlaneWave(2, theta_deg=45)), "infinite at omega = 2"),
    ]:
        with pytest.raises(LatsimError, match=reason):
            ask()
    for angle, reason in (135, "edge of the shadow"), (225, "edge of the shadow"), (180, "along the lines"):
        with pytest.warns(AccuracyWarning, match=reason):
            assert np.isnan(endless.far_field([angle, 10])).tolist() == [True, False]
    with pytest.raises(AttributeError, match="no R, T or orders"):
        _ = pushed.transmittance


def test_several_waves_in_one_direction_and_their_caustic():
    pushed = solve(Plane(lattice=Lattice.square(diagonal=0.2, in_plane=True)), PointForce(0.5, direction=(1, 2)))
    far = pushed.all_around()
    degrees, counts = np.unique(far.angle_deg[far.far_branch == 0], return_counts=True)
    edge = np.flatnonzero(np.diff(counts))[0]
    few, many = degrees[[edge, edge + 1]] if counts[edge] < counts[edge + 1] else degrees[[edge + 1, edge]]
    with pytest.raises(LatsimError, match="far_waves"):
        pushed.far_field(many, branch=0)
    with pytest.raises(LatsimError, match="Use branch="):
        pushed.far_field(few)

    def close_in(few, many):
        for _ in range(40):
            found = pushed.far_waves(middle := (few + many) / 2)
            if np.isnan([wave.amplitude for wave in found]).any():
                return
            few, many = (few, middle) if len(found) > 2 else (middle, many)

    with pytest.warns(AccuracyWarning, match="caustic"):
        close_in(few, many)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Crack(-1), LatsimError, "at least 0"),
        (lambda: Crack(3, tip=(1, 2, 3)), LatsimError, "tip must be a cell"),
        (lambda: Plane(lines=Crack(3)), LatsimError, "must be a list"),
        (lambda: Plane(lines=[Crack(3)], bonds={((-1, -1), (-1, 0)): 1}), LatsimError, "breaks that spring"),
        (lambda: solve(Plane(), PlaneWave(1, beta_deg=3)), LatsimError, "Use theta_deg"),
        (lambda: solve(Plane(), DuctMode(1)), LatsimError, "PlaneWave or a PointForce"),
        (lambda: solve(Plane(), PlaneWave(2.5, theta_deg=0)), NoSuchWaveError, "outside the band"),
        (lambda: solve(Plane(lines=[RigidLine(INF)]), PlaneWave(1, theta_deg=180)), NoSuchWaveError, "grazing"),
        (lambda: solve(Plane(lines=[Crack(INF), Crack(INF, tip=(1, 3))]), PointForce(1)), LatsimError, "cut-off"),
        (lambda: solve(Plane(), PointForce(1, floquet_phase=1)), LatsimError, "floquet_phase is 1.0.*no period"),
        (lambda: solve(Plane(), PointForce(1), "modal"), LatsimError, 'Use method="green"'),
        (lambda: solve(Plane(lines=[Crack(INF)]), PointForce(1), "wiener-hopf"), LatsimError, 'method="absorbing"'),
        (lambda: solve(Plane(masses={(0, 0): 1 + 1j}), PointForce(1), "time-domain"), LatsimError, "cannot take loss"),
        (lambda: solve(CrackArray(spacing=3, length=2), PointForce(1)), LatsimError, "in a Plane only"),
        (lambda: find_dips(Plane(), theta_deg=0), LatsimError, "is the open plane"),
        (lambda: solve(Plane(lines=[Crack(10**9)]), PlaneWave(1, theta_deg=9)), TooLargeError, "No method fits"),
        (lambda: solve(Plane(pinned=[(0, 0), (10**6, 10**6)]), PointForce(1), "absorbing"), TooLargeError, "green"),
        (lambda: solve(Plane(), PointForce(1), "absorbing").field(10**5, 10**5), TooLargeError, "nearer sites"),
        (lambda: solve(Plane(), PointForce(1)).field(*np.ogrid[: 10**6, : 10**6]), TooLargeError, "in parts"),
        (lambda: CrackArray(spacing=3, length=2).finite(10**9), TooLargeError, "Use fewer"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_overlapping_lines_are_merged():
    plane = Plane(
        lines=[Crack(3, tip=(5, 1)), RigidLine(2), Crack(4, tip=(2, 1)), Crack(0), RigidLine(INF, tip=(-1, 0))]
    )
    assert plane.lines == (Crack(7, tip=(5, 1)), RigidLine(INF))


@pytest.mark.parametrize("rows", [1, 3, 7])
@pytest.mark.parametrize("lattice", [Lattice.square(), Lattice.triangular(in_plane=True)], ids=repr)
def test_a_field_by_convolution_is_that_of_each_site_alone(lattice, rows):
    masses = {(x, y): 1.5 + 0.1 * x - 0.05 * y for x in range(-2, 4) for y in range(rows)}
    solution = solve(Plane(masses=masses, lattice=lattice), PlaneWave(0.9, theta_deg=25))
    x, y = np.mgrid[-9:11, -6:12]
    few = [0, 19, 7, 12], [17, 0, 6, 9]
    assert solution.field(x, y)[few] == pytest.approx(solution.field(x[few], y[few]), abs=1e-12)
