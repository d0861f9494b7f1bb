"""The total transmission at each frequency, averaged over the Floquet phase.

By reciprocity the phases from 0 to pi are enough. They are cut into *pieces* that each start at a threshold, and on a
piece the variable s, with phase = threshold + length s^2, undoes the threshold's square root.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from latsim._cores import confined
from latsim._progress import Report
from latsim._types import Floats, Ints
from latsim.methods.options import Method
from latsim.methods.strip.base import StripSolver
from latsim.methods.table import strip_solver
from latsim.model.geometry import StripGeometry
from latsim.modes.openings import Openings, PhaseIntervals
from latsim.studies.heat.quadrature import Panels, Samples, refine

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


def _from_right(solver: StripSolver, omega: Floats, phase: Floats, channels: Ints) -> Samples:
    """T summed over the waves that come from +x. The witness is the sum of their specular amplitudes.

    T lies between 0 and 1, which is all that is known of a wave that was not solved, or of one of the expected
    `channels` that was not found.
    """
    total = Samples(np.zeros(len(omega)), np.zeros(len(omega), complex), np.zeros(len(omega)))
    found = np.zeros(len(omega), np.int64)
    for part in solver.scatter_from_right(omega, phase):
        solved = np.isfinite(part.spectrum.transmittance)
        np.add.at(found, part.point, 1)
        np.add.at(total.values, part.point, np.where(solved, part.spectrum.transmittance, 0))
        np.add.at(total.witness, part.point, np.where(solved, part.specular, 0))
        np.add.at(total.uncertainty, part.point, np.where(solved, np.fmin(part.spectrum.error, 1), 1))
    return total._replace(uncertainty=total.uncertainty + np.abs(found - channels))


def _width(panels: Panels) -> Floats:
    return panels.width


class PhaseAverage:
    """The mean transmission over the typical count of channels, as an integrand in the frequency.

    Attributes
    ----------
    intact : dict
        At each frequency so far, the same ratio for the intact lattice.
    solver_errors : dict
        At each, the part of the uncertainty that comes from the solver and its modes.
    """

    def __init__(
        self,
        geometry: StripGeometry,
        openings: Openings,
        method: Method,
        tolerance: float,
        workers: int,
        report: Report,
    ) -> None:
        self._geometry = geometry
        self._openings = openings
        self._method = method
        self._tolerance = tolerance
        self._report = report
        self._threads = workers if strip_solver(method, geometry).compiled else 1  # the others hold the GIL
        self._done = 0
        self.intact: dict[float, float] = {}
        self.solver_errors: dict[float, float] = {}

    def __call__(self, _: Ints, omega: Floats) -> Samples:
        groups = np.array_split(omega, math.ceil(len(omega) / _FREQUENCIES_PER_TASK))
        total = self._done + len(omega)
        ratios = []
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                # In the caller's own thread, Ctrl-C stops a slow method at once.
                for ratio in (pool.map if self._threads > 1 else map)(self._ratios, groups):
                    ratios.append(ratio)
                    self._done += len(ratio.values)
                    self._report(self._done, total)
            finally:
                pool.shutdown(cancel_futures=True)
        return Samples._make(map(np.concatenate, zip(*ratios, strict=True)))

    def _ratios(self, omega: Floats) -> Samples:
        typical = self._openings.typical_count(omega)
        with confined():
            intervals = self._openings.intervals(omega, _THRESHOLD_SHARE * self._tolerance)
            panels = self._panels(omega, typical, _Pieces.of(intervals))

        intact = intervals.mean_count / typical
        of_solver = panels.integrals(panels.uncertainty, len(omega)) + intervals.error / typical
        of_quadrature = np.bincount(panels.owner, panels.roughness * panels.width, minlength=len(omega))
        self.intact.update(zip(omega, intact, strict=True))
        self.solver_errors.update(zip(omega, of_solver, strict=True))
        # With the intact lattice in the witness, the table in frequency resolves that too.
        witness = panels.integrals(panels.witness, len(omega)) + 1j * intact
        return Samples(panels.integrals(panels.values, len(omega)), witness, of_solver + of_quadrature)

    def _panels(self, omega: Floats, typical: Floats, pieces: _Pieces) -> Panels:
        """The integrand in u, which is the number of a piece plus its s."""
        solver = strip_solver(self._method, self._geometry)
        solver.accepted_error = _SOLVER_SHARE * self._tolerance

        def integrand(owner: Ints, u: Floats) -> Samples:
            piece = u.astype(np.int64)
            s = u - piece
            length = pieces.length[piece]
            phase = pieces.threshold[piece] + length * s**2
            weight = 2 * np.abs(length) * s / (np.pi * typical[owner])
            samples = _from_right(solver, omega[owner], phase, pieces.channels[piece])
            return Samples._make(part * weight for part in samples)

        edges = np.arange(len(pieces.owner))[:, None] + _FIRST_EDGES
        owner = np.repeat(pieces.owner, len(_FIRST_EDGES) - 1)
        most = _MOST_PANELS * math.ceil(np.bincount(pieces.owner).max(initial=1) / 2)
        return refine(integrand, owner, edges[:, :-1].ravel(), edges[:, 1:].ravel(), _width, self._tolerance, most)
