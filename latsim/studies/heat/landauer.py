"""Landauer's integral over frequency.

    G(T) = (1 / 2 pi) integral of c(omega / T) transmission(omega) d omega,    c(x) = x^2 / 4 sinh^2(x / 2).

The ratio of the transmission to the typical count of open channels is tabulated once, from the top of the bands down
to where it no longer changes or counts. The table is in the variable v of `Intervals`, and its frequencies are counted
from the gap, below which nothing propagates.
"""

import itertools
from typing import NamedTuple

import numpy as np

from latsim._types import Floats
from latsim.studies.heat.long_waves import WELL_BELOW, LongWaves, slowest_feature
from latsim.studies.heat.quadrature import Panels, gauss_rule, refine
from latsim.studies.heat.transmission import Transmission
from latsim.studies.intervals import Intervals

_NEGLIGIBLE = 1e-5
"""Below this share of the slowest feature, the ratio is within about 1e-10 of its limit. The table also reaches this
share of the temperature."""
_UNSOLVED_SHARE = 0.03
"""Of the tolerance: the most heat that the frequencies below the table may carry."""
_NEAREST = 1e-11
"""Relative to a gap: the table starts no nearer to it, as the last bit of omega would show."""
_FROZEN_OUT = 40.0
"""Frequencies above so many times the temperature carry under 1e-13 of the heat."""
_PLOTTED_WIDTH = 0.07
"""Over the lattice's `frequency_unit`. Panels this narrow give the spectrum some 500 points."""
_FIRST_WIDTH = 0.125
"""In the same unit: about the width of the first panels, but for those of long waves."""
_MOST_PANELS = 200
"""For each interval. This bounds the work, for an array at some millions of solves."""


class HeatFlow(NamedTuple):
    """The conductances at each temperature, but for a factor `scale` that may underflow; and the spectra."""

    through: Floats
    intact: Floats
    errors: list[Floats]
    """Of `through`: from the quadrature, from the solver, and from the frequencies below `lowest`."""
    scale: Floats
    lowest: float
    """The lowest frequency that was solved for."""
    omega: Floats
    transmission: Floats
    intact_transmission: Floats


def landauer(temperature: Floats, omega: Floats, spectra: Floats, gap: float) -> Floats:
    """The sum over omega of c((gap + omega) / T) exp(gap / T) times each row of `spectra`, by row and temperature."""
    sums = []
    for some in np.array_split(temperature.ravel(), 1 + temperature.size * len(omega) // 10**6):
        above_gap = np.clip(np.outer(omega, 1 / some), 1e-100, 2e3)
        x = above_gap + gap / some
        heat_capacity = (x * np.exp(-above_gap / 2) / np.expm1(-x)) ** 2
        sums.append(spectra @ heat_capacity)
    return np.hstack(sums).reshape(len(spectra), *temperature.shape)


def _start_of_table(transmission: Transmission, coldest: float, tolerance: float) -> float:
    """Below this frequency the waves carry too little heat to matter, or the ratio has settled."""
    gap = transmission.gap
    unsolved = _UNSOLVED_SHARE * tolerance
    carries_little = coldest * min(_NEGLIGIBLE, unsolved ** (1 / transmission.power))
    # Above a gap the ratio nears its limit in proportion to the frequency, and not to its square.
    has_settled = slowest_feature(transmission.geometry, gap) * (unsolved * WELL_BELOW if gap else _NEGLIGIBLE)
    resolved = max(_NEAREST * gap, transmission.geometry.lattice.lowest_frequency)
    return float(min(max(carries_little, has_settled, resolved), transmission.intervals.edges[1] / 8))


def _first_edges(intervals: Intervals, start: float, width: float) -> Floats:
    """Of the panels from `start` to the top. None spans a threshold, or more than a factor 4 in frequency."""
    even = [
        np.linspace(low, high, max(round((high - low) / width), 2) + 1)[1:]
        for low, high in itertools.pairwise(intervals.edges)
    ]
    omega = np.concatenate(even)
    omega = omega[omega > 2 * start]
    return np.append(intervals.geometric(start, omega[0], 4)[:-1], intervals.v(omega))


def _tabulate(transmission: Transmission, start: float, hottest: float, tolerance: float) -> Panels:
    intervals = transmission.intervals
    unit = transmission.geometry.lattice.frequency_unit

    def share_of_heat(panels: Panels) -> Floats:
        """About the most that a panel carries at any temperature; 0 if it is only there to be plotted, and will do."""
        low, high = intervals.omega(panels.low), intervals.omega(panels.high)
        frozen_out = low > _FROZEN_OUT * max(hottest, start)
        fine_to_plot = high - low < _PLOTTED_WIDTH * unit
        return np.where(frozen_out & fine_to_plot, 0, (high - low) / high)

    edges = _first_edges(intervals, start, _FIRST_WIDTH * unit)
    owner = np.zeros(len(edges) - 1, int)
    most = _MOST_PANELS * (len(intervals.edges) - 1)
    return refine(transmission, owner, edges[:-1], edges[1:], share_of_heat, tolerance, most)


def _frequency_rule(intervals: Intervals, table: Panels, coldest: float) -> tuple[Floats, Floats]:
    """Nodes in v and weights that follow the table, the typical count beside thresholds, and c for any temperature."""
    thresholds = np.arange(len(intervals.edges), dtype=float)
    offsets = 0.5 ** np.arange(2, 12)
    beside = np.append(thresholds[:-1, None] + offsets, thresholds[1:, None] - offsets)
    thermal = intervals.geometric(_NEGLIGIBLE * coldest, intervals.edges[-1], 1.5)
    v, weights = gauss_rule(np.unique(np.concatenate([thresholds, beside, table.low, thermal])))
    return v, weights * intervals.slope(v)


def _at_nodes(table: Panels, by_node: dict[float, float]) -> Floats:
    return np.asarray(np.vectorize(by_node.get)(table.nodes))


def heat_flow(transmission: Transmission, temperature: Floats, tolerance: float) -> HeatFlow:
    """`tolerance` is that of the integral over frequency."""
    intervals = transmission.intervals
    gap = transmission.gap
    coldest = float(temperature.min(initial=min(transmission.geometry.lattice.frequency_unit, intervals.edges[1])))
    start = _start_of_table(transmission, coldest, tolerance)
    table = _tabulate(transmission, start, float(temperature.max(initial=0)), tolerance)
    intact_table = table._replace(values=_at_nodes(table, transmission.intact))
    of_long_waves = intact_table.values[0, 0] or 1.0  # a flat band at the bottom has no channels above it
    long_waves = LongWaves.below(table._replace(values=table.values / of_long_waves), start, transmission)

    v, weights = _frequency_rule(intervals, table, max(coldest, long_waves.frozen))
    omega = intervals.omega(v)
    weights *= transmission.typical_count(omega) / (2 * np.pi)
    is_tabulated = v >= table.low[0]
    ratio, panel = table.at(np.maximum(v, table.low[0]))
    intact_ratio, _ = intact_table.at(np.maximum(v, table.low[0]))
    of_solver = _at_nodes(table, transmission.solver_errors).mean(axis=1)
    of_quadrature = np.maximum(table.roughness + table.mean_uncertainty - of_solver, 0)
    # Below the table the count of channels keeps its ratio to the typical one, as nearly as it does in the first panel.
    count_error = np.ptp(intact_table.values[0])
    spectra = [
        intact_ratio,
        np.where(is_tabulated, ratio, intact_ratio * long_waves.ratio(omega)),
        np.where(is_tabulated, of_quadrature[panel], 0),
        np.where(is_tabulated, of_solver[panel], count_error),
        np.where(is_tabulated, 0, intact_ratio * long_waves.error(omega)),
    ]
    # Below the temperature `frozen` the fraction no longer changes.
    warmer = np.maximum(temperature, long_waves.frozen)
    intact, through, *errors = landauer(warmer, omega, weights * spectra, gap)
    cooling = np.minimum(temperature, long_waves.frozen) / long_waves.frozen

    nodes = intervals.omega(table.nodes.ravel())
    typical = transmission.typical_count(nodes)
    return HeatFlow(
        through=through,
        intact=intact,
        errors=errors,
        scale=np.exp(-gap / warmer) * cooling**transmission.power,
        lowest=gap + start,
        omega=gap + nodes,
        transmission=table.values.ravel() * typical,
        intact_transmission=intact_table.values.ravel() * typical,
    )
