"""A pulse that is exactly the incident wave at each frequency that it holds, and the transform of its response."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erf, erfc

from latsim._progress import Report
from latsim._types import Array, Complexes, Floats
from latsim.direct.stepping.leapfrog import Leapfrog

_EDGE_WIDTHS = 6.0
"""The spectrum is below 1e-12 this many widths outside the band asked for."""


class Pulse(NamedTuple):
    """Forces `signals @ pattern`, one row a step, whose transform is `spectrum` times the wanted forces."""

    signals: Complexes
    pattern: Complexes
    spectrum: Complexes

    def forces(self, first: int, count: int) -> Complexes:
        return self.signals[first : first + count] @ self.pattern

    def growing(self, damping: float) -> "Pulse":
        """The pulse that has this one's spectrum at rates whose imaginary part is `damping`."""
        return self._replace(signals=self.signals * np.exp(damping * np.arange(len(self.signals)))[:, None])


def make_pulse(
    rates: Floats, room: float, delay: float, most_steps: int, forces: Complexes | Callable[[Floats], Complexes]
) -> Pulse:
    """A pulse for the frequencies `rates`, in radians a step.

    `forces` is the force on each site: fixed, or as a function of the rate, which must then be smooth for
    `room` around the rates and delay no site by more than `delay` steps. The pulse holds positive
    frequencies only, so twice its real part has the same transform at them.
    """
    low, high = float(rates.min()), float(rates.max())
    width = min(0.05, min(room, low, math.pi - high) / _EDGE_WIDTHS)
    centre = min(math.ceil(10 / width + delay), most_steps // 2)

    def spectrum(rate: Floats) -> Complexes:
        flat_top = erf((rate - low) / width + 1) - erf((rate - high) / width - 1)
        return np.asarray(flat_top * np.exp(1j * rate * centre))

    grid = np.pi * np.arange(2 * centre) / centre
    held = np.flatnonzero((grid > low - _EDGE_WIDTHS * width) & (grid < high + _EDGE_WIDTHS * width))
    if callable(forces):
        columns = forces(grid[held])
        pattern = np.eye(columns.shape[1], dtype=complex)
    else:
        columns = np.ones((len(held), 1), complex)
        pattern = forces[None, :]
    lines = np.zeros((len(grid), columns.shape[1]), complex)
    lines[held] = spectrum(grid[held])[:, None] * columns
    return Pulse(np.asarray(np.fft.fft(lines, axis=0, norm="forward"), complex), pattern, spectrum(rates))


_GROWTH = 1.6
"""Each stage ends this many times as late as the one before."""

_FADE_WIDTHS = 9.0
"""Of the error function, over one stage. It then starts within 1e-10 of 1 and ends as near 0."""


class Transform:
    """The response at the watched sites, from the Fourier transform of a run. The rates may be complex."""

    def __init__(self, strip: Leapfrog, pulse: Pulse, rates: Array, max_steps: int, report: Report) -> None:
        self._strip = strip
        self._pulse = pulse
        self._rates = rates
        self._max_steps = max_steps
        self._report = report
        self._step = 0
        self._sum = np.zeros(1, complex)
        self.wanted = np.ones(len(rates), bool)
        """The frequencies that are still followed."""

    @property
    def exhausted(self) -> bool:
        return self._step >= self._max_steps

    def next_stage(self) -> Complexes:
        """Step on, and return the response at each frequency (row) with this stage faded out."""
        start = self._step
        strip = self._strip
        rates = self._rates[self.wanted]
        end = math.ceil(_GROWTH * start) or len(self._pulse.signals)
        end = self._max_steps if end * 1.2 > self._max_steps else end
        tones = np.exp(1j * np.outer(rates, np.arange(1, strip.block + 1)))
        sums = np.zeros(1, complex)
        for first in range(start, end, strip.block):
            count = min(strip.block, end - first)
            forces = self._pulse.forces(first, count) * (2 if strip.is_real else 1)  # a real part has half the spectrum
            record = strip.advance(count, forces)
            progress = (first + np.arange(count) - start) / (end - start)
            fade = erfc(_FADE_WIDTHS * (progress - 0.5))[:, None] / 2
            whole_and_faded = tones[:, :count] @ np.hstack([record, record * fade])
            sums = sums + np.exp(1j * rates * first)[:, None] * whole_and_faded
            self._report(first + count, self._max_steps)
        whole, faded = np.zeros((2, len(self._rates), record.shape[1]), complex)
        whole[self.wanted], faded[self.wanted] = np.hsplit(sums, 2)
        response: Complexes = (self._sum + faded) / self._pulse.spectrum[:, None]
        self._sum = self._sum + whole
        self._step = end
        return response
