"""Eliminated layers against the Green's function, and against a dense solve of the whole layer."""

import numpy as np
import pytest
from lattices import EVERY
from scipy import sparse

import latsim
from latsim.direct.absorbing.by_segment import SegmentedLayer
from latsim.direct.absorbing.layers import Lags, Layer
from latsim.direct.cuts import Cut
from latsim.direct.strip import Bounds, Strip
from latsim.model.leads import LEFT, RIGHT

SQUARE = latsim.Lattice.square()


@pytest.mark.parametrize("side", [LEFT, RIGHT])
@pytest.mark.parametrize(
    ("lattice", "omega", "phase"),
    [
        (SQUARE, 0.9, 0.4),
        (SQUARE, 2.0, 0.0),  # many fronts are singular
        (SQUARE, 1.1 + 0.02j, 0.4 + 0.05j),
        (EVERY["honeycomb"], 0.7, -1.0),
        (EVERY["elastic-square"], 0.8, 2.0),
    ],
)
def test_segments_leave_the_schur_complement_of_the_whole_layer(lattice, omega, phase, side):
    geometry, layer = latsim.CrackArray(spacing=11, stagger=-4, length=3, lattice=lattice), Layer(40, 1.5, 8.0)
    inside, short = Bounds.around(geometry), Strip(geometry, Bounds.around(geometry, 3, 3))
    cut, whole = Cut(short, side), Strip(geometry, Bounds.around(geometry, 45, 45))
    depth = inside.depth(geometry, whole.x, whole.y)[side]
    rows, columns, values = whole.helmholtz(omega, phase, layer.sigma(depth.clip(0), Lags.of(geometry, side, whole.y)))
    matrix = sparse.csr_array((values, (rows, columns)))
    inner = whole.displacements(cut.x[: cut.cells], cut.y[: cut.cells])
    beyond = np.flatnonzero(np.repeat((depth > 3) & (depth <= layer.thickness), lattice.branches))
    moved = sparse.linalg.spsolve(matrix[beyond][:, beyond].tocsc(), matrix[beyond][:, inner].toarray())
    expected = -cut.holding - matrix[inner][:, beyond] @ moved
    assert np.abs(SegmentedLayer(cut, inside).closure(omega, phase, layer) - expected).max() < 1e-9


@pytest.mark.parametrize("side", [LEFT, RIGHT])
@pytest.mark.parametrize(
    ("lattice", "spacing", "stagger"), [(SQUARE, 8, 12), (EVERY["elastic-triangular"], 8, 4), (EVERY["kagome"], 9, 12)]
)
def test_slices_leave_what_the_fronts_do(lattice, spacing, stagger, side, monkeypatch):
    geometry = latsim.CrackArray(spacing=spacing, stagger=stagger, length=3, lattice=lattice)
    segmented = SegmentedLayer(Cut(Strip(geometry, Bounds.around(geometry, 3, 3)), side), Bounds.around(geometry))
    by_fronts = segmented.closure(0.9, 0.4, Layer(20, 1.5, 8.0))
    monkeypatch.setattr("latsim.direct.absorbing.by_segment._LARGEST_GROWTH", 0)
    assert np.abs(segmented.closure(0.9, 0.4, Layer(20, 1.5, 8.0)) - by_fronts).max() < 1e-9


@pytest.mark.parametrize(
    ("lattice", "spacing", "omega"),
    [(SQUARE, 67, 1.0), (SQUARE, 67, 1.25 + 0.001j), (latsim.Lattice.triangular(in_plane=True), 33, 0.9)],
)
def test_a_wide_strip_meets_the_greens_function(lattice, spacing, omega):
    cracks = latsim.CrackArray(spacing=spacing, stagger=7, length=6, lattice=lattice)
    wave = latsim.PlaneWave(omega, beta_deg=25)
    direct, exact = latsim.solve(cracks, wave, latsim.Absorbing(tolerance=1e-7)), latsim.solve(cracks, wave)
    assert abs(direct.reflectance - exact.reflectance) <= direct.error_estimate < 1e-7
    assert np.abs(direct.opening() - exact.opening()).max() < 1e-6
