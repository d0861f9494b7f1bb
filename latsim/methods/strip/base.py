"""What the solvers of arrays and guides share: the modes, and the ways to ask for many waves at once.

The times are rough fits to measurements on one core.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from latsim._types import EPS, Array, Floats, Ints
from latsim.direct.strip import cut_size, needs_schur_form
from latsim.errors import LatsimError, Status
from latsim.methods.options import Method
from latsim.methods.solver import Solver, Yardstick
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.sources import PointForce
from latsim.model.waves import Wave, Waves
from latsim.modes.batch import IncidentProblem, ModeBatch, ModeSolver
from latsim.modes.channels import Channels
from latsim.modes.leads.waves import ChannelTable
from latsim.modes.paths import mode_solver
from latsim.results.answer import Answer, Scattering, Spectrum
from latsim.results.solution import Solution

if TYPE_CHECKING:
    from latsim.results.plane_solution import AnySolution

_GROWN = 10.0
"""R + T passes 1 only with damping. Above this it holds exponentials, whose rounding no solver's estimate follows."""


def mode_seconds(geometry: StripGeometry) -> float:
    """To find the modes at one point: a cost for each root, and one for each pair of roots in a family."""
    period = geometry.period
    lattice = geometry.lattice
    if lattice.is_unit_square:
        in_python = geometry.has_ducts and geometry.crack_length is None
        return period.waves * (4e-7 + 4e-9 * period.degree) + (2e-4 if in_python else 0)
    each_root = 1.5e-6 + 5e-7 * lattice.branches**2 + 1e-7 * lattice.branches**3
    in_ducts = [lead.waves for lead in dict.fromkeys(geometry.leads) if lead.ducts]
    of_ducts = sum(1e-3 + 1e-6 * waves**2 + 2e-7 * waves**3 for waves in in_ducts)
    return period.waves * (each_root + 4e-8 * period.degree) + of_ducts


def cut_seconds(geometry: StripGeometry) -> float:
    """The dense work at the two cuts of a strip."""
    width = cut_size(geometry)
    if needs_schur_form(geometry):
        return 1e-3 + 5e-7 * width**3
    return 1e-9 * width**3 + (6e-7 * width**2 if geometry.has_ducts else 0)


def force_count(geometry: StripGeometry) -> float:
    """At most, for a Green's function. A spring takes one force, and a mass or a pin one for each component."""
    return geometry.defect_count * (geometry.lattice.components if geometry.crack_length is None else 1)


def neighbours(omega: Floats, angle: Floats, scale: Floats | float) -> tuple[Floats, Floats]:
    """Five rows: the points, those with omega a bit lower and higher, and those with the angle or phase so.

    The rounding of an angle is relative to `scale`, if that is larger than the angle.
    """
    turn = 2 * EPS * np.maximum(np.abs(angle), scale)
    omegas = np.array([omega, np.nextafter(omega, 0), np.nextafter(omega, np.inf), omega, omega])
    return omegas, np.array([angle, angle, angle, angle - turn, angle + turn])


def last_bit_effect(
    powers_at: Callable[[Floats, Floats], Array], omega: Floats, angle: Floats, scale: Floats | float
) -> Floats:
    """How far any power moves among the `neighbours` of each point. `powers_at` has a last axis for its points.

    This part of an error estimate belongs to the problem and not to the method. At a threshold it is 1e-8. Whoever
    types a frequency there cannot have meant the nearest double.
    """
    omegas, angles = neighbours(omega, angle, scale)
    powers = powers_at(omegas.ravel(), angles.ravel()).reshape(-1, *omegas.shape)
    return np.asarray(np.nan_to_num(np.abs(powers - powers[:, :1])).max(axis=(0, 1)))


class StripSolver(Solver):
    geometry: StripGeometry
    measured = "R and T"

    counts_last_bit = False
    """Whether its estimates already hold what the last bit of an input does."""

    accepted_error = 0.0
    """A caller may set this error in R and T, below which it wants no more digits."""

    def __init__(self, options: Method, geometry: Geometry, force: PointForce | None = None) -> None:
        super().__init__(options, check_strip(geometry), force)

    @property
    def channel_count(self) -> int:
        return self._mode_solver.numbering.count

    @cached_property
    def _mode_solver(self) -> ModeSolver:
        return mode_solver(self.geometry)

    def shares_work(self, waves: Waves) -> bool:
        """Whether these waves, of one angle, cost little more together than one does alone."""
        return False

    @abstractmethod
    def solve(self, problem: IncidentProblem) -> Answer:
        """Solve for one wave."""

    def solve_point(self, problem: IncidentProblem, incident: Ints) -> Spectrum:
        """For some channels of one frequency and Floquet phase. A solver that can share their work does so."""
        answers = (self.solve(problem._replace(incident=each)) for each in incident.tolist())
        return self.spectrum_of(answers, len(incident))

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        """The results, with amplitudes, for the channel `incident[k]` at `point[k]`; points are in order."""
        spectrum = Spectrum.empty(len(point), self.channel_count)
        for each in np.unique(point).tolist():
            entries = np.flatnonzero(point == each)
            spectrum.put(entries, self.solve_point(IncidentProblem.of(batch, each), incident[entries]))
        return spectrum

    def solve_waves(self, batch: ModeBatch, point: Ints, amplitudes: bool) -> Spectrum:
        """For the own wave of some points. It may leave out amplitudes that are not wanted."""
        return self.solve_channels(batch, point, batch.points["incident"][point])

    def spectrum_of(self, answers: Iterable[Answer], count: int) -> Spectrum:
        spectrum = Spectrum.empty(count, self.channel_count)
        for i, answer in enumerate(answers):
            spectrum.record(i, answer)
        return spectrum

    def exact(self) -> "StripSolver":
        """A solver with rounding errors only, to measure what the last bit of an input does."""
        return self

    @np.errstate(over="ignore", invalid="ignore")  # a damped wave that overflows ends as a breakdown
    def solution(self, wave: Wave | PointForce, asked: Method) -> Solution:
        geometry = self.geometry
        if isinstance(wave, PointForce):
            raise LatsimError(
                f"A steady PointForce is solved for in a Plane only, and not in {geometry!r:.80}. Use simulate() for a "
                "pulse of force, or greens_function() for the intact strip."
            )
        waves = Waves.of(wave)
        waves.check(geometry)
        answer = self.solve(IncidentProblem.or_refusal(self.pose(waves), waves, geometry))
        error = answer.error + answer.problem.mode_error
        has_grown = answer.reflectance + answer.transmittance > _GROWN
        if has_grown or (answer.problem.ill_conditioned and not self.counts_last_bit):
            error += self._last_bit_effect(waves)[0]
        options = self.options
        powers = answer.reflectance, answer.transmittance
        return Solution(
            geometry, wave, self.name, *powers, float(error), answer, options.tolerance, options.leans_on, asked
        )

    def yardstick(self) -> Yardstick:
        return Yardstick(("reflectance", "transmittance"))

    def breakdown(self, wave: Wave | PointForce) -> str:
        return str(Waves.of(wave).refusal(self.geometry, Status.FAILED))

    def cause(self, solution: "AnySolution") -> str | None:
        total = solution.powers["reflectance"] + solution.powers["transmittance"]
        if total > _GROWN and solution.error_estimate < solution.tolerance * total:
            return f"That is small beside their sum, {total:.1e}, which is of damped waves referred to the origin."
        return None

    def _last_bit_effect(self, waves: Waves) -> Floats:
        def powers_at(omega: Floats, angle: Floats) -> Array:
            spectrum = self.exact().spectrum(replace(waves, omega=omega, angle=angle))
            return np.array([spectrum.reflectance, spectrum.transmittance, spectrum.absorptance])

        # An angle is rounded relative to one radian at least, and a Floquet phase relative to the wave number.
        scale = np.degrees(1) if waves.duct_index is None else waves.omega / self.geometry.lattice.frequency_unit
        return last_bit_effect(powers_at, waves.omega, waves.angle, scale)

    def add_last_bit_effect(self, waves: Waves, spectrum: Spectrum) -> None:
        """To the estimates of those waves for which it may matter."""
        has_grown = spectrum.reflectance + spectrum.transmittance > _GROWN
        uncounted = np.flatnonzero(has_grown | (spectrum.ill_conditioned & (not self.counts_last_bit)))
        if uncounted.size:
            spectrum.error[uncounted] += self._last_bit_effect(waves.take(uncounted))

    def _checked_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        """Fill `spectrum` by `solve_waves`, with the status and the error of the modes."""
        spectrum.status[:] = batch.points["status"]
        point = np.flatnonzero(spectrum.status == Status.OK)
        spectrum.put(point, self.solve_waves(batch, point, bool(spectrum.amplitudes.size)))
        spectrum.error[:] += batch.points["mode_error"]

    def _checked_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        """`solve_channels`, with the error of the modes."""
        spectrum = self.solve_channels(batch, point, incident)
        spectrum.error[:] += batch.points["mode_error"][point]
        return spectrum

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Spectrum]:
        """The channels, and the results for each one that arrives."""
        batch = self._mode_solver.at(omega, phase)
        channels = batch.channels(0)
        return channels, self._checked_channels(batch, np.zeros_like(channels.arriving), channels.arriving)

    def scatter_waves(self, waves: Waves, incidence: Literal["own", "all"]) -> Iterator[Scattering]:
        """At the frequency and Floquet phase of each wave that exists: its own channel, or all that arrive."""
        for block in self._blocks(len(waves), every_channel=incidence == "all"):
            yield self._scattering(self.pose(waves.take(block)), block.start, incidence)

    def scatter_at(self, omega: Floats, phase: Floats, incidence: Literal["all", "right"]) -> Iterator[Scattering]:
        """At each frequency and Floquet phase: every channel that arrives, or those from +x."""
        for block in self._blocks(len(omega), every_channel=True):
            yield self._scattering(self._mode_solver.find_at(omega[block], phase[block]), block.start, incidence)

    def _blocks(self, count: int, *, every_channel: bool) -> Iterator[slice]:
        size = max(1, self._mode_solver.block // (1 + every_channel * self.geometry.period.waves // 8))
        return (slice(first, first + size) for first in range(0, count, size))

    def _scattering(self, batch: ModeBatch, first: int, incidence: Literal["own", "all", "right"]) -> Scattering:
        table = batch.table()
        found = batch.points["status"] == Status.OK
        if not found.any():
            table = ChannelTable._make(np.zeros((len(found), self.channel_count), part.dtype) for part in table)
        arrives = table.flux < 0 if incidence == "right" else table.flux != 0
        arrives &= batch.numbering.arrives(table.flux)
        if incidence == "own":
            arrives = np.arange(self.channel_count) == batch.points["incident"][:, None]
        point, incident = np.nonzero(arrives & found[:, None])
        spectrum = self._checked_channels(batch, point.copy(), incident.copy())
        lost = first + np.flatnonzero(~found)
        near_threshold = first + np.flatnonzero(batch.points["near_threshold"])
        return Scattering(first + point, incident, spectrum, table, point, lost, near_threshold)

    def spectra_with_amplitudes(self, waves: Waves) -> Iterator[tuple[slice, ModeBatch, Spectrum]]:
        """Solve for every wave, a block at a time: which waves they are, their modes, and their results."""
        for block in self._blocks(len(waves), every_channel=False):
            batch = self.pose(waves.take(block))
            spectrum = Spectrum.empty(len(batch.points), self.channel_count)
            self._checked_batch(batch, spectrum)
            yield block, batch, spectrum

    def pose(self, waves: Waves) -> ModeBatch:
        return self._mode_solver.find(waves)

    def spectrum(self, waves: Waves) -> Spectrum:
        """Solve for every wave."""
        spectrum = Spectrum.empty(len(waves))
        for block in self._blocks(len(waves), every_channel=False):
            batch = self.pose(waves.take(block))
            self._checked_batch(batch, Spectrum._make(column[block] for column in spectrum))
            del batch  # the next then takes its memory, which is still in the cache
        return spectrum
