"""The Green's function on the unit square lattice, with Levinson's recursion for cracks."""

from functools import cached_property
from typing import cast

from latsim._numbers.double_double import precise_zeros
from latsim._types import Array, Ints
from latsim.analytic.forces import Response
from latsim.analytic.square.forces import ForceSystem, RadiatedField
from latsim.analytic.square.toeplitz import Work, solve_cracks
from latsim.methods.strip.costs import mode_seconds
from latsim.methods.strip.green import GreenSolver, Rough
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.square.solver import SquareBatch
from latsim.results.answer import Field, Spectrum, imbalance

_ENOUGH = 1e-12
"""The error in R that double precision may leave, for up to 300 bonds; it may grow in proportion with more."""

# More digits take a dense LU. Past this length that takes many seconds, and a rough result and its warning do instead.
_LONGEST_DENSE = 3000
_ENOUGH_IF_LONG = 1e-7


class SquareGreenSolver(GreenSolver):
    def memory(self) -> float:
        """For each pair of forces: the matrix and its factors, and where it has no pattern, G between their ends."""
        return (400.0 if self.geometry.crack_length is None else 20.0) * self.geometry.defect_count**2

    def seconds(self) -> float:
        geometry = self.geometry
        count = geometry.defect_count
        waves = geometry.period.waves
        if geometry.crack_length is None:
            return 5e-6 + mode_seconds(geometry) + 2e-8 * count**2 * (5 + waves) + 1e-10 * count**3
        return 5e-7 + mode_seconds(geometry) + 2e-9 * count * (count + waves)

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem.of(self.geometry)

    @cached_property
    def _work(self) -> Work:
        return Work.empty(int(self.geometry.defect_count))

    def roughly(self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool) -> Rough | None:
        length = self.geometry.crack_length
        if not length or len(point) > len(batch.points) == 1:  # one dense LU serves all the channels of one point
            return None
        found = solve_cracks(cast(SquareBatch, batch), point, incident, self._work, amplitudes=amplitudes)
        error = found.error + imbalance(found.reflectance, found.transmittance, 0.0, damped=False)
        spectrum = Spectrum.empty(len(point))._replace(
            reflectance=found.reflectance, transmittance=found.transmittance, error=error, amplitudes=found.amplitudes
        )
        enough = _ENOUGH * max(1.0, length / 300) if length <= _LONGEST_DENSE else _ENOUGH_IF_LONG
        forces = precise_zeros(found.opening.size)
        forces["hi"] = found.opening.ravel()  # an open bond pulls its lower site with +v
        return Rough(spectrum, (error < enough) & (found.opening_error < 10 * enough), forces)

    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        return self._system.respond(cast(SquareBatch, batch), point, incident)

    def field_of(self, problem: IncidentProblem, forces: Array) -> Field:
        return RadiatedField(self.geometry, problem, cast(SquareBatch, problem.batch).modes(0), forces)
