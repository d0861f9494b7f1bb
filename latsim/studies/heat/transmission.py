"""The total transmission at each frequency: that of a guide, or its mean over the Floquet phase of an array.

By reciprocity the phases from 0 to pi are enough. They are cut into *pieces* that each start at a threshold, and on a
piece the variable s, with phase = threshold + length s^2, undoes the threshold's square root.
"""

import math
from abc import ABC, abstractmethod
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._cores import confined
from latsim._progress import Report
from latsim._types import Complexes, Floats, Ints
from latsim.methods.options import Method
from latsim.methods.strip.base import StripSolver
from latsim.methods.table import strip_solver
from latsim.model.geometry import Exterior, StripGeometry
from latsim.model.leads import RIGHT
from latsim.modes.cut_offs import lead_limits, thresholds_of
from latsim.modes.general.openings import GeneralOpenings
from latsim.modes.openings import Openings, PhaseIntervals
from latsim.modes.paths import lead_mode_solver
from latsim.modes.square.openings import SquareOpenings
from latsim.results.answer import Scattering
from latsim.studies.heat.quadrature import Panels, Samples, refine
from latsim.studies.intervals import Intervals

_MOST_PANELS = 150
"""For each two pieces of one frequency. This bounds the work."""
_FIRST_EDGES = np.array([0, 0.15, 0.6, 1])
"""The first panels in s, which are narrow at the threshold."""
_THRESHOLD_SHARE = 1e-3
"""The share of the tolerance that the place of a threshold may cost."""
_SOLVER_SHARE = 1e-4
"""The share that rounding may cost."""
_FREQUENCIES_PER_TASK = 20


class _Pieces(NamedTuple):
    """Ranges of the phase in which some channels are open."""

    owner: Ints
    """The number of the frequency of each."""
    threshold: Floats
    length: Floats
    """Negative if the piece lies below its threshold."""
    channels: Ints

    @classmethod
    def of(cls, intervals: PhaseIntervals) -> "_Pieces":
        """An interval between two thresholds gives two pieces; 0 and pi are no thresholds."""
        low, high = intervals.low, intervals.high
        meeting = np.select([high == np.pi, low == 0], [high, low], (low + high) / 2)
        threshold = np.stack([low, high], axis=1).ravel()
        length = np.repeat(meeting, 2) - threshold
        owner = np.repeat(intervals.owner, 2)
        channels = np.repeat(intervals.channels, 2)
        kept = (length != 0) & (channels > 0)
        return cls(owner[kept], threshold[kept], length[kept], channels[kept])


class Transmission(ABC):
    """The total transmission over the typical count of channels, as an integrand in the v of its `intervals`.

    Attributes
    ----------
    gap : float
        The lowest frequency at which a wave propagates. All other frequencies here are counted from it.
    intervals : Intervals
        Between the frequencies at which the count of channels is not analytic.
    power : float
        The heat that long waves carry grows as this power of the frequency up to which they are counted.
    intact, solver_errors : dict
        At each v so far: the same for the intact lattice, and the part of the uncertainty that is the solver's.
    """

    first_width: float
    """Over the lattice's `frequency_unit`: about that of the first panels, of which an interval has two or more."""

    def __init__(self, geometry: StripGeometry, method: Method, tolerance: float, workers: int, report: Report) -> None:
        self.geometry = geometry
        self._method = method
        self._tolerance = tolerance
        self._report = report
        self._threads = workers if strip_solver(method, geometry).compiled else 1  # the others hold the GIL
        self._done = 0
        thresholds = self._thresholds()
        self.gap = float(thresholds[0])
        self.intervals = Intervals(thresholds - self.gap)
        # The range of each Floquet phase grows as the wave number, which above a gap goes as the root of the frequency.
        self.power = 1 + len(geometry.translations) * (0.5 if self.gap else 1)
        self.intact: dict[float, float] = {}
        self.solver_errors: dict[float, float] = {}

    @abstractmethod
    def _thresholds(self) -> Floats:
        """From the bottom of the bands to the top."""

    @abstractmethod
    def typical_count(self, omega: Floats) -> Floats:
        """As `Openings.typical_count`."""

    @abstractmethod
    def _total(self, solver: StripSolver, omega: Floats) -> tuple[Samples, Floats, Floats]:
        """The integrand, with what goes into `intact` and `solver_errors`."""

    @abstractmethod
    def _witness(self, part: Scattering) -> Complexes:
        """For each incident wave, an amplitude that shows the resonances and is smooth between them."""

    def __call__(self, _: Ints, v: Floats) -> Samples:
        groups = np.array_split(v, math.ceil(len(v) / _FREQUENCIES_PER_TASK))
        total = self._done + len(v)
        parts = []
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                # In the caller's own thread, Ctrl-C stops a slow method at once.
                for samples in (pool.map if self._threads > 1 else map)(self._samples, groups):
                    parts.append(samples)
                    self._done += len(samples.values)
                    self._report(self._done, total)
            finally:
                pool.shutdown(cancel_futures=True)
        return Samples._make(map(np.concatenate, zip(*parts, strict=True)))

    def _samples(self, v: Floats) -> Samples:
        with confined():
            solver = strip_solver(self._method, self.geometry)
            solver.accepted_error = _SOLVER_SHARE * self._tolerance
            total, intact, solver_error = self._total(solver, self.intervals.omega(v))
        self.intact.update(zip(v, intact, strict=True))
        self.solver_errors.update(zip(v, solver_error, strict=True))
        # With the intact lattice in the witness, the table in frequency resolves that too.
        return total._replace(witness=total.witness + 1j * intact)

    def _from_right(self, solver: StripSolver, omega: Floats, phase: Floats, channels: Ints) -> Samples:
        """T summed over the waves that come from +x.

        T lies between 0 and 1. That is all that is known of a wave that was not solved or is lost in rounding, and of
        one of the expected `channels` that was not found.
        """
        total = Samples(np.zeros(len(omega)), np.zeros(len(omega), complex), np.zeros(len(omega)))
        found = np.zeros(len(omega), np.int64)
        for part in solver.scatter_at(self.gap + omega, phase, "right"):
            transmittance = part.spectrum.transmittance
            solved = np.isfinite(transmittance) & (part.spectrum.error < 1)
            np.add.at(found, part.point, 1)
            np.add.at(total.values, part.point, np.where(solved, transmittance, 0))
            np.add.at(total.witness, part.point, np.where(solved, self._witness(part), 0))
            np.add.at(total.uncertainty, part.point, np.where(solved, part.spectrum.error, 1))
        return total._replace(uncertainty=total.uncertainty + np.abs(found - channels))


class _AlongGuide(Transmission):
    first_width = math.inf

    def _thresholds(self) -> Floats:
        return thresholds_of(self.geometry, *lead_limits(self.geometry.leads[RIGHT]))

    @cached_property
    def _modes(self) -> Ints:
        """How many the intact guide has in each interval."""
        modes = lead_mode_solver(self.geometry, self.geometry.leads[RIGHT])
        middles = self.gap + (self.intervals.edges[1:] + self.intervals.edges[:-1]) / 2
        return np.array([np.sum(modes.at(each, 0.0).table().flux < 0) for each in middles])

    def typical_count(self, omega: Floats) -> Floats:
        return np.maximum(self._modes[self.intervals.number(omega)], 1.0)

    def _total(self, solver: StripSolver, omega: Floats) -> tuple[Samples, Floats, Floats]:
        modes = self._modes[self.intervals.number(omega)]
        typical = self.typical_count(omega)
        samples = Samples._make(part / typical for part in self._from_right(solver, omega, 0 * omega, modes))
        return samples, modes / typical, samples.uncertainty

    def _witness(self, part: Scattering) -> Complexes:
        """A sum of the transmitted amplitudes at unit power, with their phases taken amid the defects."""
        own = np.arange(len(part.incident)), part.incident
        centre = sum(self.geometry.slabs) / 2
        weight = np.exp(1j * np.angle(part.sample) + 1j * np.angle(part.bloch_x) * centre)
        power = np.sqrt(np.maximum(-part.flux, 0))
        return np.asarray(np.sum(part.spectrum.amplitudes * weight * power, axis=1) / (weight * power)[own])


class _PhaseAverage(Transmission):
    first_width = 0.125

    @cached_property
    def _openings(self) -> Openings:
        geometry = self.geometry
        return SquareOpenings(geometry.period) if geometry.lattice.is_unit_square else GeneralOpenings(geometry)

    def _thresholds(self) -> Floats:
        return self._openings.singular_frequencies

    def typical_count(self, omega: Floats) -> Floats:
        return self._openings.typical_count(omega)

    def _witness(self, part: Scattering) -> Complexes:
        return part.specular

    def _total(self, solver: StripSolver, omega: Floats) -> tuple[Samples, Floats, Floats]:
        typical = self.typical_count(omega)
        intervals = self._openings.intervals(self.gap + omega, _THRESHOLD_SHARE * self._tolerance)
        panels = self._panels(solver, omega, typical, _Pieces.of(intervals))
        of_solver = panels.integrals(panels.uncertainty, len(omega)) + intervals.error / typical
        of_quadrature = np.bincount(panels.owner, panels.roughness * panels.width, minlength=len(omega))
        values, witness = (panels.integrals(part, len(omega)) for part in (panels.values, panels.witness))
        samples = Samples(values, witness, uncertainty=of_solver + of_quadrature)
        return samples, intervals.mean_count / typical, of_solver

    def _panels(self, solver: StripSolver, omega: Floats, typical: Floats, pieces: _Pieces) -> Panels:
        """The integrand in u, which is the number of a piece plus its s."""

        def integrand(owner: Ints, u: Floats) -> Samples:
            piece = u.astype(np.int64)
            s = u - piece
            length = pieces.length[piece]
            phase = pieces.threshold[piece] + length * s**2
            weight = 2 * np.abs(length) * s / (np.pi * typical[owner])
            samples = self._from_right(solver, omega[owner], phase, pieces.channels[piece])
            return Samples._make(part * weight for part in samples)

        edges = np.arange(len(pieces.owner))[:, None] + _FIRST_EDGES
        low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        owner = np.repeat(pieces.owner, len(_FIRST_EDGES) - 1)
        most = _MOST_PANELS * math.ceil(np.bincount(pieces.owner).max(initial=1) / 2)
        return refine(integrand, owner, low, high, lambda panels: panels.width, self._tolerance, most)


TRANSMISSIONS: dict[Exterior, type[Transmission]] = {Exterior.PERIODIC: _PhaseAverage, Exterior.WALLED: _AlongGuide}
