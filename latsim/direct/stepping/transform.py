"""The Fourier transform of a run, stage by stage."""

import math

import numpy as np
from scipy.special import erfc

from latsim._progress import Report
from latsim._types import Array, Complexes
from latsim.direct.stepping.leapfrog import Leapfrog
from latsim.direct.stepping.pulse import Pulse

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
