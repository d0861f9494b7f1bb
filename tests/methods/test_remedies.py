"""A warning names its true cause, and the remedy that it names works."""

import math
import re
from dataclasses import replace

import pytest
from helpers import cracks

import latsim
from latsim import Absorbing, Auto, DefectArray, GuidedMode, Lattice, Modal, PlaneWave, TimeDomain, Waveguide

STIFF = {((0, 0), (1, 0)): 1e12}
THRESHOLD = 1.75**0.5
"""Of the period (2, 4), at the Floquet phase 0."""
HALF = DefectArray(spacing=2, lines=[latsim.Crack(math.inf)], bonds=STIFF)
CASES = {
    "thin layers": (cracks(), PlaneWave(0.3, beta_deg=0), Absorbing(thickness=30), "layers reflect", "modal"),
    "short run": (cracks(), PlaneWave(1.0, beta_deg=0), TimeDomain(max_steps=200), "outlasted", "modal"),
    "stiff spring": (DefectArray(spacing=2, bonds=STIFF), PlaneWave(1.3, beta_deg=9), Modal(), "Rounding", "green"),
    "stiff, in layers": (
        DefectArray(spacing=2, bonds=STIFF),
        PlaneWave(1.3, beta_deg=9),
        Absorbing(),
        "Rounding",
        "green",
    ),
    "stiff, endless": (HALF, PlaneWave(1.3, beta_deg=9), Auto(), "Rounding", None),
    "threshold": (cracks(4, 2, 5), PlaneWave(THRESHOLD, beta_deg=0), Auto(), "last bit", None),
    "threshold, direct": (cracks(4, 2, math.inf), PlaneWave(THRESHOLD, beta_deg=0), Modal(), "last bit", None),
    "cut-off": (Waveguide(width=3, walls="free", masses={(0, 0): 2}), GuidedMode(1.0), Auto(), "last bit", None),
}


def by_solve(geometry, wave, method):
    return latsim.solve(geometry, wave, method).error_estimate


def by_sweep(geometry, wave, method):
    incidence = {"guided_mode": 0} if geometry.wall_sides else {"beta_deg": wave.beta_deg}
    return float(latsim.sweep(geometry, omega=wave.omega, method=method, **incidence).error_estimate)


def by_matrix(geometry, wave, method):
    return latsim.scattering_matrix(
        geometry, wave.omega, 0.3 * bool(getattr(wave, "beta_deg", 0)), method
    ).error_estimate


@pytest.mark.parametrize("study", [by_solve, by_sweep, by_matrix])
@pytest.mark.parametrize("case", CASES)
def test_the_remedy_of_a_warning_works(case, study):
    geometry, wave, method, cause, better = CASES[case]
    with pytest.warns(latsim.AccuracyWarning, match=cause) as caught:
        error = study(geometry, wave, method)
    named = re.findall(r'method="([\w-]+)"', str(caught[0].message))
    assert named == ([better] if better else [])
    if better:
        assert study(geometry, wave, better) < 1e-10
    else:
        assert study(geometry, wave, replace(method, tolerance=2 * error)) <= 2 * error


def test_beside_a_threshold_there_is_nothing_to_warn_of():
    geometry, wave, *_ = CASES["threshold"]
    assert by_solve(geometry, replace(wave, omega=wave.omega + 1e-6), "auto") < 1e-10


@pytest.mark.parametrize(
    ("short", "long"), [(Absorbing(thickness=30), Absorbing(thickness=600)), (TimeDomain(max_steps=200), TimeDomain())]
)
def test_more_of_what_ran_short_does_better(short, long):
    wave = PlaneWave(1.0, beta_deg=0)
    with pytest.warns(latsim.AccuracyWarning):
        by_solve(cracks(), wave, short)
    assert by_solve(cracks(), wave, long) < long.tolerance


def test_moving_omega_fixes_the_field_at_a_trapped_mode():
    with pytest.warns(latsim.AccuracyWarning, match="trapped mode.*Move omega by a little"):
        latsim.solve(cracks(2, 2, 5), PlaneWave(3**0.5, beta_deg=0), "modal").opening()
    beside = latsim.solve(cracks(2, 2, 5), PlaneWave(3**0.5 + 1e-5, beta_deg=0), "modal")
    assert beside.opening() == pytest.approx(latsim.solve(beside.geometry, beside.wave, "green").opening(), abs=1e-8)


@pytest.mark.parametrize(
    ("geometry", "band", "unsearched"),
    [
        (Waveguide(width=5, masses={(0, 2): 5}), (0.1, 0.6), r"from 0.1 to 0.517638"),  # 2 sin(pi / 12)
        (Waveguide(width=1, walls="free", masses={(0, 0): 0.5}), (1.9, 3), r"from 2 to 3"),
        (
            Waveguide(width=2, pinned=[(0, 0, 0)], lattice=Lattice.honeycomb(mass=(1, 3))),
            (0.9, 1.9),
            r"from 1 to 1.73205",
        ),
    ],
)
def test_a_search_for_resonances_says_where_it_does_not_look_for_bound_modes(geometry, band, unsearched):
    with pytest.warns(latsim.AccuracyWarning, match=f"{unsearched}.*not searched") as caught:
        found = latsim.find_resonances(geometry, band=band)
    assert found.warnings == (str(caught[0].message),)
