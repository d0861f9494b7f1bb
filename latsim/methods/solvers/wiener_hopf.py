"""The Wiener-Hopf method, for semi-infinite cracks and for finite ones that overlap their neighbours."""

import numpy as np

from latsim.analytic.square.tip_field import TipField
from latsim.analytic.square.tips import scatter_all, sweep_tips
from latsim.methods.solvers.base import Solver
from latsim.model.geometry import CrackArray
from latsim.modes.channels import Channels, IncidentProblem
from latsim.modes.square.solver import ModeBatch, ModeSolver
from latsim.results.answer import Answer, Spectrum


class WienerHopfSolver(Solver):
    def __init__(self, geometry: CrackArray) -> None:
        super().__init__(geometry, ModeSolver(geometry.period, ducts=True, tilt=True))
        self._length = 0 if geometry.semi_infinite else int(geometry.length)
        self._amplitudes = np.zeros(self.channel_count, complex)

    def solve(self, problem: IncidentProblem) -> Answer:
        result = Spectrum.empty(1, self.channel_count)
        self.solve_batch(problem.batch, result)
        return Answer.first_of(result, problem, TipField(self.geometry, self._length, problem))

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        sweep_tips(batch, self._length, self._amplitudes, spectrum)

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Spectrum]:
        batch = self._mode_solver.at(omega, phase)
        channels = Channels.of(batch, 0, ducts=self.geometry.semi_infinite)
        amplitudes = np.zeros((len(channels.arriving), self.channel_count), complex)
        scatter_all(batch.modes(0), batch.ducts[0], self._length, channels.arriving, False, amplitudes)
        return channels, Spectrum.from_amplitudes(amplitudes, channels.flux / channels.flux[channels.arriving, None])
