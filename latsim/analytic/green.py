"""The method of the Green's function: double precision where that is enough, `Wide` numbers elsewhere."""

import copy
import math
from functools import cached_property

import numpy as np

from latsim._types import Complexes, Ints
from latsim.analytic.forces import ForceSystem, RadiatedField
from latsim.analytic.toeplitz import Work, sweep_cracks
from latsim.model.channels import Channels, Posed, modes_at, pose
from latsim.model.geometry import CrackArray, Geometry
from latsim.model.modes import empty_duct, empty_modes
from latsim.model.waves import Waves
from latsim.solver import ROUNDING_FLOOR, Answer, Solver, Spectrum, power_split, record

_RESONANT = 1e-13
"""A system that loses this much in double precision is also sensitive to the last bit of its inputs."""


class GreenSolver(Solver):
    def __init__(self, geometry: Geometry) -> None:
        super().__init__(geometry)
        self._modes, self._no_duct = empty_modes(geometry.period), empty_duct(0)
        self._work: Work | None = None
        if isinstance(geometry, CrackArray) and geometry.length > 0:
            self._work = Work.empty(int(geometry.length), len(self._modes.flux))

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem(self.geometry)

    def answer(self, wave: Waves) -> Answer | int:
        if self._work is not None:
            quick, incident = self._in_doubles(wave, self._work)
            if quick.status[0]:
                return int(quick.status[0])
            if not quick.delicate[0]:
                posed = Posed(Channels.of(self._modes), incident, float(wave.omega[0]), False)
                field = RadiatedField.of_opening(posed, copy.deepcopy(self._modes), self._work.opening)
                reflectance, transmittance, error = (float(column[0]) for column in quick[:3])
                return Answer(posed, reflectance, transmittance, error, self._work.amplitudes.copy(), field)
        return self._in_wides(wave, keep=True)

    def spectrum(self, waves: Waves) -> Spectrum:
        if self._work is None:
            spectrum, rest = Spectrum.empty(len(waves)), np.arange(len(waves))
        else:
            spectrum = self._in_doubles(waves, self._work)[0]
            rest = np.flatnonzero(spectrum.delicate)
        for i in rest.tolist():
            record(spectrum, i, self._in_wides(waves.take(slice(i, i + 1)), keep=False))
        return spectrum

    def _in_doubles(self, waves: Waves, work: Work) -> tuple[Spectrum, int]:
        spectrum = Spectrum.empty(len(waves))
        return spectrum, sweep_cracks(self._modes, self._no_duct, waves.aims(self.geometry), work, spectrum)

    def _in_wides(self, wave: Waves, *, keep: bool) -> Answer | int:
        """Unless asked to `keep` it, the field of the answer lasts only until the next solve."""
        posed = pose(self._modes, self._no_duct, wave.aims(self.geometry))
        if isinstance(posed, int):
            return posed
        response = self._system.respond(self._modes, np.array([posed.incident]))
        reflectance, transmittance = power_split(posed, response.amplitudes[0])
        doubt = math.sqrt(sum(power_split(posed, response.uncertainty[0])))
        error = 2 * doubt + abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        posed = posed._replace(delicate=posed.delicate or response.unrefined > _RESONANT)
        modes = copy.deepcopy(self._modes) if keep else self._modes
        field = RadiatedField(posed, modes, self._system.sites, response.sources[0])
        return Answer(posed, reflectance, transmittance, error, response.amplitudes[0], field)

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Ints, Complexes]:
        """The channels, those that bring energy in, and the amplitudes that each of these sends out."""
        modes, _ = modes_at(self.geometry.period, omega, phase)
        channels = Channels.of(modes)
        return channels, channels.arriving, self._system.respond(modes, channels.arriving).amplitudes
