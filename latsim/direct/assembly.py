"""The matrix of the discrete Helmholtz equation on a strip."""

from typing import NamedTuple

import numpy as np

from latsim._jit import kernel
from latsim._types import Bools, Complexes, Floats, Ints
from latsim.direct.strip import Bonds, Strip


class Entries(NamedTuple):
    """A sparse matrix as a list of entries; those at one place add up."""

    rows: Ints
    columns: Ints
    values: Complexes


def helmholtz(strip: Strip, omega: float, phase: float, damping: Floats | float = 0.0) -> Entries:
    """Laplacian + mass omega^2 + i damping, with free ends. The row of a pinned site is u = 0."""
    inertia = np.asarray(strip.mass * omega**2 + 1j * damping, complex)
    return Entries(*_assemble(strip.bonds, inertia, strip.pinned, np.exp(1j * phase)))


@kernel
def _assemble(bonds: Bonds, inertia: Complexes, pinned: Bools, turn: complex) -> tuple[Ints, Ints, Complexes]:
    size = len(inertia)
    count = size + 2 * len(bonds.start)
    rows, columns, values = np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.complex128)
    for k in range(len(bonds.start)):
        a, b, at = bonds.start[k], bonds.end[k], size + 2 * k
        pull = bonds.stiffness[k] * (turn if bonds.turns[k] else 1 + 0j)
        rows[at], columns[at], values[at] = a, b, 0j if pinned[a] else pull
        rows[at + 1], columns[at + 1], values[at + 1] = b, a, 0j if pinned[b] else pull.conjugate()
        values[a] -= bonds.stiffness[k]
        values[b] -= bonds.stiffness[k]
    for i in range(size):
        rows[i], columns[i], values[i] = i, i, 1 + 0j if pinned[i] else values[i] + inertia[i]
    return rows, columns, values


def defect_sources(strip: Strip, omega: float, phase: float, incident: Complexes) -> Complexes:
    """The right side for the scattered field: minus what the defects add to the equation of `incident`."""
    return _sources(strip.bonds, (strip.mass - 1) * omega**2, strip.pinned, np.exp(1j * phase), incident)


@kernel
def _sources(bonds: Bonds, inertia: Floats, pinned: Bools, turn: complex, incident: Complexes) -> Complexes:
    right = np.zeros(len(incident), np.complex128)
    for k in range(len(bonds.start)):
        a, b, factor = bonds.start[k], bonds.end[k], turn if bonds.turns[k] else 1 + 0j
        tension = (bonds.stiffness[k] - 1) * (factor * incident[b] - incident[a])
        right[a] -= tension
        right[b] += tension * factor.conjugate()
    for i in range(len(right)):
        right[i] = -incident[i] if pinned[i] else right[i] - inertia[i] * incident[i]
    return right


@kernel
def residual(matrix: Entries, x: Complexes, right: Complexes) -> Complexes:
    """right - matrix @ x."""
    left = right.copy()
    for k in range(len(matrix.values)):
        left[matrix.rows[k]] -= matrix.values[k] * x[matrix.columns[k]]
    return left
