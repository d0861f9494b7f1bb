import math

import numpy as np
import pytest
from helpers import cracks, powers

import latsim
from latsim.direct import lu
from latsim.methods.strip.modal import ModalSolver
from validation.findings import slope
from validation.problems import reference_rows, solve

WAVE = latsim.PlaneWave(0.7, beta_deg=10)


@pytest.mark.parametrize("length", [5, math.inf])
@pytest.mark.parametrize("profile", [2, 4])
def test_the_error_falls_as_thickness_to_the_profile_plus_one(length, profile):
    thicknesses, exact = [300, 600, 1200], solve(cracks(length=length), WAVE)
    layers = [latsim.Absorbing(thickness=each, profile=profile, tolerance=1e-15) for each in thicknesses]
    errors = [
        abs(solve(cracks(length=length), WAVE, each).orders[0].amplitude - exact.orders[0].amplitude) for each in layers
    ]
    assert slope(thicknesses, errors) == pytest.approx(-profile - 1, abs=0.05)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("wave", [WAVE, latsim.PlaneWave(2.2, beta_deg=-18), latsim.PlaneWave(0.05, beta_deg=0)])
def test_layers_size_themselves_from_the_tolerance(wave, tolerance):
    solution = latsim.solve(cracks(), wave, latsim.Absorbing(tolerance=tolerance))
    assert powers(solution) == pytest.approx(powers(solve(cracks(), wave)), abs=tolerance)


@pytest.mark.parametrize(
    ("omega", "method"),
    [
        (0.3, latsim.Absorbing(thickness=20)),
        (1e-7, "absorbing"),
        (0.9, latsim.Absorbing(thickness=300, strength=1e-12)),
    ],
)
def test_a_layer_that_is_not_enough_warns_with_a_true_estimate_and_names_modal(omega, method):
    wave = latsim.PlaneWave(omega, beta_deg=0)
    with pytest.warns(latsim.AccuracyWarning, match="modal"):
        solution = latsim.solve(cracks(), wave, method)
    assert 1e-10 < np.abs(powers(solution) - powers(solve(cracks(), wave))).max() <= solution.error_estimate


@pytest.mark.parametrize(
    "layers",
    [{"thickness": 1}, {"thickness": 40, "profile": 2}, {"thickness": 100, "strength": 1e-9}, {"max_sites": 5000}],
    ids=str,
)
def test_the_layers_judge_themselves_on_every_reference_row(layers, monkeypatch):
    monkeypatch.setattr(ModalSolver, "solve_driven", lambda *_: pytest.fail("modal ran"))
    for row in reference_rows():
        if row.table != "long":
            solution = solve(row.geometry, row.wave, latsim.Absorbing(**layers))
            assert row.error_of(solution) <= max(2 * solution.error_estimate, 1e-12), row


@pytest.mark.parametrize("thickness", [5, 30, 60])
def test_the_estimate_of_a_thin_layer_is_its_true_error_in_the_amplitudes_or_powers(thickness):
    thin, exact = solve(cracks(), WAVE, latsim.Absorbing(thickness=thickness)), solve(cracks(), WAVE)
    pairs = zip(thin.orders, exact.orders, strict=True)
    amplitudes = math.sqrt(sum(b.efficiency * abs(a.amplitude / b.amplitude - 1) ** 2 for a, b in pairs))
    assert thin.error_estimate == pytest.approx(max(amplitudes, *np.abs(powers(thin) - powers(exact))), rel=0.1)


@pytest.mark.parametrize("method", ["modal", "absorbing"])
def test_the_frontal_and_the_banded_lu_agree(method, monkeypatch):
    banded = latsim.solve(cracks(), WAVE, method)
    monkeypatch.setattr(lu, "WIDEST_BAND", 0)
    assert latsim.solve(cracks(), WAVE, method).opening() == pytest.approx(banded.opening(), abs=1e-13)


@pytest.mark.parametrize("geometry", [cracks(100, 37, 100), cracks(90, 0, 60), cracks(45, -130, 20)])
def test_wide_strips_agree_with_the_greens_function(geometry):
    assert latsim.solve(geometry, WAVE, "modal").opening() == pytest.approx(solve(geometry, WAVE).opening(), abs=1e-10)
