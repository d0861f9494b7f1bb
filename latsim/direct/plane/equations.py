"""The network on a box of cells with free edges. Displacements are numbered cell by cell, row by row."""

import numpy as np
from scipy import sparse

from latsim._types import Bools, Ints
from latsim.model.cells import Box, Window
from latsim.model.lattice import Lattice
from latsim.model.material import Material
from latsim.model.network import Network
from latsim.model.plane import Plane


def displacements(lattice: Lattice, box: Box, x: Ints, y: Ints) -> Ints:
    """Their numbers, by cell."""
    return np.asarray(box.place(x, y)[:, None] * lattice.branches + np.arange(lattice.branches))


def of_intact_lattice(lattice: Lattice, box: Box, omega: complex) -> sparse.csr_array:
    return Network(Material.of(lattice), Window(*box.cells())).operator(omega)


def of_defects(plane: Plane, box: Box, omega: complex) -> sparse.csr_array:
    return Network(plane.material, Window(*box.cells())).defects.operator(omega)


def least_error(plane: Plane) -> float:
    return Network(plane.material, Window(*plane.box.cells())).lost_to_stiff_springs()[1] ** 2


def pinned(plane: Plane, box: Box) -> Bools:
    return Network(plane.material, Window(*box.cells())).pinned
