"""The Green's function of a waveguide."""

import functools
import math

import numpy as np

from latsim._types import Ints
from latsim.analytic.guide.system import GuideField, GuideForces, GuideResponse
from latsim.methods.options import Modal
from latsim.methods.solver import NO_ENDLESS_LINES
from latsim.methods.strip.base import StripSolver, cut_seconds, force_count, mode_seconds
from latsim.model.leads import RIGHT
from latsim.model.period import MOST_DENSE_WAVES
from latsim.modes.batch import IncidentProblem
from latsim.results.answer import ILL_CONDITIONED, TRAPPED, Answer, Spectrum

_forces_of = functools.lru_cache(maxsize=8)(GuideForces)
"""They depend on no wave, and take as long to list as one wave takes to solve."""


class GuideGreenSolver(StripSolver):
    """It works by NumPy, and in double precision."""

    second_choices = (Modal,)

    def obstacle(self) -> str | None:
        return NO_ENDLESS_LINES if self.geometry.semi_infinite else None

    def memory(self) -> float:
        """G between the sites of the forces, of which a spring has two, and the fields of a layer."""
        lattice = self.geometry.lattice
        sites = 2 * lattice.components * self.geometry.defect_count
        waves = self.geometry.period.waves
        return 64.0 * sites**2 + 100.0 * sites * waves + (120.0 if lattice.is_unit_square else 1000.0) * waves**2

    def excess(self) -> str | None:
        waves = self.geometry.period.waves
        if waves > MOST_DENSE_WAVES and not self.geometry.lattice.is_unit_square:
            return f"has {waves:,} waves each way, and its Green's function can take {MOST_DENSE_WAVES:,}"
        return None

    def seconds(self) -> float:
        """A fixed part, the fields of a layer, a step for each column that has a defect, and the forces."""
        geometry = self.geometry
        count = force_count(geometry)
        waves = geometry.period.waves
        first, last = geometry.slabs
        of_layer = 3e-8 * waves**2 if geometry.lattice.is_unit_square else 0.8 * cut_seconds(geometry)
        columns = min(2 * count, last - first + 1)
        of_forces = columns * (2e-5 + 3e-9 * count * waves) + count**2 * (6e-8 + 6e-10 * waves) + 1e-10 * count**3
        return 3e-4 + mode_seconds(geometry) + of_layer + of_forces

    def _solve(self, problem: IncidentProblem, incident: Ints) -> tuple[Spectrum, GuideResponse]:
        """For some channels of one point."""
        channels = problem.channels
        response = _forces_of(self.geometry).respond(channels.leads[RIGHT], incident)
        flux = channels.flux
        absorptance = response.absorbed / np.abs(flux[incident])
        relative_flux = flux / flux[incident, None]
        spectrum = Spectrum.from_amplitudes(response.amplitudes, relative_flux, absorptance, damped=channels.damped)
        spectrum.add_amplitude_error(response.amplitude_error)
        spectrum.ill_conditioned[:] = problem.ill_conditioned | (response.amplitude_error > ILL_CONDITIONED)
        return spectrum, response

    def solve(self, problem: IncidentProblem) -> Answer:
        spectrum, response = self._solve(problem, np.array([problem.incident]))
        field = GuideField(problem, _forces_of(self.geometry), response.green, response.sources[0])
        field_error = float(response.field_error[0])
        answer = Answer.first_of(spectrum, problem, field)
        return answer._replace(field_error=field_error if field_error < TRAPPED else math.inf)

    def solve_point(self, problem: IncidentProblem, incident: Ints) -> Spectrum:
        return self._solve(problem, incident)[0]
