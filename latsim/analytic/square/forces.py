"""The forces of `latsim.analytic.forces` on the unit square lattice, in `DoubleDouble` numbers throughout.

Near a threshold G is huge and nearly of rank one, and near a resonance the system is nearly singular; the 32 digits
absorb both.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from latsim._jit import allocating, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ZERO, conjugate, norm2, precise
from latsim._types import Array, Bools, Complexes, Ints
from latsim.analytic.dense import factorise, refined_solution
from latsim.analytic.forces import Forces, Response, absorbed_power, compliance
from latsim.analytic.sites import Sites, powers
from latsim.analytic.square.radiation import radiate, radiated, residues, unit_source
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem
from latsim.modes.sides import squared
from latsim.modes.square.solver import SquareBatch
from latsim.modes.square.strip import Modes


class ForceSystem(NamedTuple):
    """The shape of the equations for one geometry's defects."""

    forces: Forces
    sites: Sites
    ends: Ints
    """The place in `sites` of both ends of each defect."""
    pairs: Ints
    """The row and column of each distinct element of the matrix."""
    toeplitz: bool
    offsets: Sites
    places: Ints
    """The place in `offsets` of the step from each end to each, for each pair."""
    origin: Sites
    unit: Array

    @classmethod
    def of(cls, geometry: StripGeometry) -> "ForceSystem":
        forces = Forces.of(geometry)
        slab = geometry.period.slab(forces.x, forces.y)
        y = forces.y
        toeplitz = forces.block_size() == 1
        pairs = forces.distinct_pairs(1 if toeplitz else len(slab))
        i, j = pairs.T
        offsets = Sites.at(slab[i, :, None] - slab[j, None, :], y[i, :, None] - y[j, None, :])
        return cls(forces, *Sites.at(slab, y), pairs, toeplitz, *offsets, *unit_source())

    def respond(self, batch: SquareBatch, point: Ints, incident: Ints) -> Response:
        """To the mode `incident[k]` of `point[k]`. Waves of one point in a row share its factorisation."""
        response = Response.empty(len(point), 2 * batch.period.waves, len(self.ends))
        _respond(self, batch, np.ascontiguousarray(point), np.ascontiguousarray(incident), response)
        return response


@allocating
def _matrix(system: ForceSystem, green: Array, omega: complex) -> Array:
    forces = system.forces
    count = len(system.ends)
    entries = np.empty(len(system.pairs), DOUBLE_DOUBLE)
    for k in range(len(entries)):
        i, j = system.pairs[k, 0], system.pairs[k, 1]
        entry = compliance(forces, i, squared(omega)) if i == j else ZERO
        for a in range(1 + forces.is_spring[i]):
            for b in range(1 + forces.is_spring[j]):
                term = precise(green[system.places[k, a, b]])
                entry = entry - term if a == b else entry + term
        entries[k] = entry
    first, row = (count - 1, -1) if system.toeplitz else (0, count)
    return as_strided(entries[first:], (count, count), (row * entries.itemsize, entries.itemsize))


@allocating
def _at_defects(system: ForceSystem, modes: Modes, reverse: bool) -> Array:
    """e_d . (mode p), for each propagating mode p and each defect d; with `reverse`, for the wave z^-x w^-y."""
    sites = system.sites
    ends = system.ends
    shapes = np.empty((len(modes.roots), len(ends)), DOUBLE_DOUBLE)
    for p in range(len(modes.roots)):
        if modes.roots[p].flux != 0:
            t, b = precise(modes.roots[p].t), precise(modes.roots[p].b)
            if reverse:
                t, b = 1 / t, 1 / b
            values = powers(t, sites.slab)
            across = powers(b, sites.rows)
            for i in range(len(values)):
                values[i] = values[i] * across[sites.row[i]]
            for d in range(len(ends)):
                far = precise(values[ends[d, 1]]) if system.forces.is_spring[d] else ZERO
                shapes[p, d] = values[ends[d, 0]] - far
    return shapes


@allocating
def _conjugates(shapes: Array) -> Array:
    conjugates = np.empty_like(shapes)
    for p in range(shapes.shape[0]):
        for d in range(shapes.shape[1]):
            conjugates[p, d] = conjugate(precise(shapes[p, d]))
    return conjugates


@kernel
def _respond(system: ForceSystem, batch: SquareBatch, point: Ints, incident: Ints, response: Response) -> None:
    k = 0
    while k < len(point):
        here = point[k]
        modes = Modes(batch.period, batch.roots[here])
        omega = complex(batch.points[here].omega, batch.points[here].damping)
        weights = residues(modes)
        matrix = _matrix(system, radiate(modes, weights, system.origin, system.unit, system.offsets), omega)
        factors = factorise(matrix)
        shapes = _at_defects(system, modes, False)
        # By reciprocity, a force sends out each mode as strongly as the reverse of that mode moves its defect.
        reverse_shapes = _at_defects(system, modes, True) if omega.imag else _conjugates(shapes)
        while k < len(point) and point[k] == here:
            forces, errors, response.unrefined[k] = refined_solution(matrix, factors, shapes[incident[k]])
            squared_error = 0.0
            for p in range(len(weights)):
                share = abs(modes.roots[p].flux / modes.roots[incident[k]].flux)
                if share:
                    total = ZERO
                    error = 0j
                    for d in range(len(forces)):
                        total += reverse_shapes[p, d] * forces[d]
                        error += reverse_shapes[p, d].hi * errors[d]
                    response.amplitudes[k, p] = (total * weights[p] + (1.0 if p == incident[k] else 0.0)).hi
                    squared_error += share * norm2(error * weights[p].hi)
            for d in range(len(forces)):
                response.forces[d] = forces[d]
            response.amplitude_error[k] = math.sqrt(squared_error)
            response.absorbed[k] = absorbed_power(system.forces, omega, forces)
            k += 1


@kernel
def _site_forces(forces: Array, is_spring: Bools, ends: Ints, count: int) -> Array:
    sources = np.zeros(count, DOUBLE_DOUBLE)
    for d in range(len(forces)):
        sources[ends[d, 0]] = sources[ends[d, 0]] + forces[d]
        if is_spring[d]:
            sources[ends[d, 1]] = sources[ends[d, 1]] - forces[d]
    return sources


@dataclass(frozen=True)
class RadiatedField:
    """The incident wave and the field of the defects' forces."""

    geometry: StripGeometry
    problem: IncidentProblem
    modes: Modes
    strengths: Array

    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        forces = Forces.of(self.geometry)
        modes = self.modes
        sites, ends = Sites.at(modes.period.slab(forces.x, forces.y), forces.y)
        sources = _site_forces(self.strengths, forces.is_spring, ends, len(sites.slab))
        field = radiated(modes, residues(modes), sites, sources, x, y)
        return field if scattered else field + self.problem.wave(x, y)
