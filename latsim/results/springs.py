"""A geometry's springs as users give them: each whole, as a matrix, and not strand by strand as the solvers take it."""

from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Floats, Ints
from latsim.model.cells import Window
from latsim.model.geometry import Geometry
from latsim.model.springs import Spring


class Bonds(NamedTuple):
    """Springs that are not those of the intact lattice; in an array, of one period."""

    start: Ints
    """A row (x, y, s) for each."""
    end: Ints
    matrix: Array

    def lie_on(self, spring: Spring) -> Bools:
        has_its_step = (self.end[:, :2] - self.start[:, :2] == (spring.dx, spring.dy)).all(axis=1)
        return np.asarray(has_its_step & (self.start[:, 2] == spring.start) & (self.end[:, 2] == spring.end))

    def chosen(self, entries: Bools) -> "Bonds":
        return Bonds._make(column[entries] for column in self)


def _matrices(stiffness: Array, direction: Floats) -> Array:
    """k e e^T for each strand."""
    return np.asarray(stiffness[..., None, None] * direction[..., :, None] * direction[..., None, :])


def _own_bonds(geometry: Geometry) -> Bonds:
    added = geometry.material.listed.added
    ends, bond = np.unique(np.hstack([added.start, added.end]), axis=0, return_inverse=True)
    strands = _matrices(added.stiffness, added.direction)
    matrix = np.zeros((len(ends), *strands.shape[1:]), strands.dtype)
    np.add.at(matrix, bond.ravel(), strands)
    return Bonds(ends[:, :3], ends[:, 3:], matrix)


def added_bonds(geometry: Geometry) -> Bonds:
    """Those between sites that no spring of the lattice joins."""
    bonds = _own_bonds(geometry)
    return bonds.chosen(~np.any([bonds.lie_on(spring) for spring in geometry.lattice.springs], axis=0))


def intact_matrix(geometry: Geometry, number: int) -> Floats:
    table = geometry.lattice.table
    return np.asarray(_matrices(table.stiffness, table.direction)[table.spring == number].sum(axis=0))


def matrix_at(geometry: Geometry, number: int, x: Ints, y: Ints) -> Array:
    """The stiffness of one of `Lattice.springs` as it starts in some cells, with two last axes for the components."""
    table = geometry.lattice.table
    strands = np.flatnonzero(table.spring == number).tolist()
    matrix = np.asarray(sum(_matrices(geometry.material.stiffness_at(j, x, y), table.direction[j]) for j in strands))
    bonds = _own_bonds(geometry)
    bonds = bonds.chosen(bonds.lie_on(geometry.lattice.springs[number]))
    if not len(bonds.matrix):
        return matrix
    bond, _ = Window(bonds.start[:, 0], bonds.start[:, 1], geometry.material.period).locate(x.ravel(), y.ravel())
    given = np.where(bond[:, None, None] >= 0, bonds.matrix[bond], 0)
    return np.asarray(matrix + given.reshape(matrix.shape))


def is_unbroken(geometry: Geometry, number: int, x: Ints, y: Ints) -> Bools:
    return np.asarray(matrix_at(geometry, number, x, y).any(axis=(-2, -1)))
