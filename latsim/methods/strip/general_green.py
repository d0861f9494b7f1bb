"""The Green's function on any lattice."""

from functools import cached_property
from typing import cast

from latsim._types import Array, Ints
from latsim.analytic.forces import Response
from latsim.analytic.general.response import RadiatedField, respond
from latsim.analytic.general.system import ForceSystem
from latsim.methods.strip.costs import force_count, mode_seconds
from latsim.methods.strip.green import GreenSolver, Rough, as_spectrum
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.general.solver import GeneralBatch
from latsim.results.answer import Field

_ENOUGH = 2e-12
"""The error in R and T that double precision may leave, for up to 300 forces; it may grow in proportion with more."""


class GeneralGreenSolver(GreenSolver):
    def memory(self) -> float:
        """For each pair of forces: the matrix and its factors, and where it has no pattern, G between their ends."""
        is_crack = self.geometry.crack_length is not None
        return (64.0 if is_crack else 400.0 + 130 * self.geometry.lattice.branches**2) * force_count(self.geometry) ** 2

    def seconds(self) -> float:
        geometry = self.geometry
        count = force_count(geometry)
        offsets = 2 * count**2 if geometry.crack_length is None else 4 * count
        filling = offsets * (geometry.period.waves + 5) * (5e-9 + 1.5e-9 * geometry.lattice.branches**2)
        return 1e-5 + mode_seconds(geometry) + filling + 1.5e-8 * count**2 + 1e-10 * count**3

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem.of(self.geometry)

    def roughly(self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool) -> Rough:
        response = respond(self._system, cast(GeneralBatch, batch), point, incident, precisely=False)
        spectrum = as_spectrum(self.geometry, response, batch, point, incident)
        spectrum.ill_conditioned[:] = False  # the estimate holds more than the last bit does
        enough = _ENOUGH * max(1, len(self._system.ends) / 300)
        return Rough(spectrum, (spectrum.error < enough) & (response.unrefined < 10 * enough), response.forces)

    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        return respond(self._system, cast(GeneralBatch, batch), point, incident, precisely=True)

    def field_of(self, problem: IncidentProblem, forces: Array) -> Field:
        return RadiatedField(self.geometry, problem, cast(GeneralBatch, problem.batch), forces)
