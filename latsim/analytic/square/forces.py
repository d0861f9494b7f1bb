"""Any finite set of defects by the Green's function, in `DoubleDouble` numbers throughout.

Defect d acts on the intact lattice as a force q_d e_d, where e_d is +1 at its site and, for a bond, -1 at
the far end. The forces solve

    q_d / s_d - sum over d' of (e_d . G e_d') q_d' = e_d . incident wave,

with s = stiffness - 1 for a bond, s = (1 - mass) omega^2 for a mass, and 1 / s = 0 for a pin. Near a
threshold G is huge and nearly of rank one, and near a resonance the system is nearly singular; the 32 digits
absorb both.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from latsim._double_double import DOUBLE_DOUBLE, ZERO, conjugate, norm2, precise, precise_zeros
from latsim._jit import allocating, kernel
from latsim._types import Array, Complexes, Floats, Ints
from latsim.analytic.dense import factorise, refined_solution
from latsim.analytic.sites import Sites, powers
from latsim.analytic.square.radiation import radiate, radiated, residues, unit_source
from latsim.model.geometry import MASS, CrackArray, Defects, Geometry
from latsim.model.period import Period
from latsim.modes.channels import IncidentProblem
from latsim.modes.sides import squared
from latsim.modes.square.solver import ModeBatch
from latsim.modes.square.strip import Modes


class Response(NamedTuple):
    """What each of several incident waves does, one row a wave."""

    amplitudes: Complexes
    """Of the propagating modes."""
    amplitude_error: Floats
    """The error that refinement left in those, as a fraction of the incident wave."""
    unrefined: Floats
    """The relative error that double precision alone would have left in the forces."""
    forces: Array
    """For the last wave alone."""


def _end_sites(period: Period, defects: Defects) -> tuple[Ints, Ints]:
    """The slab and y of both ends (columns) of every defect (rows)."""
    x, y = np.stack([(defects.x, defects.y), defects.far_end], axis=-1)
    return period.slab(x, y), y


class ForceSystem(NamedTuple):
    """The shape of the equations for one geometry's defects."""

    defects: Defects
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
    def of(cls, geometry: Geometry) -> "ForceSystem":
        defects, toeplitz = geometry.defects(), isinstance(geometry, CrackArray)
        count, (slab, y) = len(defects.kind), _end_sites(geometry.period, defects)
        if toeplitz:
            lag = np.arange(count - 1, -count, -1)
            i, j = np.maximum(lag, 0), np.maximum(-lag, 0)
        else:
            i, j = np.divmod(np.arange(count**2), max(count, 1))
        offsets = Sites.at(slab[i, :, None] - slab[j, None, :], y[i, :, None] - y[j, None, :])
        return cls(defects, *Sites.at(slab, y), np.stack([i, j], axis=1), toeplitz, *offsets, *unit_source())

    def respond(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        """To the mode `incident[k]` of `point[k]`. Waves of one point in a row share its factorisation."""
        amplitudes = np.zeros((len(point), 2 * batch.period.waves), complex)
        response = Response(amplitudes, np.zeros(len(point)), np.zeros(len(point)), precise_zeros(len(self.ends)))
        _respond(self, batch, np.ascontiguousarray(point), np.ascontiguousarray(incident), response)
        return response


@allocating
def _matrix(system: ForceSystem, green: Array, omega: float) -> Array:
    kind, count, entries = system.defects.kind, len(system.ends), np.empty(len(system.pairs), DOUBLE_DOUBLE)
    for k in range(len(entries)):
        i, j, entry = system.pairs[k, 0], system.pairs[k, 1], ZERO
        if i == j and kind[i] <= MASS:
            change = precise(system.defects.value[i]) - 1
            entry = 1 / (change if kind[i] < MASS else -change * squared(complex(omega)))
        for a in range(2 if kind[i] < MASS else 1):
            for b in range(2 if kind[j] < MASS else 1):
                term = precise(green[system.places[k, a, b]])
                entry = entry - term if a == b else entry + term
        entries[k] = entry
    first, row = (count - 1, -1) if system.toeplitz else (0, count)
    return as_strided(entries[first:], (count, count), (row * entries.itemsize, entries.itemsize))


@allocating
def _at_defects(system: ForceSystem, modes: Modes) -> Array:
    """e_d . (mode p), for each propagating mode p and each defect d."""
    sites, ends = system.sites, system.ends
    shapes = np.empty((len(modes.roots), len(ends)), DOUBLE_DOUBLE)
    for p in range(len(modes.roots)):
        if modes.roots[p].flux != 0:
            values, across = (
                powers(precise(modes.roots[p].t), sites.slab),
                powers(precise(modes.roots[p].b), sites.rows),
            )
            for i in range(len(values)):
                values[i] = values[i] * across[sites.row[i]]
            for d in range(len(ends)):
                far = precise(values[ends[d, 1]]) if system.defects.kind[d] < MASS else ZERO
                shapes[p, d] = values[ends[d, 0]] - far
    return shapes


@kernel
def _respond(system: ForceSystem, batch: ModeBatch, point: Ints, incident: Ints, response: Response) -> None:
    k = 0
    while k < len(point):
        here = point[k]
        modes = Modes(batch.period, batch.roots[here])
        weights = residues(modes)
        green = radiate(modes, weights, system.origin, system.unit, system.offsets)
        matrix, shapes = _matrix(system, green, batch.points[here].omega), _at_defects(system, modes)
        factors = factorise(matrix)
        while k < len(point) and point[k] == here:
            forces, errors, response.unrefined[k] = refined_solution(matrix, factors, shapes[incident[k]])
            amplitude_error = 0.0
            for p in range(len(weights)):
                if modes.roots[p].flux != 0:
                    total, error = ZERO, 0j
                    for d in range(len(forces)):
                        total += conjugate(precise(shapes[p, d])) * forces[d]
                        error += shapes[p, d].hi.conjugate() * errors[d]
                    response.amplitudes[k, p] = (total * weights[p] + (1.0 if p == incident[k] else 0.0)).hi
                    amplitude_error += norm2(error * weights[p].hi) * abs(
                        modes.roots[p].flux / modes.roots[incident[k]].flux
                    )
            for d in range(len(forces)):
                response.forces[d] = forces[d]
            response.amplitude_error[k] = math.sqrt(amplitude_error)
            k += 1


@kernel
def _site_forces(forces: Array, kind: Ints, ends: Ints, count: int) -> Array:
    sources = np.zeros(count, DOUBLE_DOUBLE)
    for d in range(len(kind)):
        sources[ends[d, 0]] = sources[ends[d, 0]] + forces[d]
        if kind[d] < MASS:
            sources[ends[d, 1]] = sources[ends[d, 1]] - forces[d]
    return sources


@dataclass(frozen=True)
class RadiatedField:
    """The incident wave and the field of the defects' forces."""

    geometry: Geometry
    problem: IncidentProblem
    forces: Array

    def __call__(self, x: Ints, y: Ints) -> Complexes:
        defects, modes = self.geometry.defects(), self.problem.batch.modes(0)
        sites, ends = Sites.at(*_end_sites(modes.period, defects))
        sources = _site_forces(self.forces, defects.kind, ends, len(sites.slab))
        scattered = radiated(modes, residues(modes), sites, sources, x, y)
        return self.problem.channels.wave(self.problem.incident, x, y) + scattered
