"""One step in damping, on the unit square lattice. `latsim.modes.damping` says why and how far."""

from typing import NamedTuple

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import DoubleDouble
from latsim._types import Array, Bools, Floats, Ints
from latsim.model.period import Period
from latsim.modes.damping import pair_up, step_modes
from latsim.modes.sides import place_of
from latsim.modes.square.roots import Family
from latsim.modes.square.search import Search, find_family, near_threshold


class _Step(NamedTuple):
    period: Period
    twins: float
    """0, since one branch crosses no other."""
    search: Search


@helper
def _log_rate(step: _Step, omega2: DoubleDouble, z: DoubleDouble, w: DoubleDouble, kx: float, ky: float) -> complex:
    z_inverse, w_inverse = 1 / z, 1 / w
    value = ((z - 1) * (1 - z_inverse) + (w - 1) * (1 - w_inverse) + omega2).hi
    return (kx * (z - z_inverse).hi + ky * (w - w_inverse).hi) / (value + 1e-150)


@helper
def _move_family(step: _Step, number: int, b: DoubleDouble, omega2: DoubleDouble, old: Array, new: Array) -> bool:
    period = step.period
    search = step.search
    count = len(search.order)
    for k in range(count):
        search.guesses[number, 0, k] = search.guesses[number, 1, k] = old[place_of(period, number, k)].t.hi
    if not find_family(search, number, Family(b, 1 / b, omega2)):
        return False
    for k in range(count):
        search.scratch[k] = search.found[number * count + k].t
    if not pair_up(period, number, old, search.scratch, search.order, step.twins):
        return False
    for k in range(count):
        new[place_of(period, number, k)] = search.found[number * count + search.order[k]]
    return True


@kernel
def try_steps(search: Search, points: Array, roots: Array, wave_vectors: Floats, rows: Ints, dampings: Floats) -> Bools:
    """As `follow` asks. Each point has a row of `wave_vectors`, as in `step_modes`."""
    step = _Step(search.period, 0.0, search)
    moved = np.zeros(len(rows), np.bool_)
    new = roots[0].copy()
    for k in range(len(rows)):
        point = points[rows[k]]
        own = roots[rows[k]]
        moved[k] = step_modes(step, _log_rate, _move_family, point, own, new, wave_vectors[rows[k]], dampings[k])
        point.near_threshold |= near_threshold(search.period, own, point.omega)
    return moved
