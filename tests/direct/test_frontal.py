"""The frontal LU against a dense solve."""

import numpy as np
import pytest
from lattices import EVERY
from scipy import sparse

from latsim import Lattice
from latsim.direct.frontal.fronts import fronts_of
from latsim.direct.frontal.lu import FrontalLU
from latsim.direct.matrix import Matrix
from latsim.model.cells import Box, Window
from latsim.model.material import Material
from latsim.model.network import Entries, Network


def factorised(lattice, omega, *, width=26, lopsided=False, root=False):
    """A box whose left edge absorbs. A lopsided one has some entries changed on one side of the diagonal."""
    box, random = Box(0, width - 1, 0, 22 // lattice.branches), np.random.default_rng(1)
    x, y = (np.repeat(each, lattice.branches) for each in box.cells())
    matrix = (
        Network(Material.of(lattice), Window(*box.cells())).operator(omega) + sparse.diags_array(1j * (x == 0))
    ).tocoo()
    if lopsided:
        matrix.data[random.random(matrix.nnz) < 0.01] *= np.exp(0.7j)
    steps = np.stack([lattice.table.dx, lattice.table.dy], axis=1)
    fronts = fronts_of(matrix.row, matrix.col, x, y, steps, (x == 0) & root)
    return matrix.toarray(), FrontalLU(fronts, Matrix(Entries(matrix.row, matrix.col, matrix.data)), 0j)


@pytest.fixture
def fronts_alone(monkeypatch):
    """SuperLU would otherwise stand in for fronts that fail."""
    monkeypatch.setattr(FrontalLU, "_by_superlu", lambda *_: pytest.fail("SuperLU took over"))


@pytest.mark.parametrize("name", ["unequal", "honeycomb", "elastic-square", "long-springs"])
@pytest.mark.parametrize(("lopsided", "root", "width"), [(False, False, 26), (True, True, 26), (True, True, 1)])
def test_it_solves_what_a_dense_lu_solves(name, lopsided, root, width, fronts_alone, monkeypatch):
    monkeypatch.setattr(FrontalLU, "_residual", lambda _, x, right: 0 * right)  # no refinement hides a fault
    matrix, factors = factorised(EVERY[name], 0.83, width=width, lopsided=lopsided, root=root)
    right = np.random.default_rng(2).random((len(matrix), 3)) + 0j
    right[: len(matrix) // 2] = 0
    exact = np.linalg.solve(matrix, right)
    assert np.abs(factors.solve(right) - exact).max() < 1e-8 * np.abs(exact).max()
    assert np.abs(factors.solve(right[:, :1]) - exact[:, :1]).max() < 1e-8 * np.abs(exact).max()


@pytest.mark.parametrize("omega", [1.0, 2**0.5, 3**0.5, 2.0])
def test_a_singular_front_does_no_harm(omega, fronts_alone):
    matrix, factors = factorised(Lattice.square(), omega)
    right = np.random.default_rng(2).random((len(matrix), 1)) + 0j
    assert np.abs(matrix @ factors.solve(right) - right).max() < 1e-7


def test_superlu_takes_over_from_fronts_that_fail(monkeypatch):
    monkeypatch.setattr("latsim.direct.frontal.lu.substitute", lambda fronts, factors, right: 0 * right)
    matrix, factors = factorised(Lattice.square(), 0.83)
    right = np.random.default_rng(2).random((len(matrix), 1)) + 0j
    assert np.abs(matrix @ factors.solve(right) - right).max() < 1e-7
