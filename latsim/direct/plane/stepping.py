"""A box of the open plane, stepped in time as one period of an array that no spring joins to the next."""

import math

import numpy as np
from scipy import special

from latsim._types import Array, Complexes, Ints
from latsim.direct.plane.layers import GradedLayers
from latsim.direct.plane.truncated import Truncated
from latsim.direct.stepping.leapfrog import NOWHERE, Cells, Damping, stepped_frequency, time_step
from latsim.direct.stepping.paths import leapfrog
from latsim.direct.strip import Bounds
from latsim.model.defects import DefectArray
from latsim.model.plane import Box, Plane

_RAMP_WIDTHS = 5.5
"""A source is turned on over twice so many widths of a Gaussian, which leaves 1e-7 of it at either end."""


def _as_period(plane: Plane, box: Box) -> DefectArray:
    """The defects of the box, moved up to start at row 0, with the springs across its top broken."""
    lattice = plane.lattice
    x, y = box.cells()
    bonds = {}
    pins = []
    masses: dict[tuple[int, int, int], complex] = {}
    for number, spring in enumerate(lattice.springs):
        stiffness = np.where(y + spring.dy > box.top, 0, plane.stiffness_at(number, x, y))
        for cell in np.flatnonzero(stiffness != spring.stiffness).tolist():
            column, row = int(x[cell]), int(y[cell]) - box.bottom
            bonds[(column, row, spring.start), (column + spring.dx, row + spring.dy, spring.end)] = stiffness[cell]
    for site, intact in enumerate(lattice.masses):
        mass = plane.mass_at(site, x, y)
        masses |= {(x[cell], y[cell] - box.bottom, site): mass[cell] for cell in np.flatnonzero(mass != intact)}
        pins += [(x[cell], y[cell] - box.bottom, site) for cell in np.flatnonzero(plane.pinned_at(site, x, y))]
    return DefectArray(spacing=box.height, stagger=1, bonds=bonds, masses=masses, pinned=pins, lattice=lattice)


class SteppedBox:
    """The leapfrog scheme on a box, in the cells of the plane. Its sides are fixed, and its top and bottom free."""

    def __init__(
        self, plane: Plane, box: Box, dt: float | None, damping: Damping | None, *, is_real: bool, threads: int = 1
    ) -> None:
        period = _as_period(plane, box)
        self.box = box
        self.dt = time_step(period, dt)
        bounds = Bounds(box.left * period.period.n, (box.right - 1) * period.period.n)
        shifted = None if damping is None else lambda x, y: damping(x, y + box.bottom)
        self.strip = leapfrog(period, bounds, 0.0 if is_real else math.pi / 2, self.dt, shifted, threads)

    def _shifted(self, cells: Cells) -> Cells:
        return cells[0], cells[1] - self.box.bottom

    def cells(self) -> Cells:
        x, y = self.strip.cells()
        return x, y + self.box.bottom

    def connect(self, forced: Cells = NOWHERE, watched: Cells = NOWHERE) -> None:
        self.strip.connect(self._shifted(forced), self._shifted(watched))

    def values(self, x: Ints, y: Ints, *, before: bool = False) -> Array:
        return self.strip.values(*self._shifted((x, y)), before=before)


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
        free = self._truncated.free
        omega = layers.omega
        box = SteppedBox(
            self._truncated.plane, layers.outer, self._dt, lambda x, y: layers.sigma(x, y) / abs(omega), is_real=False
        )
        if abs(omega) * box.dt >= 2:  # above the band, where the scheme needs a shorter step to reach omega
            self._dt = 1.5 / abs(omega)
            return self._settled(right)
        force: Complexes = np.zeros(len(free), complex)
        force[free] = -right / lattice.stiffness_unit
        x, y = layers.outer.cells()
        force = force.reshape(-1, lattice.branches)
        forced = np.flatnonzero(force.any(axis=1))
        box.connect(forced=(x[forced], y[forced]))

        frequency = complex(stepped_frequency(np.array(omega + 0j), box.dt)) if self._correct else omega
        width = min(self._width, self._max_steps * box.dt / (4 * _RAMP_WIDTHS))
        ramp = _RAMP_WIDTHS * width
        crossing = (layers.inner.width + layers.inner.height + layers.thickness) / lattice.frequency_unit
        interval = math.ceil(crossing / box.dt)
        inside = layers.inner.holds(x, y)
        field = 0 * force
        change = math.inf
        step = 0
        while step < self._max_steps and not change <= self._allowed:
            stop = min(max(step + interval, math.ceil(2 * ramp / box.dt)), self._max_steps)
            start = step
            while step < stop:
                time = (step + np.arange(min(box.strip.block, stop - step))) * box.dt
                drive = special.ndtr((time - ramp) / width) * np.exp(-1j * frequency * time)
                box.strip.advance(len(time), np.outer(drive, force[forced]))
                step += len(time)
            latest = box.values(x, y).reshape(force.shape) * np.exp(1j * frequency * step * box.dt)
            change = float(np.abs(latest - field)[inside].max())
            field = latest
            if stop - start < interval or not start:
                change = max(change, float(np.abs(latest[inside]).max()))
            if frequency.imag * (step + interval) * box.dt > 600:  # the next would overflow
                break
        detuning = abs(2 / box.dt * np.sin(frequency * box.dt / 2) - omega)
        self.error = max(self.error, change + detuning * crossing * float(np.abs(field[inside]).max()))
        return np.asarray(field.ravel()[free])
