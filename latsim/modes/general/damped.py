"""One step in damping, on any lattice. `latsim.modes.damping` says why and how far."""

import math
from typing import NamedTuple

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, ZERO, DoubleDouble, reciprocal
from latsim._types import Array, Bools, Floats, Ints
from latsim.model.period import Period
from latsim.modes.damping import pair_up, step_modes
from latsim.modes.general.cell import factorise_at, solve_in_place
from latsim.modes.general.far_roots import turn
from latsim.modes.general.roots import FARTHEST_IN_DOUBLE, Family
from latsim.modes.general.strip import Search, StripModes, describe, file_mode, find_roots, near_threshold
from latsim.modes.sides import place_of

_TWINS = 1e-12
"""Roots that are closer than this are those of a crossing, and their waves are told apart by their polarisations."""


class _Step(NamedTuple):
    """A search, with room for the modes of one point."""

    period: Period
    twins: float
    search: Search
    new: StripModes
    inertia: Array
    """m v, for the polarisation v of the incident wave."""


@helper
def _log_rate(step: _Step, omega2: DoubleDouble, z: DoubleDouble, w: DoubleDouble, kx: float, ky: float) -> complex:
    """For f = 1 / (v^H m A^-1 m v). Unlike det A, it has no zero for a branch that coincides with the incident one."""
    cell = step.search.cell
    response = step.search.vectors[0]
    change = step.search.vectors[1]
    factorise_at(cell, omega2, z, w, kx, ky)
    for i in range(len(response)):
        response[i] = step.inertia[i]
    solve_in_place(cell, response)
    for i in range(len(response)):
        change[i] = ZERO
        for j in range(len(response)):
            change[i] = change[i] + cell.derivative[i, j] * response[j]
    solve_in_place(cell, change)
    above = below = 0j
    for i in range(len(response)):
        above += step.inertia[i].hi.conjugate() * change[i].hi
        below += step.inertia[i].hi.conjugate() * response[i].hi
    return above * reciprocal(below)


@helper
def _move_family(step: _Step, number: int, b: DoubleDouble, omega2: DoubleDouble, old: Array, new: Array) -> bool:
    period = step.period
    search = step.search
    order = search.order
    family = Family(period.n, period.m, period.degree, period.reach, b, omega2)
    twins = step.twins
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
        describe(search, family, order[k])
        file_mode(search, step.new, 0, place_of(period, number, k))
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
    """As `follow` asks; `new` is scratch for one point. Each point has a row of `wave_vectors`, as in `step_modes`."""
    mass = search.cell.mass
    step = _Step(search.period, _TWINS if len(mass) > 1 else 0.0, search, new, np.empty(len(mass), DOUBLE_DOUBLE))
    moved = np.zeros(len(rows), np.bool_)
    for k in range(len(rows)):
        row = rows[k]
        point = points[row]
        own = modes.roots[row]
        for i in range(len(mass)):
            step.inertia[i] = modes.polarisation[row, point.incident, i] * mass[i]
        turn(search.cell, step.inertia, False)
        moved[k] = step_modes(step, _log_rate, _move_family, point, own, new.roots[0], wave_vectors[row], dampings[k])
        if moved[k]:
            for p in range(len(own)):
                for i in range(len(mass)):
                    modes.polarisation[row, p, i] = new.polarisation[0, p, i]
                    modes.excitation[row, p, i] = new.excitation[0, p, i]
            point.near_threshold |= near_threshold(search, own, point.omega)
    return moved
