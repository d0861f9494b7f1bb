"""The Wiener-Hopf method, for semi-infinite cracks and for finite ones that overlap their neighbours."""

import copy

import numpy as np

from latsim._types import Complexes, Ints
from latsim.analytic.tip_field import TipField
from latsim.analytic.tips import scatter_all, sweep_tips
from latsim.model.channels import Channels, Posed, modes_at
from latsim.model.geometry import CrackArray
from latsim.model.modes import Duct, Modes, empty_duct, empty_modes
from latsim.model.waves import Waves
from latsim.solver import Answer, Solver, Spectrum


class WienerHopfSolver(Solver):
    def __init__(self, geometry: CrackArray) -> None:
        super().__init__(geometry)
        self._length = 0 if geometry.semi_infinite else int(geometry.length)
        self._modes, self._duct = empty_modes(geometry.period), empty_duct(geometry.spacing)
        ducts = geometry.spacing if geometry.semi_infinite else 0
        self._amplitudes = np.zeros(2 * (geometry.period.waves + ducts), complex)

    def _sweep(self, waves: Waves) -> tuple[Spectrum, int]:
        spectrum, aims = Spectrum.empty(len(waves)), waves.aims(self.geometry)
        return spectrum, sweep_tips(self._modes, self._duct, aims, self._length, self._amplitudes, spectrum)

    def _channels(self, modes: Modes, duct: Duct) -> Channels:
        return Channels.of(modes, None if self._length else duct)

    def spectrum(self, waves: Waves) -> Spectrum:
        return self._sweep(waves)[0]

    def answer(self, wave: Waves) -> Answer | int:
        result, incident = self._sweep(wave)
        if result.status[0]:
            return int(result.status[0])
        modes, duct = copy.deepcopy((self._modes, self._duct))
        posed = Posed(self._channels(modes, duct), incident, float(wave.omega[0]), bool(result.delicate[0]))
        reflectance, transmittance, error = (float(column[0]) for column in result[:3])
        field = TipField(self.geometry, self._length, posed, modes, duct)
        return Answer(posed, reflectance, transmittance, error, self._amplitudes.copy(), field)

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Ints, Complexes]:
        """The channels, those that bring energy in, and the amplitudes that each of these sends out."""
        modes, duct = modes_at(self.geometry.period, omega, phase, ducts=True, tilt=True)
        channels = self._channels(modes, duct)
        amplitudes = np.zeros((len(channels.arriving), len(channels.flux)), complex)
        scatter_all(modes, duct, self._length, channels.arriving, False, amplitudes)
        return channels, channels.arriving, amplitudes
