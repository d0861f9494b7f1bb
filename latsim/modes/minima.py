"""The local minima of several functions at once, such as bands, from their samples."""

from collections.abc import Callable

import numpy as np

from latsim._types import EPS, Array, Floats

ROUNDING = 1e-13
"""A change of a quantity of order 1 that may be rounding alone."""

BAND_SAMPLES = 513
"""Along a band, from the centre of the zone to its edge."""

TOUCHING = 1e-11
"""In the lattice's `frequency_unit`: bands that come closer than this cross, and singular frequencies count as one."""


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


def in_column(table: Floats, column: Array) -> Floats:
    return np.take_along_axis(table, column.astype(int)[..., None], axis=-1)[..., 0]


def meetings(bands: Callable[[Floats], Floats], band: int, edge: float) -> Floats:
    """The wave numbers between 0 and `edge` at which one of some bands meets another. They are over the unit."""

    def separations(k: Floats) -> Floats:
        table = bands(k)
        return np.asarray(np.abs(table - table[..., band, None]))

    samples = np.linspace(0, edge, BAND_SAMPLES)
    k, least, _ = minima(lambda k, other: in_column(separations(k), other), samples, separations(samples))
    return np.asarray(k[least < TOUCHING])
