import math

import numpy as np
import pytest
from helpers import cracks

import latsim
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
