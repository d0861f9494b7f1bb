import math
import warnings

import numpy as np
import pytest
from helpers import cracks

import latsim
from latsim.direct import lu
from latsim.methods.strip import modal
from validation.studies.laws import reciprocity_error

GEOMETRIES = [
    *(cracks(*period, length) for period in [(5, 2), (6, 0), (4, 4), (6, 3), (2, -5)] for length in (4, 300, math.inf)),
    latsim.DefectArray(spacing=4, masses={(0, 0): 2}, pinned=[(1, 2)]),
]


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=str)
def test_it_is_unitary_and_reciprocal_also_with_degenerate_orders(geometry):
    for omega, phase in [(0.4, 0.1), (1.6, 0), (1.6, math.pi), (2.3, 0), (2.3, -2.0)]:
        s = latsim.scattering_matrix(geometry, omega, phase).matrix
        assert np.abs(s.conj().T @ s - np.eye(len(s))).max(initial=0) < 1e-11
        assert reciprocity_error(geometry, omega, phase) < 1e-11


@pytest.mark.parametrize("length", [5, math.inf])
def test_a_column_is_the_solution_for_that_wave(length):
    solution = latsim.solve(cracks(length=length), latsim.PlaneWave(1.5, beta_deg=5), "modal")
    s = latsim.scattering_matrix(solution.geometry, 1.5, solution.floquet_phase)
    column = s.matrix[:, [str(channel) for channel in s.incoming].index("right order 0")]
    for channel, element in zip(s.outgoing, column, strict=True):
        order = min(solution.orders, key=lambda order: abs(order.kx - channel.kx) + abs(order.ky - channel.ky))
        assert element == pytest.approx(order.efficiency**0.5 * order.amplitude / abs(order.amplitude), abs=1e-12)


@pytest.mark.parametrize(("length", "band"), [(5, (1.3, 1.5)), (math.inf, (1.3, 1.5)), (5, (2.4, 2.6))])
def test_labels_and_phases_are_continuous_between_thresholds(length, band):
    matrices = [latsim.scattering_matrix(cracks(length=length), omega, 0.3) for omega in np.linspace(*band, 200)]
    assert len({tuple(map(str, s.incoming + s.outgoing)) for s in matrices}) == 1
    assert np.abs(np.diff([s.matrix for s in matrices], axis=0)).max() < 0.2


def test_with_no_open_channel_it_is_empty():
    s = latsim.scattering_matrix(cracks(), 0.1, 3.0)
    assert (s.matrix.shape, s.total_transmission) == ((0, 0), 0)


def random_masses(spacing, columns, stagger=0):
    masses = np.random.default_rng(0).uniform(0.5, 1.5, (columns, spacing))
    return latsim.DefectArray(spacing=spacing, stagger=stagger, masses=dict(np.ndenumerate(masses)))


@pytest.mark.parametrize(("method", "tolerance"), [("modal", 1e-12), ("absorbing", 1e-10), ("time-domain", 1e-6)])
@pytest.mark.parametrize(
    "geometry", [cracks(), cracks(3, -4, math.inf), random_masses(4, 3, 1)], ids=["finite", "ducts", "masses"]
)
def test_the_direct_methods_give_the_matrix_of_the_analytic_ones(geometry, method, tolerance):
    exact = latsim.scattering_matrix(geometry, 1.4, 0.3, "wiener-hopf" if geometry.semi_infinite else "green")
    direct = latsim.scattering_matrix(geometry, 1.4, 0.3, method)
    assert (direct.method, direct.incoming, direct.outgoing) == (method, exact.incoming, exact.outgoing)
    assert np.abs(direct.matrix - exact.matrix).max() <= min(tolerance, direct.error_estimate)


@pytest.mark.parametrize("method", ["auto", "absorbing"])
def test_all_channels_come_from_one_factorisation(method, monkeypatch):
    factorisations, factorise = [], lu.Factorised.__init__
    monkeypatch.setattr(lu.Factorised, "__init__", lambda *a, **k: factorisations.append(1) or factorise(*a, **k))
    s = latsim.scattering_matrix(random_masses(12, 30), 1.3, 0.4, method)
    assert (len(factorisations), len(s.incoming)) == (1, 10)


def test_channels_in_groups_and_by_superlu_give_the_same_matrix(monkeypatch):
    whole = latsim.scattering_matrix(random_masses(12, 5, 7), 1.3, 0.4, "green")
    monkeypatch.setattr(modal, "group_size", lambda sites: 3)
    monkeypatch.setattr(modal, "_WORTH_REFINING", 0)
    monkeypatch.setattr(lu, "WIDEST_BAND", 0)
    assert latsim.scattering_matrix(whole.geometry, 1.3, 0.4, "modal").matrix == pytest.approx(whole.matrix, abs=1e-13)


def test_where_double_precision_is_too_little_auto_takes_more_and_modal_warns():
    weak = {((x, y), (x + 1, y)): 1e-9 for x in (0, 31) for y in range(6)}
    masses = latsim.DefectArray(spacing=6, masses=random_masses(6, 30).masses, bonds=weak)
    with pytest.warns(latsim.AccuracyWarning, match="by modal"):
        rough = latsim.scattering_matrix(masses, 1e-9, 0, "modal")
    exact = latsim.scattering_matrix(masses, 1e-9)
    assert exact.method == "green"
    assert np.abs(rough.matrix - exact.matrix).max() <= 10 * rough.error_estimate


@pytest.mark.parametrize(("spacing", "lines"), [(5, 9), (60, 2)])
def test_it_prints_as_a_short_table(spacing, lines):
    assert len(repr(latsim.scattering_matrix(cracks(spacing), 1.3, 0)).splitlines()) == lines


@pytest.mark.parametrize("tolerance", [1e-10, 3e-13])
def test_the_matrix_of_a_wide_strip_from_its_cuts_alone_is_that_of_the_greens_function(tolerance):
    random = np.random.default_rng(0)
    sites = np.stack([random.integers(0, 12, 48), np.arange(48)], axis=1)
    array = latsim.DefectArray(spacing=48, stagger=5, masses=(sites, random.uniform(0.5, 2, 48)))
    with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
        direct = latsim.scattering_matrix(array, 1.2, 0.3, latsim.Modal(tolerance=tolerance))
    exact = latsim.scattering_matrix(array, 1.2, 0.3, "green")
    assert np.abs(direct.matrix - exact.matrix).max() < direct.error_estimate < 10 * tolerance
