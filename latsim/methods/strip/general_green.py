"""The Green's function on any lattice."""

from typing import cast

import numpy as np

from latsim._types import Array, Bools, Ints
from latsim.analytic.forces import Response
from latsim.analytic.general.response import RadiatedField, respond
from latsim.analytic.general.system import ForceSystem
from latsim.methods.strip.green import GreenSolver, as_spectrum
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.general.solver import GeneralBatch
from latsim.results.answer import Field, Spectrum

_ENOUGH = 2e-12
"""The error in R and T that double precision may leave, for up to 300 forces; it may grow in proportion with more."""


class GeneralGreenSolver(GreenSolver):
    def __init__(self, geometry: StripGeometry) -> None:
        super().__init__(geometry)
        self._system = ForceSystem.of(geometry)
        self._enough = _ENOUGH * max(1, len(self._system.ends) / 300)

    def _roughly(self, batch: ModeBatch, point: Ints, incident: Ints) -> tuple[Spectrum, Bools, Array]:
        """The results, which of them need more digits, and the forces of the last."""
        response = respond(self._system, cast(GeneralBatch, batch), point, incident, precisely=False)
        spectrum = as_spectrum(self.geometry, response, batch, point, incident)
        spectrum.ill_conditioned[:] = False  # the estimate holds more than the last bit does
        accurate = (spectrum.error < self._enough) & (response.unrefined < 10 * self._enough)
        accurate &= ~batch.points["near_threshold"][point]
        return spectrum, ~(accurate | (spectrum.error < self.accepted_error)), response.forces

    def solve_roughly(self, batch: ModeBatch, point: Ints, spectrum: Spectrum) -> tuple[Ints, Array]:
        rough, needs_more_digits, forces = self._roughly(batch, point, batch.points["incident"][point])
        spectrum.put(point, rough)
        return point[needs_more_digits], forces

    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        return respond(self._system, cast(GeneralBatch, batch), point, incident, precisely=True)

    def field_of(self, problem: IncidentProblem, forces: Array) -> Field:
        return RadiatedField(self.geometry, problem, cast(GeneralBatch, problem.batch), forces)

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        spectrum, needs_more_digits, _ = self._roughly(batch, point, incident)
        if len(again := np.flatnonzero(needs_more_digits)):
            spectrum.put(again, super().solve_channels(batch, point[again], incident[again]))
        return spectrum
