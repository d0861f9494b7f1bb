"""The method of the Green's function: double precision where that is enough, and 32 digits elsewhere."""

import math
from abc import abstractmethod

import numpy as np

from latsim._types import Array, Ints
from latsim.analytic.dense import RESONANT
from latsim.analytic.forces import Response
from latsim.errors import Status
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.results.answer import Answer, Field, Spectrum

_DROPPED = 1e-45
"""The kernels drop a wave that has fallen to a little less than this. A damped one may grow again toward the origin."""


def as_spectrum(geometry: StripGeometry, response: Response, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
    flux = batch.roots["flux"]
    damped = bool(batch.points["damping"].any())
    incident_flux = flux[point, incident]
    relative_flux = flux[point] / incident_flux[:, None]
    absorptance = response.absorbed / np.abs(incident_flux)
    spectrum = Spectrum.from_amplitudes(response.amplitudes, relative_flux, absorptance, damped=damped)
    spectrum.add_amplitude_error(response.amplitude_error)
    if damped:
        roots = batch.roots[point]
        growth_a_slab = np.max(np.abs(np.log(np.abs(roots["t"]["hi"]))) * (roots["flux"] != 0), axis=1)
        spectrum.add_amplitude_error(_DROPPED * np.exp(growth_a_slab * (geometry.slabs[1] - geometry.slabs[0])))
    spectrum.ill_conditioned[:] = batch.points["near_threshold"][point] | (response.unrefined > RESONANT)
    return spectrum


class GreenSolver(Solver):
    """What the square lattice's fast path and the general one share."""

    @abstractmethod
    def solve_roughly(self, batch: ModeBatch, point: Ints, spectrum: Spectrum) -> tuple[Ints, Array]:
        """Fill in the points in double precision. Returns those that need more digits, and the forces of the last."""

    @abstractmethod
    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        """To the mode `incident[k]` of `point[k]`, in 32 digits."""

    @abstractmethod
    def field_of(self, problem: IncidentProblem, forces: Array) -> Field: ...

    def solve(self, problem: IncidentProblem) -> Answer:
        result = Spectrum.empty(1, self.channel_count)
        forces, holds_a_trapped_mode = self._fill(problem.batch, result)
        answer = Answer.first_of(result, problem, self.field_of(problem, forces))
        return answer._replace(field_error=math.inf) if holds_a_trapped_mode else answer

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        self._fill(batch, spectrum)

    def _fill(self, batch: ModeBatch, spectrum: Spectrum) -> tuple[Array, bool]:
        """Returns the forces of a batch of one, and whether they hold an arbitrary share of a trapped mode."""
        needs_more_digits = np.flatnonzero(spectrum.status == Status.OK)
        if not np.count_nonzero(batch.points["damping"]):  # a damped wave may change by many orders along the defects
            needs_more_digits, forces = self.solve_roughly(batch, needs_more_digits, spectrum)
            if not len(needs_more_digits):
                return forces, False
        incident = batch.points["incident"][needs_more_digits]
        response = self.respond_precisely(batch, needs_more_digits, incident)
        spectrum.put(needs_more_digits, as_spectrum(self.geometry, response, batch, needs_more_digits, incident))
        return response.forces, bool(np.isinf(response.unrefined[:1]).any())

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        return as_spectrum(self.geometry, self.respond_precisely(batch, point, incident), batch, point, incident)
