"""The Wiener-Hopf method, for semi-infinite cracks and for finite ones that overlap their neighbours."""

from functools import cached_property
from typing import cast

import numpy as np

from latsim.analytic.square.tip_field import TipField
from latsim.analytic.square.tip_orders import scatter_all, sweep_tips
from latsim.analytic.square.tips import Cracks
from latsim.methods.options import Green, Method
from latsim.methods.solver import UNIT_SQUARE_ONLY
from latsim.methods.strip.base import StripSolver
from latsim.methods.strip.costs import mode_seconds
from latsim.methods.strip.green import solver_of_array
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.channels import Channels
from latsim.modes.square.solver import SquareBatch, SquareModeSolver
from latsim.results.answer import Answer, Spectrum

_TILT = 1e-16
"""A bound on the rounding error by which a wave with ky = 0 is tilted, where there is no stagger."""


class WienerHopfSolver(StripSolver):
    compiled = True

    def obstacle(self) -> str | None:
        geometry = self.geometry
        if geometry.crack_length is None:
            return "solves a CrackArray only, with a spacing of 1 or more, and not general defects or walls"
        if not geometry.lattice.is_unit_square:
            return UNIT_SQUARE_ONLY
        if geometry.crack_length > abs(geometry.stagger) and geometry.spacing * geometry.period.waves > 1e9:
            return "takes a time in proportion to spacing * max(spacing, |stagger|), which may be at most 1e9"
        return None

    def memory(self) -> float:
        geometry = self.geometry
        return 3e3 * geometry.period.waves + (0.0 if geometry.semi_infinite else 200.0 * geometry.spacing**2)

    def seconds(self) -> float:
        spacing = self.geometry.spacing
        of_tips = 8e-8 * spacing * (spacing + self.geometry.period.waves) + 5e-11 * spacing**3
        return 7e-6 + mode_seconds(self.geometry) + of_tips

    @cached_property
    def _mode_solver(self) -> SquareModeSolver:
        return SquareModeSolver(self.geometry, ducts=self.geometry.semi_infinite, for_wiener_hopf=True)

    @cached_property
    def _cracks(self) -> Cracks:
        return Cracks.of(self.geometry)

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
        sweep_tips(cast(SquareBatch, batch), self._cracks, np.zeros(self.channel_count, complex), spectrum)

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Spectrum]:
        batch = cast(SquareBatch, self._mode_solver.at(omega, phase))
        channels = batch.channels(0)
        amplitudes = np.zeros((len(channels.arriving), self.channel_count), complex)
        scatter_all(batch.modes(0), batch.ducts[0], self._cracks, channels.arriving, False, amplitudes)
        return channels, Spectrum.from_amplitudes(amplitudes, channels.flux / channels.flux[channels.arriving, None])


def solver_of_cracks(options: Method, geometry: Geometry, force: PointForce | None) -> StripSolver:
    """Cracks that do not overlap have no duct between them, and their equations are those of `green`."""
    solver = WienerHopfSolver(options, geometry, force)
    if solver.obstacle() is None and geometry.defect_count <= abs(geometry.stagger):
        return solver_of_array(Green(tolerance=options.tolerance), geometry, force)
    return solver
