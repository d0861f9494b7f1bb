"""The matrix of the lattice equation on a strip: omega^2 m u + sum over springs of k e e^T (u' - u)."""

import functools
from typing import NamedTuple

import numpy as np

from latsim._jit import kernel
from latsim._types import Array, Bools, Complexes, Floats
from latsim.direct.matrix import Entries
from latsim.direct.strip import Bonds, Strip


class _BlochFactors(NamedTuple):
    """For as many periods as a spring can cross."""

    up: Complexes
    """exp(i phase turns)."""
    down: Complexes
    """Its reciprocal, which with damping is not its conjugate."""


@functools.lru_cache(maxsize=8)
def _bloch_factors(most_turns: int, phase: complex) -> _BlochFactors:
    exponent = 1j * phase * np.arange(most_turns + 1)
    return _BlochFactors(np.exp(exponent), np.exp(-exponent))


def helmholtz(strip: Strip, omega: complex, phase: complex, sigma: Floats | None = None) -> Entries:
    """With free ends, and with omega^2 + i sigma at each site. The row of a pinned site is u = 0."""
    lattice = strip.geometry.lattice
    inertia = np.asarray(strip.mass * omega**2, complex)
    if sigma is not None:
        inertia += 1j * strip.mass * np.repeat(sigma, lattice.components)
    bloch = _bloch_factors(lattice.reach_along_y, phase)
    return Entries(*_assemble(strip.bonds, lattice.table.direction, inertia, strip.pinned, bloch))


@kernel
def _assemble(
    bonds: Bonds, direction: Floats, inertia: Complexes, pinned: Bools, bloch: _BlochFactors
) -> tuple[Array, Array, Complexes]:
    """First a block for each site, and then two for each bond."""
    components = direction.shape[1]
    on_site = len(inertia) * components
    count = on_site + 2 * len(bonds.start) * components * components
    rows, columns, values = np.empty(count, np.int32), np.empty(count, np.int32), np.zeros(count, np.complex128)
    at = on_site
    for k in range(len(bonds.start)):
        start, end = bonds.start[k] * components, bonds.end[k] * components
        spring = bonds.spring[k]
        for i in range(components):
            for j in range(components):
                stiffness = bonds.stiffness[k] * direction[spring, i] * direction[spring, j]
                a, b = start + i, end + j
                turns = bonds.turns[k]
                rows[at], columns[at], values[at] = a, b, 0j if pinned[a] else stiffness * bloch.up[turns]
                rows[at + 1], columns[at + 1], values[at + 1] = b, a, 0j if pinned[b] else stiffness * bloch.down[turns]
                values[(start + i) * components + j] -= stiffness
                values[(end + i) * components + j] -= stiffness
                at += 2
    for row in range(len(inertia)):
        for j in range(components):
            at = row * components + j
            column = row - row % components + j
            rows[at], columns[at] = row, column
            if pinned[row]:
                values[at] = 1 if row == column else 0
            elif row == column:
                values[at] += inertia[row]
    return rows, columns, values


def defect_sources(strip: Strip, omega: complex, phase: complex, incident: Complexes) -> Complexes:
    """The right side for the scattered field: minus what the defects add to the equation of `incident`."""
    lattice = strip.geometry.lattice
    return _sources(
        strip.bonds,
        lattice.table.direction,
        strip.mass,
        strip.pinned,
        lattice.masses / lattice.stiffness_unit,
        lattice.table.stiffness / lattice.stiffness_unit,
        complex(omega**2),
        _bloch_factors(lattice.reach_along_y, phase),
        incident,
    )


@kernel
def _sources(
    bonds: Bonds,
    direction: Floats,
    mass: Array,
    pinned: Bools,
    intact_mass: Floats,
    intact_stiffness: Floats,
    omega2: complex,
    bloch: _BlochFactors,
    incident: Complexes,
) -> Complexes:
    right = np.zeros(len(incident), np.complex128)
    components = direction.shape[1]
    for k in range(len(bonds.start)):
        start, end = bonds.start[k] * components, bonds.end[k] * components
        spring = bonds.spring[k]
        gain = bonds.stiffness[k] - intact_stiffness[spring]
        turns = bonds.turns[k]
        tension = 0j
        for i in range(components if gain else 0):
            tension += gain * direction[spring, i] * (bloch.up[turns] * incident[end + i] - incident[start + i])
        for i in range(components if gain else 0):
            right[start + i] -= tension * direction[spring, i]
            right[end + i] += tension * direction[spring, i] * bloch.down[turns]
    for first in range(0, len(right), len(intact_mass) * components):
        for site in range(len(intact_mass)):
            for i in range(first + site * components, first + (site + 1) * components):
                right[i] -= (mass[i] - intact_mass[site]) * omega2 * incident[i]
                if pinned[i]:
                    right[i] = -incident[i]
    return right
