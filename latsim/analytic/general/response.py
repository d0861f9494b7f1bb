"""The waves that finite defects send out: in double precision where that is enough, and in 32 digits elsewhere."""

import math
from dataclasses import dataclass

import numpy as np

from latsim._jit import allocating, helper, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ZERO, norm2, precise_zeros
from latsim._types import EPS, Array, Complexes, Ints
from latsim.analytic.dense import Factors, factorise, refined_solution, substitute
from latsim.analytic.forces import Forces, Response, absorbed_power
from latsim.analytic.general.green_function import green_function_at, radiate
from latsim.analytic.general.system import ForceSystem, emission, force_matrix, incident_on_forces
from latsim.analytic.sites import Sites
from latsim.model.geometry import StripGeometry
from latsim.model.period import Period
from latsim.modes.batch import IncidentProblem
from latsim.modes.general.cell import CellEquations
from latsim.modes.general.solver import GeneralBatch
from latsim.modes.general.strip import StripModes
from latsim.modes.sides import squared

_GOLDEN_ANGLE = 2.399963229728653
"""Its multiples by the squares are phases with no pattern."""


@helper
def _outgoing_size(roots: Array, emitted: Array, forces: Complexes, incident: int) -> float:
    """The norm of the waves that some forces send out, in which the incident wave has norm 1."""
    power = 0.0
    for p in range(len(roots)):
        if roots[p].flux != 0:
            amplitude = 0j
            for d in range(len(forces)):
                amplitude += emitted[p, d] * forces[d]
            power += norm2(amplitude) * abs(roots[p].flux / roots[incident].flux)
    return math.sqrt(power)


@helper
def _norm(values: Complexes) -> float:
    total = 1e-300
    for i in range(len(values)):
        total += norm2(values[i])
    return math.sqrt(total)


@allocating
def _deviation(matrix: Complexes, factors: Factors, right: Complexes, forces: Complexes, terms: float) -> Complexes:
    """What the forces lack: by their residual, and by the rounding of the matrix's elements and the right side."""
    faults = np.empty(len(forces), np.complex128)
    noise = 2 * EPS * (1 + terms * _norm(forces))
    for i in range(len(forces)):
        fault = right[i] + noise * complex(math.cos(_GOLDEN_ANGLE * i * i), math.sin(_GOLDEN_ANGLE * i * i))
        for j in range(len(forces)):
            fault -= matrix[i, j] * forces[j]
        faults[i] = fault
    substitute(factors, faults)
    return faults


@kernel
def respond_roughly(
    system: ForceSystem,
    period: Period,
    cell: CellEquations,
    omega: Complexes,
    modes: StripModes,
    point: Ints,
    incident: Ints,
    response: Response,
) -> None:
    """To the mode `incident[k]` of `point[k]`, in double precision. Waves of one point in a row share its factors."""
    k = 0
    like = response.amplitudes[0]
    while k < len(point):
        here = point[k]
        green = green_function_at(period, cell, omega[here], modes, here)
        matrix, terms = force_matrix(system, green, squared(omega[here]), like)
        factors = factorise(matrix)
        emitted = emission(system, green, like)
        while k < len(point) and point[k] == here:
            right = incident_on_forces(system, green, incident[k], like)
            forces = right.copy()
            substitute(factors, forces)
            deviation = _deviation(matrix, factors, right, forces, terms)
            response.amplitude_error[k] = _outgoing_size(green.roots, emitted, deviation, incident[k])
            response.unrefined[k] = _norm(deviation) / max(_norm(forces), 1.0)
            response.absorbed[k] = absorbed_power(system.forces, omega[here], forces)
            response.amplitudes[k, incident[k]] = 1
            for p in range(len(emitted)):
                for d in range(len(forces) if green.roots[p].flux != 0 else 0):
                    response.amplitudes[k, p] += emitted[p, d] * forces[d]
            for d in range(len(forces)):
                response.forces[d].hi = forces[d]
            k += 1


@kernel
def respond_precisely(
    system: ForceSystem,
    period: Period,
    cell: CellEquations,
    omega: Complexes,
    modes: StripModes,
    point: Ints,
    incident: Ints,
    response: Response,
) -> None:
    """The same in 32 digits, which absorb the huge G near a threshold and the nearly singular system at a resonance."""
    k = 0
    like = response.forces
    while k < len(point):
        here = point[k]
        green = green_function_at(period, cell, omega[here], modes, here)
        matrix = force_matrix(system, green, squared(omega[here]), like)[0]
        factors = factorise(matrix)
        emitted = emission(system, green, like)
        while k < len(point) and point[k] == here:
            right = incident_on_forces(system, green, incident[k], like)
            forces, deviation, response.unrefined[k] = refined_solution(matrix, factors, right)
            rounded = np.empty(emitted.shape, np.complex128)
            for p in range(len(emitted)):
                total = ZERO
                for d in range(len(forces)):
                    total = total + emitted[p, d] * forces[d]
                    rounded[p, d] = emitted[p, d].hi
                response.amplitudes[k, p] = (total + (1.0 if p == incident[k] else 0.0)).hi
            response.amplitude_error[k] = _outgoing_size(green.roots, rounded, deviation, incident[k])
            response.absorbed[k] = absorbed_power(system.forces, omega[here], forces)
            for d in range(len(forces)):
                response.forces[d] = forces[d]
            k += 1


def respond(system: ForceSystem, batch: GeneralBatch, point: Ints, incident: Ints, *, precisely: bool) -> Response:
    response = Response.empty(len(point), 2 * batch.period.waves, len(system.ends))
    if len(point):
        solve = respond_precisely if precisely else respond_roughly
        chosen = (point.copy(), incident.copy())
        solve(system, batch.period, batch.cell.copy(), batch.omega, batch.strip, *chosen, response)
    return response


@kernel
def _on_cells(forces: Forces, ends: Ints, strengths: Array, cells: int, size: int) -> Array:
    sources = np.zeros((cells, size), DOUBLE_DOUBLE)
    for d in range(len(strengths)):
        for end in range(2):
            for i in range(forces.weight.shape[2]):
                cell = ends[d, end]
                displacement = forces.displacement[d, end, i]
                sources[cell, displacement] = sources[cell, displacement] + strengths[d] * forces.weight[d, end, i]
    return sources


def _radiated(batch: GeneralBatch, sources: Sites, strengths: Array, x: Ints, y: Ints) -> Complexes:
    targets, place = Sites.at(batch.period.slab(x, y), y)
    field = radiate(batch.period, batch.cell.copy(), batch.omega[0], batch.strip, sources, strengths, targets)
    return np.asarray(field["hi"][place].ravel())


def response_to_unit_forces(batch: GeneralBatch, x: Ints, y: Ints) -> Complexes:
    """G at flat arrays of cells: by cell, by its displacement, and by that of the source."""
    size = len(batch.cell.mass)
    origin = Sites.at(np.array([0]), np.array([0]))[0]
    strengths = precise_zeros(size, 1, size)
    strengths["hi"][:, 0] = np.eye(size)
    return np.stack([_radiated(batch, origin, strength, x, y).reshape(-1, size) for strength in strengths], axis=-1)


@dataclass(frozen=True)
class RadiatedField:
    """The incident wave and the field of the defects' forces."""

    geometry: StripGeometry
    problem: IncidentProblem
    batch: GeneralBatch
    strengths: Array

    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        forces = Forces.of(self.geometry)
        cells, ends = Sites.at(self.batch.period.slab(forces.x, forces.y), forces.y)
        sources = _on_cells(forces, ends, self.strengths, len(cells.slab), self.geometry.lattice.branches)
        field = _radiated(self.batch, cells, sources, x, y)
        return field if scattered else field + self.problem.wave(x, y)
