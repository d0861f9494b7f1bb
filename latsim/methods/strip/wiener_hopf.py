"""The Wiener-Hopf method, for semi-infinite cracks and for finite ones that overlap their neighbours."""

from typing import cast

import numpy as np

from latsim.analytic.square.tip_field import TipField
from latsim.analytic.square.tip_orders import scatter_all, sweep_tips
from latsim.analytic.square.tips import Cracks
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.channels import Channels
from latsim.modes.square.solver import SquareBatch, SquareModeSolver
from latsim.results.answer import Answer, Spectrum

_TILT = 1e-16
"""A bound on the rounding error by which a wave with ky = 0 is tilted, where there is no stagger."""


class WienerHopfSolver(Solver):
    def __init__(self, geometry: StripGeometry) -> None:
        super().__init__(geometry, SquareModeSolver(geometry, ducts=geometry.semi_infinite, for_wiener_hopf=True))
        self._cracks = Cracks.of(geometry)
        self._amplitudes = np.zeros(self.channel_count, complex)

    def solve(self, problem: IncidentProblem) -> Answer:
        result = Spectrum.empty(1, self.channel_count)
        self.solve_batch(problem.batch, result)
        answer = Answer.first_of(result, problem, TipField(self.geometry, problem, cast(SquareBatch, problem.batch)))
        return answer._replace(field_error=self._standing_share(problem))

    def _standing_share(self, problem: IncidentProblem) -> float:
        """How much of a wave that stands between the cracks the tilt may have put into the field.

        With no stagger and no Floquet phase, each threshold is also a cut-off of the ducts. There cos((y + 1/2) ky)
        solves the problem by itself, and symmetry alone keeps an odd duct mode from exciting it.
        """
        channels = problem.channels
        incident = problem.incident
        is_odd = channels.in_duct(incident) and (channels.label(incident, 0.0).duct_index or 0) % 2 == 1
        if not is_odd or self.geometry.stagger or abs(channels.phase) > _TILT * self.geometry.spacing:
            return 0.0
        slopes = problem.batch.roots["slope"]["hi"].reshape(2, -1)[:, 1:]  # of all waves but those with ky = 0
        return _TILT / float(np.min(np.abs(slopes), initial=1)) ** 2

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        sweep_tips(cast(SquareBatch, batch), self._cracks, self._amplitudes, spectrum)

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Spectrum]:
        batch = cast(SquareBatch, self._mode_solver.at(omega, phase))
        channels = batch.channels(0)
        amplitudes = np.zeros((len(channels.arriving), self.channel_count), complex)
        scatter_all(batch.modes(0), batch.ducts[0], self._cracks, channels.arriving, False, amplitudes)
        return channels, Spectrum.from_amplitudes(amplitudes, channels.flux / channels.flux[channels.arriving, None])
