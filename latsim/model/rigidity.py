"""Whether a table of springs makes one solid and stable lattice."""

import itertools
import math

import numpy as np

from latsim._types import Floats
from latsim.errors import LatsimError
from latsim.model.bands import Bands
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
    loose = sorted(set(range(sites_per_cell)) - set(cell_of))
    if loose:
        raise LatsimError(f"The lattice falls apart: no path of springs leads from site 0 to site {loose[0]}. Add one.")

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
    """Refuse a lattice of several components that can be deformed without stretching a spring.

    The unknowns are a uniform gradient of the displacement, and the displacements of a cell's sites but the first. The
    one motion that may stretch nothing is a rotation. Its gradient has the rank 2, and that of a long wave the rank 1.
    """
    count, components = table.direction.shape
    by_site = np.zeros((count, sites_per_cell, components))
    np.add.at(by_site, (np.arange(count), table.end), table.direction)
    np.add.at(by_site, (np.arange(count), table.start), -table.direction)
    steps = np.stack([table.dx, table.dy], axis=1) @ vectors / np.abs(vectors).max()
    by_gradient = table.direction[:, :, None] * steps[:, None, :]
    _, sizes, motions = np.linalg.svd(np.hstack([by_gradient.reshape(count, -1), by_site[:, 1:].reshape(count, -1)]))
    loose = motions[np.count_nonzero(sizes > 1e-9) :]
    gradients = loose[:, : 2 * components].reshape(-1, components, 2)
    if len(loose) > 1 or any(np.linalg.matrix_rank(gradient, tol=1e-9) < 2 for gradient in gradients):
        raise LatsimError(
            "The lattice falls apart in the plane: it can be sheared or folded without stretching a spring between its "
            "sites, so some of its waves have no speed, with or without springs to ground. Add springs that brace it, "
            "such as diagonal=0.5 in Lattice.square."
        )


def check_stable(bands: Bands) -> None:
    """Refuse a lattice whose negative springs leave a wave with nothing to restore it."""
    instability = bands.instability()
    if instability is not None:
        k, omega_squared = instability
        kx, ky = np.where(np.abs(k) > 1e-6 * np.abs(k).max(), k, 0)  # the search leaves about so much of a 0
        raise LatsimError(
            f"The lattice is unstable at the wave vector ({kx:.6g}, {ky:.6g}): its negative springs leave "
            f"omega^2 = {min(omega_squared, 0):.3g} there, so nothing restores that wave. Make them weaker, or "
            "stiffen the others."
        )
