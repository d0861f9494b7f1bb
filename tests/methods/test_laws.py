"""Physical laws, stated once and run over every lattice, and every method in the table."""

import contextlib
import functools
import itertools
import math
import zlib

import numpy as np
import pytest
from helpers import cracks, equation_residual, is_single_wave, powers, site_of
from lattices import EVERY
from lines import random_array, random_collinear, random_guide, random_wave

import latsim
from latsim.methods.options import METHODS
from latsim.methods.table import obstacle
from validation.problems import slowest_speed, solve

LATTICES = {"square": latsim.Lattice.square(), **EVERY}
SLACK = {"absorbing": 1e-9, "time-domain": 1e-5}
THIN_LAYERS = latsim.Absorbing(thickness=150)
KINDS = ("finite", "bulk", "duct", "defects")
WITH_LINES = {
    "guide": functools.partial(random_guide, endless=False),
    "parted guide": functools.partial(random_guide, endless=True),
    "lines": functools.partial(random_array, endless=False),
    "endless lines": functools.partial(random_array, endless=True),
    "collinear": random_collinear,
}


def suits(method, kind, lattice):
    if kind in WITH_LINES:
        example = WITH_LINES[kind](np.random.default_rng(0), lattice)
    elif kind == "defects":
        example = latsim.DefectArray(spacing=1, lattice=lattice)
    else:
        example = cracks(length=5 if kind == "finite" else math.inf, lattice=lattice)
    return method == "auto" or obstacle(METHODS[method](), example) is None


CASES = [
    pytest.param(method, kind, name, id=f"{method}-{kind}-{name}")
    for (place, name), method, kind in itertools.product(enumerate(LATTICES), METHODS, KINDS)
    if method != "auto" and suits(method, kind, LATTICES[name])
    # The time domain is slow, so the other lattices take the kinds in turn.
    if method != "time-domain" or name == "square" or kind == KINDS[place % len(KINDS)]
]
CASES_WITH_LINES = [
    pytest.param(method, kind, name, id=f"{method}-{kind}-{name}")
    for (place, name), (number, method), (turn, kind) in itertools.product(
        *map(enumerate, (LATTICES, METHODS, WITH_LINES))
    )
    if method != "auto" and suits(method, kind, LATTICES[name])
    # On the other lattices, the methods take the kinds in turn.
    if name == "square" or (place + number + turn) % (15 if method == "time-domain" else 5) == 0
]


def random_defects(random, spacing, stagger, lattice):
    """Two changed springs, a heavy site and a pin, in different columns."""
    places = list(zip(random.permutation(9)[:4] - 4, random.integers(spacing, size=4), strict=True))
    bonds = {}
    for (x, y), factor in zip(places[:2], random.choice([0, 2.5, 0, 0.3], 2), strict=True):
        start, end, dx, dy, stiffness = lattice.springs[random.integers(len(lattice.springs))]
        bonds[site_of(lattice, x, y, start), site_of(lattice, x + dx, y + dy, end)] = factor * stiffness
    heavy, pin = (site_of(lattice, x, y, random.integers(len(lattice.masses))) for x, y in places[2:])
    masses = {heavy: 3 * lattice.masses.max()}
    return latsim.DefectArray(
        spacing=spacing, stagger=stagger, bonds=bonds, masses=masses, pinned=[pin], lattice=lattice
    )


def random_problem(random, kind, lattice):
    """A problem in which no wave is slow."""
    widest = 6 if lattice.branches == 1 else 3
    while True:
        spacing = int(random.integers(1, widest + 1))
        stagger = int(random.choice([0, spacing, -spacing, *random.integers(-widest - 2, widest + 3, 4)]))
        geometry = cracks(spacing, stagger, random.integers(1, 12) if kind == "finite" else math.inf, lattice=lattice)
        if kind == "defects":
            geometry = random_defects(random, spacing, stagger, lattice)
        omega, angle = (
            random.uniform(0.1, 0.92) * lattice.highest_frequency,
            random.choice([0, *random.uniform(-180, 180, 3)]),
        )
        wave = latsim.PlaneWave(omega, beta_deg=angle, branch=random.integers(lattice.branches))
        if kind == "duct":
            wave = latsim.DuctMode(omega, index=random.integers(spacing), floquet_phase=math.radians(angle))
        if is_single_wave(geometry, wave) and slowest_speed(geometry, wave) > (0.3 if lattice.branches == 1 else 0.2):
            return geometry, wave


def random_problem_with_lines(random, kind, lattice):
    """A problem that thin absorbing layers can solve, so that no wave in it is slow."""
    while True:
        geometry = WITH_LINES[kind](random, lattice)
        wave = random_wave(random, geometry)
        if is_single_wave(geometry, wave) and solve(geometry, wave, THIN_LAYERS).error_estimate < 1e-8:
            return geometry, wave


@functools.cache
def solutions(method, kind, name):
    random = np.random.default_rng(zlib.crc32(f"{method} {kind} {name}".encode()))
    count = {"time-domain": (3, 1)}.get(method, (12, 2))[name != "square"]
    if kind in WITH_LINES:
        problems = [random_problem_with_lines(random, kind, LATTICES[name]) for _ in range(max(count // 6, 1))]
        return [latsim.solve(*problem, method) for problem in problems]
    return [latsim.solve(*random_problem(random, kind, LATTICES[name]), method) for _ in range(count)]


def law(function):
    """Runs a law on seeded problems, for every lattice, every method and every kind of problem that it solves."""

    @pytest.mark.parametrize(("method", "kind", "name"), CASES + CASES_WITH_LINES)
    def test(method, kind, name):
        for solution in solutions(method, kind, name):
            function(solution, SLACK.get(method, 1e-11))

    return test


@law
def test_energy_is_balanced_and_carried_by_the_orders(solution, slack):
    assert powers(solution).sum() == pytest.approx(1, abs=slack)
    for side, power in zip(("reflected", "transmitted"), powers(solution), strict=True):
        carried = sum(order.efficiency for order in solution.orders if order.side == side)
        assert carried == pytest.approx(power, abs=slack)


@law
def test_newtons_law_holds_near_the_defects_and_across_periods(solution, slack):
    assert equation_residual(solution, range(-24, 14), range(-2, max(solution.geometry.spacing + 1, 4))) < 10 * slack


@law
def test_each_order_lies_on_its_branch_and_together_they_are_the_far_field(solution, slack):
    geometry, lattice, omega = solution.geometry, solution.geometry.lattice, solution.wave.omega
    plane = [order for order in solution.orders if order.duct_index is None]
    for order in plane:
        assert lattice.frequencies(order.kx, order.ky)[order.branch] == pytest.approx(omega, rel=1e-12)
    if plane and not geometry.semi_infinite:
        far = {"reflected": 0, "transmitted": 0}
        for x, y in ((-400, 0), (400, 0)) if geometry.spacing else ((0, -400), (0, 400)):
            velocities = [np.array(lattice.group_velocities(o.kx, o.ky))[:, o.branch] for o in plane]
            across = [np.linalg.solve(lattice.vectors.T, v) @ [geometry.spacing, -geometry.stagger] for v in velocities]
            here = [order for order, speed in zip(plane, across, strict=True) if speed * (x - geometry.stagger * y) > 0]
            place = [x, y] @ lattice.vectors
            waves = sum(o.amplitude * np.array(o.polarisation) * np.exp(1j * (place @ [o.kx, o.ky])) for o in here)
            (side,) = {order.side for order in here}
            far[side] = np.ravel(solution.field(x, y, scattered=side == "reflected")) - waves
        assert np.abs(np.hstack(list(far.values()))).max() < 10 * slack


@law
def test_energy_flow_has_no_divergence_and_adds_up_to_the_transmittance(solution, slack):
    geometry, lattice = solution.geometry, solution.geometry.lattice
    x, y = np.meshgrid(np.arange(-25, 15), np.arange(-3, 6), indexing="ij")
    cut_x, cut_y = np.meshgrid(np.arange(10, 70), np.arange(geometry.spacing), indexing="ij")
    if not geometry.spacing:
        cut_y, cut_x = np.meshgrid(np.arange(10, 70), np.arange(abs(geometry.stagger)), indexing="ij")

    def beyond(x, y):
        return (geometry.spacing * (x - 40) > geometry.stagger * y if geometry.spacing else y > 40).astype(int)

    gain, through_the_cut = np.zeros((len(lattice.masses), *x.shape)), 0.0
    leaving, crossing = solution.energy_flow(x, y), solution.energy_flow(cut_x, cut_y)
    for number, (start, end, dx, dy, _) in enumerate(lattice.springs):
        gain[start] -= leaving[number]
        gain[end] += solution.energy_flow(x - dx, y - dy)[number]
        through_the_cut += np.sum(crossing[number] * (beyond(cut_x + dx, cut_y + dy) - beyond(cut_x, cut_y)))
    assert np.abs(gain).max() < 10 * slack
    assert abs(through_the_cut) == pytest.approx(solution.transmittance, abs=10 * slack)


@pytest.mark.parametrize(
    ("method", "kind", "name"), [case for case in CASES if case.values[2] in ("square", "unequal")]
)
def test_mirror_image_has_the_mirrored_field(method, kind, name):
    slack = SLACK.get(method, 1e-11)
    for solution in solutions(method, kind, name):
        geometry, wave = solution.geometry, solution.wave
        setting = {"spacing": geometry.spacing, "stagger": -geometry.stagger, "lattice": geometry.lattice}
        if kind != "defects":
            image = latsim.CrackArray(length=geometry.length, **setting)
        else:
            image = latsim.DefectArray(
                bonds={tuple((x, -1 - y) for x, y in bond): k for bond, k in geometry.bonds.items()},
                masses={(x, -1 - y): mass for (x, y), mass in geometry.masses.items()},
                pinned=[(x, -1 - y) for x, y in geometry.pinned],
                **setting,
            )
        if kind != "duct":
            wave = latsim.PlaneWave(wave.omega, beta_deg=-wave.beta_deg)
        else:
            wave = latsim.DuctMode(wave.omega, index=wave.index, floquet_phase=-wave.floquet_phase)
        mirrored, x, y = latsim.solve(image, wave, method), np.arange(-15, 9)[:, None], np.arange(-4, 5)
        assert powers(mirrored) == pytest.approx(powers(solution), abs=slack)
        assert np.abs(mirrored.field(x, -1 - y)) == pytest.approx(np.abs(solution.field(x, y)), abs=10 * slack)


def reversed_wave(solution, order):
    """The incident wave that is an outgoing order run backward."""
    omega = solution.wave.omega
    if isinstance(solution.wave, latsim.GuidedMode):
        side = "right" if (order.side == "reflected") == (solution.wave.side == "right") else "left"
        return latsim.GuidedMode(omega, index=order.duct_index, side=side, duct=order.duct)
    if order.duct_index is not None:
        return latsim.DuctMode(omega, index=order.duct_index, duct=order.duct, floquet_phase=-solution.floquet_phase)
    return latsim.PlaneWave(omega, theta_deg=math.degrees(math.atan2(order.ky, order.kx)), branch=order.branch)


def incident_wave(solution):
    """Its displacements in the cell (0, 0) or the lowest of its duct, and its factors from there along a1 and a2."""
    geometry, wave, y = solution.geometry, solution.wave, 0
    if not isinstance(wave, latsim.PlaneWave):
        lead = geometry.leads[getattr(wave, "side", "left") == "right"]
        y = lead.ducts[wave.duct or 0].rows[0]
    cells = [0, 1, 0], [y, y, y + 1]
    u = (solution.field(*cells) - solution.field(*cells, scattered=True)).reshape(3, -1)
    return u[0], u[1:] @ u[0].conj() / np.vdot(u[0], u[0])


def is_reverse(order, solution):
    """Whether an order is the incident wave of a solution, run backward."""
    wave, factors = solution.wave, incident_wave(solution)[1]
    own = np.exp(1j * solution.geometry.lattice.vectors @ [order.kx, order.ky if order.duct_index is None else 0])
    if not isinstance(wave, latsim.PlaneWave):
        same_mode = (order.duct_index, order.duct or 0) == (wave.index, wave.duct or 0)
        return same_mode and abs(own[0] * factors[0] - 1) < 1e-7
    return order.branch == wave.branch and np.abs(own * factors - 1).max() < 1e-7


@law
def test_reciprocity(solution, slack):
    """Send an order back: the reversed incident wave leaves with the same amplitude, at unit power."""
    for order in sorted(solution.orders, key=lambda order: (order.side, -order.efficiency)):
        # On a band that turns over, a direction and a frequency may name another wave, or none.
        with contextlib.suppress(latsim.NoSuchWaveError):
            back = latsim.solve(solution.geometry, reversed_wave(solution, order), solution.method)
            if is_reverse(order, back):
                break
    returning = [each for each in back.orders if is_reverse(each, solution)]
    (returned,) = (each for each in returning if each.side == order.side)

    def at_unit_power(order, then):
        """The amplitude, with the phase that the outgoing wave has beside the reverse of the one sent back."""
        overlap = np.dot(order.polarisation, incident_wave(then)[0])
        return np.sqrt(order.efficiency) * np.exp(1j * np.angle(order.amplitude * overlap))

    assert at_unit_power(returned, solution) == pytest.approx(at_unit_power(order, back), abs=50 * slack)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("geometry", "angle"),
    [(cracks(length=0), 40), (cracks(3, -7, 0), 200), (cracks(), 0), (cracks(4, 4, 9), 180), (cracks(3, 0, 6), 0)],
)
def test_nothing_scatters_without_cracks_or_along_them(method, geometry, angle):
    solution = latsim.solve(geometry, latsim.PlaneWave(1.3, theta_deg=angle), method)
    assert powers(solution) == pytest.approx([0, 1], abs=SLACK.get(method, 1e-14))
    scattered = solution.field(np.arange(-12, 9)[:, None], np.arange(7), scattered=True)
    assert np.abs(scattered).max() < SLACK.get(method, 1e-13)


@pytest.mark.parametrize("method", ["green", "modal"])
@pytest.mark.parametrize("name", EVERY)
def test_an_intact_lattice_scatters_nothing(name, method):
    wave = latsim.PlaneWave(0.1 * EVERY[name].highest_frequency, beta_deg=25)
    solution = latsim.solve(cracks(3, 1, 0, lattice=EVERY[name]), wave, method)
    assert powers(solution) == pytest.approx([0, 1], abs=1e-13)
    assert np.abs(solution.field(np.arange(-12, 9)[:, None], np.arange(7), scattered=True)).max() < 1e-12
