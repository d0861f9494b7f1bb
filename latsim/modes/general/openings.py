"""The Floquet phases at which the channels of a strip open and close, on any lattice.

The waves of one frequency lie on curves in the Brillouin zone. A channel opens where the Floquet phase turns back along
such a curve, which is where the group velocity runs along the array. A grid over the zone places these thresholds
roughly, and bisection on the number of channels that the mode solver finds places them closely.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Floats, Ints
from latsim.errors import Status
from latsim.model.geometry import StripGeometry
from latsim.model.leads import RIGHT
from latsim.modes.batch import ModeSolver
from latsim.modes.openings import Openings, PhaseIntervals
from latsim.modes.paths import lead_mode_solver

_ZONE_SAMPLES = 60
"""Along each side of the zone, for each cell that a spring spans."""
_OFF_SYMMETRY = np.array([0.31, 0.17])
"""The grid's offset in its own steps, which keeps it off the lines where bands cross or velocities vanish."""
_EVEN_PHASES = np.linspace(0, np.pi, 8)
"""Where channels are counted at every frequency."""
_SPLIT = 0.4871
"""Where a bracket is cut: near its middle, but not at a simple fraction of pi, where bands tend to cross."""
_LEAST_BRACKET = 1e-14
"""Relative to the phase: some fifty of its last bits."""
_AT_REST = 1e-6
"""A group velocity below this share of the greatest counts as 0."""
_MOST_FAILURES = 60
"""After so many phases whose modes were not found, the search at a frequency stops and reports its error."""
_UNKNOWN = -1
"""The count of channels where the modes were not found."""


class _Segments(NamedTuple):
    """Short pieces of the curves of thresholds, each with its two ends along the last axis."""

    omega: Floats
    phase: Floats


def _folded(phase: Floats) -> Floats:
    """The phase from 0 to pi that has the same channels, by time reversal."""
    return np.asarray(np.abs(phase - 2 * np.pi * np.rint(phase / (2 * np.pi))))


class GeneralOpenings(Openings):
    def __init__(self, geometry: StripGeometry) -> None:
        self._geometry = geometry
        self._lattice = geometry.lattice
        self._period = np.array([geometry.stagger, geometry.spacing])
        self._to_cells = np.linalg.inv(self._lattice.vectors)
        count = _ZONE_SAMPLES * max(self._lattice.reach_along_x, self._lattice.reach_along_y)
        # A grid over the zone, of steps in phase along a1 and a2, with the group velocity of each branch.
        self._step = 2 * np.pi / count
        self._phases = (np.moveaxis(np.indices((count, count)), 0, -1) + _OFF_SYMMETRY) * self._step
        self._velocity = self._bands(self._phases)[1]

    def _bands(self, phases: Floats) -> tuple[Floats, Floats]:
        """The frequencies, and the group velocities in cells."""
        omega, velocity = self._lattice.bands.with_velocities(phases @ self._to_cells.T)
        return omega, velocity @ self._to_cells

    def _across(self, velocity: Floats) -> Floats:
        """N v1 - M v2: the cells that a wave's energy takes across one period of the array in unit time."""
        return np.asarray(velocity @ [self._geometry.spacing, -self._geometry.stagger])

    @cached_property
    def singular_frequencies(self) -> Floats:
        top = self._lattice.highest_frequency
        found = np.sort(np.concatenate([self._lattice.bands.extrema[1], self._saddles()]))
        distinct = found[np.diff(found, prepend=0) > 1e-9 * top]
        is_inside = (distinct > self._bottom + 1e-9 * top) & (distinct < (1 - 1e-9) * top)
        return np.concatenate([[self._bottom], distinct[is_inside], [top]])

    @cached_property
    def _bottom(self) -> float:
        lowest = float(self._lattice.bands.extrema[1].min())
        return lowest if lowest > 1e-9 * self._lattice.highest_frequency else 0.0

    def _without_gap(self, above_bottom: Floats) -> Floats:
        """sqrt(omega^2 - bottom^2). For long waves it is in proportion to their distance from the lowest, in k."""
        return np.asarray(np.sqrt(above_bottom * (above_bottom + 2 * self._bottom)))

    def _saddles(self) -> Floats:
        """The frequencies at which a group velocity vanishes, among those at which its size is least."""
        bands = self._lattice.bands

        def speed(k: Floats, branch: int) -> Floats:
            return np.asarray(np.linalg.norm(bands.with_velocities(k)[1][..., branch, :] @ self._to_cells, axis=-1))

        found = []
        for branch in range(self._lattice.branches):
            k = bands.peaks(lambda k, branch=branch: -speed(k, branch))  # type: ignore[misc]
            is_at_rest = speed(k, branch) < _AT_REST * np.abs(self._velocity).max()
            found.append(bands.frequencies(k)[is_at_rest, branch])
        return np.concatenate(found)

    @cached_property
    def _long_wave_slope(self) -> float:
        """About the mean number of channels over `_without_gap`, for long waves.

        A branch of speed c(angle) fills the curve omega / c, and the mean is the swing of the Floquet phase around it,
        there and back, over 4 pi. Branches that lie higher add almost nothing.
        """
        places, frequencies = self._lattice.bands.extrema
        angles = np.linspace(0, np.pi, 201)
        k = 1e-4 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
        omega = self._lattice.bands.frequencies(places[frequencies.argmin()] + k @ self._to_cells.T)
        above_bottom = np.maximum(omega - self._bottom, EPS * omega)  # the lowest band may be flat
        phase_over_omega = (k @ self._period)[:, None] / self._without_gap(above_bottom)
        return float(np.abs(np.diff(phase_over_omega, axis=0)).sum() / (2 * np.pi))

    @cached_property
    def _mean_over_bands(self) -> float:
        """The mean number of channels over the bands, from the flux of all waves of the zone."""
        flux = np.abs(self._across(self._velocity)).sum(axis=-1).mean() / 2
        return float(2 * np.pi * flux / (self._lattice.highest_frequency - self._bottom))

    def typical_count(self, omega: Floats) -> Floats:
        of_long_waves = self._long_wave_slope * self._without_gap(omega)
        return np.asarray(of_long_waves / np.hypot(1, of_long_waves / self._mean_over_bands))

    @cached_property
    def _segments(self) -> _Segments:
        """Where the velocity across the array changes sign, in each triangle of the grid."""
        across = self._across(self._velocity)
        omega, phase = [], []
        for corners in np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]]):
            at_start = np.stack([np.roll(across, -corner, (0, 1)) for corner in corners], axis=-1)
            at_end = np.roll(at_start, -1, axis=-1)
            moving = np.abs(at_start).max(axis=-1, keepdims=True) > _AT_REST * np.abs(across).max()
            changes = ((at_start > 0) != (at_end > 0)) & moving  # on two sides of a triangle, or on none
            i, j, branch, side = np.nonzero(changes)
            share = at_start[changes] / (at_start[changes] - at_end[changes])
            along_side = corners[side] + share[:, None] * (corners[(side + 1) % 3] - corners[side])
            phases = self._phases[i, j] + self._step * along_side
            omega.append(self._bands(phases)[0][np.arange(len(branch)), branch])
            phase.append(phases @ self._period)
        return _Segments(np.concatenate(omega).reshape(-1, 2), np.concatenate(phase).reshape(-1, 2))

    @cached_property
    def _pockets(self) -> Floats:
        """The phases of the bands' extrema. Every closed curve of one frequency, however small, surrounds one."""
        phases = self._lattice.bands.extrema[0] @ self._lattice.vectors.T @ self._period
        return np.unique(_folded(phases).round(12).clip(0, np.pi))

    def _seeds(self, omega: float) -> Floats:
        """Phases from 0 to pi, with one between any two thresholds as far as the grid can tell."""
        ends, phase = self._segments
        crossed = (ends[:, 0] > omega) != (ends[:, 1] > omega)
        ends = ends[crossed]
        phase = phase[crossed]
        share = (omega - ends[:, 0]) / (ends[:, 1] - ends[:, 0])
        rough = np.sort(_folded(phase[:, 0] + share * (phase[:, 1] - phase[:, 0])))
        between = (rough[1:] + rough[:-1]) / 2
        # Long waves have curves smaller than a step of the grid.
        mean_count = self._long_wave_slope * self._without_gap(np.array(omega - self._bottom))
        of_long_waves = np.minimum(np.pi * mean_count * 2.0 ** np.arange(-4, 2), np.pi)
        return np.unique(np.concatenate([_EVEN_PHASES, self._pockets, between, of_long_waves]))

    def _counts(self, solver: ModeSolver, omega: Floats, phase: Floats) -> Ints:
        counts = np.empty(len(omega), np.int64)
        for first in range(0, len(omega), solver.block):
            block = slice(first, first + solver.block)
            batch = solver.find_at(omega[block], phase[block])
            toward_the_left = np.sum(batch.table().flux < 0, axis=1)
            counts[block] = np.where(batch.points["status"] == Status.OK, toward_the_left, _UNKNOWN)
        return counts

    def intervals(self, omega: Floats, precision: float) -> PhaseIntervals:
        solver = lead_mode_solver(self._geometry, self._geometry.leads[RIGHT])
        seeds = [self._seeds(each) for each in omega]
        owner = np.repeat(np.arange(len(omega)), [len(each) for each in seeds])
        phase = np.concatenate(seeds)
        count = self._counts(solver, omega[owner], phase)
        resolution = precision * np.minimum(self.typical_count(omega - self._bottom), 1)

        # Cut every bracket whose ends differ, until it is narrow.
        while True:
            width = np.diff(phase)
            same_omega = np.diff(owner) == 0
            wide = width > np.maximum(resolution[owner[:-1]], _LEAST_BRACKET * phase[1:])
            crowded = np.bincount(owner, count == _UNKNOWN) > _MOST_FAILURES
            cut = np.flatnonzero(same_omega & (np.diff(count) != 0) & wide & ~crowded[owner[:-1]])
            if not len(cut):
                break
            middle = phase[cut] + _SPLIT * width[cut]
            count = np.insert(count, cut + 1, self._counts(solver, omega[owner[cut]], middle))
            owner = np.insert(owner, cut + 1, owner[cut])
            phase = np.insert(phase, cut + 1, middle)

        # Beside a phase whose modes were not found, any number of the strip's waves may propagate.
        unsure = same_omega & ((np.diff(count) != 0) | (count[1:] == _UNKNOWN))
        unknown = (count[1:] == _UNKNOWN) | (count[:-1] == _UNKNOWN)
        jump = np.where(unknown, self._geometry.period.waves, np.abs(np.diff(count)))
        error = np.bincount(owner[:-1], unsure * jump * width / np.pi, minlength=len(omega))
        return _joined(owner, phase, count, error.astype(float))


def _joined(owner: Ints, phase: Floats, count: Ints, error: Floats) -> PhaseIntervals:
    """The runs of equal count among ordered samples. Each meets the next halfway between their nearest samples."""
    known = count != _UNKNOWN
    owner = owner[known]
    phase = phase[known]
    count = count[known]
    new_omega = np.diff(owner, prepend=-1) != 0
    first = np.flatnonzero(new_omega | (np.diff(count, prepend=0) != 0))
    low = np.where(new_omega[first], 0, (phase[first] + phase[first - 1]) / 2)
    high = np.where(np.roll(new_omega[first], -1), np.pi, np.roll(low, -1))
    return PhaseIntervals(owner[first], low, high, count[first], error)
