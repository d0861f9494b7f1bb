"""Physical laws, stated once and run over every method in the table."""

import math

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import latsim
from latsim.methods.table import METHODS
from validation.problems import slowest_speed

SLACK = {"absorbing": 1e-9, "time-domain": 1e-5}
CASES = [
    pytest.param(name, kind, id=f"{name}-{kind}")
    for name, method in METHODS.items()
    for kind, example in (
        ("finite", cracks()),
        ("bulk", cracks(length=math.inf)),
        ("duct", cracks(length=math.inf)),
        ("defects", latsim.DefectArray(spacing=1)),
    )
    if name != "auto" and method().obstacle(example) is None
]


def random_problem(seed, kind):
    """A problem in which no wave is slow."""
    random = np.random.default_rng(seed)
    while True:
        spacing = int(random.integers(1, 7))
        stagger = int(random.choice([0, spacing, -spacing, *random.integers(-8, 9, 4)]))
        geometry = cracks(spacing, stagger, random.integers(1, 12) if kind == "finite" else math.inf)
        if kind == "defects":
            (a, b), (c, d), heavy, pin = zip(
                random.permutation(9)[:4] - 4, random.integers(spacing, size=4), strict=True
            )
            bonds = {((a, b), (a + 1, b)): random.choice([0, 2.5]), ((c, d), (c, d + 1)): random.choice([0, 0.3])}
            geometry = latsim.DefectArray(
                spacing=spacing, stagger=stagger, bonds=bonds, masses={heavy: 3}, pinned=[pin]
            )
        omega, angle = random.uniform(0.3, 2.6), random.choice([0, *random.uniform(-180, 180, 3)])
        wave = latsim.PlaneWave(omega, beta_deg=angle)
        if kind == "duct":
            wave = latsim.DuctMode(omega, index=random.integers(spacing), floquet_phase=math.radians(angle))
        try:
            if slowest_speed(geometry, wave) > 0.3:
                return geometry, wave
        except latsim.NoSuchWaveError:
            continue


def law(function):
    """Runs a law on seeded problems, for every method and every kind of problem that it solves."""

    @pytest.mark.parametrize(("method", "kind"), CASES)
    def test(method, kind):
        @settings(max_examples=3 if method == "time-domain" else 12)
        @given(st.integers(0, 2**32))
        def holds(seed):
            function(latsim.solve(*random_problem(seed, kind), method), SLACK.get(method, 1e-11))

        holds()

    return test


@law
def test_energy_is_balanced_and_carried_by_the_orders(solution, slack):
    assert powers(solution).sum() == pytest.approx(1, abs=slack)
    for side, power in zip(("reflected", "transmitted"), powers(solution), strict=True):
        assert sum(order.efficiency for order in solution.orders if order.side == side) == pytest.approx(
            power, abs=slack
        )


@law
def test_the_lattice_equation_holds_near_the_defects_and_across_periods(solution, slack):
    spacing = solution.geometry.spacing
    assert equation_residual(solution, range(-30, 20), range(-spacing - 1, spacing + 2)) < 10 * slack


@law
def test_energy_flow_has_no_divergence_and_adds_up_to_the_transmittance(solution, slack):
    geometry, x, y = solution.geometry, np.arange(-25, 15)[:, None], np.arange(-3, 9)
    along, across = solution.energy_flow(x, y)
    assert np.abs(np.diff(along, axis=0)[:, 1:] + np.diff(across, axis=1)[1:]).max() < 10 * slack
    # Through a column of one period, and back along a row to where the next period's column starts.
    steps = np.arange(min(geometry.stagger, 0), max(geometry.stagger, 0)) + 31
    flow = solution.energy_flow(30, np.arange(geometry.spacing))[0].sum()
    flow -= np.sign(geometry.stagger) * solution.energy_flow(steps, geometry.spacing - 1)[1].sum()
    assert abs(flow) == pytest.approx(solution.transmittance, abs=10 * slack)


@law
def test_mirror_image_has_the_mirrored_field(solution, slack):
    geometry, wave = solution.geometry, solution.wave
    if isinstance(geometry, latsim.CrackArray):
        image = cracks(geometry.spacing, -geometry.stagger, geometry.length)
    else:
        image = latsim.DefectArray(
            spacing=geometry.spacing,
            stagger=-geometry.stagger,
            bonds={tuple((x, -1 - y) for x, y in bond): k for bond, k in geometry.bonds.items()},
            masses={(x, -1 - y): mass for (x, y), mass in geometry.masses.items()},
            pinned=[(x, -1 - y) for x, y in geometry.pinned],
        )
    if isinstance(wave, latsim.PlaneWave):
        wave = latsim.PlaneWave(wave.omega, beta_deg=-wave.beta_deg)
    else:
        wave = latsim.DuctMode(wave.omega, index=wave.index, floquet_phase=-wave.floquet_phase)
    mirrored, x, y = latsim.solve(image, wave, solution.method), np.arange(-15, 9)[:, None], np.arange(-4, 5)
    assert powers(mirrored) == pytest.approx(powers(solution), abs=slack)
    assert np.abs(mirrored.field(x, -1 - y)) == pytest.approx(np.abs(solution.field(x, y)), abs=10 * slack)


def _incident_order(solution):
    """kx, ky and duct index of the incident wave, and its power."""
    wave, geometry = solution.wave, solution.geometry
    u = solution.field([0, 1, 0], [0, 0, 1]) - solution.field([0, 1, 0], [0, 0, 1], scattered=True)
    kx, ky = np.angle(u[1:] / u[0])
    if isinstance(wave, latsim.DuctMode):
        return kx, None, wave.index, geometry.spacing * np.sin(kx) / (2 if wave.index else 1)
    return kx, ky, None, abs(geometry.spacing * np.sin(kx) - geometry.stagger * np.sin(ky))


@law
def test_reciprocity(solution, slack):
    """Send the strongest order back: the reversed incident wave leaves with the same unit-power amplitude."""
    order = max(
        solution.orders, key=lambda order: order.efficiency * (order.side == "reflected") + 1e-3 * order.efficiency
    )
    wave = latsim.PlaneWave(solution.wave.omega, theta_deg=math.degrees(math.atan2(order.ky, order.kx)))
    if order.duct_index is not None:
        wave = latsim.DuctMode(wave.omega, index=order.duct_index, floquet_phase=-solution.floquet_phase)
    assume(max(abs(order.kx), abs(order.ky)) < 3.14)
    back = latsim.solve(solution.geometry, wave, solution.method)
    (kx, ky, index, power), power_back = _incident_order(solution), _incident_order(back)[3]
    returned = min(
        (each for each in back.orders if each.duct_index == index),
        key=lambda each: abs(np.sin((each.kx + kx) / 2)) + (0 if ky is None else abs(np.sin((each.ky + ky) / 2))),
    )
    assert returned.amplitude * power == pytest.approx(order.amplitude * power_back, abs=50 * slack)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("geometry", "angle"),
    [(cracks(length=0), 40), (cracks(3, -7, 0), 200), (cracks(), 0), (cracks(4, 4, 9), 180), (cracks(3, 0, 6), 0)],
)
def test_nothing_scatters_without_cracks_or_along_them(method, geometry, angle):
    solution = latsim.solve(geometry, latsim.PlaneWave(1.3, theta_deg=angle), method)
    assert powers(solution) == pytest.approx([0, 1], abs=SLACK.get(method, 1e-14))
    assert np.abs(solution.field(np.arange(-12, 9)[:, None], np.arange(7), scattered=True)).max() < SLACK.get(
        method, 1e-13
    )
