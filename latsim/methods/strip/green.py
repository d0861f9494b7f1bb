"""The method of the Green's function: double precision where that is enough, and 32 digits elsewhere."""

import math
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from latsim._numbers.double_double import precise_zeros
from latsim._types import Array, Bools, Ints
from latsim.analytic.dense import RESONANT
from latsim.analytic.general.response import RadiatedField, Response, respond
from latsim.analytic.general.system import ForceSystem
from latsim.analytic.square.toeplitz import Work, solve_cracks
from latsim.methods.options import Method
from latsim.methods.solver import NO_ENDLESS_LINES
from latsim.methods.strip.base import StripSolver, force_count, mode_seconds
from latsim.model.geometry import Geometry, check_strip
from latsim.model.sources import PointForce
from latsim.modes.batch import IncidentProblem, ModeBatch
from latsim.modes.leads.strip import StripBatch
from latsim.modes.square.solver import SquareBatch
from latsim.results.answer import Answer, Spectrum, imbalance

_ENOUGH = 2e-12
"""The error in R and T that double precision may leave, for up to 300 forces; it may grow in proportion with more."""

_ENOUGH_BY_LEVINSON = 1e-12

# More digits take a dense LU. Past this length that takes many seconds, and a rough result and its warning do instead.
_LONGEST_DENSE = 3000
_ENOUGH_IF_LONG = 1e-7

_DROPPED = 1e-45
"""The kernels drop a wave that has fallen to a little less than this. A damped one may grow again toward the origin."""


class Rough(NamedTuple):
    """Results in double precision."""

    spectrum: Spectrum
    is_accurate: Bools
    forces: Array
    """Those of the wave, if there is one only."""


class GreenSolver(StripSolver):
    """For an array of any finite defects, on any lattice."""

    compiled = True

    def obstacle(self) -> str | None:
        return NO_ENDLESS_LINES if self.geometry.semi_infinite else None

    def memory(self) -> float:
        """For each pair of forces: the factors, and where the matrix has no pattern, that and G between their ends."""
        geometry = self.geometry
        each_pair = 400.0 + 130 * geometry.lattice.branches**2 if geometry.crack_length is None else 20.0
        return each_pair * force_count(geometry) ** 2

    def seconds(self) -> float:
        geometry = self.geometry
        count = force_count(geometry)
        offsets = 2 * count**2 if geometry.crack_length is None else 4 * count
        filling = offsets * (geometry.period.waves + 5) * (5e-9 + 1.5e-9 * geometry.lattice.branches**2)
        return 1e-5 + mode_seconds(geometry) + filling + 1.5e-8 * count**2 + 1e-10 * count**3

    @cached_property
    def _system(self) -> ForceSystem:
        return ForceSystem.of(self.geometry)

    def _respond(self, batch: ModeBatch, point: Ints, incident: Ints, *, precisely: bool) -> tuple[Spectrum, Response]:
        response = respond(self._system, batch.right, point, incident, precisely=precisely)
        roots = cast(StripBatch, batch.right).roots
        flux = roots["flux"][point]
        incident_flux = roots["flux"][point, incident]
        damped = bool(batch.points["damping"].any())
        absorptance = response.absorbed / np.abs(incident_flux)
        spectrum = Spectrum.from_amplitudes(
            response.amplitudes, flux / incident_flux[:, None], absorptance, damped=damped
        )
        spectrum.add_amplitude_error(response.amplitude_error)
        if damped:
            first, last = self.geometry.slabs
            growth_a_slab = np.max(np.abs(np.log(np.abs(roots["t"]["hi"][point]))) * (flux != 0), axis=1)
            spectrum.add_amplitude_error(_DROPPED * np.exp(growth_a_slab * (last - first)))
        if precisely:  # a rough estimate holds more than the last bit does
            spectrum.ill_conditioned[:] = batch.points["near_threshold"][point] | (response.unrefined > RESONANT)
        return spectrum, response

    def roughly(self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool) -> Rough | None:
        """For the mode `incident[k]` of `point[k]`, in double precision; None if that would save no time."""
        spectrum, response = self._respond(batch, point, incident, precisely=False)
        enough = _ENOUGH * max(1, len(self._system.ends) / 300)
        return Rough(spectrum, (spectrum.error < enough) & (response.unrefined < 10 * enough), response.forces)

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
        spectrum, response = self._respond(batch, point, incident, precisely=True)
        if rough is not None:
            rough.spectrum.put(again, spectrum)
            spectrum = rough.spectrum
        return spectrum, response.forces, bool(np.isinf(response.unrefined[:1]).any())

    def solve(self, problem: IncidentProblem) -> Answer:
        incident = np.array([problem.incident])
        spectrum, forces, holds_a_trapped_mode = self._solved(problem.batch, np.zeros(1, np.int64), incident, True)
        answer = Answer.first_of(spectrum, problem, RadiatedField(self.geometry, problem, forces))
        return answer._replace(field_error=math.inf) if holds_a_trapped_mode else answer

    def solve_waves(self, batch: ModeBatch, point: Ints, amplitudes: bool) -> Spectrum:
        return self._solved(batch, point, batch.points["incident"][point], amplitudes)[0]

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        return self._solved(batch, point, incident, True)[0]


class LevinsonSolver(GreenSolver):
    """For cracks in the unit square lattice, whose equations are Toeplitz."""

    def seconds(self) -> float:
        count = self.geometry.defect_count
        return 5e-7 + mode_seconds(self.geometry) + 2e-9 * count * (count + self.geometry.period.waves)

    @cached_property
    def _work(self) -> Work:
        return Work.empty(int(self.geometry.defect_count))

    def roughly(self, batch: ModeBatch, point: Ints, incident: Ints, amplitudes: bool) -> Rough | None:
        length = self.geometry.defect_count
        if len(point) > len(batch.points) == 1:  # one dense LU serves all the channels of one point
            return None
        found = solve_cracks(cast(SquareBatch, batch.right), point, incident, self._work, amplitudes=amplitudes)
        error = found.error + imbalance(found.reflectance, found.transmittance, 0.0, damped=False)
        spectrum = Spectrum.empty(len(point))._replace(
            reflectance=found.reflectance, transmittance=found.transmittance, error=error, amplitudes=found.amplitudes
        )
        enough = _ENOUGH_BY_LEVINSON * max(1.0, length / 300) if length <= _LONGEST_DENSE else _ENOUGH_IF_LONG
        forces = precise_zeros(found.opening.size)
        forces["hi"] = found.opening.ravel()  # an open bond pulls its lower site with +v
        return Rough(spectrum, (error < enough) & (found.opening_error < 10 * enough), forces)


def solver_of_array(options: Method, geometry: Geometry, force: PointForce | None) -> GreenSolver:
    has_square_cracks = geometry.lattice.is_unit_square and check_strip(geometry).crack_length
    return (LevinsonSolver if has_square_cracks else GreenSolver)(options, geometry, force)
