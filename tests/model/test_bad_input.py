import math
import pickle
import tracemalloc

import numpy as np
import pytest
from helpers import cracks

import latsim
from latsim import Crack, DefectArray, DuctMode, Lattice, Plane, PlaneWave, PointForce, solve, sweep

WAVE, ENDLESS = PlaneWave(1.3, beta_deg=20), cracks(length=math.inf)
REFUSALS = [
    (lambda: cracks(spacing=5.5), "spacing must be a whole number, got 5.5. Use 5 or 6"),
    (lambda: cracks(spacing=0, stagger=0), "at least 1"),
    (lambda: cracks(spacing=True), "real number"),
    (lambda: cracks(stagger="2"), "real number"),
    (lambda: cracks(length=math.nan), "whole number from 0, or math.inf .* got nan"),
    (lambda: Crack(-math.inf), "whole number from 0, or math.inf .* got -inf"),
    (lambda: cracks(length=10**400), "finite"),
    (lambda: PlaneWave(math.nan, beta_deg=0), "omega must be a finite"),
    (lambda: PlaneWave(0, beta_deg=0), "below the band"),
    (lambda: PlaneWave("1j", beta_deg=0), "real number"),
    (lambda: PlaneWave(1), "neither"),
    (lambda: PlaneWave(1, theta_deg=0, beta_deg=0), "both"),
    (lambda: solve(cracks(), PlaneWave(2.5, beta_deg=0)), "ends at omega = 2.3199"),
    (lambda: solve(cracks(5, 0), PlaneWave(1, beta_deg=90)), "grazing"),
    (lambda: solve(ENDLESS, PlaneWave(1.9, beta_deg=-80)), "out of the cracked side"),
    (lambda: solve(ENDLESS, DuctMode(0.5, index=1)), "cut off .* 0.618"),
    (lambda: solve(cracks(3, 1, math.inf), DuctMode(1, index=1)), "cut off"),
    (lambda: solve(ENDLESS, DuctMode(1, index=5)), "0 to 4"),
    (lambda: solve(cracks(), DuctMode(1)), "length=math.inf"),
    (lambda: solve(ENDLESS, WAVE, "green"), 'Use method="wiener-hopf"'),
    (lambda: solve(latsim.DefectArray(spacing=2), WAVE, "wiener-hopf"), 'Use method="green"'),
    (lambda: latsim.scattering_matrix(cracks(10**5, 0, math.inf), 1, 0, "wiener-hopf"), "at most 1e9"),
    (lambda: solve(cracks(), WAVE, "pml"), "absorbing, modal"),
    (lambda: solve(WAVE, cracks()), "geometry must be"),
    (lambda: solve(cracks(), WAVE).field(0.5, 0), "whole number"),
    (lambda: solve(cracks(), WAVE).field([1, 2], [1, 2, 3]), "broadcast"),
    (lambda: solve(ENDLESS, WAVE).opening(), "sites x"),
    (lambda: solve(latsim.DefectArray(spacing=2), WAVE).opening(), "this DefectArray has no crack"),
    (lambda: latsim.Absorbing(thickness=0), "thickness"),
    (lambda: latsim.Modal(tolerance=-1), "tolerance"),
    (lambda: sweep(cracks(), omega=[1, math.nan], beta_deg=0), "omega must be finite"),
    (lambda: sweep(cracks(), omega=[[1]], beta_deg=0), "one-dimensional"),
    (lambda: sweep([], omega=1, beta_deg=0), "empty"),
    (lambda: sweep(cracks(), omega=1, beta_deg=0, workers=0), "workers"),
    (lambda: sweep(cracks(), omega=1, beta_deg=0, executor="dask"), "executor"),
    (lambda: sweep(ENDLESS, omega=1, beta_deg=0, duct_mode=0), "not both"),
    (lambda: latsim.frequency([1, 2], [1, 2, 3]), r"kx of shape \(2,\) and ky of shape \(3,\) do not broadcast"),
    (lambda: latsim.group_velocity([], [1, 2, 3]), "broadcast"),
    (lambda: Lattice.honeycomb().frequencies([1, 2], [1, 2, 3]), "broadcast"),
    (lambda: Lattice.honeycomb().position([1, 2, 3], 0, [0, 1]), "broadcast"),
    (lambda: latsim.thermal_conductance(cracks(), [[1], [1, 2]]), "array of them"),
    (lambda: Plane(masses=(np.eye(2), [[1], [1, 2]])), "real number"),
    (lambda: Plane(pinned=np.array(1)), "list of sites"),
    (lambda: PlaneWave(1.2 + 1e200j, theta_deg=0), r"damping Im omega is 1e\+200"),
    (lambda: PointForce(1e200), "above every band"),
    (lambda: sweep(Plane(), omega=1, damping=[0, 1e200], theta_deg=0), "damping"),
    (lambda: sweep(ENDLESS, omega=1, duct_mode=0, floquet_phase=[0, -1e300]), "floquet_phase"),
    (lambda: Lattice.honeycomb(mass=(1, 1e-320)), "mass of site 1 .* from 1e-100"),
    (lambda: Lattice.square(stiffness=1e308), "stiffness"),
    (lambda: Lattice(vectors=1e200 * np.eye(2), positions=[(0, 0)], masses=1, springs=[]), "vectors"),
    (lambda: PointForce(1, direction=(1.7e308, 1.7e308)), "direction"),
    (lambda: latsim.simulate(cracks(), PointForce(1), duration=1e99), "shorter duration"),
    (lambda: latsim.simulate(Plane(), PointForce(1), duration=1e308), "shorter duration"),
]


@pytest.mark.parametrize(("call", "words"), REFUSALS)
def test_bad_input_gets_a_clear_error_that_is_also_a_value_error(call, words):
    with pytest.raises(latsim.LatsimError, match=words) as caught:
        call()
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        *(
            (lambda m=m: solve(cracks(length=10**10), WAVE, m), r'GB .* "?method="wiener-hopf"')
            for m in ("absorbing", "modal", "green", "time-domain")
        ),
        (lambda: solve(cracks(10**5, 0, 10**5), WAVE), "GB"),
        (lambda: solve(cracks(10**9, 1, 5), WAVE), "too large for any method"),
        (lambda: solve(cracks(), WAVE, latsim.Absorbing(thickness=10**10)), "GB"),
        (lambda: sweep(cracks(), omega=np.ones(10**5), beta_deg=np.ones(10**5)), "GB"),
    ],
)
def test_a_problem_too_large_is_refused_before_memory_is_taken(call, words, monkeypatch):
    monkeypatch.setenv("LATSIM_MAX_MEMORY_GB", "16")
    tracemalloc.start()
    with pytest.raises(latsim.TooLargeError, match=words):
        call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.parametrize("method", ["modal", "absorbing", "time-domain"])
@pytest.mark.parametrize("geometry", [cracks(41, 0, 160_000), cracks(30, 30, 210_000), cracks(5, 2, 10**8)])
def test_a_strip_that_the_lu_cannot_index_is_refused_whatever_the_memory(geometry, method, monkeypatch):
    monkeypatch.setenv("LATSIM_MAX_MEMORY_GB", "10000")
    with pytest.raises(latsim.TooLargeError, match=r'sites, and the LU .* Use method="wiener-hopf"'):
        solve(geometry, WAVE, method)


@pytest.mark.parametrize("name", ["wiener_hopf", "Wiener-Hopf", "WienerHopf", " wiener hopf", "WIENER\N{EN DASH}HOPF"])
def test_a_method_may_be_spelled_in_any_plain_way(name):
    assert solve(cracks(), WAVE, name).method == "wiener-hopf"


def test_numpy_scalars_and_whole_floats_are_accepted():
    array = latsim.CrackArray(spacing=np.int32(5), stagger=2.0, length=np.float32(5))
    assert (array, PlaneWave(np.array(1.3), beta_deg=np.int64(20))) == (cracks(), WAVE)
    assert cracks(length=np.inf) == ENDLESS


@pytest.mark.parametrize("method", ["green", "wiener-hopf", "modal"])
def test_a_solution_broadcasts_and_pickles(method):
    solution = solve(cracks(), WAVE, method)
    grid = pickle.loads(pickle.dumps(solution)).field(np.arange(4.0), [[0], [7]])
    assert grid.shape == (2, 4)
    assert solution.field(3, 7) == pytest.approx(grid[1, 3], abs=1e-14)
    assert solution.field([], []).shape == (0,)


TAKERS_OF_ARRAYS = [
    (lambda given: DefectArray(spacing=3, masses=(np.array([(0, 0), (1, 1)]), given)), [2.0, 3.0]),
    (lambda given: Plane(masses=(given, 2.0)), [(0, 0), (1, 1)]),
    (lambda given: Plane(masses={(0, 0): given}), 2.0),
    (lambda given: Plane(bonds=(given, 2.0)), [((0, 0), (1, 0))]),
    (lambda given: Plane(bonds=(np.array([((0, 0), (1, 0))]), given)), [2.0]),
    (lambda given: Plane(pinned=given), [(0, 0), (1, 1)]),
    (lambda given: Plane(pinned=list(given)), [(0, 0), (1, 1)]),
    (lambda given: Crack(given), 3.0),
    (lambda given: Crack(3, tip=given), (1, 2)),
    (lambda given: Lattice.honeycomb(mass=given), (1, 2)),
    (lambda given: PlaneWave(1.0, beta_deg=given), 20.0),
    (lambda given: latsim.frequency([given], 0), [1.0, 2.0]),
    (lambda given: sweep(cracks(), omega=given, beta_deg=0), [1 + 0.1j, 1.2 + 0.1j]),
    (lambda given: solve(cracks(), WAVE).field(given, 0), [1, 2]),
    (lambda given: latsim.thermal_conductance(cracks(1, 0, 1), given, tolerance=0.1), [1, math.inf]),
]


@pytest.mark.parametrize(("call", "values"), TAKERS_OF_ARRAYS)
def test_a_masked_value_is_refused_and_an_empty_mask_is_not(call, values):
    given = np.ma.masked_array(values, mask=False)
    call(given)
    given.mask.flat[0] = True
    with pytest.raises(latsim.LatsimError, match="masked value"):
        call(given)


def test_no_wave_vectors_give_no_frequencies():
    assert latsim.frequency([], 1).shape == (0,)
    assert Lattice.honeycomb().group_velocities([], 1)[0].shape == (0, 2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: latsim.WienerHopfKernel(cracks(), 1.3, 0.4)(np.ma.masked_equal([1, 2], 2)), "mask"),
        (lambda: latsim.solve(cracks(), latsim.PlaneWave(1, beta_deg=0), latsim.TimeDomain(dt=1e-320)), "time step"),
        (lambda: latsim.find_dips(latsim.Waveguide(width=2), branch=np.array([0, 1])), "branch"),
        (lambda: latsim.compare(cracks(), latsim.PlaneWave(1, beta_deg=0), np.array(1)), "no method"),
        (lambda: latsim.frequency(range(10**13), 0), "kx, with 10,000,000,000,000 values"),
        (lambda: latsim.frequency(np.broadcast_to(1.0, 10**12), 0), "GB of memory"),
    ],
)
def test_odd_values_are_refused_by_name(call, words):
    with pytest.raises(latsim.LatsimError, match=words):
        call()
