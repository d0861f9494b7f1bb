"""A pulse that, at each frequency it holds, is exactly the incident wave of that frequency."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erf

from latsim._types import Complexes, Floats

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
