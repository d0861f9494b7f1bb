"""One semi-infinite line in the open plane, by the Wiener-Hopf method."""

import numpy as np

from latsim._types import EPS, Complexes, Ints
from latsim.analytic.plane.half_line import HalfLine
from latsim.methods.plane.base import PlaneSolver
from latsim.methods.plane.reciprocity import diffracted_amplitudes
from latsim.methods.solver import UNIT_SQUARE_ONLY
from latsim.modes.plane.medium import FarWaves
from latsim.modes.plane.problem import PlaneProblem
from latsim.results.plane_answers import PlaneAnswers


class HalfLineAnswers(PlaneAnswers):
    def __init__(self, problem: PlaneProblem) -> None:
        self.problem = problem
        (line,) = problem.plane.endless_lines
        medium = problem.medium
        waves = problem.waves
        self._lines = [HalfLine(line, medium.omega, kx, ky) for kx, ky in zip(waves.k, waves.q, strict=True)]
        self.radiated = np.full(problem.count, np.nan)
        self.absorbed = np.zeros(problem.count)
        tip_x, tip_y = np.array(line.tip)[:, None]
        self.error = np.array([each.diffracted(tip_x, tip_y)[1] for each in self._lines]) + 4 * EPS
        # The field has a fourth root of the distance from a frequency at which a wave stands still.
        self.error += medium.last_bit_effect + waves.phase_error(medium.omega, max(map(abs, line.tip)))

    def outgoing(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        problem = self.problem
        values = np.empty((self.problem.count, len(x), 1), complex)
        error = 0.0
        for wave, line in enumerate(self._lines):
            values[wave, :, 0], own_error = line.diffracted(x, y)
            error = max(error, own_error)
            if problem.comes_along_lines[wave]:
                reflected = problem.reflected_by_lines(wave, y) - np.exp(1j * problem.waves.q[wave] * y)
                values[wave, :, 0] += reflected * np.exp(1j * problem.waves.k[wave] * x)
        return values * problem.waves.polarisation[:, None], error

    def of_force_alone(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        """There is no force."""
        return np.zeros((self.problem.count, len(x), 1), complex), 0.0

    def far_amplitudes(self, waves: FarWaves) -> Complexes:
        return diffracted_amplitudes(self, waves, HalfLineAnswers)


class WienerHopfSolver(PlaneSolver):
    def obstacle(self) -> str | None:
        plane = self.geometry
        if len(tuple(plane.lines)) != 1 or not plane.semi_infinite or plane.listed_count:
            return "solves one semi-infinite line in the open plane, with nothing beside it"
        if not plane.lattice.is_unit_square:
            return UNIT_SQUARE_ONLY
        return None if self.force is None else "takes a plane wave, and no point force"

    def memory(self) -> float:
        return 1e7

    def seconds(self) -> float:
        return 0.01

    @np.errstate(over="ignore", invalid="ignore")
    def solve(self, problem: PlaneProblem) -> PlaneAnswers:
        return HalfLineAnswers(problem)
