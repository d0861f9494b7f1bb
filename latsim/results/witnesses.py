"""The numbers by which two solutions of the open plane are compared."""

import numpy as np

from latsim._types import Array, Ints
from latsim.model.plane import Box, Plane
from latsim.model.sources import PointForce

_AROUND = 5
"""Cells from a corner of the defects to its witness."""
_MOST_LINES = 4


def witnesses(plane: Plane, box: Box) -> tuple[Ints, Ints]:
    """Some cells in and around the box of the defects: its corners and middle, and both sides of the first tips."""
    wide = box.widened(_AROUND, _AROUND)
    cells = [(x, y) for x in (wide.left, wide.right) for y in (wide.bottom, wide.top)]
    cells.append(((box.left + box.right) // 2, (box.bottom + box.top) // 2))
    for line in list(plane.lines)[:_MOST_LINES]:
        cells += [(line.tip[0] - 1, line.row + 1), (line.tip[0] - 1, line.row - 1)]
    x, y = np.array(list(dict.fromkeys(cells)), np.int64).T
    return x, y


def in_own_units(plane: Plane, source: object, powers: Array, field: Array) -> Array:
    """Powers and displacements along one first axis, in the units of the error estimate."""
    lattice = plane.lattice
    if isinstance(source, PointForce):
        return np.concatenate(
            [powers * lattice.stiffness_unit / lattice.frequency_unit, field * lattice.stiffness_unit]
        )
    return np.concatenate([powers / np.linalg.norm(lattice.vectors[0]), field])
