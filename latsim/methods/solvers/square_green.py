"""The Green's function on the unit square lattice, with Levinson's recursion for cracks."""

from functools import cached_property
from typing import cast

import numpy as np

from latsim._double_double import precise_zeros
from latsim._types import Array, Ints
from latsim.analytic.forces import Response
from latsim.analytic.square.forces import ForceSystem, RadiatedField
from latsim.analytic.square.toeplitz import Work, sweep_cracks
from latsim.methods.solvers.base import Solver
from latsim.methods.solvers.green import GreenSolver
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.square.solver import SquareBatch
from latsim.results.answer import Field, Spectrum


class SquareGreenSolver(GreenSolver):
    def __init__(self, geometry: StripGeometry) -> None:
        super().__init__(geometry)
        self._work = Work.empty(int(geometry.crack_length), self.channel_count) if geometry.crack_length else None

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem.of(self.geometry)

    def solve_roughly(self, batch: ModeBatch, point: Ints, spectrum: Spectrum) -> tuple[Ints, Array]:
        if self._work is None:
            return point, precise_zeros(0)
        needs_more_digits = np.zeros(len(batch.points), bool)
        sweep_cracks(cast(SquareBatch, batch), self._work, spectrum, needs_more_digits)
        forces = precise_zeros(len(self._work.opening))
        forces["hi"] = self._work.opening  # an open bond pulls its lower site with +v
        return np.flatnonzero(needs_more_digits), forces

    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        return self._system.respond(cast(SquareBatch, batch), point, incident)

    def field_of(self, problem: IncidentProblem, forces: Array) -> Field:
        return RadiatedField(self.geometry, problem, cast(SquareBatch, problem.batch).modes(0), forces)

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        if self._work is not None and len(batch.points) > 1:  # Levinson for each is quicker than one dense LU
            return Solver.solve_channels(self, batch, point, incident)
        return super().solve_channels(batch, point, incident)
