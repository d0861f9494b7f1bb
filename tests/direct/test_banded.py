"""The band LU against a dense solve, and a modal sweep against its single solves."""

import numpy as np
import pytest

import latsim
from latsim.direct.banded import BandLU
from latsim.direct.matrix import Matrix
from latsim.model.network import Entries


@pytest.mark.parametrize(("size", "width"), [(1, 0), (2, 1), (7, 6), (30, 1), (41, 4), (58, 7), (64, 13)])
def test_it_solves_what_a_dense_lu_solves_with_nothing_on_the_diagonal(size, width):
    random = np.random.default_rng(size)
    rows, columns = np.nonzero(np.abs(np.subtract.outer(range(size), range(size))) <= width)
    values = random.normal(size=(len(rows), 2)) @ [1, 1j] * (rows != columns)
    matrix, right = 1e-3j * np.eye(size), random.normal(size=(2, size)) + 0j
    matrix[rows, columns] += values
    right[:, : size // 2] = 0
    factors = BandLU(Matrix(Entries(rows.astype(np.int32), columns.astype(np.int32), values)), size, width, 1e-3j)
    exact = np.linalg.solve(matrix, right.T).T
    assert np.abs(factors.solve(right, 0) - exact).max() < 1e-11 * np.abs(exact).max()
    assert np.abs(factors.solve(right[0], size // 2) - exact[0])[size // 2 :].max() < 1e-11 * np.abs(exact).max()


@pytest.mark.parametrize(
    "geometry",
    [
        latsim.CrackArray(spacing=5, stagger=-2, length=4),
        latsim.CrackArray(spacing=3, stagger=3, length=2),
        latsim.DefectArray(spacing=4, stagger=2, masses={(0, 1): 2 + 0.3j}, pinned=[(2, 2)]),
    ],
)
@pytest.mark.parametrize("beta_deg", [0, 200])
def test_a_modal_sweep_gives_what_each_point_gives_alone(geometry, beta_deg):
    method = latsim.Modal(tolerance=1e-6)
    omega = [0.01, 0.7, 1.0, 1.7]
    swept = latsim.sweep(geometry, omega=omega, beta_deg=beta_deg, method=method, amplitudes=True, workers=1)
    for k, each in enumerate(omega):
        alone, point = latsim.solve(geometry, latsim.PlaneWave(each, beta_deg=beta_deg), method), swept.isel(omega=k)
        assert float(point.transmittance) == pytest.approx(alone.transmittance, abs=1e-12)
        assert 0.1 < point.error_estimate / alone.error_estimate < 10
        assert complex(point.amplitude.sum()) == pytest.approx(sum(o.amplitude for o in alone.orders), abs=1e-11)
