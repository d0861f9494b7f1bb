"""Damping: following the modes of the strip as Im omega grows from 0.

Each mode keeps the side, and the flux, that it has without damping. Its modulus cannot tell the side: a damped plane
wave has a complex Floquet phase, with which an outgoing wave may well grow. So the roots are followed in steps, each so
short that no root can be taken for another.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from latsim._jit import helper
from latsim._numbers.double_double import ONE, DoubleDouble, norm2, power, precise, reciprocal, unit
from latsim._types import Array, Bools, Floats, Ints
from latsim.errors import Status
from latsim.model.period import Period
from latsim.modes.sides import place_of, squared

_MOST_STEPS = 1000
"""Most points take one or two. From a threshold the damping doubles at each step, from 1e-18 of omega."""

_MOST_CHANGE = 0.4
"""In one step, the gap between two roots may change by this fraction, and a wave number by this many radians."""

_GONE = 5.0
"""A wave that falls by so many e-folds along one spring may move freely, as long as it stays clear of the others."""

_SETTLED_STRETCH = 1e-14
"""Newton's method for the incident wave ends with a step below this, which leaves an error of its square."""

_CONTRACTION = 0.25
"""If each step of Newton's method is less than this fraction of the last, it is heading for the nearest root."""


def follow(points: Array, damping: float, try_steps: Callable[[Ints, Floats], Bools]) -> None:
    """Bring each point whose status is OK to the damping, or mark it as FAILED.

    `try_steps(rows, dampings)` moves each of those points to its damping if that is safe, and says which it moved.
    """
    rows = np.flatnonzero(points["status"] == Status.OK)
    step = np.full(len(rows), damping)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            return
        moved = try_steps(rows, np.minimum(points["damping"][rows] + step, damping))
        step *= np.where(moved, 2, 0.25)
        reached = points["damping"][rows]
        is_stuck = step < np.maximum(1e-15 * reached, 1e-40 * damping)
        _give_up(points, rows[is_stuck])
        goes_on = (reached < damping) & ~is_stuck
        rows = rows[goes_on]
        step = step[goes_on]
    _give_up(points, rows)


def _give_up(points: Array, rows: Ints) -> None:
    """The error says that the modes were found and then lost, which the last bits of omega will not mend."""
    points["status"][rows] = Status.FAILED
    points["mode_error"][rows] = math.inf


@helper
def _phasor(angle: complex) -> DoubleDouble:
    """exp(i angle), where a small angle keeps its 16 digits."""
    return unit(angle.real) * (ONE + math.expm1(-angle.imag))


@helper
def _gap(a: DoubleDouble, b: DoubleDouble) -> complex:
    """a / b - 1."""
    return (a - b).hi * reciprocal(b.hi)


@helper
def _gap_changes_by(old: DoubleDouble, other_old: DoubleDouble, new: DoubleDouble, other_new: DoubleDouble) -> float:
    """The square of the relative change in the gap between two roots, measured by the larger of them."""
    if norm2(old.hi) > norm2(other_old.hi):
        old, other_old, new, other_new = other_old, old, other_new, new
    before = _gap(old, other_old)
    return norm2(_gap(new, other_new) - before) / (norm2(before) + 1e-100)


@helper
def _nearest_other(period: Period, family: int, modes: Array, k: int) -> int:
    t = precise(modes[place_of(period, family, k)].t)
    nearest = k
    least = math.inf
    for other in range(2 * period.degree):
        distance = norm2(_gap(precise(modes[place_of(period, family, other)].t), t))
        if other != k and distance < least:
            nearest = other
            least = distance
    return nearest


@helper
def pair_up(period: Period, family: int, modes: Array, found: Array, order: Ints, twins: float) -> bool:
    """Fill in `order`, so that found[order[k]] continues root k of a family. Returns whether that is beyond doubt.

    `found` was searched for from the roots in `modes`, and so has their order. Only two that are close together may
    have changed places, as they can move much further than they are apart. Roots that are closer than `twins` may
    change places, if the caller can tell their waves apart afterwards.
    """
    count = len(order)
    for k in range(count):
        order[k] = k
    for k in range(count):
        other = _nearest_other(period, family, modes, k)
        if other > k and _nearest_other(period, family, modes, other) == k:
            old = precise(modes[place_of(period, family, k)].t)
            other_old = precise(modes[place_of(period, family, other)].t)
            new = precise(found[k])
            other_new = precise(found[other])
            if _gap_changes_by(old, other_old, other_new, new) < _gap_changes_by(old, other_old, new, other_new):
                order[k], order[other] = other, k

    for k in range(count):
        mode = modes[place_of(period, family, k)]
        new = precise(found[order[k]])
        old = precise(mode.t)
        is_gone = mode.flux == 0 and abs(math.log(norm2(old.hi))) * period.reach > 2 * _GONE
        if not (is_gone or norm2(_gap(new, old)) * period.reach**2 < _MOST_CHANGE**2):
            return False
        for j in range(k):
            other = modes[place_of(period, family, j)]
            interchangeable = mode.flux == 0 and other.flux == 0 and (j < period.degree) == (k < period.degree)
            interchangeable |= norm2(_gap(old, precise(other.t))) * period.reach**2 < twins**2
            change = _gap_changes_by(old, precise(other.t), new, precise(found[order[j]]))
            if not (interchangeable or change < _MOST_CHANGE**2):
                return False
    return True


@helper
def _continue_mode(old: Any, new: Any) -> None:
    """Give a mode that has been moved the flux that it had, and add the move to its shift."""
    new.flux = old.flux
    new.shift = old.shift - 1j * cmath.log(new.t.hi * reciprocal(old.t.hi))


@helper
def _holds_the_incident_wave(period: Period, modes: Array, incident: int, t: DoubleDouble, twins: float) -> bool:
    """Whether mode `incident` is the one of family 0 that is nearest to the root t, or is a twin of that."""
    least = math.inf
    for k in range(2 * period.degree):
        least = min(least, abs((modes[place_of(period, 0, k)].t - t).hi))
    distance: float = abs((modes[incident].t - t).hi)
    return distance <= least + twins


@helper
def _shift_phase(period: Period, point: Any, old_b: DoubleDouble, new_b: DoubleDouble) -> None:
    """Follow the Floquet phase of a point, with its whole turns, as b^N moves."""
    estimate = point.phase_shift - 1j * period.spacing * cmath.log((new_b / old_b).hi)
    rest = power(new_b, period.spacing).hi * cmath.exp(-1j * (point.phase + estimate))
    point.phase_shift = estimate - 1j * cmath.log(rest)


@helper
def _incident_wave(
    search: Any, period: Period, log_rate: Any, omega2: DoubleDouble, mode: Any, kx: float, ky: float
) -> tuple[bool, DoubleDouble, DoubleDouble]:
    """Stretch the wave vector of a mode along (kx, ky) until it has omega2. Returns whether it did, t and b."""
    t, w = precise(mode.t), precise(mode.w)
    longest = math.inf
    while True:
        stretch = 1j / (log_rate(search, omega2, power(t, period.n), w, kx, ky) + 1e-300)
        t = t * _phasor(stretch * kx / period.n)
        w = w * _phasor(stretch * ky)
        if not _SETTLED_STRETCH < abs(stretch) < longest:
            return abs(stretch) <= _SETTLED_STRETCH, t, w * power(t, period.m)
        longest = _CONTRACTION * abs(stretch)


@helper
def step_modes(
    search: Any,
    log_rate: Any,
    move_family: Any,
    point: Any,
    old: Array,
    new: Array,
    wave_vector: Floats,
    damping: float,
) -> bool:
    """Move the modes of a point to a damping if that is safe, and say whether it was. `new` is scratch.

    `wave_vector` is (kx, ky) of its incident wave, or 0 if its Floquet phase is fixed. Each path gives its `search`,
    which holds the `period` and the `twins` of `pair_up`, and two compiled functions:

    - log_rate(search, omega2, z, w, kx, ky) is (kx z d/dz + ky w d/dw) log f, for an f that has a simple zero at the
      incident wave;
    - move_family(search, number, b, omega2, old, new) fills in one family of `new` with the modes that continue those
      of `old`, and says whether that was safe.
    """
    period = search.period
    kx, ky = wave_vector[0], wave_vector[1]
    omega2 = squared(complex(point.omega, damping))
    phase_moves = kx != 0 or ky != 0
    safe = True
    t, b = ONE, precise(old[0].b)
    if phase_moves:
        safe, t, b = _incident_wave(search, period, log_rate, omega2, old[point.incident], kx, ky)
    for number in range(period.families):
        own = precise(old[number * period.degree].b)
        own = own * (b / old[0].b) if phase_moves else own
        safe = safe and move_family(search, number, own, omega2, old, new)
    if not safe or (phase_moves and not _holds_the_incident_wave(period, new, point.incident, t, search.twins)):
        return False

    if phase_moves:
        _shift_phase(period, point, precise(old[0].b), b)
    for p in range(len(old)):
        _continue_mode(old[p], new[p])
        old[p] = new[p]
    point.damping = damping
    return True
