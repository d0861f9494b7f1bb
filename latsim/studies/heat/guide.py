"""The heat that flows along a waveguide, which has no Floquet phase to average over.

Its transmission is analytic between cut-offs, and has a square root at each. Between two of them the variable u, with
omega = low + (high - low) sin^2(pi u / 2), undoes both. The table is in v, which is u plus the number of the interval.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._cores import confined
from latsim._progress import Report
from latsim._types import Complexes, Floats, Ints
from latsim.methods.options import Method
from latsim.methods.table import strip_solver
from latsim.model.geometry import StripGeometry
from latsim.model.leads import RIGHT
from latsim.modes.cut_offs import lead_limits, thresholds_of
from latsim.modes.paths import mode_solver
from latsim.results.answer import Scattering
from latsim.studies.heat.landauer import FROZEN_OUT, NEGLIGIBLE, HeatFlow, landauer
from latsim.studies.heat.long_waves import WELL_BELOW, slowest_feature
from latsim.studies.heat.quadrature import Panels, Samples, gauss_rule, refine

_UNSOLVED_SHARE = 0.03
"""Of the tolerance: the most heat that the frequencies below the table may carry."""
_NEAREST = 1e-11
"""Relative to a cut-off: the table starts no nearer to it, as the last bit of omega would show."""
_MOST_PANELS = 150
"""For each interval. This bounds the work."""
_FREQUENCIES_A_REPORT = 50


class _Intervals(NamedTuple):
    """Between the cut-offs. Frequencies are counted from `gap`, the lowest of the intact guide."""

    gap: float
    edges: Floats

    def _parts(self, v: Floats) -> tuple[Ints, Floats]:
        number = np.minimum(v.astype(np.int64), len(self.edges) - 2)
        return number, v - number

    def number(self, v: Floats) -> Ints:
        return self._parts(v)[0]

    def omega(self, v: Floats) -> Floats:
        number, u = self._parts(v)
        return np.asarray(self.edges[number] + np.diff(self.edges)[number] * np.sin(np.pi / 2 * u) ** 2)

    def slope(self, v: Floats) -> Floats:
        number, u = self._parts(v)
        return np.asarray(np.diff(self.edges)[number] * np.pi / 2 * np.sin(np.pi * u))

    def v(self, omega: Floats) -> Floats:
        number = np.clip(np.searchsorted(self.edges, omega) - 1, 0, len(self.edges) - 2)
        above, below = omega - self.edges[number], np.maximum(self.edges[number + 1] - omega, 0)
        return np.asarray(number + 2 / np.pi * np.arctan2(np.sqrt(above), np.sqrt(below)))

    def geometric(self, first: float, last: float, ratio: float) -> Floats:
        """v at frequencies that rise by at most a ratio."""
        return self.v(np.geomspace(first, last, math.ceil(math.log(last / first, ratio)) + 1))


class _Ratio:
    """The total transmission over the number of modes of the intact guide, as an integrand in v."""

    def __init__(self, geometry: StripGeometry, method: Method, intervals: _Intervals, report: Report) -> None:
        self._solver = strip_solver(method, geometry)
        self._intervals = intervals
        self._report = report
        self._done = 0
        self._centre = sum(geometry.slabs) / 2
        modes = mode_solver(geometry, ducts=False)
        middles = (intervals.edges[1:] + intervals.edges[:-1]) / 2
        self.counts = np.array([np.sum(modes.at(intervals.gap + each, 0.0).table().flux < 0) for each in middles])

    def __call__(self, _: Ints, v: Floats) -> Samples:
        total = self._done + len(v)
        parts = []
        for some in np.array_split(v, math.ceil(len(v) / _FREQUENCIES_A_REPORT)):
            with confined():
                parts.append(self._samples(some))
            self._done += len(some)
            self._report(self._done, total)
        return Samples._make(map(np.concatenate, zip(*parts, strict=True)))

    def _samples(self, v: Floats) -> Samples:
        """T lies between 0 and 1, which is all that is known of a mode that was not found or not solved."""
        count = self.counts[self._intervals.number(v)]
        omega = self._intervals.gap + self._intervals.omega(v)
        total = Samples(np.zeros(len(v)), np.zeros(len(v), complex), np.zeros(len(v)))
        found = np.zeros(len(v))
        for part in self._solver.scatter_from_right(omega, np.zeros(len(v))):
            solved = np.isfinite(part.spectrum.transmittance)
            np.add.at(found, part.point, 1)
            np.add.at(total.values, part.point, np.where(solved, part.spectrum.transmittance, 0))
            np.add.at(total.witness, part.point, np.where(solved, self._witness(part), 0))
            np.add.at(total.uncertainty, part.point, np.where(solved, np.fmin(part.spectrum.error, 1), 1))
        total.uncertainty[:] += np.abs(found - count)
        return Samples._make(column / np.maximum(count, 1) for column in total)

    def _witness(self, part: Scattering) -> Complexes:
        """A sum of the transmitted amplitudes at unit power, with their phases taken amid the defects."""
        own = np.arange(len(part.incident)), part.incident
        weight = np.exp(1j * np.angle(part.sample) + 1j * np.angle(part.bloch_x) * self._centre)
        power = np.sqrt(np.maximum(-part.flux, 0))
        return np.asarray(np.sum(part.spectrum.amplitudes * weight * power, axis=1) / (weight * power)[own])


def _error_below(table: Panels, geometry: StripGeometry, gap: float, first: float) -> float:
    """How far the ratio may move from its first value, below the table. At a cut-off almost any defect reflects all."""
    if not geometry.defect_count:
        return 0.0
    if first > WELL_BELOW * slowest_feature(geometry):
        return 1.0
    # In-plane it may settle as slowly as sqrt(omega), and then changes as much below the table as over its first panel.
    return float(2 * np.ptp(table.values[0]) + table.mean_uncertainty[0] + (table.values[0, 0] if gap else 0))


def along_guide(
    geometry: StripGeometry, temperature: Floats, method: Method, tolerance: float, report: Report
) -> HeatFlow:
    lattice = geometry.lattice
    gap, top = lead_limits(geometry.leads[RIGHT])
    intervals = _Intervals(gap, thresholds_of(geometry, gap, top) - gap)
    coldest = float(temperature.min(initial=lattice.frequency_unit))
    hottest = float(temperature.max(initial=0))
    settled = slowest_feature(geometry) * (_UNSOLVED_SHARE * tolerance * WELL_BELOW if gap else NEGLIGIBLE)
    first = max(_UNSOLVED_SHARE * tolerance * min(coldest, top - gap), settled)
    first = min(max(first, _NEAREST * gap, lattice.lowest_frequency), intervals.edges[1] / 8)

    def share_of_heat(panels: Panels) -> Floats:
        """About the most that a panel carries at any temperature; 0 if it is only there to be plotted."""
        low, high = intervals.omega(panels.low), intervals.omega(panels.high)
        return np.where(low > FROZEN_OUT * max(hottest, first), 0, (high - low) / high)

    ratio = _Ratio(geometry, method, intervals, report)
    count = len(intervals.edges) - 1
    edges = np.append(intervals.geometric(first, intervals.edges[1] / 2, 4)[:-1], np.arange(1, 2 * count + 1) / 2)
    owner = np.zeros(len(edges) - 1, int)
    table = refine(ratio, owner, edges[:-1], edges[1:], share_of_heat, tolerance / 2, _MOST_PANELS * count)

    # Below the temperature `frozen` the fraction no longer changes, and without a gap G goes as T.
    frozen = 1e-3 * first
    thermal = intervals.geometric(1e-2 * max(coldest, frozen), max(top - gap, coldest), 1.5)
    v, weights = gauss_rule(np.unique(np.concatenate([[0, count], table.low, thermal])))
    weights *= intervals.slope(v) * ratio.counts[intervals.number(v)] / (2 * np.pi)
    tabulated = v >= table.low[0]
    values, panel = table.at(np.maximum(v, table.low[0]))
    spectra = [
        np.ones(len(v)),
        values,
        np.where(tabulated, table.roughness[panel], 0),
        np.where(tabulated, table.mean_uncertainty[panel], 0),
        np.where(tabulated, 0, _error_below(table, geometry, gap, first)),
    ]
    warmer = np.maximum(temperature, frozen)
    intact, through, *errors = landauer(warmer, intervals.omega(v), weights * spectra, gap)
    scale = np.exp(-gap / warmer) * np.minimum(temperature, frozen) / frozen
    nodes = table.nodes.ravel()
    modes = ratio.counts[intervals.number(nodes)].astype(float)
    omega = gap + intervals.omega(nodes)
    return HeatFlow(through, intact, errors, scale, gap + first, omega, table.values.ravel() * modes, modes)
