import math
import pickle
import tracemalloc

import numpy as np
import pytest
from helpers import cracks

import latsim
from latsim import DuctMode, PlaneWave, solve, sweep

WAVE, ENDLESS = PlaneWave(1.3, beta_deg=20), cracks(length=math.inf)
REFUSALS = [
    (lambda: cracks(spacing=5.5), "spacing must be a whole number, got 5.5. Use 5 or 6"),
    (lambda: cracks(spacing=0, stagger=0), "at least 1"),
    (lambda: cracks(spacing=True), "real number"),
    (lambda: cracks(stagger="2"), "real number"),
    (lambda: cracks(length=math.nan), "finite"),
    (lambda: cracks(length=-math.inf), "finite"),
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
