"""Finite cracks by the Green's function in double precision, with the loop over waves compiled.

The total opening v solves the Toeplitz system (L * v)(x) = incident opening, by Levinson's recursion. That
recursion can lose digits, so each result comes with a bound from its residual and the adjoint solution.
Four frequencies are solved together, as `Lanes`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from latsim._jit import helper, lean_kernel
from latsim._numbers.double_double import norm2, reciprocal
from latsim._numbers.lanes import WIDTH, Lanes, Places, gather, lane_zeros, lanes, scatter, total
from latsim._types import EPS, Array, Complexes, Floats, Ints
from latsim.analytic.square.levinson import dot, levinson
from latsim.modes.square.solver import SquareBatch

_SHARED_ENTRIES = 600
"""Waves share one recursion while their vectors have no more entries than this, and so stay in the cache."""
_DECAYED = 1e-25
"""Once its term is below this at every frequency, a mode adds nothing further along the crack."""
_FLOOR = 1e-150
"""Keeps a term that has decayed at one frequency from becoming a slow, subnormal number."""


class Work(NamedTuple):
    """Arrays of lanes. Entry i of a vector belongs to x = i - length."""

    kernel: Array
    """L(x) for x from length - 1 down to 1 - length, so that each row of the matrix is a slice."""
    forward: Array
    backward: Array
    powers: Array
    """z^-x of one mode."""
    incident: Array
    """This and all that follow have a row for each of the waves that share the kernel."""
    opening: Array
    gradient: Array
    adjoint: Array
    reflectance: Array
    transmittance: Array

    @classmethod
    def empty(cls, length: int) -> "Work":
        waves = 1 + _SHARED_ENTRIES // length
        return cls(
            lane_zeros(2 * length - 1), *lane_zeros(3, length), *lane_zeros(4, waves, length), *lane_zeros(2, waves)
        )


class _Waves(NamedTuple):
    """An entry for each incident wave."""

    point: Ints
    mode: Floats
    """Its number at that point."""
    root: Ints
    """Its place in the next."""
    roots: Array
    """Those of all points, one after another."""


class Results(NamedTuple):
    """An entry for each incident wave."""

    reflectance: Floats
    transmittance: Floats
    error: Floats
    """Of R, through rounding."""
    opening_error: Floats
    """Relative."""
    amplitudes: Complexes
    """A row each, which has no columns if they are not wanted."""
    opening: Complexes
    """Likewise."""


@helper
def _conjugate(z: Lanes) -> Lanes:
    return complex(z.real, -z.imag)


@helper
def _weight(batch: SquareBatch, points: Places, p: int) -> Lanes:
    """That of mode p in the Green's function, in double precision."""
    families = batch.period.families if p < batch.period.waves else -batch.period.families
    return reciprocal(gather(batch.roots[:, p]["slope"], points).hi * families)


@helper
def _fill_kernel(batch: SquareBatch, points: Places, row: Array) -> Lanes:
    """L(x) = G(x + 1, 0) + G(x - 1, 0) + (omega^2 - 2) G(x, 0). Returns the size of the terms summed."""
    middle = len(row) // 2
    size = lanes(0.0)
    omega = gather(batch.points["omega"], points)
    for k in range(len(row)):
        row[k] = lanes(0j)
    for p in range(2 * batch.period.waves):
        side = 1 if p < batch.period.waves else -1
        mode = batch.roots[:, p]
        z, w = gather(mode["z"], points), gather(mode["w"], points).hi
        weight = _weight(batch, points, p)
        decay = z.hi
        drift = z.lo * reciprocal(z.hi)  # rounding z would detune the whole crack alike
        if side < 0:
            decay = reciprocal(z.hi)
            drift = (1 - z * decay).hi
        centre = weight * (decay - 1 + 0.5 * omega * omega)
        term = weight * (1 - w) * (1 - reciprocal(w)) * decay
        row[middle] += centre
        size += math.sqrt(norm2(centre) + norm2(term))
        for x in range(1, middle + 1):
            if x % 8 == 0 and total(norm2(term)) < _DECAYED * _DECAYED:
                break
            row[np.uint64(middle - side * x)] += term * complex(1 + drift.real * x, drift.imag * x)
            term = term * decay + _FLOOR
    return size


@helper
def _taken(values: Ints, places: Any) -> Places:
    return values[places[0]], values[places[1]], values[places[2]], values[places[3]]


@helper
def _places(row: Ints) -> Places:
    return row[0], row[1], row[2], row[3]


@helper
def _fill_powers(z: Lanes, first: Lanes, powers: Array) -> None:
    """first * z^-x."""
    for i in range(len(powers) - 1, -1, -1):
        first *= z
        powers[i] = first


@helper
def _radiate(batch: SquareBatch, waves: _Waves, turns: Ints, work: Work, results: Results) -> None:
    """The amplitudes, R and T; and, reversed, the gradient of R / 2 with respect to the opening."""
    n = len(work.powers)
    points = _taken(waves.point, turns[0])
    for k in range(len(turns)):
        work.reflectance[k] = work.transmittance[k] = lanes(0j)
        for i in range(n):
            work.gradient[k, i] = lanes(0j)
    for p in range(2 * batch.period.waves):
        mode = batch.roots[:, p]
        flux = gather(mode["flux"], points)
        propagates = (flux < 0) + (flux > 0)
        if not total(propagates):
            continue
        z, w = gather(mode["z"], points).hi, gather(mode["w"], points)
        coupling = _weight(batch, points, p) * ((w.hi - 1) + w.lo) * propagates
        _fill_powers(z * propagates, coupling, work.powers)
        for k in range(len(turns)):
            share = flux / gather(waves.roots["flux"], _taken(waves.root, turns[k]))
            incident = gather(waves.mode, _places(turns[k]))
            is_incident = 1 - (incident < p) - (incident > p)
            amplitude = dot(work.powers, work.opening[k]) + is_incident
            if results.amplitudes.shape[1]:
                scatter(results.amplitudes[:, p], _places(turns[k]), amplitude)
            work.transmittance[k] += (share > 0) * share * norm2(amplitude)
            work.reflectance[k] -= (share < 0) * share * norm2(amplitude)
            weight = (share < 0) * share * _conjugate(amplitude)
            gradient = work.gradient[k]
            if total(share < 0):
                for i in range(n):
                    gradient[i] += weight * work.powers[np.uintp(n - 1 - i)]


@helper
def _squared_length(vector: Array) -> Lanes:
    squares = lanes(1e-300)
    for i in range(len(vector)):
        squares += norm2(lanes(vector[i]))
    return squares


@helper
def _rounding(work: Work, k: int, kernel_size: Lanes, pivot: Lanes) -> tuple[Lanes, Lanes]:
    """For wave k: the error of R, and the relative error of the opening.

    The first column of the inverse, which the recursion leaves, shows a trapped mode that R does not feel.
    The transpose of a Toeplitz matrix is the matrix reversed, so the adjoint comes reversed too.
    """
    n = len(work.powers)
    effect = lanes(0j)
    residuals = lanes(0.0)
    for i in range(n):
        residual = work.incident[k, i] - dot(work.kernel[n - 1 - i :], work.opening[k])
        effect += residual * work.adjoint[k, n - 1 - i]
        residuals += norm2(residual)
    opening = _squared_length(work.opening[k])
    first_column = _squared_length(work.forward) / norm2(pivot)
    from_rounded_kernel = EPS * (1 + kernel_size) * math.sqrt(n * _squared_length(work.adjoint[k]) * opening)
    in_opening = (EPS + math.sqrt(residuals / opening)) * math.sqrt(first_column)
    return 2 * (math.sqrt(norm2(effect)) + from_rounded_kernel), in_opening


@helper
def _solve_turns(batch: SquareBatch, waves: _Waves, turns: Ints, work: Work, results: Results) -> None:
    """Each row of `turns` has a wave for each lane, and each lane stays at one point."""
    count = len(turns)
    kernel_size = _fill_kernel(batch, _taken(waves.point, turns[0]), work.kernel)
    for k in range(count):
        incident = _taken(waves.root, turns[k])
        z, w = gather(waves.roots["z"], incident).hi, gather(waves.roots["w"], incident)
        at_tip = _conjugate((1 - w.hi) - w.lo)  # 1 - 1 / w: the opening of the incident wave at x = 0
        _fill_powers(_conjugate(z), at_tip, work.incident[k])
    levinson(work.kernel, work.incident[:count], work.opening, work.forward, work.backward)
    _radiate(batch, waves, turns, work, results)
    pivot = levinson(work.kernel, work.gradient[:count], work.adjoint, work.forward, work.backward)
    for k in range(count):
        places = _places(turns[k])
        error, in_opening = _rounding(work, k, kernel_size, pivot)
        scatter(results.reflectance, places, lanes(work.reflectance[k]).real)
        scatter(results.transmittance, places, lanes(work.transmittance[k]).real)
        scatter(results.error, places, error)
        scatter(results.opening_error, places, in_opening)
        for i in range(results.opening.shape[1]):
            scatter(results.opening[:, i], places, lanes(work.opening[k, i]))


@lean_kernel
def _solve(batch: SquareBatch, waves: _Waves, turns: Ints, work: Work, results: Results) -> None:
    first = 0
    for stop in range(1, len(turns) + 1):
        is_full = stop == len(turns) or stop - first == len(work.opening)
        if is_full or waves.point[turns[stop, 0]] != waves.point[turns[first, 0]]:
            _solve_turns(batch, waves, turns[first:stop], work, results)
            first = stop


def _turns(point: Ints) -> Ints:
    """The waves in rows of four, so that each lane keeps its point for as long as it can. Spare lanes repeat a wave."""
    if not (point[1:] == point[:-1]).any():
        return _in_fours(len(point))
    first = np.flatnonzero(np.diff(point, prepend=-1))
    counts = np.diff(first, append=len(point))
    by_lane = _in_fours(len(first))
    rounds = counts[by_lane].max(axis=1)
    turn = np.arange(rounds.sum()) - np.repeat(np.cumsum(rounds) - rounds, rounds)
    by_lane = np.repeat(by_lane, rounds, axis=0)
    return np.asarray(first[by_lane] + np.minimum(turn[:, None], counts[by_lane] - 1))


def _in_fours(count: int) -> Ints:
    return np.minimum(np.arange(count + -count % WIDTH), count - 1).reshape(-1, WIDTH)


def solve_cracks(batch: SquareBatch, point: Ints, incident: Ints, work: Work, *, amplitudes: bool) -> Results:
    """For the mode `incident[k]` of `point[k]`, with the points in order. The opening is kept of one wave alone."""
    count = len(point)
    modes = batch.roots.shape[1]
    reflectance, transmittance, error, opening_error = np.empty((4, count))
    by_mode = np.zeros((count, modes if amplitudes else 0), complex)
    opening = np.empty((count, len(work.powers) if count == 1 else 0), complex)
    results = Results(reflectance, transmittance, error, opening_error, by_mode, opening)
    waves = _Waves(point, incident.astype(float), point * modes + incident, batch.roots.reshape(-1))
    _solve(batch, waves, _turns(point), work, results)
    return results
