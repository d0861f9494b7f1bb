"""The matrix omega^2 m - K on a box of cells with free edges. Displacements are numbered cell by cell, row by row."""

import numpy as np
from scipy import sparse

from latsim._types import EPS, Array, Bools, Ints
from latsim.model.lattice import Lattice
from latsim.model.plane import Box, Plane


def displacements(lattice: Lattice, box: Box, x: Ints, y: Ints) -> Ints:
    """Their numbers, by cell."""
    return np.asarray(box.place(x, y)[:, None] * lattice.branches + np.arange(lattice.branches))


def _matrix(lattice: Lattice, box: Box, omega: complex, mass: Array, stiffness: Array) -> sparse.csr_array:
    """For masses by cell and site, and stiffnesses by cell and spring. K is B^T stiffness B, for the stretches B u."""
    x, y = box.cells()
    matrix = sparse.diags_array(np.repeat(omega**2 * mass.ravel(), lattice.components).astype(complex)).tocsr()
    for number, (spring, direction) in enumerate(zip(lattice.springs, lattice.table.direction, strict=True)):
        start = np.flatnonzero(box.holds(x + spring.dx, y + spring.dy) & (stiffness[:, number] != 0))
        end = box.place(x[start] + spring.dx, y[start] + spring.dy)
        sites = np.stack([start, end], axis=1) * lattice.sites_per_cell + [spring.start, spring.end]
        columns = sites[..., None] * lattice.components + np.arange(lattice.components)
        weights = np.broadcast_to([-direction, direction], columns.shape)
        row_starts = np.arange(len(start) + 1) * 2 * lattice.components
        stretch = sparse.csr_array((weights.ravel(), columns.ravel(), row_starts), (len(start), matrix.shape[0]))
        matrix = matrix - stretch.T @ sparse.diags_array(stiffness[start, number]) @ stretch
    return matrix.tocsr()


def of_intact_lattice(lattice: Lattice, box: Box, omega: complex) -> sparse.csr_array:
    cells = box.width * box.height, 1
    return _matrix(lattice, box, omega, np.tile(lattice.masses, cells), np.tile(lattice.table.stiffness, cells))


def of_defects(plane: Plane, box: Box, omega: complex) -> sparse.csr_array:
    """What the changed masses and springs add to that."""
    lattice = plane.lattice
    x, y = box.cells()
    mass = np.stack([plane.mass_at(site, x, y) for site in range(lattice.sites_per_cell)], axis=1)
    stiffness = np.stack([plane.stiffness_at(number, x, y) for number in range(len(lattice.springs))], axis=1)
    return _matrix(lattice, box, omega, mass - lattice.masses, stiffness - lattice.table.stiffness)


def least_error(plane: Plane) -> float:
    """Of the field. A spring that rounds away the equations of its ends holds them still, whatever the force.

    No response to rounding shows that, so the square of the share that is lost stands for it.
    """
    springs = plane.defects().springs
    lost = np.minimum(EPS / 2 * np.abs(springs.value) / plane.lattice.stiffness_unit, 1)
    for number, spring in enumerate(plane.lattice.springs):
        x, y = springs.x[springs.which == number], springs.y[springs.which == number]
        is_held = plane.pinned_at(spring.start, x, y) | plane.pinned_at(spring.end, x + spring.dx, y + spring.dy)
        lost[springs.which == number] *= ~is_held
    return float(lost.max(initial=0)) ** 2


def pinned(plane: Plane, box: Box) -> Bools:
    """By displacement."""
    lattice = plane.lattice
    x, y = box.cells()
    by_site = np.stack([plane.pinned_at(site, x, y) for site in range(lattice.sites_per_cell)], axis=1)
    return np.repeat(by_site.ravel(), lattice.components)
