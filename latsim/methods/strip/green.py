"""The method of the Green's function: double precision where that is enough, and 32 digits elsewhere."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Ints
from latsim.analytic.dense import RESONANT
from latsim.analytic.forces import Response
from latsim.errors import Status
from latsim.methods.options import Method
from latsim.methods.solver import NO_ENDLESS_LINES
from latsim.methods.strip.base import StripSolver
from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.sources import PointForce
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.results.answer import Answer, Field, Spectrum

_DROPPED = 1e-45
"""The kernels drop a wave that has fallen to a little less than this. A damped one may grow again toward the origin."""


class Rough(NamedTuple):
    """Results in double precision."""

    spectrum: Spectrum
    is_accurate: Bools
    forces: Array
    """Those of the wave, if there is one only."""


def as_spectrum(geometry: StripGeometry, response: Response, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
    flux = batch.roots["flux"]
    damped = bool(batch.points["damping"].any())
    incident_flux = flux[point, incident]
    relative_flux = flux[point] / incident_flux[:, None]
    absorptance = response.absorbed / np.abs(incident_flux)
    spectrum = Spectrum.from_amplitudes(response.amplitudes, relative_flux, absorptance, damped=damped)
    spectrum.add_amplitude_error(response.amplitude_error)
    if damped:
        roots = batch.roots[point]
        growth_a_slab = np.max(np.abs(np.log(np.abs(roots["t"]["hi"]))) * (roots["flux"] != 0), axis=1)
        spectrum.add_amplitude_error(_DROPPED * np.exp(growth_a_slab * (geometry.slabs[1] - geometry.slabs[0])))
    spectrum.ill_conditioned[:] = batch.points["near_threshold"][point] | (response.unrefined > RESONANT)
    return spectrum


class GreenSolver(StripSolver):
    """What the square lattice's fast path and the general one share."""

    compiled = True

    def obstacle(self) -> str | None:
        return NO_ENDLESS_LINES if self.geometry.semi_infinite else None

    @abstractmethod
    def roughly(self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool) -> Rough | None:
        """For the mode `incident[k]` of `point[k]`, in double precision; None if that would save no time."""

    @abstractmethod
    def respond_precisely(self, batch: ModeBatch, point: Ints, incident: Ints) -> Response:
        """To the same modes, in 32 digits."""

    @abstractmethod
    def field_of(self, problem: IncidentProblem, forces: Array) -> Field: ...

    def _solved(self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool) -> tuple[Spectrum, Array, bool]:
        """The results; and for one wave its forces, and whether they hold an arbitrary share of a trapped mode."""
        is_damped = np.count_nonzero(batch.points["damping"])  # the wave may change by many orders along the defects
        rough = None if is_damped else self.roughly(batch, point, incident, amplitudes)
        if rough is not None:
            is_accurate = rough.is_accurate & ~batch.points["near_threshold"][point]
            again = np.flatnonzero(~(is_accurate | (rough.spectrum.error < self.accepted_error)))
            if not len(again):
                return rough.spectrum, rough.forces, False
            point, incident = point[again], incident[again]
        response = self.respond_precisely(batch, point, incident)
        spectrum = as_spectrum(self.geometry, response, batch, point, incident)
        if rough is not None:
            rough.spectrum.put(again, spectrum)
            spectrum = rough.spectrum
        return spectrum, response.forces, bool(np.isinf(response.unrefined[:1]).any())

    def solve(self, problem: IncidentProblem) -> Answer:
        incident = np.array([problem.incident])
        spectrum, forces, holds_a_trapped_mode = self._solved(problem.batch, np.zeros(1, np.int64), incident, True)
        answer = Answer.first_of(spectrum, problem, self.field_of(problem, forces))
        return answer._replace(field_error=math.inf) if holds_a_trapped_mode else answer

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        point = np.flatnonzero(spectrum.status == Status.OK)
        incident = batch.points["incident"][point]
        spectrum.put(point, self._solved(batch, point, incident, bool(spectrum.amplitudes.size))[0])

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        return self._solved(batch, point, incident, True)[0]


def solver_of_array(options: Method, geometry: Geometry, force: PointForce | None) -> GreenSolver:
    """The closed forms of the unit square lattice, or the general path. Only the one that runs is imported."""
    if geometry.lattice.is_unit_square:
        from latsim.methods.strip.square_green import SquareGreenSolver

        return SquareGreenSolver(options, geometry, force)
    from latsim.methods.strip.general_green import GeneralGreenSolver

    return GeneralGreenSolver(options, geometry, force)
