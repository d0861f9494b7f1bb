"""A small table of a field, in the forms that the tests of the readers share."""

import numpy as np
import pandas as pd
import pytest

from latsim import Lattice
from latsim.files.tables.samples import read_samples

GRID_X, GRID_Y = np.meshgrid([-1, 0, 1], [2, 3])
X, Y = GRID_X.ravel(), GRID_Y.ravel()
U = np.array([0.5 - 0.25j, -1.5 + 2j, 1e-5 - 3e-7j, 2 + 0j, -0.125j, 0.75 + 1.125j])
GRID_U, REAL, COMPLEX = U.reshape(2, 3), np.column_stack([X, Y, U.real, U.imag]), np.column_stack([X, Y, U])
FRAME = pd.DataFrame({"x": X, "y": Y, "u": U})
SQUARE, HONEYCOMB, ELASTIC = Lattice.square(), Lattice.honeycomb(), Lattice.triangular(in_plane=True)


def read(source, lattice=SQUARE, layout=None, coordinates="auto", skip_nan=False, origin=None):
    return read_samples(source, lattice, layout, coordinates, skip_nan, origin)


def assert_is_the_table(samples):
    order = np.lexsort((samples.x, samples.y))
    assert (samples.x[order].tolist(), samples.y[order].tolist()) == (X.tolist(), Y.tolist())
    assert samples.values[order, 0] == pytest.approx(U, abs=1e-14)
