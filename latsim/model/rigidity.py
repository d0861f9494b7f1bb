"""Whether a table of springs makes one solid lattice."""

import itertools
import math

import numpy as np

from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.springs import SpringTable


def check_connected(table: SpringTable, sites_per_cell: int) -> None:
    """Refuse a lattice that falls into pieces.

    A tree of springs reaches each site in some cell. Every other spring then closes a path from a site to one of its
    images. The lattice is whole if those translations generate all translations, so that the areas they span have the
    greatest common divisor 1.
    """
    springs = list(zip(table.start.tolist(), table.end.tolist(), np.stack([table.dx, table.dy], axis=1), strict=True))
    cell_of = {0: np.zeros(2, int)}
    for _, (start, end, step) in itertools.product(range(sites_per_cell), springs):
        if start in cell_of:
            cell_of.setdefault(end, cell_of[start] + step)
        elif end in cell_of:
            cell_of[start] = cell_of[end] - step
    for loose in sorted(set(range(sites_per_cell)) - set(cell_of))[:1]:
        raise LatsimError(f"The lattice falls apart: no path of springs leads from site 0 to site {loose}. Add one.")

    translations = [(cell_of[start] + step - cell_of[end]).tolist() for start, end, step in springs]
    pieces = math.gcd(*(a[0] * b[1] - a[1] * b[0] for a, b in itertools.combinations(translations, 2)))
    if pieces == 0:
        raise LatsimError(
            "The lattice falls apart into separate chains or clusters: its springs do not lead in two directions. "
            "Add a spring that joins them."
        )
    if pieces > 1:
        raise LatsimError(
            f"The lattice falls apart into {pieces} lattices that pass through each other with no spring between "
            "them. Add one, or describe just one of them."
        )


def check_rigid(table: SpringTable, vectors: Floats, sites_per_cell: int) -> None:
    """Refuse an in-plane lattice that can be deformed without stretching a spring.

    The unknowns are the displacements of a cell's sites and the three components of a uniform strain. Only the two
    translations may leave every spring at its length.
    """
    count = len(table.start)
    ex, ey = table.direction.T
    stretch = np.zeros((count, sites_per_cell, 2))
    np.add.at(stretch, (np.arange(count), table.end), table.direction)
    np.add.at(stretch, (np.arange(count), table.start), -table.direction)
    rx, ry = (np.stack([table.dx, table.dy], axis=1) @ vectors / np.abs(vectors).max()).T
    by_strain = np.stack([ex * rx, ey * ry, ex * ry + ey * rx], axis=1)
    rank = np.linalg.matrix_rank(np.hstack([stretch.reshape(count, -1), by_strain]), tol=1e-9)
    if rank < 2 * sites_per_cell + 1:
        raise LatsimError(
            "The lattice falls apart in the plane: it can be sheared or folded without stretching a spring, so some "
            "of its waves have no speed. Add springs that brace it, such as diagonal=0.5 in Lattice.square."
        )
