"""Singular frequencies, dips, poles, adaptive sweeps and design on lattices other than the unit square one."""

import itertools
import math

import numpy as np
import pytest
from helpers import singular_frequencies
from known_poles import lattice_pole
from lattices import EVERY, NAMED, supercell
from square_thresholds import SquareThresholds

import latsim
from latsim import CrackArray, DefectArray, Lattice
from latsim.modes.thresholds import ThresholdSearch

SQUARE_BY_THE_GENERAL_PATH = Lattice.square(stiffness=4, mass=4)


def cracks(lattice, length=3, spacing=3, stagger=1):
    return CrackArray(spacing=spacing, stagger=stagger, length=length, lattice=lattice)


def poles(geometry, **options):
    return np.array([each.omega for each in latsim.find_resonances(geometry, **options)])


@pytest.mark.parametrize(
    ("spacing", "stagger", "length", "beta"),
    [
        (5, 2, 4, 0),
        (5, 2, math.inf, -25),
        (4, 0, 3, 33),
        (3, 7, 3, 50),
        (6, -4, 3, 44.999999),
        (6, -4, 3, 45),
        (6, 1, 3, -45),
    ],
)
def test_the_search_finds_the_square_lattices_singular_frequencies(spacing, stagger, length, beta):
    closed_form = SquareThresholds(cracks(Lattice.square(), length, spacing, stagger), "beta_deg", beta).found
    for lattice in Lattice.square(), SQUARE_BY_THE_GENERAL_PATH:
        searched = singular_frequencies(cracks(lattice, length, spacing, stagger), "beta_deg", beta)
        # The closed form changes at omega = 2, where the response need not. Thresholds that nearly merge lose digits.
        expected, searched = (each[np.abs(each - 2) > 1e-9] for each in (closed_form, searched))
        assert searched == pytest.approx(expected, abs=1e-10 if beta == 44.999999 else 1e-13)


def test_an_order_that_opens_and_closes_between_two_samples_is_seen():
    geometry = cracks(Lattice.square(), 3, 6, -4)
    found = singular_frequencies(geometry, "beta_deg", 44.999999)
    low, high = found[np.abs(found - 2.0429) < 1e-3]
    waves = (latsim.PlaneWave(omega, beta_deg=44.999999) for omega in (low - 1e-4, (low + high) / 2, high + 1e-4))
    before, between, after = (len(latsim.solve(geometry, wave).orders) for wave in waves)
    assert before == after != between


def count_of_waves(lattice, theta, branch, rows, omega):
    """With no stagger: how often the bands pass omega along the lines of the incident wave's Floquet phase."""
    toward = -np.array([math.cos(math.radians(theta)), math.sin(math.radians(theta))])
    kappa = np.linspace(0, lattice.bands.zone_edge(toward), 2001)
    excess = lattice.frequencies(*np.outer(toward, kappa))[:, branch] - omega
    first = np.flatnonzero(np.diff(excess > 0))[0]
    least = kappa[first] + kappa[1] * excess[first] / (excess[first] - excess[first + 1])
    across = least * lattice.vectors[1] @ toward + 2 * np.pi * np.arange(rows) / rows
    steps = np.stack(np.meshgrid(np.linspace(-np.pi, np.pi, 501), across), axis=-1)
    k = steps @ np.linalg.inv(lattice.vectors).T
    return np.count_nonzero(np.diff(lattice.frequencies(k[..., 0], k[..., 1]) > omega, axis=1))


@pytest.mark.parametrize(
    ("name", "theta", "branch"),
    [("triangular", 20, 0), ("honeycomb", 25, 1), ("elastic-square", 35, 1), ("long-springs", 10, 0)],
)
def test_the_number_of_waves_is_constant_between_singular_frequencies(name, theta, branch):
    found = singular_frequencies(cracks(EVERY[name], stagger=0), "theta_deg", theta, branch)
    counts = [
        {count_of_waves(EVERY[name], theta, branch, 3, low + share * (high - low)) for share in (0.05, 0.5, 0.95)}
        for low, high in itertools.pairwise(found)
        if high - low > 0.01
    ]
    assert all(len(each) == 1 for each in counts)
    assert len(set.union(*counts)) > 1


def test_a_narrow_gap_that_only_a_diffracted_order_meets_is_seen():
    """Columns of two masses open a gap at kx = pi / 2. For ky = pi / 3 its edges have m omega^2 = 3, for either m.

    The order with ky = 2 pi / 3 opens in the middle of that gap, at the mean mass.
    """
    springs = [(0, 1, 1), (1, (1, 0, 0), 1), (0, (0, 1, 0), 1), (1, (0, 1, 1), 1)]
    columns = Lattice(vectors=[(2, 0), (0, 1)], positions=[(0, 0), (1, 0)], masses=[1, 1 + 1e-7], springs=springs)
    found = singular_frequencies(cracks(columns, spacing=6, stagger=0), "beta_deg", 0, branch=1)
    assert found[np.abs(found**2 - 3) < 0.01] ** 2 == pytest.approx([3 / (1 + 1e-7), 3 / (1 + 5e-8), 3], abs=1e-13)


def test_a_jump_and_a_kink_of_the_incident_wave_are_singular():
    # Along x, omega^2 = 2 - 2 cos k + 2 - 2 cos 3k peaks where sin k = -3 sin 3k, and later rises higher.
    springs = [(0, (1, 0), 1), (0, (0, 1), 1), (0, (3, 0), 1)]
    wavy = Lattice(vectors=[(1, 0), (0, 1)], positions=[(0, 0)], masses=1, springs=springs)
    k = math.asin((10 / 12) ** 0.5)
    found = singular_frequencies(cracks(wavy, spacing=1, stagger=0), "theta_deg", 0)
    assert np.abs(found - (4 - 2 * math.cos(k) - 2 * math.cos(3 * k)) ** 0.5).min() < 1e-13
    # In a cell of two rows, a folded branch crosses the pressure wave.
    crossed = Lattice.triangular(in_plane=True)
    folded = supercell(crossed, 1, 2)[0]
    kappa = np.linspace(0.05, folded.bands.zone_edge(np.array([1.0, 0])), 4001)[:-20]
    bands = folded.frequencies(kappa, 0)
    meeting = np.argmin(bands[:, 2] - bands[:, 1])
    assert bands[meeting, 2] - bands[meeting, 1] < 1e-3
    found = singular_frequencies(cracks(folded, spacing=1, stagger=0), "theta_deg", 0, branch=1)
    assert np.abs(found - bands[meeting, 1]).min() < 1e-3


def test_a_narrow_band_gets_the_same_thresholds_as_the_whole_range():
    geometry = cracks(NAMED["triangular"], spacing=9, stagger=4)
    every = singular_frequencies(geometry, "beta_deg", 30)
    for omega in 0.3, 1.7, 2.5:
        above = np.searchsorted(every, omega)
        assert ThresholdSearch(geometry, "beta_deg", 30).covering(omega, omega).tolist() == [
            *every[above - 1 : above + 1]
        ]


def cavity(lattice):
    sites = itertools.product((0, 3), (0, 1), range(lattice.sites_per_cell))
    return DefectArray(spacing=2, lattice=lattice, masses={(x, y, s): 8 + x + 3 * y + s for x, y, s in sites})


@pytest.mark.parametrize(
    ("name", "theta", "branch", "band"),
    [("triangular", 25, 0, (0.8, 2.2)), ("diatomic", 25, 1, None), ("elastic-triangular", 25, 1, (0.6, 1.3))],
)
def test_poles_are_eigenvalues(name, theta, branch, band):
    geometry = cavity(NAMED[name])
    found = latsim.find_resonances(geometry, band=band, theta_deg=theta, branch=branch)
    assert len(found) >= 2
    for each in found:
        assert abs(lattice_pole(geometry, theta, branch, each.omega) - each.omega) < 10 * each.error_estimate + 1e-12


@pytest.mark.parametrize("sites", [1, 2])
def test_a_wave_that_nearly_grazes_adds_no_poles(sites):
    """The speed across the array dips near omega = 2.94. A resonance would move with the defect's mass."""
    springs = [(0, (1, 0, 0), 1), (0, (0, 1, 0), 3), (0, (3, 0, 0), 0.32), (0, 1, 1e-4)][: 2 + sites]
    positions, masses = [(0, 0), (0.3, 0.3)][:sites], [1, 1e-6][:sites]
    lattice = Lattice(vectors=[(1, 0), (0, 1)], positions=positions, masses=masses, springs=springs)
    light, heavy = (
        poles(DefectArray(spacing=1, lattice=lattice, masses={(0, 0, 0): mass}), band=(2, 3.6), theta_deg=45)
        for mass in (1.01, 4)
    )
    assert len(light)
    assert (np.abs(light[:, None] - heavy) > 1e-4).all()


def test_every_mode_of_an_in_plane_cavity_is_found():
    """Between heavy walls, each of the two free columns has a shear and a pressure mode."""
    lattice = NAMED["elastic-square"]
    walls = DefectArray(spacing=1, lattice=lattice, masses={(0, 0): 1e4, (3, 0): 1e4})
    closed = np.sort(lattice.frequencies([np.pi / 3, 2 * np.pi / 3], 0).ravel())
    assert poles(walls, band=(0.3, 3), beta_deg=0, branch=1).real == pytest.approx(closed, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "branch", "length", "band"),
    [
        ("unequal", 0, 4, (0.8, 1.5)),
        ("diagonal", 0, 4, (1.2, 2)),
        ("triangular", 0, 4, (1.3, 2.2)),
        ("honeycomb", 1, 4, None),
        ("diatomic", 1, 4, None),
        ("elastic-triangular", 1, 4, (1, 1.25)),
        ("elastic-square", 0, 4, (0.5, 0.9)),
    ],
)
def test_dips_and_adaptive_sweeps_agree_with_a_fine_grid(name, branch, length, band):
    geometry, wave = cracks(NAMED[name], length), {"beta_deg": 20, "branch": branch}
    adaptive = latsim.adaptive_sweep(geometry, band=band, **wave)
    omega = np.linspace(*adaptive.omega.values[[0, -1]], 600)[1:-1]
    fine = latsim.sweep(geometry, omega=omega, **wave).transmittance.values
    assert np.interp(omega, adaptive.omega, adaptive.transmittance) == pytest.approx(fine, abs=1e-3)
    minima = 1 + np.flatnonzero(fine[1:-1] < np.minimum(fine[:-2], fine[2:]) - 1e-6)
    dips = latsim.find_dips(geometry, band=band, **wave)
    assert len(minima)
    for k in minima:
        assert any(omega[k - 1] < dip.omega < omega[k + 1] and dip.transmittance <= fine[k] for dip in dips)


def test_an_adaptive_sweep_follows_semi_infinite_cracks():
    geometry = cracks(NAMED["triangular"], math.inf, spacing=2)
    adaptive = latsim.adaptive_sweep(geometry, band=(0.9, 1.2), beta_deg=15)
    omega = np.linspace(0.9, 1.2, 40)
    fine = latsim.sweep(geometry, omega=omega, beta_deg=15).transmittance.values
    assert np.interp(omega, adaptive.omega, adaptive.transmittance) == pytest.approx(fine, abs=1e-3)


@pytest.mark.parametrize("scale", [1e-3, 4.3e13])
def test_dips_poles_and_designs_scale_with_the_units(scale):
    def results(scale):
        lattice, band = Lattice.triangular(stiffness=37, mass=37 / scale**2), (1.2 * scale, 1.8 * scale)
        dips = latsim.find_dips(cracks(lattice, 4), band=band, beta_deg=0)
        deepest = min(dips, key=lambda dip: dip.transmittance).omega
        best = latsim.design(deepest, beta_deg=0, spacing=3, stagger=1, length=4, lattice=lattice, target=0.8)[0]
        found = [*poles(cracks(lattice, 4), band=band, beta_deg=0), *(dip.width for dip in dips), *best.stop_band]
        return np.array(found) / scale

    assert results(scale) == pytest.approx(results(1), abs=1e-7)


def test_one_lattice_by_two_cells_has_the_same_poles():
    lattice, band = NAMED["triangular"], (0.3, 1.2)
    larger, site = supercell(lattice, 2, 1)
    masses = {(0, 0): 9, (0, 1): 14, (5, 0): 11, (5, 1): 20}
    by_small_cell = poles(DefectArray(spacing=2, lattice=lattice, masses=masses), band=band, theta_deg=10)
    moved = {site(x, y, 0): mass for (x, y), mass in masses.items()}
    assert len(by_small_cell)
    assert poles(DefectArray(spacing=2, lattice=larger, masses=moved), band=band, theta_deg=10) == pytest.approx(
        by_small_cell, abs=1e-9
    )


@pytest.mark.parametrize(
    ("name", "branch", "band"), [("diatomic", 1, (2.0, 2.03)), ("elastic-triangular", 1, (0.9, 0.93))]
)
def test_design_agrees_with_brute_force(name, branch, band):
    wave, lattice = {"beta_deg": 10, "branch": branch}, NAMED[name]
    found = latsim.design(band=band, spacing=(2, 3), stagger=(-1, 0), length=(2, 4), lattice=lattice, count=2, **wave)
    worst = {}
    for spacing, stagger, length in itertools.product((2, 3), (-1, 0), (2, 3, 4)):
        geometry = cracks(lattice, length, spacing, stagger)
        worst[geometry] = float(latsim.sweep(geometry, omega=np.linspace(*band, 61), **wave).transmittance.max())
    assert [each.geometry for each in found] == sorted(worst, key=worst.get)[:2]
    for each in found:
        assert each.confirmed
        assert worst[each.geometry] - 1e-12 <= each.transmittance < worst[each.geometry] + 1e-2


def test_a_branch_that_has_no_such_waves_is_refused():
    with pytest.raises(latsim.LatsimError, match="no branch 1"):
        latsim.find_dips(cracks(NAMED["triangular"]), beta_deg=0, branch=1)
    with pytest.raises(latsim.NoSuchWaveError, match="outside the band of branch 1"):
        latsim.find_resonances(cracks(NAMED["diatomic"]), band=(0.1, 1), beta_deg=0, branch=1)
    with pytest.raises(latsim.NoSuchWaveError, match="Branch 2 is flat"):
        latsim.adaptive_sweep(cracks(EVERY["kagome"]), beta_deg=10, branch=2)
    with pytest.raises(latsim.NoSuchWaveError, match=r"of branch 1 at omega = 0\.5"):
        latsim.design(0.5, beta_deg=0, spacing=2, stagger=0, length=2, lattice=NAMED["diatomic"], branch=1)
    with pytest.raises(latsim.LatsimError, match="lattice must be a Lattice"):
        latsim.design(0.5, beta_deg=0, lattice="triangular")
