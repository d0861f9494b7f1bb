"""The Wiener-Hopf method, for semi-infinite cracks and for finite ones that overlap their neighbours."""

from functools import cached_property
from typing import cast

import numpy as np

from latsim._types import EPS, Ints
from latsim.analytic.dense import RESONANT
from latsim.analytic.square.tip_field import TipField
from latsim.analytic.square.tip_orders import scatter
from latsim.analytic.square.tips import Cracks
from latsim.methods.options import Green, Method
from latsim.methods.solver import UNIT_SQUARE_ONLY
from latsim.methods.strip.base import StripSolver, mode_seconds
from latsim.methods.strip.green import solver_of_array
from latsim.model.geometry import Geometry
from latsim.model.leads import LEFT
from latsim.model.sources import PointForce
from latsim.modes.batch import IncidentProblem, ModeBatch, ModeSolver
from latsim.modes.paths import mode_solver
from latsim.modes.square.duct import duct_modes_at, near_cut_off
from latsim.modes.square.solver import SquareBatch
from latsim.results.answer import Answer, Spectrum, power_error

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
    def _mode_solver(self) -> ModeSolver:
        return mode_solver(self.geometry, tilts=True)

    @cached_property
    def _cracks(self) -> Cracks:
        return Cracks.of(self.geometry)

    def solve(self, problem: IncidentProblem) -> Answer:
        result = self.solve_channels(problem.batch, np.zeros(1, np.int64), np.array([problem.incident]))
        answer = Answer.first_of(result, problem, TipField(self.geometry, problem))
        return answer._replace(field_error=self._standing_share(problem))

    def _standing_share(self, problem: IncidentProblem) -> float:
        """How much of a wave that stands between the cracks the tilt may have put into the field.

        With no stagger and no Floquet phase, each threshold is also a cut-off of the ducts. There cos((y + 1/2) ky)
        solves the problem by itself, and symmetry alone keeps an odd duct mode from exciting it.
        """
        geometry = self.geometry
        batch = problem.batch
        if geometry.stagger or batch.numbering.side_of(problem.incident) != LEFT:
            return 0.0
        is_even = (problem.channels.label(problem.incident, 0.0).duct_index or 0) % 2 == 0
        if is_even or abs(problem.channels.phase) > _TILT * geometry.spacing:
            return 0.0
        slopes = cast(SquareBatch, batch.right).roots["slope"]["hi"].reshape(2, -1)[:, 1:]  # all but those of ky = 0
        return _TILT / float(np.min(np.abs(slopes), initial=1)) ** 2

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        if not len(point):
            return Spectrum.empty(0, self.channel_count)
        points = batch.points
        ducts = duct_modes_at(points, self.geometry.spacing, fixed_faces=0)[1]
        scattered = scatter(batch, ducts, self._cracks, point, incident)
        flux = batch.table().flux
        incident_flux = flux[point, incident]
        damped = bool(points["damping"].any())
        spectrum = Spectrum.from_amplitudes(scattered.amplitudes, flux[point] / incident_flux[:, None], damped=damped)
        spectrum.error[:] += scattered.error
        is_near_threshold = points["near_threshold"] | near_cut_off(points, ducts)
        spectrum.ill_conditioned[:] = is_near_threshold[point] | (scattered.unrefined > RESONANT)

        # The last bit of omega moves the amplitudes by so much.
        drift = 0.5 * EPS * points["omega"][point] ** 2 * scattered.stored / np.abs(incident_flux)
        if damped:  # the ducts' waves are then not to the scale of those at the origin
            spectrum.ill_conditioned[:] |= drift > RESONANT
        else:
            spectrum.error[:] += power_error(drift, np.minimum(spectrum.reflectance, spectrum.transmittance))
        return spectrum


def solver_of_cracks(options: Method, geometry: Geometry, force: PointForce | None) -> StripSolver:
    """Cracks that do not overlap have no duct between them, and their equations are those of `green`."""
    solver = WienerHopfSolver(options, geometry, force)
    if geometry.defect_count <= abs(geometry.stagger) and solver.obstacle() is None:
        return solver_of_array(Green(tolerance=options.tolerance), geometry, force)
    return solver
