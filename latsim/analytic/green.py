"""The method of the Green's function: double precision where that is enough, `Wide` numbers elsewhere."""

import math
from functools import cached_property

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim._wide import wide_zeros
from latsim.analytic.forces import ForceSystem, RadiatedField, Response
from latsim.analytic.toeplitz import Work, sweep_cracks
from latsim.errors import Status
from latsim.model.channels import Channels, Posed
from latsim.model.finder import Batch
from latsim.model.geometry import CrackArray, Geometry
from latsim.solver import ROUNDING_FLOOR, Answer, Solver, Spectrum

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

    def solve(self, posed: Posed) -> Answer:
        result = Spectrum.empty(1)
        response = self._fill(posed.batch, result)
        if response is None:
            assert self._work is not None
            forces = wide_zeros(len(self._work.opening))
            forces["hi"] = self._work.opening  # an open bond pulls its lower site with +v
            return Answer.first_of(result, posed, self._work.amplitudes, RadiatedField(self.geometry, posed, forces))
        field = RadiatedField(self.geometry, posed, response.forces)
        answer = Answer.first_of(result, posed, response.amplitudes[0], field)
        return answer._replace(field_error=math.inf) if math.isinf(response.unrefined[0]) else answer

    def solve_batch(self, batch: Batch, spectrum: Spectrum) -> None:
        self._fill(batch, spectrum)

    def _fill(self, batch: Batch, spectrum: Spectrum) -> Response | None:
        """Fill `spectrum`. Returns the response of the waves that were solved in `Wide`, if any were."""
        if self._work is not None:
            sweep_cracks(batch, self._work, spectrum)
        point = np.flatnonzero(spectrum.delicate if self._work else spectrum.status == Status.OK)
        if not len(point):
            return None
        incident = batch.points["incident"][point]
        response = self._system.respond(batch, point, incident)
        reflectance, transmittance, specular = _powers(batch, point, incident, response)
        error = 2 * response.doubt + np.abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        delicate = batch.points["delicate"][point] | (response.unrefined > _RESONANT)
        spectrum.put(point, (reflectance, transmittance, error, Status.OK, delicate, specular))
        return response

    def transmitted(self, batch: Batch, point: Ints, incident: Ints) -> tuple[Floats, Complexes]:
        if self._work is not None:
            return super().transmitted(batch, point, incident)
        return _powers(batch, point, incident, self._system.respond(batch, point, incident))[1:]

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Complexes]:
        batch = self._finder.at(omega, phase)
        channels = Channels.of(batch, 0, ducts=False)
        return channels, self._system.respond(batch, 0 * channels.arriving, channels.arriving).amplitudes


def _powers(batch: Batch, point: Ints, incident: Ints, response: Response) -> tuple[Floats, Floats, Complexes]:
    """R, T and the specular amplitude."""
    flux, own = batch.roots["flux"][point], (np.arange(len(point)), incident)
    power = np.abs(response.amplitudes) ** 2 * flux / flux[own][:, None]
    return np.abs(np.minimum(power, 0).sum(axis=1)), np.maximum(power, 0).sum(axis=1), response.amplitudes[own]
