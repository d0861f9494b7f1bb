"""Defects as forces on the intact lattice.

Defect d acts as the force q_d e_d. For a strand of a spring, e_d is its direction at its start and minus that at its
end; for a mass, a spring to ground or a pin it is one component at one site. With the Green's function G, the forces
solve

    q_d / s_d - sum over d' of (e_d . G e_d') q_d' = e_d . incident wave,

where s is the gain in stiffness of a spring, s = (the loss in mass) omega^2 for a mass, and 1 / s = 0 for a pin.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from latsim._types import EPS, Bools, Complexes, Floats, Ints
from latsim.model.changes import AddedStrands, Changes
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice

_LARGEST_BLOCK = 64
"""The most forces in a pattern that is looked for as repeating along x."""


class Forces(NamedTuple):
    """One entry for each force. Masses and stiffnesses are over the lattice's `stiffness_unit`."""

    x: Ints
    """The cell of each of its two ends. A force on one site has that cell twice."""
    y: Ints
    displacement: Ints
    """By end and component: which displacement of that cell it acts on."""
    weight: Floats
    """By end and component: e_d."""
    is_spring: Bools
    """Whether it has two ends."""
    is_mass: Bools
    is_pin: Bools
    value: Complexes
    intact: Floats

    @classmethod
    def of(cls, geometry: Geometry) -> "Forces":
        lattice = geometry.lattice
        defects = geometry.defects()
        table = lattice.table
        kind, x, y, stiffness = defects.springs
        starts = np.column_stack([x, y, table.start[kind]])
        ends = np.column_stack([x + table.dx[kind], y + table.dy[kind], table.end[kind]])
        parts = (
            _of_strands(AddedStrands(starts, ends, stiffness, table.direction[kind]), table.stiffness[kind]),
            _of_strands(defects.added, np.zeros(len(defects.added.stiffness))),
            _of_sites(lattice, defects.grounds, lattice.ground),
            _of_sites(lattice, defects.masses, lattice.masses, is_mass=True),
            _of_sites(lattice, defects.pins, lattice.masses, is_pin=True),
        )
        forces = cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))
        unit = lattice.stiffness_unit
        return forces._replace(value=np.asarray(forces.value / unit, complex), intact=forces.intact / unit)

    def compliance(self, omega: complex) -> Complexes:
        """1 / s of each."""
        gain = (self.value - self.intact) * np.where(self.is_mass, -(omega**2), 1)
        return np.asarray(np.divide(1, gain, out=np.zeros(len(gain), complex), where=~self.is_pin))

    def loss(self, omega: complex) -> Floats:
        """The power that each takes is this times |q / s|^2: (Re omega)^2 Im m for a mass, and -Im k for a spring."""
        return np.asarray(self.value.imag * np.where(self.is_mass, omega.real**2, -1))

    def block_size(self) -> int:
        """The fewest forces that, moved along x again and again, make all; the matrix is Toeplitz in such blocks."""
        count = len(self.value)
        for size in range(1, min(count // 2, _LARGEST_BLOCK) + 1):
            moved = self._replace(x=self.x + 1)
            if count % size == 0 and all(np.array_equal(a[:-size], b[size:]) for a, b in zip(moved, self, strict=True)):
                return size
        return count

    def distinct_pairs(self, block: int) -> Ints:
        """The row and column of each distinct element of the matrix, by falling lag between blocks."""
        blocks = len(self.value) // max(block, 1)
        lag, row, column = np.indices((max(2 * blocks - 1, 0), block, block)).reshape(3, -1)
        lag = blocks - 1 - lag
        return np.stack([np.maximum(lag, 0) * block + row, np.maximum(-lag, 0) * block + column], axis=1)


def _of_strands(strands: AddedStrands, intact: Floats) -> Forces:
    count, components = strands.direction.shape
    x, y, site = np.stack([strands.start.T, strands.end.T], axis=-1)
    return Forces(
        x=x,
        y=y,
        displacement=site[..., None] * components + np.arange(components),
        weight=np.stack([strands.direction, -strands.direction], axis=1),
        is_spring=np.ones(count, bool),
        is_mass=np.zeros(count, bool),
        is_pin=np.zeros(count, bool),
        value=strands.stiffness,
        intact=intact,
    )


def _of_sites(
    lattice: Lattice, sites: Changes, intact: Floats, *, is_mass: bool = False, is_pin: bool = False
) -> Forces:
    """One force for each component of each site."""
    entry, component = np.indices((len(sites.which), lattice.components)).reshape(2, -1)
    weight = np.zeros((len(entry), 2, lattice.components))
    weight[np.arange(len(entry)), 0, component] = 1
    site_twice = np.repeat(entry, 2).reshape(-1, 2)
    return Forces(
        x=sites.x[site_twice],
        y=sites.y[site_twice],
        displacement=sites.which[site_twice, None] * lattice.components + np.arange(lattice.components),
        weight=weight,
        is_spring=np.zeros(len(entry), bool),
        is_mass=np.full(len(entry), is_mass),
        is_pin=np.full(len(entry), is_pin),
        value=sites.value[entry],
        intact=intact[sites.which[entry]],
    )


class Factors:
    """Of a matrix that a trapped mode may make singular. The solution then holds some share of that mode."""

    def __init__(self, matrix: Complexes) -> None:
        if len(matrix):
            self._factors, self._pivots, _ = lapack.zgetrf(matrix)
            vanishing = np.flatnonzero(self._factors.diagonal() == 0)
            if len(vanishing):
                self._factors[vanishing, vanishing] = EPS * max(np.abs(matrix).max(), 1)

    def solve(self, right: Complexes) -> Complexes:
        return np.asarray(lapack.zgetrs(self._factors, self._pivots, right)[0]) if len(right) else right
