"""Which powers of z and w the equations of a cell lead to, and so how many waves a strip has.

With u(x, y) = v z^x w^y, a cell's equations are A(z, w) v = 0. The exponents of det A fill a polygon, whose width
across the period is the number of roots. Where the extreme coefficients of A are singular, that is less than their size
suggests. The exponents of the adjugate, det A / A, then say how far the Green's function has terms of its own.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Floats, Ints
from latsim.model.lattice import Lattice

_VANISHING = 1e-13
"""A coefficient below this fraction of the largest is a rounding error."""


class Exponents(NamedTuple):
    """Each row is the power of z and of w in one term."""

    determinant: Ints
    adjugate: Ints


def _terms(samples: Array) -> Ints:
    """The exponents that occur in any of some Laurent polynomials, from their values at roots of unity."""
    coefficients = np.abs(np.fft.fft2(samples, axes=(0, 1))).reshape(*samples.shape[:2], -1).max(axis=-1)
    shape = np.array(coefficients.shape)
    return np.asarray((np.argwhere(coefficients > _VANISHING * coefficients.max()) + shape // 2) % shape - shape // 2)


def _moderated(values: Floats) -> Floats:
    """Values around 1 with a contrast of at most 4, and equal where the given ones are."""
    logarithms = np.log(values) - np.log(values).mean()
    return np.asarray(np.exp(logarithms * math.log(4) / max(np.ptp(logarithms), math.log(4))))


def _powers_of_unity(count: int, reach: int) -> Array:
    """Each of so many roots of unity (row), to the powers from -reach to reach."""
    return np.asarray(np.exp(2j * np.pi / count * np.outer(np.arange(count), np.arange(-reach, reach + 1))))


@functools.lru_cache(maxsize=64)
def exponents(lattice: Lattice) -> Exponents:
    """They depend on the lattice's springs and symmetries, so moderate values and a complex omega can stand in."""
    size = lattice.branches
    if size == 1:
        return Exponents(np.stack([lattice.table.dx, lattice.table.dy], axis=1), np.zeros((1, 2), np.int64))
    table = lattice.table_with_ground
    moderate = table._replace(stiffness=np.sign(table.stiffness) * _moderated(np.abs(table.stiffness)))
    reaches = lattice.reach_along_x, lattice.reach_along_y
    by_step = moderate.by_step(lattice.sites_per_cell, *reaches)
    along, across = (_powers_of_unity(2 * size * reach + 1, reach) for reach in reaches)
    stiffness = np.einsum("ax,by,xyij->abij", along, across, by_step, optimize=True)
    mid_band = np.trace(by_step[reaches]) / size + 0.7j  # here the extreme terms are largest beside the others
    matrix = mid_band * np.diag(np.repeat(_moderated(lattice.masses), lattice.components)) - stiffness
    determinant = np.linalg.det(matrix)
    return Exponents(_terms(determinant), _terms(np.linalg.inv(matrix) * determinant[..., None, None]))
