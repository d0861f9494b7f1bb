"""A box of the open plane, stepped in time until it is steady."""

import math

import numpy as np
from scipy import special

from latsim._types import Complexes
from latsim.direct.plane.layers import GradedLayers
from latsim.direct.plane.truncated import Truncated
from latsim.direct.stepping.leapfrog import stepped_frequency, time_step
from latsim.direct.stepping.paths import leapfrog_in_box

_RAMP_WIDTHS = 5.5
"""A source is turned on over twice so many widths of a Gaussian, which leaves 1e-7 of it at either end."""


class SteadyState:
    """A `LinearSolver` that turns its sources on smoothly, and steps until the field repeats itself.

    Attributes
    ----------
    error : float
        In the inner box, for the worst run so far: what had not settled, and what a frequency left uncorrected does.
    """

    def __init__(
        self,
        truncated: Truncated,
        layers: GradedLayers,
        bandwidth: float,
        *,
        allowed: float,
        dt: float | None,
        max_steps: int,
        correct_frequency: bool,
    ) -> None:
        """`bandwidth` is the distance in frequency to the nearest wave that is too slow for the layers."""
        self._truncated = truncated
        self._layers = layers
        self._width = _RAMP_WIDTHS / bandwidth
        self._allowed = allowed
        self._dt = dt
        self._max_steps = max_steps
        self._correct = correct_frequency
        self.error = 0.0

    def __call__(self, right: Complexes) -> Complexes:
        return np.stack([self._settled(column) for column in right.T], axis=1)

    def _settled(self, right: Complexes) -> Complexes:
        layers = self._layers
        lattice = self._layers.lattice
        omega = layers.omega
        plane = self._truncated.plane
        dt = time_step(plane, self._dt)
        if abs(omega) * dt >= 2:  # above the band, where the scheme needs a shorter step to reach omega
            dt = 1.5 / abs(omega)
        box = leapfrog_in_box(
            plane.material, layers.outer, dt, lambda x, y: layers.sigma(x, y) / abs(omega), is_real=False
        )
        x, y = layers.outer.cells()
        force = -right.reshape(-1, lattice.branches) / lattice.stiffness_unit
        forced = np.flatnonzero(force.any(axis=1))
        box.connect(forced=(x[forced], y[forced]))

        frequency = complex(stepped_frequency(np.array(omega + 0j), dt)) if self._correct else omega
        width = min(self._width, self._max_steps * dt / (4 * _RAMP_WIDTHS))
        ramp = _RAMP_WIDTHS * width
        crossing = (layers.inner.width + layers.inner.height + layers.thickness) / lattice.frequency_unit
        interval = math.ceil(crossing / dt)
        inside = layers.inner.holds(x, y)
        field = 0 * force
        change = math.inf
        step = 0
        while step < self._max_steps and not change <= self._allowed:
            stop = min(max(step + interval, math.ceil(2 * ramp / dt)), self._max_steps)
            start = step
            while step < stop:
                time = (step + np.arange(min(box.block, stop - step))) * dt
                drive = special.ndtr((time - ramp) / width) * np.exp(-1j * frequency * time)
                box.advance(len(time), np.outer(drive, force[forced]))
                step += len(time)
            latest = box.values(x, y).reshape(force.shape) * np.exp(1j * frequency * step * dt)
            change = float(np.abs(latest - field)[inside].max())
            field = latest
            if stop - start < interval or not start:
                change = max(change, float(np.abs(latest[inside]).max()))
            if frequency.imag * (step + interval) * dt > 600:  # the next would overflow
                break
        detuning = abs(2 / dt * np.sin(frequency * dt / 2) - omega)
        self.error = max(self.error, change + detuning * crossing * float(np.abs(field[inside]).max()))
        return field.ravel()
