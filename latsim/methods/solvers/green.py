"""The method of the Green's function: double precision where that is enough, `DoubleDouble` numbers elsewhere."""

import math
from functools import cached_property

import numpy as np

from latsim._double_double import precise_zeros
from latsim._types import Ints
from latsim.analytic.square.forces import ForceSystem, RadiatedField, Response
from latsim.analytic.square.toeplitz import Work, sweep_cracks
from latsim.errors import Status
from latsim.methods.solvers.base import Solver
from latsim.model.geometry import CrackArray, Geometry
from latsim.modes.channels import IncidentProblem
from latsim.modes.square.solver import ModeBatch
from latsim.results.answer import Answer, Spectrum

_RESONANT = 1e-13
"""A system that loses this much in double precision is also sensitive to the last bit of its inputs."""


class GreenSolver(Solver):
    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        self._work: Work | None = None
        if isinstance(geometry, CrackArray) and geometry.length > 0:
            self._work = Work.empty(int(geometry.length), 2 * geometry.period.waves)

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem.of(self.geometry)

    def solve(self, problem: IncidentProblem) -> Answer:
        result = Spectrum.empty(1, self.channel_count)
        response = self._fill(problem.batch, result)
        if response is None:
            assert self._work is not None
            forces = precise_zeros(len(self._work.opening))
            forces["hi"] = self._work.opening  # an open bond pulls its lower site with +v
            return Answer.first_of(result, problem, RadiatedField(self.geometry, problem, forces))
        field = RadiatedField(self.geometry, problem, response.forces)
        answer = Answer.first_of(result, problem, field)
        return answer._replace(field_error=math.inf) if math.isinf(response.unrefined[0]) else answer

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        self._fill(batch, spectrum)

    def _fill(self, batch: ModeBatch, spectrum: Spectrum) -> Response | None:
        """Fill `spectrum`. Returns the response of the waves that were solved in `DoubleDouble`, if any were."""
        if self._work is not None:
            sweep_cracks(batch, self._work, spectrum)
        point = np.flatnonzero(spectrum.ill_conditioned if self._work else spectrum.status == Status.OK)
        if not len(point):
            return None
        response, precise = self._respond(batch, point, batch.points["incident"][point])
        spectrum.put(point, precise)
        return response

    def _respond(self, batch: ModeBatch, point: Ints, incident: Ints) -> tuple[Response, Spectrum]:
        response = self._system.respond(batch, point, incident)
        flux = batch.roots["flux"]
        spectrum = Spectrum.from_amplitudes(response.amplitudes, flux[point] / flux[point, incident][:, None])
        spectrum.error[:] += 2 * response.amplitude_error
        spectrum.ill_conditioned[:] = batch.points["near_threshold"][point] | (response.unrefined > _RESONANT)
        return response, spectrum

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        if self._work is not None and len(batch.points) > 1:  # Levinson for each is quicker than one dense LU
            return super().solve_channels(batch, point, incident)
        return self._respond(batch, point, incident)[1]
