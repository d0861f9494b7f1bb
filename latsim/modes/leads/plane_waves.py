"""exp(i (kx x + ky y)) on many sites, with few sines and cosines."""

import math

import numpy as np

from latsim._jit import helper, lean_kernel
from latsim._types import Complexes, Ints

_STEP = 8
"""A coordinate is a multiple of this and a remainder, and each has a table of phase factors."""


@helper
def _phase_factor(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@helper
def _turn(k: float, along: Ints, values: Complexes, tables: Complexes) -> None:
    """Multiply the values by exp(i k along). A site gets the same bits whichever others are with it."""
    fine = tables[:_STEP]
    coarse = tables[_STEP:]
    fine[0], fine[1] = 1, _phase_factor(k)
    for remainder in range(2, _STEP):
        fine[remainder] = fine[remainder // 2] * fine[remainder - remainder // 2]
    low = high = along[0] // _STEP
    for each in along:
        low, high = min(low, each // _STEP), max(high, each // _STEP)
    has_table = high - low < len(coarse)
    if has_table:
        for j in range(high - low + 1):
            coarse[j] = _phase_factor(k * (_STEP * (low + j)))
    for i in range(len(along)):
        multiple = along[i] // _STEP
        factor = coarse[np.uintp(multiple - low)] if has_table else _phase_factor(k * (_STEP * multiple))
        values[i] *= factor * fine[np.uintp(along[i] - _STEP * multiple)]


@lean_kernel
def _fill(kx: Complexes, ky: Complexes, x: Ints, y: Ints, waves: Complexes, tables: Complexes) -> None:
    for j in range(len(waves) if len(x) else 0):
        decays = kx[j].imag != 0 or ky[j].imag != 0
        for i in range(len(x)):
            waves[j, i] = math.exp(-kx[j].imag * x[i] - ky[j].imag * y[i]) if decays else 1.0
        _turn(kx[j].real, x, waves[j], tables)
        _turn(ky[j].real, y, waves[j], tables)


def plane_waves(kx: Complexes, ky: Complexes, x: Ints, y: Ints) -> Complexes:
    """A row for each wave, and a column for each site."""
    waves = np.empty((len(kx), len(x)), complex)
    tables = np.empty(_STEP + len(x), complex)
    _fill(kx, ky, np.ascontiguousarray(x), np.ascontiguousarray(y), waves, tables)
    return waves
