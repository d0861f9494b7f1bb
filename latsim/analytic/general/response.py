"""The waves that finite defects send out: in double precision where that is enough, and in 32 digits elsewhere."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from latsim._jit import allocating, helper, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE, ZERO, norm2, precise, precise_zeros
from latsim._numbers.either_precision import as_element_of, nearest
from latsim._types import EPS, Array, Complexes, Floats, Ints
from latsim.analytic.dense import LUFactors, factorise, refined_solution, substitute, window
from latsim.analytic.forces import Forces
from latsim.analytic.general.green_function import GreenFunction, at_point, green_functions, radiated
from latsim.analytic.general.system import ForceSystem, emission, force_matrix, incident_on_forces
from latsim.analytic.sites import Sites
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, rows_of
from latsim.modes.leads.waves import LeadBatch
from latsim.modes.sides import squared

_GOLDEN_ANGLE = 2.399963229728653
"""Its multiples by the squares are phases with no pattern."""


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


@helper
def _norm(values: Complexes) -> float:
    total = 1e-300
    for i in range(len(values)):
        total += norm2(values[i])
    return math.sqrt(total)


@allocating
def _rough_solution(
    matrix: Complexes, factors: LUFactors, right: Complexes, terms: float
) -> tuple[Complexes, Complexes, float]:
    """As `refined_solution`. The error is that of the residual, and of rounding the elements and the right side."""
    forces = right.copy()
    substitute(factors, forces)
    faults = np.empty(len(forces), np.complex128)
    noise = 2 * EPS * (1 + terms * _norm(forces))
    for i in range(len(forces)):
        fault = right[i] + noise * complex(math.cos(_GOLDEN_ANGLE * i * i), math.sin(_GOLDEN_ANGLE * i * i))
        kept, start = window(matrix, i)
        row = matrix[kept, start:]
        for j in range(len(forces)):
            fault -= row[j] * forces[j]
        faults[i] = fault
    substitute(factors, faults)
    return forces, faults, _norm(faults) / max(_norm(forces), 1.0)


@allocating
def _precise_solution(matrix: Array, factors: LUFactors, right: Array, terms: float) -> tuple[Array, Complexes, float]:
    return refined_solution(matrix, factors, right)


@helper
def _absorbed_power(forces: Forces, omega: complex, strengths: Array) -> float:
    """As in `Forces.loss`."""
    power = 0.0
    for d in range(len(strengths)):
        loss = forces.value[d].imag
        if loss:
            motion = norm2(nearest(strengths[d])) / norm2(forces.value[d] - forces.intact[d])
            power += loss * motion * omega.real**2 / norm2(omega) ** 2 if forces.is_mass[d] else -loss * motion
    return power


class _Problems(NamedTuple):
    """Wave k is the mode `incident[k]` at `point[k]`. Waves of one point in a row share its factors."""

    system: ForceSystem
    green: GreenFunction
    omega: Complexes
    point: Ints
    incident: Ints


@allocating
def _respond(problems: _Problems, solution: Any, like: Array, response: Response) -> None:
    """In the precision of the array `like`, in which `solution` solves for the forces."""
    system = problems.system
    point = problems.point
    k = 0
    while k < len(point):
        here = point[k]
        omega = problems.omega[here]
        green = at_point(problems.green, here)
        matrix, terms = force_matrix(system, green, squared(omega), like)
        factors = factorise(matrix)
        emitted = emission(system, green, like)
        while k < len(point) and point[k] == here:
            incident = problems.incident[k]
            right = incident_on_forces(system, green, incident, like)
            forces, deviation, response.unrefined[k] = solution(matrix, factors, right, terms)
            squared_error = 0.0
            for p in range(len(emitted)):
                if green.roots[p].flux != 0:
                    amplitude = as_element_of(like, ONE if p == incident else ZERO)
                    error = 0j
                    for d in range(len(forces)):
                        amplitude = amplitude + emitted[p, d] * forces[d]
                        error += nearest(emitted[p, d]) * deviation[d]
                    response.amplitudes[k, p] = nearest(amplitude)
                    squared_error += norm2(error) * abs(green.roots[p].flux / green.roots[incident].flux)
            response.amplitude_error[k] = math.sqrt(squared_error)
            response.absorbed[k] = _absorbed_power(system.forces, omega, forces)
            for d in range(len(forces)):
                response.forces[d] = precise(forces[d])
            k += 1


@kernel
def _respond_roughly(problems: _Problems, response: Response) -> None:
    _respond(problems, _rough_solution, response.amplitudes[0], response)


@kernel
def _respond_precisely(problems: _Problems, response: Response) -> None:
    _respond(problems, _precise_solution, response.forces, response)


def respond(system: ForceSystem, batch: LeadBatch, point: Ints, incident: Ints, *, precisely: bool) -> Response:
    """To the mode `incident[k]` of `point[k]`, with the points in order.

    32 digits absorb the huge G near a threshold, and the nearly singular system at a resonance.
    """
    rows, place = np.unique(point, return_inverse=True)
    batch = batch if len(rows) == len(batch.points) else rows_of(batch, rows)
    green = green_functions(batch)
    omega = batch.points["omega"] + 1j * batch.points["damping"]
    amplitudes = np.zeros((len(point), 2 * green.period.waves), complex)
    absorbed, amplitude_error, unrefined = np.zeros((3, len(point)))
    response = Response(amplitudes, absorbed, amplitude_error, unrefined, precise_zeros(len(system.ends)))
    if len(point):
        solve = _respond_precisely if precisely else _respond_roughly
        solve(_Problems(system, green, omega, place, incident.copy()), response)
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


@dataclass(frozen=True)
class RadiatedField:
    """The incident wave and the field of the defects' forces."""

    geometry: StripGeometry
    problem: IncidentProblem
    strengths: Array

    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        forces = Forces.of(self.geometry)
        cells, ends = Sites.at(self.geometry.period.slab(forces.x, forces.y), forces.y)
        sources = _on_cells(forces, ends, self.strengths, len(cells.slab), self.geometry.lattice.branches)
        field = radiated(green_functions(self.problem.batch.right), cells, sources, x, y).ravel()
        return field if scattered else field + self.problem.wave(x, y)
