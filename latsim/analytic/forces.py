"""Defects as forces on the intact lattice.

Defect d acts as the force q_d e_d. For a spring, e_d is its direction at its start and minus that at its end; for a
mass or a pin it is one component at one site. With the Green's function G, the forces solve

    q_d / s_d - sum over d' of (e_d . G e_d') q_d' = e_d . incident wave,

where s is the gain in stiffness of a spring, s = (the loss in mass) omega^2 for a mass, and 1 / s = 0 for a pin.
"""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import ZERO, DoubleDouble, norm2, precise, precise_zeros
from latsim._numbers.either_precision import nearest
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.model.geometry import Changes, Geometry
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
    is_mass: Bools
    value: Complexes
    intact: Floats

    @classmethod
    def of(cls, geometry: Geometry) -> "Forces":
        lattice = geometry.lattice
        defects = geometry.defects()
        parts = (
            _of_springs(lattice, defects.springs),
            _of_sites(lattice, defects.masses, is_mass=True),
            _of_sites(lattice, defects.pins, is_mass=False),
        )
        return cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))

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


def _of_springs(lattice: Lattice, springs: Changes) -> Forces:
    table = lattice.table
    kind = springs.which
    count = len(springs.which)
    sites = np.stack([table.start[kind], table.end[kind]], axis=1)
    return Forces(
        x=np.stack([springs.x, springs.x + table.dx[kind]], axis=1),
        y=np.stack([springs.y, springs.y + table.dy[kind]], axis=1),
        displacement=sites[..., None] * lattice.components + np.arange(lattice.components),
        weight=np.stack([table.direction[kind], -table.direction[kind]], axis=1),
        is_spring=np.ones(count, bool),
        is_mass=np.zeros(count, bool),
        value=np.asarray(springs.value / lattice.stiffness_unit, complex),
        intact=table.stiffness[kind] / lattice.stiffness_unit,
    )


def _of_sites(lattice: Lattice, sites: Changes, *, is_mass: bool) -> Forces:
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
        value=np.asarray(sites.value[entry] / lattice.stiffness_unit, complex),
        intact=lattice.masses[sites.which[entry]] / lattice.stiffness_unit,
    )


class Response(NamedTuple):
    """What each of several incident waves does, one row a wave."""

    amplitudes: Complexes
    """Of the propagating modes."""
    absorbed: Floats
    """The power that lossy defects take, in the unit of a mode's flux."""
    amplitude_error: Floats
    """The error that remains in those, as a fraction of the incident wave."""
    unrefined: Floats
    """The relative error that double precision alone leaves in the forces."""
    forces: Array
    """For the last wave alone."""

    @classmethod
    def empty(cls, waves: int, modes: int, forces: int) -> "Response":
        absorbed, amplitude_error, unrefined = np.zeros((3, waves))
        return cls(np.zeros((waves, modes), complex), absorbed, amplitude_error, unrefined, precise_zeros(forces))


@helper
def compliance(forces: Forces, d: int, omega2: DoubleDouble) -> DoubleDouble:
    """1 / s_d."""
    change: DoubleDouble = precise(forces.value[d]) - forces.intact[d]
    if forces.is_spring[d]:
        return 1 / change
    return -1 / (change * omega2) if forces.is_mass[d] else ZERO


@helper
def absorbed_power(forces: Forces, omega: complex, strengths: Array) -> float:
    """The sum of (Re omega)^2 Im m |u|^2 over the masses, and of -Im k |stretch|^2 over the springs.

    The displacement or the stretch of defect d is q_d / s_d, for `strengths` q in either precision.
    """
    power = 0.0
    for d in range(len(strengths)):
        loss = forces.value[d].imag
        if loss:
            motion = norm2(nearest(strengths[d])) / norm2(forces.value[d] - forces.intact[d])
            power += -loss * motion if forces.is_spring[d] else loss * motion * omega.real**2 / norm2(omega) ** 2
    return power
