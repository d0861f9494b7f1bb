"""The Green's function on the unit square lattice, with Levinson's recursion for cracks."""

from functools import cached_property
from typing import cast

import numpy as np

from latsim._numbers.double_double import precise_zeros
from latsim._types import Array, Bools, Ints
from latsim.analytic.forces import Response
from latsim.analytic.square.forces import ForceSystem, RadiatedField
from latsim.analytic.square.toeplitz import Work, solve_cracks
from latsim.methods.strip.green import GreenSolver
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.square.solver import SquareBatch
from latsim.results.answer import Field, Spectrum, imbalance

_ENOUGH = 1e-12
"""The error in R that double precision may leave, for up to 300 bonds; it may grow in proportion with more."""

# More digits take a dense LU. Past this length that takes many seconds, and a rough result and its warning do instead.
_LONGEST_DENSE = 3000
_ENOUGH_IF_LONG = 1e-7


class SquareGreenSolver(GreenSolver):
    def __init__(self, geometry: StripGeometry) -> None:
        super().__init__(geometry)
        length = int(geometry.crack_length or 0)
        self._work = Work.empty(length) if length else None
        self._enough = _ENOUGH * max(1.0, length / 300) if length <= _LONGEST_DENSE else _ENOUGH_IF_LONG

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem.of(self.geometry)

    def _roughly(
        self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool
    ) -> tuple[Spectrum, Bools, Array]:
        """The results, which of them need more digits, and the forces if there is one wave only."""
        assert self._work is not None
        found = solve_cracks(cast(SquareBatch, batch), point, incident, self._work, amplitudes=amplitudes)
        error = found.error + imbalance(found.reflectance, found.transmittance, 0.0, damped=False)
        spectrum = Spectrum.empty(len(point))._replace(
            reflectance=found.reflectance, transmittance=found.transmittance, error=error, amplitudes=found.amplitudes
        )
        accurate = (error < self._enough) & (found.opening_error < 10 * self._enough)
        accurate &= ~batch.points["near_threshold"][point]
        forces = precise_zeros(found.opening.size)
        forces["hi"] = found.opening.ravel()  # an open bond pulls its lower site with +v
        return spectrum, ~(accurate | (error < self.accepted_error)), forces

    def solve_roughly(self, batch: ModeBatch, point: Ints, spectrum: Spectrum) -> tuple[Ints, Array]:
        if self._work is None:
            return point, precise_zeros(0)
        incident = batch.points["incident"][point]
        rough, needs_more_digits, forces = self._roughly(batch, point, incident, bool(spectrum.amplitudes.size))
        spectrum.put(point, rough)
        return point[needs_more_digits], forces

    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        return self._system.respond(cast(SquareBatch, batch), point, incident)

    def field_of(self, problem: IncidentProblem, forces: Array) -> Field:
        return RadiatedField(self.geometry, problem, cast(SquareBatch, problem.batch).modes(0), forces)

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        # One dense LU is quicker for the channels of one point than Levinson for each.
        if self._work is None or len(batch.points) == 1 or batch.points["damping"].any():
            return super().solve_channels(batch, point, incident)
        spectrum, needs_more_digits, _ = self._roughly(batch, np.ascontiguousarray(point), incident, True)
        if len(again := np.flatnonzero(needs_more_digits)):
            spectrum.put(again, super().solve_channels(batch, point[again], incident[again]))
        return spectrum
