import pickle

import numpy as np
import pytest
from helpers import cracks, equation_residual, powers

import latsim
from latsim import DefectArray, LatsimError
from validation.problems import solve

METHODS = {"green": 1e-12, "modal": 1e-11, "absorbing": 1e-9, "time-domain": 1e-5}


def enclosure(sites):
    """Every bond that leaves a set of sites, broken."""
    steps = (1, 0), (-1, 0), (0, 1), (0, -1)
    return {((x, y), (x + dx, y + dy)): 0 for x, y in sites for dx, dy in steps if (x + dx, y + dy) not in sites}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("array", [cracks(), cracks(1, -3, 4)])
def test_cracks_written_out_in_any_period_give_the_same_result(array, method):
    n, m, wave = array.spacing, array.stagger, latsim.PlaneWave(1.3, beta_deg=20)
    bonds = {((x + x * m, x * n), (x + x * m, x * n - 1)): 0 for x in range(-array.length, 0)}
    written = latsim.solve(latsim.DefectArray(spacing=n, stagger=m, bonds=bonds), wave, method)
    expected = latsim.solve(array, wave)
    assert powers(written) == pytest.approx(powers(expected), abs=METHODS[method])
    assert written.opening(range(-8, 3)) == pytest.approx(expected.opening(range(-8, 3)), abs=10 * METHODS[method])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("sites", "omega"), [({(0, 0), (1, 0)}, 2**0.5), ({(0, 4), (0, 5), (0, 6)}, 1.0)])
def test_a_loose_cluster_at_its_own_frequency_is_a_hole(sites, omega, method):
    loose, hole = (
        latsim.DefectArray(spacing=5, stagger=1, bonds=enclosure(sites), pinned=pins) for pins in ((), sites)
    )
    wave = latsim.PlaneWave(omega, beta_deg=25)
    found, expected = latsim.solve(loose, wave, method), latsim.solve(hole, wave, "modal")
    x, y = np.arange(-4, 5)[:, None], np.arange(-6, 8)
    assert powers(found) == pytest.approx(powers(expected), abs=METHODS[method])
    assert found.field(x, y) == pytest.approx(expected.field(x, y), abs=10 * METHODS[method])


@pytest.mark.parametrize("method", ["green", "modal"])
def test_a_trapped_mode_of_dangling_sites_leaves_r_and_t_smooth(method):
    bonds = enclosure({(0, 1)}) | enclosure({(0, -1)}) | {((0, 1), (0, 0)): 1, ((0, -1), (0, 0)): 1}
    array = latsim.DefectArray(spacing=6, stagger=1, bonds=bonds)
    below, at, above = (
        powers(latsim.solve(array, latsim.PlaneWave(1 + d, beta_deg=20), method)) for d in (-1e-7, 0, 1e-7)
    )
    assert at == pytest.approx((below + above) / 2, abs=1e-11)


@pytest.mark.parametrize("beta", range(-75, 80, 25))
def test_nothing_excites_the_trapped_mode_of_two_sites_that_dangle_from_one(beta):
    bonds = enclosure({(0, 0)}) | enclosure({(2, 0)}) | {((0, 0), (1, 0)): 1, ((2, 0), (1, 0)): 1}
    solution = latsim.solve(latsim.DefectArray(spacing=3, bonds=bonds), latsim.PlaneWave(1, beta_deg=beta))
    first, second = solution.field([0, 2], 0)
    assert first == pytest.approx(second, abs=1e-11)


def test_walls_reflect_everything_and_leave_the_lattice_between_them_at_rest():
    walls = latsim.DefectArray(spacing=2, pinned=[(x, y) for x in (0, 40) for y in (0, 1)])
    solution = latsim.solve(walls, latsim.PlaneWave(0.9, beta_deg=20))
    assert powers(solution) == pytest.approx([1, 0], abs=1e-14)
    assert not solution.field(np.arange(0, 41), 0).any()
    assert equation_residual(solution, range(-5, 50), range(2)) < 1e-13


def test_one_mass_in_a_chain_has_the_textbook_transmittance():
    omega, mass = 0.8, 3.0
    chain = latsim.DefectArray(spacing=1, masses={(0, 0): mass})
    expected = 1 / (1 + (mass - 1) ** 2 * omega**2 / (4 - omega**2))
    assert latsim.solve(chain, latsim.PlaneWave(omega, beta_deg=0)).transmittance == pytest.approx(expected, abs=1e-15)


def test_defects_far_apart_cost_no_more_than_near_ones():
    far = latsim.DefectArray(spacing=3, stagger=1, masses={(0, 0): 2, (10**6, 1): 3})
    solution = solve(far, latsim.PlaneWave(0.9, beta_deg=10))
    assert solution.method == "green"
    assert equation_residual(solution, range(10**6 - 3, 10**6 + 4), range(3)) < 1e-8


def test_arrays_are_values():
    first = latsim.DefectArray(spacing=3, stagger=1, masses={(0, 0): 2, (5, 1): 1}, pinned=iter([(2, 2)]))
    second = latsim.DefectArray(spacing=3.0, stagger=1, masses={(1, 3): 2.0, (0, 0): 2}, pinned=[(1, -1)])
    assert first == second == pickle.loads(pickle.dumps(first)) != latsim.DefectArray(spacing=3, stagger=1)
    assert hash(first) == hash(second)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bonds": {((0, 0), (1, 1)): 0}}, "nearest neighbours"),
        ({"bonds": {((0, 0), (1, 0)): 0, ((3, 4), (2, 4)): 2}}, "same one"),
        ({"bonds": {((0, 0), (1, 0)): 0, ((1, 0), (0, 0)): 1}}, "same one"),
        ({"masses": {(0, 0): 2, (-2, -4): 3}}, "same one"),
        ({"bonds": {((0, 0), (1, 0)): -1}}, "at least 0"),
        ({"masses": {(0, 0): 0}}, "greater than 0"),
        ({"masses": {(0.5, 0): 2}}, "whole number"),
        ({"masses": [((0, 0), 2)]}, "dict"),
        ({"pinned": (0, 0)}, "pair"),
    ],
)
def test_bad_entries_are_refused(arguments, words):
    with pytest.raises(latsim.LatsimError, match=words):
        latsim.DefectArray(spacing=4, stagger=2, **arguments)


def test_arrays_give_what_dicts_give():
    random = np.random.default_rng(0)
    sites, masses = np.indices((6, 4)).reshape(2, -1).T - 2, random.uniform(0.5, 2, 24) + 0.1j * (np.arange(24) == 3)
    ends = np.stack([sites + np.array([0, 1]), sites], axis=1)
    by_arrays = DefectArray(spacing=4, stagger=1, masses=(sites, masses), bonds=(ends, 0.5), pinned=sites[:2])
    bonds = {(tuple(start), tuple(end)): 0.5 for start, end in ends.tolist()}
    one_by_one = {(x, y, 0) if x else (x, y): mass for (x, y), mass in zip(sites.tolist(), masses, strict=True)}
    assert by_arrays == DefectArray(spacing=4, stagger=1, masses=one_by_one, bonds=bonds, pinned=sites[:2].tolist())


@pytest.mark.parametrize(
    ("masses", "message"),
    [
        ((np.array([[0, 0], [1, 0]]), np.array([2.0, -1.0])), r"the mass at \(1, 0\) must be greater than 0"),
        ((np.array([[0, 0], [1, 0]]), np.array([np.nan, 2.0])), r"the mass at \(0, 0\) must be a finite"),
        ((np.array([[0, 0], [1, 0]]), np.array([2.0, 2 - 1j])), "would feed energy"),
        ((np.array([[0, 0], [0, 3]]), np.array([2.0, 3.0])), "they are the same one"),
        ((np.array([[0, 0.5]]), 2.0), "whole number"),
        ((np.array([[0, 0], [1, 0]]), np.ones(3)), "2 places, but values of the shape"),
        (np.ones((3, 3)), "a pair of NumPy arrays"),
    ],
)
def test_a_bad_entry_of_an_array_is_named(masses, message):
    with pytest.raises(LatsimError, match=message):
        DefectArray(spacing=3, masses=masses)
