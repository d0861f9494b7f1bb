"""One step in damping, on any lattice. `latsim.modes.damping` says why and how far."""

import math

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import ONE, DoubleDouble, power, precise
from latsim._types import Array, Bools, Floats, Ints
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
from latsim.modes.general.cell import factorise_at, log_derivative
from latsim.modes.general.roots import FARTHEST_IN_DOUBLE, Family
from latsim.modes.general.strip import Search, StripModes, describe, file_mode, find_roots, near_threshold
from latsim.modes.sides import squared

_TWINS = 1e-12
"""Roots that are closer than this are those of a crossing, and their waves are told apart by their polarisations."""


@helper
def _incident_wave(
    search: Search, omega2: DoubleDouble, t: DoubleDouble, w: DoubleDouble, kx: float, ky: float
) -> tuple[bool, DoubleDouble, DoubleDouble]:
    """From (t, w), stretch the wave vector along (kx, ky) until it has omega2. Returns whether it did, t and b."""
    period = search.period
    longest = math.inf
    while True:
        factorise_at(search.cell, omega2, power(t, period.n), w, kx, ky)
        stretch = 1j / (log_derivative(search.cell) + 1e-300)
        t = t * phasor(stretch * kx / period.n)
        w = w * phasor(stretch * ky)
        if not SETTLED_STRETCH < abs(stretch) < longest:
            return abs(stretch) <= SETTLED_STRETCH, t, w * power(t, period.m)
        longest = CONTRACTION * abs(stretch)


@helper
def _move_family(search: Search, family: Family, number: int, old: Array, new: StripModes, order: Ints) -> bool:
    """Fill in one family of `new` with the roots that continue those of `old`. Returns whether that was safe."""
    period = search.period
    twins = _TWINS if len(search.cell.mass) > 1 else 0.0
    for k in range(len(order)):
        t = old[place_of(period, number, k)].t.hi
        within_reach = min(max(abs(t), 1 / FARTHEST_IN_DOUBLE), FARTHEST_IN_DOUBLE)
        guess = t * (within_reach / abs(t))
        for j in range(k):  # two guesses that start together would stay together
            if abs(guess - search.guesses[number, 0, j]) < twins * within_reach:
                guess *= 1 + 1e3 * twins * complex(math.cos(k), math.sin(k))
        search.guesses[number, 0, k] = search.guesses[number, 1, k] = guess
    if not (find_roots(search, family, number) and pair_up(period, number, old, search.found, order, twins)):
        return False
    for k in range(len(order)):
        p = place_of(period, number, k)
        describe(search, family, order[k])
        file_mode(search, new, 0, p)
        continue_mode(old[p], new.roots[0, p])
    return True


@kernel
def try_steps(
    search: Search,
    points: Array,
    modes: StripModes,
    new: StripModes,
    wave_vectors: Floats,
    rows: Ints,
    dampings: Floats,
) -> Bools:
    """As `follow` asks; `new` is scratch for one point.

    A point's row of `wave_vectors` is (kx, ky) of its incident wave, or 0 if its Floquet phase is fixed.
    """
    period = search.period
    moved = np.zeros(len(rows), np.bool_)
    order = np.empty(2 * period.degree, np.int64)
    for k in range(len(rows)):
        row = rows[k]
        point = points[row]
        old = modes.roots[row]
        kx, ky = wave_vectors[row, 0], wave_vectors[row, 1]
        omega2 = squared(complex(point.omega, dampings[k]))
        phase_moves = kx != 0 or ky != 0
        safe = True
        t, b = ONE, precise(old[0].b)
        if phase_moves:
            incident = old[point.incident]
            safe, t, b = _incident_wave(search, omega2, precise(incident.t), precise(incident.w), kx, ky)
        for j in range(period.families):
            own = precise(old[j * period.degree].b)
            own = own * (b / old[0].b) if phase_moves else own
            family = Family(period.n, period.m, period.degree, period.reach, own, omega2)
            safe = safe and _move_family(search, family, j, old, new, order)
        if not safe or (phase_moves and not holds_the_incident_wave(period, new.roots[0], point.incident, t)):
            continue

        if phase_moves:
            shift_phase(period, point, precise(old[0].b), b)
        for p in range(len(old)):
            old[p] = new.roots[0, p]
            for i in range(modes.polarisation.shape[2]):
                modes.polarisation[row, p, i] = new.polarisation[0, p, i]
                modes.excitation[row, p, i] = new.excitation[0, p, i]
        point.near_threshold |= near_threshold(search, old, point.omega)
        point.damping = dampings[k]
        moved[k] = True
    return moved
