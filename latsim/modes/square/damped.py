"""One step in damping, on the unit square lattice. `latsim.modes.damping` says why and how far."""

import math

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import ONE, DoubleDouble, power, precise
from latsim._types import Array, Bools, Floats, Ints
from latsim.model.period import Period
from latsim.modes.damping import (
    CONTRACTION,
    SETTLED_STRETCH,
    continue_mode,
    holds_the_incident_wave,
    pair_up,
    phasor,
    place_of,
    shift_phase,
)
from latsim.modes.sides import squared
from latsim.modes.square.incidence import near_threshold
from latsim.modes.square.roots import Family
from latsim.modes.square.search import Search, find_family
from latsim.modes.square.strip import find_duct


@helper
def _incident_wave(
    period: Period, omega2: DoubleDouble, t: DoubleDouble, w: DoubleDouble, kx: float, ky: float
) -> tuple[bool, DoubleDouble, DoubleDouble]:
    """From (t, w), stretch the wave vector along (kx, ky) until it has omega2. Returns whether it did, t and b."""
    longest = math.inf
    while True:
        z = power(t, period.n)
        z_inverse, w_inverse = 1 / z, 1 / w
        value = ((z - 1) * (1 - z_inverse) + (w - 1) * (1 - w_inverse) + omega2).hi
        stretch = 1j * value / (kx * (z - z_inverse).hi + ky * (w - w_inverse).hi + 1e-300)
        t = t * phasor(stretch * kx / period.n)
        w = w * phasor(stretch * ky)
        if not SETTLED_STRETCH < abs(stretch) < longest:
            return abs(stretch) <= SETTLED_STRETCH, t, w * power(t, period.m)
        longest = CONTRACTION * abs(stretch)


@helper
def _move_family(
    search: Search, period: Period, number: int, family: Family, old: Array, new: Array, order: Ints
) -> bool:
    """Fill in one family of `new` with the roots that continue those of `old`. Returns whether that was safe."""
    count = len(order)
    for k in range(count):
        search.guesses[number, 0, k] = search.guesses[number, 1, k] = old[place_of(period, number, k)].t.hi
    if not find_family(search, period, number, family):
        return False
    for k in range(count):
        search.scratch[k] = search.found[number * count + k].t
    if not pair_up(period, number, old, search.scratch, order, 0.0):
        return False
    for k in range(count):
        p = place_of(period, number, k)
        new[p] = search.found[number * count + order[k]]
        continue_mode(old[p], new[p])
    return True


@kernel
def try_steps(
    search: Search,
    period: Period,
    points: Array,
    roots: Array,
    ducts: Array,
    wave_vectors: Floats,
    rows: Ints,
    dampings: Floats,
) -> Bools:
    """As `follow` asks.

    A point's row of `wave_vectors` is (kx, ky) of its incident wave, or 0 if its Floquet phase is fixed.
    """
    moved = np.zeros(len(rows), np.bool_)
    order = np.empty(2 * period.degree, np.int64)
    new = roots[0].copy()
    new_duct = ducts[0].copy()
    for k in range(len(rows)):
        point = points[rows[k]]
        old = roots[rows[k]]
        duct = ducts[rows[k]]
        kx, ky = wave_vectors[rows[k], 0], wave_vectors[rows[k], 1]
        omega2 = squared(complex(point.omega, dampings[k]))
        phase_moves = kx != 0 or ky != 0
        safe = True
        t, b = ONE, precise(old[0].b)
        if phase_moves:
            incident = old[point.incident]
            safe, t, b = _incident_wave(period, omega2, precise(incident.t), precise(incident.w), kx, ky)
        for j in range(period.families):
            own = precise(old[j * period.degree].b)
            own = own * (b / old[0].b) if phase_moves else own
            safe = safe and _move_family(search, period, j, Family(own, 1 / own, omega2), old, new, order)
        if not safe or (phase_moves and not holds_the_incident_wave(period, new, point.incident, t)):
            continue

        if phase_moves:
            shift_phase(period, point, precise(old[0].b), b)
        for p in range(len(new)):
            old[p] = new[p]
        find_duct(omega2, search.cut_offs, new_duct)
        for j in range(len(duct)):
            duct[j].zeta = new_duct[j].zeta
        point.near_threshold |= near_threshold(period, old, duct, point.omega)
        point.damping = dampings[k]
        moved[k] = True
    return moved
