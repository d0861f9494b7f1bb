"""What a method of solution must provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Literal

import numpy as np

from latsim._types import Floats, Ints
from latsim.errors import Status
from latsim.model.geometry import StripGeometry
from latsim.model.waves import Waves
from latsim.modes.batch import ChannelTable, IncidentProblem, ModeBatch, ModeSolver
from latsim.modes.channels import Channels
from latsim.modes.paths import mode_solver
from latsim.results.answer import Answer, Scattering, Spectrum


class Solver(ABC):
    """One method, set up for one geometry. A solver keeps working arrays, so each thread needs its own."""

    counts_last_bit = False
    """Whether its estimates already hold what the last bit of an input does."""

    accepted_error = 0.0
    """A caller may set this error in R and T, below which it wants no more digits."""

    def __init__(self, geometry: StripGeometry, modes: ModeSolver | None = None) -> None:
        self.geometry = geometry
        self.channel_count = 2 * (geometry.period.waves + geometry.duct_waves)
        self._mode_solver = modes or mode_solver(geometry)

    @abstractmethod
    def solve(self, problem: IncidentProblem) -> Answer:
        """Solve for one wave."""

    def solve_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        """Fill `spectrum` for each wave of the batch that exists."""
        for i in np.flatnonzero(spectrum.status == Status.OK).tolist():
            spectrum.record(i, self.solve(IncidentProblem.of(batch, i)))

    def exact(self) -> "Solver":
        """A solver with rounding errors only, to measure what the last bit of an input does."""
        return self

    def solve_channels(self, batch: ModeBatch, point: Ints, incident: Ints) -> Spectrum:
        """The results, with amplitudes, for the channel `incident[k]` at `point[k]`; points are in order.

        A solver that can share one factorisation among the channels of a point does so.
        """
        each = batch.take(point)
        each.points["incident"] = incident
        spectrum = Spectrum.empty(len(point), self.channel_count)
        self.solve_batch(each, spectrum)
        return spectrum

    def _checked_batch(self, batch: ModeBatch, spectrum: Spectrum) -> None:
        """`solve_batch`, with the status and the error of the modes."""
        spectrum.status[:] = batch.points["status"]
        self.solve_batch(batch, spectrum)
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
            batch = self.pose(waves.take(block))
            yield self._scattering(batch, block.start, incidence)

    def scatter_from_right(self, omega: Floats, phase: Floats) -> Iterator[Scattering]:
        """At each frequency and Floquet phase, every channel that arrives from +x.

        A point whose modes were not found has no entries.
        """
        return self._scatter_at(omega, phase, "right")

    def scatter_from_both_sides(self, omega: Floats, phase: Floats) -> Iterator[Scattering]:
        return self._scatter_at(omega, phase, "all")

    def _scatter_at(self, omega: Floats, phase: Floats, incidence: Literal["all", "right"]) -> Iterator[Scattering]:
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
        arrives = table.arrives & (table.flux < 0) if incidence == "right" else table.arrives
        if incidence == "own":
            arrives = np.arange(self.channel_count) == batch.points["incident"][:, None]
        point, incident = np.nonzero(arrives & found[:, None])
        spectrum = self._checked_channels(batch, point.copy(), incident.copy())
        return Scattering(first + point, incident, spectrum, table, point)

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
