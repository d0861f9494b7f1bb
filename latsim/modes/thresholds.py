"""The frequencies at which the response to waves from one angle is not analytic.

Those of the incident wave and of the ducts follow from their bands. Those of the strip's orders are where the number
of propagating waves changes. A count alone would miss an opening and a closing between two samples. But at a
threshold a wave toward +x meets one toward -x, and the square of the distance between the two passes through zero
at a finite rate. So a step is halved for as long as some such distance could have reached zero within it.
"""

import itertools
import math
from functools import cached_property
from typing import Protocol, cast

import numpy as np
from scipy.optimize.elementwise import find_root

from latsim._types import EPS, Array, Bools, Floats, Ints
from latsim.errors import Status
from latsim.model.dispersion import direction
from latsim.model.geometry import StripGeometry
from latsim.model.leads import RIGHT
from latsim.model.rays import Ray, ray_from
from latsim.model.waves import GRAZING, Waves
from latsim.modes.batch import ModeSolver
from latsim.modes.cut_offs import BAND_SAMPLES, ROUNDING, TOUCHING, distinct_between, meetings, minima, thresholds_of
from latsim.modes.leads.strip import StripBatch, across_slabs
from latsim.modes.paths import lead_mode_solver

_LEAST_STEPS = 48
_STEPS_PER_WAVE = 16
"""Of the first samples. A wave of the strip has up to about four thresholds, so most steps hold none."""

_STEPS_PER_BLOCK = 128
"""A block is searched when first needed, so a narrow band does not pay for the whole range."""

_RATE_MARGIN = 1.5
"""Within a step, a distance is taken to change at most this many times as fast as it does in and beside that step."""

_ROUNDED_DISTANCE = 8 * EPS
"""For each wave of the strip: by how much the last bit of the Floquet phase may move a squared distance."""

_ROUNDED_WIDTH = 1e-6
"""In the lattice's `frequency_unit`: a distance that only touches 0 leaves that rounding within a narrower range."""


class SingularFrequencies(Protocol):
    """The frequencies at which the response to one kind of incident wave is not analytic."""

    @property
    def limits(self) -> tuple[float, float]:
        """Those between which the wave exists."""

    def covering(self, low: float, high: float) -> Floats:
        """In order: all from low to high, and at least the next on each side, as far as the limits."""


class ThresholdSearch:
    """The `SingularFrequencies` for the waves of one branch from one angle, which are sought only where asked for.

    They are the thresholds of every order of every branch, the cut-offs of any ducts, and the frequencies at which the
    incident wave grazes, or its wave vector has a jump or a kink. The order of the questions does not matter.
    """

    def __init__(self, geometry: StripGeometry, angle_name: str, angle: float, branch: int = 0) -> None:
        self._geometry = geometry
        self._angle_name = angle_name
        self._angle = angle
        self._branch = branch
        cos, sin, _ = direction(angle_name, np.array(angle), geometry)
        self._ray = ray_from(geometry.lattice, float(cos), float(sin), branch)
        self._resolution = TOUCHING * geometry.lattice.frequency_unit
        self.limits = self._ray.limits
        self._searched: dict[int, Floats] = {}

    def covering(self, low: float, high: float) -> Floats:
        starts = np.array([block[0] for block in self._blocks])
        first, last = np.maximum(np.searchsorted(starts, [low, high], side="right") - 1, 0).tolist()
        while True:
            of_orders = [self._thresholds_in(number) for number in range(first, min(last + 1, len(starts)))]
            found = thresholds_of(self._geometry, *self.limits, np.concatenate([self._of_incident_wave, *of_orders]))
            below, above = found[found < low], found[found > high]
            if first > 0 and len(below) and below[-1] < starts[first]:
                first -= 1
            elif last + 1 < len(starts) and len(above) and above[0] > starts[last + 1]:
                last += 1
            else:
                return np.concatenate([below[-1:], found[(found >= low) & (found <= high)], above[:1]])

    @cached_property
    def _of_incident_wave(self) -> Floats:
        """The limits, and where the incident wave grazes or its wave vector has a jump or a kink."""
        ray = self._ray
        geometry = self._geometry
        lattice = geometry.lattice

        def bands(kappa: Floats) -> Floats:
            return lattice.bands.frequencies(kappa[..., None] * ray.direction) / lattice.frequency_unit

        kinks = meetings(bands, self._branch, ray.kappa[-1])
        kappa = np.concatenate([[0], ray.turning_points, kinks, _grazing_points(geometry, ray)])
        omega = ray.frequency(kappa)
        # The incident wave is the shortest wave vector of its frequency, so it is where the band sets a record.
        earlier = np.maximum(np.searchsorted(ray.kappa, kappa) - 1, 0)
        highest, lowest = np.maximum.accumulate(ray.omega)[earlier], np.minimum.accumulate(ray.omega)[earlier]
        is_record = (omega >= highest - self._resolution) | (omega <= lowest + self._resolution)
        return distinct_between(omega[is_record], *self.limits, self._resolution)

    @cached_property
    def _blocks(self) -> list[Floats]:
        """The first samples, in runs that share their ends. The incident wave is smooth along each run."""
        bottom, top = self.limits
        blocks = []
        for low, high in itertools.pairwise(self._of_incident_wave):
            if high - low < 4 * self._resolution:
                continue
            share = (high - low) / (top - bottom)
            steps = _LEAST_STEPS + math.ceil(_STEPS_PER_WAVE * self._geometry.period.waves * math.sqrt(share))
            # They crowd toward the ends, where the wave vector may vary as a square root of the frequency.
            toward_ends = np.sin(np.linspace(0, np.pi / 2, steps + 1)[1:-1]) ** 2 * (high - low)
            beside_end = np.geomspace(min(self._resolution, toward_ends[0]), toward_ends[0], 12)[:-1]
            omega = np.unique(np.concatenate([low + beside_end, low + toward_ends, high - beside_end]))
            starts = range(0, len(omega) - 1, _STEPS_PER_BLOCK)
            blocks += [omega[start : start + _STEPS_PER_BLOCK + 1] for start in starts]
        return blocks

    def _thresholds_in(self, block: int) -> Floats:
        if block not in self._searched:
            solver = lead_mode_solver(self._geometry, self._geometry.leads[RIGHT])
            self._searched[block] = self._search(solver, self._blocks[block])
        return self._searched[block]

    def _search(self, solver: ModeSolver, omega: Floats) -> Floats:
        """Halve the steps that may hold a threshold, and return those over which the count changes in the end."""
        omega, distances = self._solved(solver, omega)
        tried: set[float] = set()
        while len(omega) > 1:
            width = np.diff(omega)
            middle = (omega[:-1] + omega[1:]) / 2
            count_changes = np.diff(np.count_nonzero(distances > 0, axis=1)) != 0
            halve = count_changes & (width > 2 * EPS * middle)
            halve |= _may_reach_zero(omega, distances) & (width > self._resolution)
            untried = [each for each in middle[halve].tolist() if each not in tried]
            if not untried:
                return np.asarray(middle[self._beyond_rounding(omega, distances, count_changes)])
            tried.update(untried)
            added, their_distances = self._solved(solver, np.array(untried))
            places = np.searchsorted(omega, added)
            omega = np.insert(omega, places, added)
            distances = np.insert(distances, places, their_distances, axis=0)
        return np.zeros(0)

    def _beyond_rounding(self, omega: Floats, distances: Floats, count_changes: Bools) -> Ints:
        """The steps over which the count changes, less each pair that rounding has made of a wave that only touches."""
        count = np.count_nonzero(distances > 0, axis=1)
        is_clear = np.abs(distances).min(axis=1) > _ROUNDED_DISTANCE * self._geometry.period.waves
        kept: list[int] = []
        for step in np.flatnonzero(count_changes).tolist():
            if kept and count[kept[-1]] == count[step + 1]:
                is_narrow = omega[step] - omega[kept[-1]] < _ROUNDED_WIDTH * self._geometry.lattice.frequency_unit
                if is_narrow and not is_clear[kept[-1] + 1 : step + 1].any():
                    kept.pop()
                    continue
            kept.append(step)
        return np.array(kept, np.int64)

    def _solved(self, solver: ModeSolver, omega: Floats) -> tuple[Floats, Floats]:
        """The frequencies that have an incident wave, and the `_signed_distances` at each."""
        waves = Waves(omega, self._angle_name, np.full(len(omega), self._angle), branch=self._branch)
        solved = []
        distances = []
        for first in range(0, len(omega), solver.block):
            batch = solver.find(waves.take(slice(first, first + solver.block)))
            found = batch.points["status"] == Status.OK
            solved.append(batch.points["omega"][found])
            distances.append(_signed_distances(cast(StripBatch, batch.right).roots[found]))
        return np.concatenate(solved), np.concatenate(distances)


def _signed_distances(roots: Array) -> Floats:
    """For each wave toward +x, the least |z - z'|^2 + |w - w'|^2 to one toward -x, up to 1; negative if evanescent.

    Each row is sorted, so that a column is continuous in frequency however the solver lists the waves.
    """
    right, left = np.split(roots, 2, axis=1)
    least = np.ones(right.shape)
    with np.errstate(over="ignore", invalid="ignore"):  # a root may be at infinity
        for other in left.T:
            along, across = (np.abs(right[name]["hi"] - other[name]["hi"][:, None]) for name in "zw")
            least = np.fmin(least, along**2 + across**2)
    # Two roots also meet off the unit circle, or at 0, and that is no threshold.
    decay = np.abs(np.abs(right["z"]["hi"]) - 1) + np.abs(np.abs(right["w"]["hi"]) - 1)
    evanescent = np.maximum(least, np.fmin(decay, 1) ** 2)
    return np.sort(np.where(right["flux"] != 0, least + np.finfo(float).tiny, -evanescent), axis=1)


def _may_reach_zero(omega: Floats, distances: Floats) -> Bools:
    """For each step: whether some distance could go to zero and back, at the rate that it has there or next to it."""
    width = np.diff(omega)[:, None]
    rate = np.maximum(np.abs(np.diff(distances, axis=0)) - ROUNDING, 0) / width
    padded = np.pad(rate, ((1, 1), (0, 0)))
    fastest = np.maximum(rate, np.maximum(padded[:-2], padded[2:]))
    way = np.abs(distances[:-1]) + np.abs(distances[1:])
    return np.asarray((way < _RATE_MARGIN * fastest * width).any(axis=1))


def speed_across(geometry: StripGeometry, ray: Ray, kappa: Floats) -> Floats:
    """The group velocity across the line of tips, in cells for each unit of time 1 / `frequency_unit`."""
    lattice = geometry.lattice
    return np.asarray(ray.velocity(kappa) @ across_slabs(lattice, geometry.period) / lattice.frequency_unit)


def _grazing_points(geometry: StripGeometry, ray: Ray) -> Floats:
    """The wave numbers at which the energy of the incident wave turns from one side of the array to the other."""

    def speed(kappa: Floats) -> Floats:
        return speed_across(geometry, ray, kappa)

    kappa = np.linspace(1e-6, 1 - 1e-6, BAND_SAMPLES) * ray.kappa[-1]  # at the ends the velocity may be undefined
    # With its turning points among the samples, two zeros of the speed cannot share a step.
    signs = np.array([1, -1])
    turns = minima(lambda kappa, column: signs[column.astype(int)] * speed(kappa), kappa, np.outer(speed(kappa), signs))
    kappa = np.union1d(kappa, turns[0])
    kappa = kappa[np.abs(speed(kappa)) > GRAZING / 1000]  # the sign of the rest may be rounding
    at = np.flatnonzero(np.diff(np.sign(speed(kappa))))
    return np.asarray(find_root(speed, (kappa[at], kappa[at + 1])).x) if len(at) else np.zeros(0)
