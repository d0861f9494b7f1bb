"""Where bands turn or meet, and so the frequencies at which the waves of a duct start or stop propagating."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Array, Floats
from latsim.model.ducts import CrossSection
from latsim.model.geometry import StripGeometry
from latsim.model.leads import Lead

ROUNDING = 1e-13
"""A change of a quantity of order 1 that may be rounding alone."""

BAND_SAMPLES = 513
"""Along a band, from the centre of the zone to its edge."""

TOUCHING = 1e-11
"""In the lattice's `frequency_unit`: bands that come closer than this cross, and singular frequencies count as one."""

_AT_REST = 10 * math.sqrt(EPS)
"""In the lattice's `frequency_unit`: a frequency below this is the root of a rounded zero."""

_SLOPE_STEP = 1e-6
_KINK_RISE = 1e-9
"""Over that step in kx, a band rises by about its square from a smooth extremum, and by about the step from a kink."""


def minima(function: Callable[[Floats, Array], Floats], x: Floats, values: Floats) -> tuple[Floats, Floats, Array]:
    """The place, value and column of each local minimum that the samples `values` of function(x, column) show."""
    from scipy.optimize.elementwise import find_minimum

    before, after = values[:-2] - values[1:-1], values[2:] - values[1:-1]
    at, column = np.nonzero((before > 0) & (after >= 0) & (before + after > ROUNDING))
    if not len(at):
        return np.zeros(0), np.zeros(0), column
    tolerances = {"xatol": 0, "xrtol": 4 * EPS, "fatol": EPS, "frtol": 0}  # a kink needs every digit of x
    best = find_minimum(function, (x[at], x[at + 1], x[at + 2]), args=(column,), tolerances=tolerances)
    better = best.f_x < values[at + 1, column]
    return np.where(better, best.x, x[at + 1]), np.where(better, best.f_x, values[at + 1, column]), column


def _in_column(table: Floats, column: Array) -> Floats:
    return np.take_along_axis(table, column.astype(int)[..., None], axis=-1)[..., 0]


def meetings(bands: Callable[[Floats], Floats], band: int, edge: float) -> Floats:
    """The wave numbers between 0 and `edge` at which one of some bands meets another. They are over the unit."""

    def separations(k: Floats) -> Floats:
        table = bands(k)
        return np.asarray(np.abs(table - table[..., band, None]))

    samples = np.linspace(0, edge, BAND_SAMPLES)
    k, least, _ = minima(lambda k, other: _in_column(separations(k), other), samples, separations(samples))
    return np.asarray(k[least < TOUCHING])


class BandEdges(NamedTuple):
    lowest: Floats
    """The least frequency of each band, which is the cut-off that modes are counted by."""
    highest: Floats
    level: Floats
    """Every frequency above 0 at which a band is level: at kx = 0 and pi by symmetry, and anywhere between."""


def _bands(section: CrossSection, kx: Floats) -> Floats:
    """Over the `frequency_unit`. They are found one wave number at a time, as the matrix of a wide duct is large."""
    table = [section.frequencies(np.asarray(each)) for each in kx.ravel()]
    return np.reshape(table, (*kx.shape, section.bands)) / section.lattice.frequency_unit


@functools.lru_cache(maxsize=64)
def band_edges(section: CrossSection) -> BandEdges:
    if section.lattice.is_unit_square:
        low = section.square_cut_offs
        return BandEdges(low, np.hypot(low, 2), np.append(low[low > 0], np.hypot(low, 2)))

    def both_signs(kx: Floats) -> Floats:
        table = _bands(section, kx)
        return np.concatenate([table, -table], axis=-1)

    samples = np.linspace(0, np.pi, BAND_SAMPLES)
    every_band = np.arange(section.bands)
    kx, _, column = minima(lambda kx, column: _in_column(both_signs(kx), column), samples, both_signs(samples))
    band = np.concatenate([column % section.bands, every_band, every_band])
    places, which = np.unique(np.append(kx, np.repeat([0, np.pi], section.bands)), return_inverse=True)
    there = _bands(section, places)[which]
    beside = _bands(section, places + _SLOPE_STEP)[which]
    omega = _in_column(there, band)
    # Where two bands cross, the sorted ones turn without being level.
    degenerate = np.count_nonzero(np.abs(there - omega[:, None]) < TOUCHING, axis=1) > 1
    crossing = degenerate & (np.abs(_in_column(beside, band) - omega) > _KINK_RISE)
    omega[omega < _AT_REST] = 0
    omega *= section.lattice.frequency_unit

    lowest, highest = np.full(section.bands, np.inf), np.zeros(section.bands)
    np.minimum.at(lowest, band, omega)
    np.maximum.at(highest, band, omega)
    return BandEdges(lowest, highest, omega[~crossing & (omega > 0)])


def lowest_frequencies(section: CrossSection) -> Floats:
    return band_edges(section).lowest


def crossings(section: CrossSection, band: int) -> Floats:
    """The frequencies at which a band meets another. Bands count by frequency, so its mode changes there."""
    if section.lattice.is_unit_square:
        return np.zeros(0)
    # A band that is not level at an end meets another.
    places = np.append(meetings(lambda kx: _bands(section, kx), band, np.pi), [0, np.pi])
    omega = _bands(section, places)[:, band]
    return np.asarray(omega[omega > _AT_REST] * section.lattice.frequency_unit)


def lead_limits(*leads: Lead) -> tuple[float, float]:
    """The lowest and the highest frequency at which a wave propagates in any of some leads."""
    edges = [band_edges(duct.section) for lead in leads for duct in lead.ducts]
    return float(min(each.lowest.min() for each in edges)), float(max(each.highest.max() for each in edges))


def lead_gaps(*leads: Lead) -> list[tuple[float, float]]:
    """The ranges within those limits in which none propagates."""
    edges = [band_edges(duct.section) for lead in leads for duct in lead.ducts]
    starts = np.sort(np.concatenate([each.lowest for each in edges]))[1:]
    ends = np.sort(np.concatenate([each.highest for each in edges]))[:-1]
    is_gap = starts - ends > _SLOPE_STEP * starts
    return list(zip(ends[is_gap].tolist(), starts[is_gap].tolist(), strict=True))


def distinct_between(omega: Floats, low: float, high: float, resolution: float) -> Floats:
    """Two limits, and the frequencies between them in order; of several that cannot be told apart, the last."""
    inside = np.sort(omega[(omega > low + resolution) & (omega < high)])
    return np.concatenate([[low], inside[np.diff(inside, append=high) > resolution], [high]])


def thresholds_of(geometry: StripGeometry, low: float, high: float, more: Floats | None = None) -> Floats:
    """Two limits, and between them the cut-offs of every duct on both sides and any more frequencies, in order."""
    sections = {duct.section for lead in geometry.leads for duct in lead.ducts}
    omega = np.concatenate([np.zeros(0) if more is None else more, *(band_edges(each).level for each in sections)])
    return distinct_between(omega, low, high, TOUCHING * geometry.lattice.frequency_unit)
