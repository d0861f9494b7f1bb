"""The far field of semi-infinite lines, from the field around their tips.

A step along x leaves the lines as they are. So v = u(x + 1, y) - exp(i k) u(x, y) has no incident and no reflected
wave, and obeys the equations of the plane but for sources near the tips and the finite defects. By reciprocity, the far
field of a source is the total field that the reversed wave makes at its place.
"""

from collections.abc import Callable

import numpy as np

from latsim._types import Complexes
from latsim.errors import Status
from latsim.model.cells import Window
from latsim.model.network import Network
from latsim.modes.plane.incidence import PlaneWaves
from latsim.modes.plane.medium import FarWaves
from latsim.modes.plane.problem import PlaneProblem
from latsim.results.plane_answers import PlaneAnswers, emission

_ON_THE_EDGE = 1e-7
"""A wave whose k is this near the incident one's runs along the edge of the shadow or of the reflected wave."""
_MOST_VALUES = 2**23
"""Of the fields of the reversed waves that are solved together."""
_AROUND = 60
"""About how many cells a solver adds on each side of the defects."""


def diffracted_amplitudes(
    answers: PlaneAnswers, waves: FarWaves, solve: Callable[[PlaneProblem], PlaneAnswers]
) -> Complexes:
    """NaN along the lines, where the two sides differ, and on the edges of shadow and reflection."""
    problem = answers.problem
    amplitudes = np.full(len(waves.k), np.nan, complex)
    plane = problem.plane
    lattice = problem.plane.lattice
    omega = problem.medium.omega
    box = problem.box.widened(2 * lattice.reach_along_x + 1, 2 * lattice.reach_along_y)
    x, y = box.cells()
    network = Network(plane.material, Window(x, y))

    if problem.force is None:
        step = np.exp(1j * problem.waves.k[0])
        free = ~network.pinned
        here, ahead = np.split(answers.field(np.append(x, x + 1), np.append(y, y))[0].ravel(), 2)
        has_all_springs = box.widened(-lattice.reach_along_x, -lattice.reach_along_y).holds(x, y)
        sources = network.operator(omega) @ ((ahead - step * here) * free)
        sources *= free * np.repeat(has_all_springs, lattice.branches)
        factor = np.exp(1j * waves.k) - step
    else:
        sources = np.zeros(len(network), complex)
        sources[network.displacements(*problem.force.cell)] = -problem.force.on_cell
        factor = np.ones(len(waves.k))

    emitted = emission(waves)
    is_along_lines = (waves.heading[:, 0] < 0) & (np.abs(waves.heading[:, 1]) < 1e-12)
    is_defined = (np.abs(factor) > _ON_THE_EDGE * problem.medium.rows.wave_scale) & np.isfinite(emitted).all(axis=1)
    wanted = np.flatnonzero(is_defined & ~is_along_lines)
    solved = box.widened(_AROUND, _AROUND)
    together = 1 + _MOST_VALUES // (solved.width * solved.height * lattice.branches)
    for chosen in (wanted[first : first + together] for first in range(0, len(wanted), together)):
        scale = np.linalg.norm(emitted[chosen], axis=1)
        k = -waves.k[chosen].astype(complex)
        q = -waves.q[chosen].astype(complex)
        polarisation = emitted[chosen] / scale[:, None]
        k -= 2 * np.pi * np.rint(k.real / (2 * np.pi))
        status = np.full(len(chosen), Status.OK)
        intensity = np.ones(len(chosen))
        reversed_waves = PlaneWaves(k, q, polarisation, -waves.heading[chosen], intensity, status, waves.error[chosen])
        fields = solve(PlaneProblem(plane, problem.medium, reversed_waves)).field(x, y)[0]
        amplitudes[chosen] = scale * (fields.reshape(len(chosen), -1) @ sources) / factor[chosen]
    return amplitudes
