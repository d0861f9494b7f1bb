"""The whole range of frequencies at one angle, cut into pieces that are searched when first needed.

The cuts depend on the geometry and the angle alone, and each piece is sampled without regard to the others. So a
band only selects from one answer, and a narrow band costs only the pieces that it meets.
"""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np

from latsim import _checks
from latsim._progress import Report, silence
from latsim._types import Floats
from latsim.errors import NoSuchWaveError, TooLargeError
from latsim.model.geometry import Geometry
from latsim.studies.intervals import ThresholdInterval
from latsim.studies.resonances.poles import Piece, Resonance, merged
from latsim.studies.resonances.response import Incidence, Response

MOST_RESONANCES = 30_000
"""In one band. They take some minutes."""

_POLES_PER_PIECE = 16
"""Expected in a piece as it is first cut. A piece with more than its fit can hold is halved."""

_SPLIT = 0.49
"""Where a piece is halved: off centre, since a symmetric geometry may have a pole in the middle."""

_NARROWEST = 1e-12
"""The width of a piece, over omega, below which it is not halved."""

_NOISY_DEPTH = 10
_NOISY_MISFIT = 1e-4
"""A small misfit that outlasts so many halvings is noise, which more of them would not cure."""

_LEDGE_HALVINGS = 8
"""Each makes a hidden dip eight times shallower, from about the tolerance of the curve."""

_ROUNDING = 1e-12
"""A change of T that is too small to be a dip."""

_NOISE = 10.0
"""A bend within so many error estimates may be rounding, which no halving would straighten."""

_SHORTEST_STEP = 1e-14
"""Of a curve, in the lattice's `frequency_unit`: some tens of doubles."""

_BESIDE = np.geomspace(1e-11, 1e-6, 8)
"""Relative distances from a threshold, to follow its square root."""

_ACROSS_LINE = np.concatenate([np.sinh(np.arange(0.3, 3.1, 0.3)), 10.0 * 2.0 ** np.arange(1, 50)])
"""Distances from a resonance in half linewidths: close steps over the line, then doubling along its tails."""


class Curve(NamedTuple):
    """T at increasing frequencies. A NaN stands for a gap, in which the wave does not exist."""

    omega: Floats
    transmittance: Floats


def _frequencies(piece: Piece) -> Floats:
    """Its ends, and samples between them that show each resonance and threshold."""
    interval = piece.interval
    reach = (piece.high - piece.low) / 10
    samples = [piece.first_fit.omega, np.array([piece.low, piece.high])]
    samples += [interval.low * (1 + _BESIDE), interval.high * (1 - _BESIDE)]
    offsets = np.concatenate([-_ACROSS_LINE, [0], _ACROSS_LINE])
    for pole in [each.omega for each in piece.search()] + piece.nearby_poles():
        if abs(pole.imag) < reach:
            samples.append(pole.real + abs(pole.imag) * offsets[np.abs(offsets * pole.imag) < reach])
    omega = np.unique(np.hstack(samples))
    omega = omega[(omega >= piece.low) & (omega <= piece.high) & (omega > interval.low) & (omega < interval.high)]
    if len(omega) < 4:
        return np.asarray(omega)
    # Between samples that nearly coincide, rounding would decide which way T runs.
    steps = np.diff(omega)
    crowded = steps[:-1] < 1e-3 * steps[1:]
    return np.asarray(omega[np.concatenate([[True], ~crowded, [True]])])


class Survey:
    """The poles of a response and the curve of its T, piece by piece.

    Parameters
    ----------
    response : Response
    incidence : {"own", "all"}
        "own" finds the poles that the incident wave excites, which are all that T can show.
    tolerance : float
        How closely straight lines between the samples of a curve follow T.
    """

    def __init__(self, response: Response, incidence: Incidence, tolerance: float = 1e-3) -> None:
        self.response = response
        self._incidence = incidence
        self._tolerance = tolerance
        self._thresholds = response.incident.thresholds
        self.bottom, self.top = self._thresholds.limits
        self._unit = response.geometry.lattice.frequency_unit
        self._pieces: dict[tuple[float, float], Piece] = {}
        self._curves: dict[Piece, Curve] = {}

    def clipped(self, band: object) -> tuple[float, float]:
        """The part of a user's band, by default all, that lies in the branch's range; refused if it has no wave."""
        response = self.response
        incident = response.incident
        low, high = (self.bottom, self.top) if band is None else _checks.interval("band", band)
        if self.top - self.bottom < _NARROWEST * self.top:
            raise NoSuchWaveError(
                f"{incident.name.capitalize()} is flat {incident.direction}: it has the one frequency {self.top:.10g}, "
                "and no spectrum. Use another branch, angle or mode."
            )
        if low >= self.top or high <= self.bottom:
            raise NoSuchWaveError(
                f"band = ({low:g}, {high:g}) is outside the band of {incident.name}, which {incident.direction} runs "
                f"from {self.bottom:.10g} to {self.top:.10g}. Choose frequencies within it."
            )
        low, high = max(low, self.bottom), min(high, self.top)
        self.check_size(low, high)
        ends = np.unique(np.clip(self._thresholds.covering(low, high), low, high))
        response.check_has_wave((ends[:-1] + ends[1:]) / 2)
        return low, high

    def without_waves(self, band: object) -> list[tuple[float, float]]:
        """The parts of a user's band that have no wave, but may have a bound mode. With no band, the gaps."""
        low, high = (self.bottom, self.top) if band is None else _checks.interval("band", band)
        ranges = list(self.response.incident.gaps)
        if self.bottom > 0:
            ranges.insert(0, (0.0, self.bottom))
        if _may_raise_frequencies(self.response.geometry):
            ranges.append((self.top, math.inf))
        within = [(max(start, low), min(end, high)) for start, end in ranges]
        return [(start, end) for start, end in within if end - start > _NARROWEST * end]

    def expected_poles(self, low: float, high: float) -> float:
        """A rough count: each branch has one mode for each cell among the defects, spread evenly over its range."""
        geometry = self.response.geometry
        first_slab, last_slab = geometry.slabs
        cells = (last_slab - first_slab + 1) * geometry.period.families
        # Where branches overlap, the modes of all of them count.
        range_per_branch = geometry.lattice.highest_frequency / geometry.lattice.branches
        return cells * (high - low) / min(self.top - self.bottom, range_per_branch)

    def check_size(self, low: float, high: float, slack: float = 1) -> None:
        """Refuse a range with more than `slack` times the resonances that a band may have."""
        expected = self.expected_poles(low, high)
        if expected > slack * MOST_RESONANCES:
            raise TooLargeError(
                f"{self.response.geometry!r:.80} has about {expected:.1e} resonances from omega = {low:.10g} to "
                f"{high:.10g}, and at most {MOST_RESONANCES:,} can be followed. Use a narrower band, or sweep() on a "
                "grid."
            )

    def interval_at(self, omega: float) -> ThresholdInterval:
        """The interval between thresholds that holds a frequency."""
        omega = min(max(omega, self.bottom), self.top)
        thresholds = self._thresholds.covering(omega, omega)
        above = int(np.clip(np.searchsorted(thresholds, omega, side="right"), 1, len(thresholds) - 1))
        return ThresholdInterval(float(thresholds[above - 1]), float(thresholds[above]))

    def piece_at(self, omega: float) -> Piece:
        """The piece that holds a frequency, or is nearest to it."""
        omega = min(max(omega, self.bottom), math.nextafter(self.top, 0))
        interval = self.interval_at(omega)
        count = math.ceil(self.expected_poles(*interval) / _POLES_PER_PIECE)

        def cut(index: int) -> float:
            return interval.high if index == count else min(float(interval.omega(index / count)), interval.high)

        above = bisect.bisect_right(range(count + 1), omega, key=cut)
        low, high = cut(above - 1), cut(above)
        for depth in itertools.count():
            if (low, high) not in self._pieces:
                self._pieces[low, high] = Piece(self.response, self._incidence, interval, low, high)
            fit = self._pieces[low, high].first_fit
            noisy = depth >= _NOISY_DEPTH and fit.misfit < _NOISY_MISFIT
            if fit.converged or noisy or high - low < _NARROWEST * max(high, 1e-3 * self.top):
                break
            middle = float(interval.omega((1 - _SPLIT) * interval.u(low) + _SPLIT * interval.u(high)))
            low, high = (low, middle) if omega < middle else (middle, high)
        return self._pieces[low, high]

    def pieces(self, low: float, high: float, report: Report = silence) -> list[Piece]:
        """The pieces that cover low to high, with one more on each side."""
        pieces = [self.piece_at(math.nextafter(self.piece_at(low).low, -math.inf))]
        while pieces[-1].low <= high and pieces[-1].high < self.top:
            pieces.append(self.piece_at(pieces[-1].high))
            pieces[-1].search()
            report(int(np.clip(100 * (pieces[-1].low - low) / ((high - low) or 1), 0, 99)), 100)
        report(100, 100)
        return pieces

    def resonances(self, low: float, high: float, report: Report = silence) -> list[Resonance]:
        """The poles with low <= Re omega <= high, in order."""
        found: list[Resonance] = []
        below: list[Resonance] = []
        for piece in self.pieces(low, high, report):
            # A pole within its error of a cut is found from both sides.
            own = piece.search()
            both = merged([below, own])
            found += [each for each in both if any(each is other for other in below)]
            below = [each for each in both if any(each is other for other in own)]
        inside = (each for each in found + below if low <= each.omega.real <= high)
        return sorted(inside, key=lambda each: (each.omega.real, each.omega.imag))

    def doubtful(self, low: float, high: float) -> list[Piece]:
        """The pieces between low and high in which a pole may have been missed."""
        inside = (piece for piece in self.pieces(low, high) if piece.low <= high and piece.high >= low)
        return [piece for piece in inside if not piece.is_complete]

    def curve(self, pieces: list[Piece]) -> Curve:
        """T over consecutive pieces."""
        for piece in pieces:
            if piece not in self._curves:
                self._curves[piece] = self._sampled(piece)
        curves = [self._curves[piece] for piece in pieces]
        omega, first = np.unique(np.concatenate([each.omega for each in curves]), return_index=True)
        return Curve(omega, np.concatenate([each.transmittance for each in curves])[first])

    def within(self, curve: Curve, low: float, high: float) -> Curve:
        """The part of a curve from low to high, with T at both those ends. An end with no wave is left out."""
        inside = (curve.omega > low) & (curve.omega < high)
        at_low, at_high = self.response.transmittance(np.array([low, high]))
        omega = np.concatenate([[low], curve.omega[inside], [high]])
        values = np.concatenate([[at_low], curve.transmittance[inside], [at_high]])
        kept = slice(int(np.isnan(at_low)), len(omega) - int(np.isnan(at_high)))
        return Curve(omega[kept], values[kept])

    def _sampled(self, piece: Piece) -> Curve:
        """Halve each step whose midpoint is off the straight line. Frequencies with no solution are dropped."""
        omega = _frequencies(piece)
        self.response.restart()
        values = self.response.transmittance(omega)
        solved = np.isfinite(values)
        if not solved.any():
            if piece.high - piece.low < _BESIDE[-1] * piece.high:  # a sliver between two thresholds is no gap
                return Curve(np.zeros(0), np.zeros(0))
            return Curve(np.array([(piece.low + piece.high) / 2]), np.array([np.nan]))
        omega = omega[solved]
        values = values[solved]
        open_steps = np.ones(len(omega) - 1, bool)
        while open_steps.any():
            at = np.flatnonzero(open_steps)
            middle = (omega[at] + omega[at + 1]) / 2
            solved_middle = self.response(middle)
            value = solved_middle.transmittance
            off_line = np.abs(value - (values[at] + values[at + 1]) / 2)
            bent = (off_line > self._tolerance / 2) & (np.diff(omega)[at] > _SHORTEST_STEP * self._unit)
            bent &= off_line > _NOISE * solved_middle.error
            open_steps[at[~bent]] = False
            at = at[bent] + 1
            omega = np.insert(omega, at, middle[bent])
            values = np.insert(values, at, value[bent])
            open_steps = np.insert(open_steps, at, True)
        return self._with_ledges_resolved(Curve(omega, values))

    def _with_ledges_resolved(self, curve: Curve) -> Curve:
        """Add samples where T nearly levels off without turning: a shallow dip may hide there."""
        omega, values = curve
        for _ in range(_LEDGE_HALVINGS):
            if len(omega) < 4:
                break
            slope = np.diff(values) / np.diff(omega)
            before, after = np.append(slope[1], slope[:-1]), np.append(slope[1:], slope[-2])
            gentler, steeper = np.sort(np.abs([before, after]), axis=0)
            ledge = (before * slope > 0) & (after * slope > 0) & (np.abs(slope) <= np.minimum(gentler, steeper / 1.5))
            ledge &= (steeper * np.diff(omega) > _ROUNDING) & (np.diff(omega) > 10 * _SHORTEST_STEP * self._unit)
            at = np.flatnonzero(np.convolve(ledge, [1, 1, 1], "same"))
            if not len(at):
                break
            middle = (omega[at] + omega[at + 1]) / 2
            value = self.response.transmittance(middle)
            solved = np.isfinite(value) & (middle > omega[at]) & (middle < omega[at + 1])
            at = at[solved] + 1
            omega = np.insert(omega, at, middle[solved])
            values = np.insert(values, at, value[solved])
        return Curve(omega, values)


def _may_raise_frequencies(geometry: Geometry) -> bool:
    """Whether a mass is lighter or a spring stiffer than the lattice's. Nothing else binds a mode above the bands."""
    lattice = geometry.lattice
    listed = geometry.material.listed
    gains = (
        listed.springs.value - lattice.table.stiffness[listed.springs.which],
        listed.grounds.value - lattice.ground[listed.grounds.which],
        listed.added.stiffness,
        lattice.masses[listed.masses.which] - listed.masses.value,
    )
    may_break_negative_springs = bool(geometry.material.lines) and lattice.has_negative_springs
    return may_break_negative_springs or bool((np.concatenate(gains).real > 0).any())
