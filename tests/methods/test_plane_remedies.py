"""Each warning and refusal of the plane names its true cause, and the remedy that it names works."""

import math
import subprocess
import sys

import numpy as np
import pytest

from latsim import (
    Absorbing,
    AccuracyWarning,
    Crack,
    Green,
    LatsimError,
    Lattice,
    Plane,
    PlaneWave,
    PointForce,
    RigidLine,
    TimeDomain,
    greens_function,
    solve,
)
from latsim.analytic.plane.green_function import green_at_sites

CRACK, ENDLESS = Plane(lines=[Crack(3)]), Plane(lines=[Crack(math.inf)])
WAVE = PlaneWave(1.2, theta_deg=50)
CAVITY = Plane(pinned=[(x, y) for x in (-1, 0, 1) for y in range(-1, 3) if (x, y) not in [(0, 0), (0, 1)]])
DUCT = Plane(lines=[Crack(math.inf), Crack(math.inf, tip=(1, 3))])
TRIANGULAR = Lattice.triangular()


def at(omega, theta_deg=50):
    return PlaneWave(omega, theta_deg=theta_deg)


def stiff(stiffness):
    return Plane(bonds={((0, 0), (1, 0)): stiffness})


LONG, GROWING = Plane(lines=[Crack(300)]), at(1 + 0.2j, 140)
WARNINGS = {
    "saddle": (
        (CRACK, at(2 + 1e-11)),
        "stands still.*further from it.*more damping",
        [(CRACK, at(2.001)), (CRACK, at(2 + 1e-3j))],
    ),
    "saddle, by wiener-hopf": ((ENDLESS, at(2 + 1e-11)), "stands still", [(ENDLESS, at(2.001))]),
    "resonance": ((CAVITY, PointForce(3**0.5 + 1e-9)), "resonance.*Move omega", [(CAVITY, PointForce(1.7))]),
    "far out": ((Plane(lines=[Crack(3, tip=(10**12, 0))]), WAVE), "nearer the origin", [(CRACK, WAVE)]),
    "growth": (
        (LONG, GROWING, Green(tolerance=1e-5)),
        'less damping, or method="absorbing"',
        [(LONG, at(1 + 0.01j, 140), "green"), (LONG, GROWING, Absorbing(tolerance=1e-5))],
    ),
    "thin layers": (
        (CRACK, WAVE, Absorbing(thickness=4)),
        'raise thickness.*method="green"',
        [(CRACK, WAVE, Absorbing(thickness=70)), (CRACK, WAVE, "green")],
    ),
    "few sites": (
        (ENDLESS, WAVE, Absorbing(max_sites=2000)),
        'raise max_sites.*method="wiener-hopf"',
        [(ENDLESS, WAVE, Absorbing(max_sites=50_000)), (ENDLESS, WAVE, "wiener-hopf")],
    ),
    "stiff spring": (
        (stiff(1e12), WAVE, "absorbing"),
        'soften the spring.*method="green"',
        [(stiff(100), WAVE, "absorbing"), (stiff(1e12), WAVE, "green")],
    ),
    "short run": (
        (CRACK, WAVE, TimeDomain(max_steps=100, tolerance=1e-3)),
        "raise max_steps",
        [(CRACK, WAVE, TimeDomain(tolerance=1e-3))],
    ),
    "uncorrected": (
        (CRACK, WAVE, TimeDomain(correct_frequency=False, tolerance=1e-3)),
        "Leave out correct_frequency",
        [],
    ),
}
REFUSALS = {
    "saddle": (
        (CRACK, at(2)),
        "Move omega by 0.0001.*that much damping",
        [(CRACK, at(2.0001)), (CRACK, at(2 + 1e-4j))],
    ),
    "cut-off": (
        (DUCT, PointForce(1)),
        "Move omega by 0.0001",
        [(DUCT, PointForce(1.0001)), (DUCT, PointForce(1 + 1e-4j))],
    ),
    "no band": (
        (CRACK, at(2.5, 0)),
        "to 2. Use such a frequency, or a PointForce",
        [(CRACK, at(1.9, 0)), (CRACK, PointForce(2.5))],
    ),
    "grazing": (
        (Plane(lines=[RigidLine(math.inf)]), at(1, 180)),
        "Move the angle",
        [(Plane(lines=[RigidLine(math.inf)]), at(1, 179.9))],
    ),
    "wrong side": (
        (Plane(lines=[Crack(math.inf)], lattice=TRIANGULAR), at(2, 130)),
        "side of its tip, or by a PointForce, or use a long finite line",
        [
            (Plane(lines=[Crack(math.inf)], lattice=TRIANGULAR), at(2, 50), Absorbing(tolerance=1e-3)),
            (Plane(lines=[Crack(math.inf)], lattice=TRIANGULAR), PointForce(2), Absorbing(tolerance=1e-3)),
            (Plane(lines=[Crack(200)], lattice=TRIANGULAR), at(2, 130)),
        ],
    ),
    "modal": ((ENDLESS, WAVE, "modal"), 'Use method="wiener-hopf"', [(ENDLESS, WAVE, "wiener-hopf")]),
    "no end": ((DUCT, WAVE, "green"), 'Use method="absorbing"', [(DUCT, WAVE, "absorbing")]),
}


def assert_they_work(remedies):
    for arguments in remedies:
        solution = solve(*arguments)
        assert solution.error_estimate <= solution.tolerance


@pytest.mark.parametrize(("arguments", "message", "remedies"), WARNINGS.values(), ids=WARNINGS)
def test_the_remedies_of_a_warning_work(arguments, message, remedies):
    with pytest.warns(AccuracyWarning, match=message) as caught:
        solution = solve(*arguments)
    named = str(caught[0].message).partition("above the tolerance")[2]
    assert not any(f'"{name}"' in named for name in (solution.method, "auto", "modal"))
    assert_they_work(remedies)


@pytest.mark.parametrize(("arguments", "message", "remedies"), REFUSALS.values(), ids=REFUSALS)
def test_the_remedies_of_a_refusal_work(arguments, message, remedies):
    with pytest.raises(LatsimError, match=message):
        solve(*arguments)
    assert_they_work(remedies)


def test_a_quantity_with_no_value_names_one_that_has():
    endless, damped = solve(ENDLESS, WAVE), solve(CRACK, PointForce(1 + 0.1j))
    for name in "cross_section", "radiated_power":
        with pytest.raises(LatsimError, match=r"Use far_field\(\)"):
            getattr(endless, name)
        with pytest.raises(LatsimError, match=r"Use field\(\)"):
            getattr(damped, name)
    assert np.isfinite([endless.far_field(10), damped.field(0, 0)]).all()


@pytest.mark.parametrize(("omega", "x", "cause"), [(2 + 1e-10, 0, "stands still"), (1.0, 10**14, "So far away")])
def test_g_names_the_cause_of_its_error(omega, x, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        green_at_sites(Lattice.square(), omega, np.array([x]), np.array([0]))


@pytest.mark.parametrize(
    "problem",
    [
        (CRACK, WAVE),
        (CRACK, WAVE, "absorbing"),
        (ENDLESS, WAVE),
        (Plane(lattice=Lattice.honeycomb()), PointForce(1.2, site=(0, 0, 0))),
    ],
)
def test_no_angles_and_no_sites_give_empty_arrays(problem):
    solution = solve(*problem)
    assert solution.far_field([]).shape == (0,)
    assert solution.far_field(np.zeros((2, 0)), branch=0).shape == (2, 0)
    assert solution.field([], []).size == solution.field([], 3, scattered=True).size == 0
    assert {flow.size for flow in solution.energy_flow([], [])} == {solution.opening([]).size} == {0}
    assert greens_function(solution.geometry, 1.2, [], []).size == 0
    for ask in solution.field, solution.energy_flow:
        with pytest.raises(LatsimError, match="do not broadcast"):
            ask([1, 2], [1, 2, 3])


def test_above_the_bands_no_wave_goes_far():
    pushed = solve(Plane(lattice=TRIANGULAR), PointForce(3.5))
    assert (len(pushed.far_waves(20)), pushed.far_field([0, 90]).tolist()) == (0, [0, 0])


UNDER_ULIMIT = """
import resource
import numpy as np
import psutil
from latsim import Lattice, Plane, PointForce, TooLargeError, solve
from latsim.analytic.plane.green_function import green_at_sites

pushed = solve(Plane(lattice=Lattice.honeycomb()), PointForce(1.2, site=(0, 0, 0)))
x, y = np.broadcast_arrays(*np.ogrid[:900, :900])
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 6 * 10**8, resource.RLIM_INFINITY))
for ask in (
    lambda: pushed.field(x, y),
    lambda: pushed.energy_flow(x, y),
    lambda: pushed.far_field(x),
    lambda: green_at_sites(Lattice.honeycomb(), 1.2, x, y),
):
    try:
        ask()
    except TooLargeError as error:
        print(error)
print(pushed.field(x[:90], y[:90]).shape)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces ulimit -v")
def test_what_does_not_fit_under_ulimit_is_refused_and_a_part_of_it_is_not():
    printed = subprocess.run([sys.executable, "-c", UNDER_ULIMIT], capture_output=True, text=True, check=True).stdout
    assert printed.count("(ulimit sets it). Ask for it in parts") == 4
    assert printed.endswith("(90, 900, 2)\n")
