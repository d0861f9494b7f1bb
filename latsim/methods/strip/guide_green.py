"""The Green's function of a waveguide."""

import functools
import math

import numpy as np

from latsim._types import Ints
from latsim.analytic.guide.system import GuideField, GuideForces, GuideResponse
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.results.answer import ILL_CONDITIONED, TRAPPED, Answer, Spectrum

_forces_of = functools.lru_cache(maxsize=8)(GuideForces)
"""They depend on no wave, and take as long to list as one wave takes to solve."""


class GuideGreenSolver(Solver):
    def __init__(self, geometry: StripGeometry) -> None:
        super().__init__(geometry)
        self._forces = _forces_of(geometry)

    def _solve(self, problem: IncidentProblem, incident: Ints) -> tuple[Spectrum, GuideResponse]:
        """For some channels of one point."""
        channels = problem.channels
        response = self._forces.respond(channels, incident)
        flux = channels.flux
        absorptance = response.absorbed / np.abs(flux[incident])
        relative_flux = flux / flux[incident, None]
        spectrum = Spectrum.from_amplitudes(response.amplitudes, relative_flux, absorptance, damped=channels.damped)
        spectrum.add_amplitude_error(response.amplitude_error)
        spectrum.ill_conditioned[:] = problem.ill_conditioned | (response.amplitude_error > ILL_CONDITIONED)
        return spectrum, response

    def solve(self, problem: IncidentProblem) -> Answer:
        spectrum, response = self._solve(problem, np.array([problem.incident]))
        field = GuideField(problem, self._forces, response.green, response.sources[0])
        field_error = float(response.field_error[0])
        answer = Answer.first_of(spectrum, problem, field)
        return answer._replace(field_error=field_error if field_error < TRAPPED else math.inf)

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        spectrum = Spectrum.empty(len(point), self.channel_count)
        for each in np.unique(point).tolist():
            entries = np.flatnonzero(point == each)
            spectrum.put(entries, self._solve(IncidentProblem.of(batch, each), incident[entries])[0])
        return spectrum
