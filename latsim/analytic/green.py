"""The method of the Green's function: double precision where that is enough, `Wide` numbers elsewhere."""

import math
from functools import cached_property

import numpy as np

from latsim._types import Complexes, Floats
from latsim._wide import wide_zeros
from latsim.analytic.forces import ForceSystem, RadiatedField
from latsim.analytic.toeplitz import Work, sweep_cracks
from latsim.model.channels import Channels, Posed
from latsim.model.finder import Batch
from latsim.model.geometry import CrackArray, Geometry
from latsim.solver import ROUNDING_FLOOR, Answer, Solver, Spectrum, power_split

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
        return ForceSystem(self.geometry)

    def solve(self, posed: Posed) -> Answer:
        if self._work is None or posed.delicate:
            return self._in_wides(posed)
        quick = Spectrum.empty(1)
        sweep_cracks(posed.batch, self._work, quick)
        if quick.delicate[0]:
            return self._in_wides(posed)
        forces = wide_zeros(len(self._work.opening))
        forces["hi"] = self._work.opening  # an open bond pulls its lower site with +v
        return Answer.first_of(quick, posed, self._work.amplitudes, RadiatedField(self.geometry, posed, forces))

    def solve_batch(self, batch: Batch, spectrum: Spectrum) -> None:
        if self._work is None:
            return super().solve_batch(batch, spectrum)
        sweep_cracks(batch, self._work, spectrum)
        for i in np.flatnonzero(spectrum.delicate).tolist():
            spectrum.put(i, self._in_wides(self.posed(batch, i)).summary())

    def _in_wides(self, posed: Posed) -> Answer:
        response = self._system.respond(posed.batch.modes(0), posed.omega, np.array([posed.incident]))
        reflectance, transmittance = power_split(posed, response.amplitudes[0])
        doubt = math.sqrt(sum(power_split(posed, response.uncertainty[0])))
        error = 2 * doubt + abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        posed = posed._replace(delicate=posed.delicate or response.unrefined > _RESONANT)
        field = RadiatedField(self.geometry, posed, response.forces[0])
        return Answer(posed, reflectance, transmittance, error, response.amplitudes[0], field)

    def total_transmission(self, omega: Floats, phase: Floats) -> Floats:
        if self._work is not None:
            return super().total_transmission(omega, phase)
        totals = np.zeros(len(omega))
        for i in range(len(omega)):
            modes = self._finder.at(omega[i], phase[i]).modes(0)
            flux = modes.roots["flux"]
            leftward = np.flatnonzero(flux < 0)
            amplitudes = self._system.respond(modes, omega[i], leftward).amplitudes[:, leftward]
            totals[i] = 1 / flux[leftward] @ np.abs(amplitudes) ** 2 @ flux[leftward]
        return totals

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Complexes]:
        batch = self._finder.at(omega, phase)
        channels = Channels.of(batch, 0, ducts=False)
        return channels, self._system.respond(batch.modes(0), omega, channels.arriving).amplitudes
