"""The curve of T around a band, followed outward for as far as a question about it needs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from latsim._progress import Report, silence
from latsim._types import Floats, Ints
from latsim.studies.resonances.poles import Piece
from latsim.studies.resonances.survey import Curve, Survey

_FLAT = 1e-13
"""A turn of T by less than this share of its value is rounding."""


class Sample(NamedTuple):
    """T at one frequency."""

    omega: float
    transmittance: float


class Bracket(NamedTuple):
    """Two frequencies between which T passes a level. They are equal where the wave ceases before T gets there."""

    inner: float
    outer: float
    level: float


class Profile:
    """T from low to high and beyond, with every minimum and maximum among the samples.

    Parameters
    ----------
    survey : Survey
    low, high : float
        The frequencies that `curve` covers from the start. It grows when `outward` reaches one of its ends.
    report : callable, optional
        Is told how far the first search has come.
    """

    def __init__(self, survey: Survey, low: float, high: float, report: Report = silence) -> None:
        self._survey = survey
        self._turns: dict[float, Sample] = {}
        self._cover(survey.pieces(low, high, report))

    def _cover(self, pieces: list[Piece]) -> None:
        self._pieces = pieces
        sampled = self._survey.curve(pieces)
        omega = sampled.omega.copy()
        values = sampled.transmittance.copy()
        before, after = values[:-2] - values[1:-1], values[2:] - values[1:-1]
        turning = (np.sign(before) * np.sign(after) > 0) & (np.abs(before + after) > _FLAT * values[1:-1])
        turns = 1 + np.flatnonzero(turning)
        # Piece by piece, so that the last bits are the same whichever pieces are covered.
        for group in np.split(turns, np.searchsorted(omega[turns], [piece.low for piece in pieces])):
            if any(sampled.omega[k] not in self._turns for k in group):
                self._turns.update(zip(sampled.omega[group], self._located(sampled, group), strict=True))
        for k in turns:
            omega[k], values[k] = self._turns[sampled.omega[k]]
        order = np.argsort(omega, kind="stable")
        self.curve = Curve(omega[order], values[order])

    def _located(self, curve: Curve, turns: Ints) -> Iterator[Sample]:
        """The true minimum or maximum beside each of these samples."""
        omega, values = curve
        response = self._survey.response
        sign = np.sign(values[turns - 1] - values[turns])
        response.restart()
        best = find_minimum(
            lambda omega, sign: sign * response.transmittance(omega),
            (omega[turns - 1], omega[turns], omega[turns + 1]),
            args=(sign,),
            tolerances={"xatol": 0, "xrtol": 1e-15, "fatol": 0, "frtol": 1e-15},
        )
        better = best.f_x < sign * values[turns]
        return map(Sample, np.where(better, best.x, omega[turns]), np.where(better, sign * best.f_x, values[turns]))

    def _extend(self, side: int) -> bool:
        """Add half as many pieces again on one side. False at the end of the branch's range."""
        survey = self._survey
        pieces = list(self._pieces)
        for _ in range(1 + len(pieces) // 2):
            if side > 0 and pieces[-1].high < survey.top:
                pieces.append(survey.piece_at(pieces[-1].high))
            elif side < 0 and pieces[0].low > survey.bottom:
                pieces.insert(0, survey.piece_at(math.nextafter(pieces[0].low, 0)))
        if len(pieces) == len(self._pieces):
            return False
        survey.check_size(pieces[0].low, pieces[-1].high, slack=2)
        self._cover(pieces)
        return True

    def minima(self, low: float, high: float) -> list[Sample]:
        """The local minima with low <= omega <= high, however shallow. A flat one is given by its left end."""
        omega, values = (column[1:-1] for column in self.curve)
        lowest = (values < self.curve.transmittance[:-2]) & (values <= self.curve.transmittance[2:])
        chosen = lowest & (omega >= low) & (omega <= high)
        return list(map(Sample, omega[chosen].tolist(), values[chosen].tolist()))

    def outward(self, start: float, side: int) -> Iterator[Sample]:
        """The samples past `start`, toward higher (side 1) or lower (-1) omega, for as long as the wave exists."""
        at_end = False
        while True:
            omega, values = self.curve
            # The outermost sample may be a turn of T, which shows only once there are samples beyond it.
            kept_back = 0 if at_end else 1
            if side > 0:
                indices = range(np.searchsorted(omega, start, side="right"), len(omega) - kept_back)
            else:
                indices = range(np.searchsorted(omega, start) - 1, kept_back - 1, -1)
            for k in indices:
                if math.isnan(values[k]):
                    return
                start = float(omega[k])
                yield Sample(start, float(values[k]))
            if at_end:
                return
            at_end = not self._extend(side)

    def rise_to(self, level: float, start: float, side: int) -> Bracket:
        """Where T first reaches `level`, going outward from `start`."""
        inner = start
        for sample in self.outward(start, side):
            if sample.transmittance >= level:
                return Bracket(inner, sample.omega, level)
            inner = sample.omega
        interval = self._survey.interval_at(inner)
        end = interval.high if side > 0 else interval.low
        return Bracket(end, end, level)

    def crossings(self, brackets: list[Bracket]) -> Floats:
        """The frequency in each bracket at which T has its level."""
        inner, outer, level = np.array(brackets).reshape(-1, 3).T
        found = (inner + outer) / 2
        wide = inner != outer
        if wide.any():
            ends = np.minimum(inner, outer)[wide], np.maximum(inner, outer)[wide]
            transmittance = self._survey.response.transmittance
            root = find_root(lambda omega, level: transmittance(omega) - level, ends, args=(level[wide],))
            # A bracket fails only if T is within rounding of the level at one of its ends.
            nearer_end = np.where(np.abs(root.f_bracket[0]) < np.abs(root.f_bracket[1]), *root.bracket)
            found[wide] = np.where(root.success, root.x, nearer_end)
        return np.asarray(found)
