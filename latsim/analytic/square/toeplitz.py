"""Finite cracks by the Green's function in double precision, with the loop over waves compiled.

The total opening v solves the Toeplitz system (L * v)(x) = incident opening, by Levinson's recursion. That
recursion can lose digits, so each result comes with a bound from its residual and the adjoint solution.
Four frequencies are solved together, as `Lanes`.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._double_double import norm2, reciprocal
from latsim._jit import helper, lean_kernel
from latsim._lanes import WIDTH, Lanes, Places, gather, lane_zeros, lanes, run_from, scatter, total
from latsim._types import EPS, Array, Complexes, Floats, Ints
from latsim.modes.square.solver import SquareBatch

_DECAYED = 1e-25
"""Once its term is below this at every frequency, a mode adds nothing further along the crack."""
_FLOOR = 1e-150
"""Keeps a term that has decayed at one frequency from becoming a slow, subnormal number."""


class Work(NamedTuple):
    """Arrays of lanes. Entry i of a vector belongs to x = i - length."""

    kernel: Array
    """L(x) for x from length - 1 down to 1 - length, so that each row of the matrix is a slice."""
    incident: Array
    opening: Array
    gradient: Array
    adjoint: Array
    forward: Array
    backward: Array

    @classmethod
    def empty(cls, length: int) -> "Work":
        return cls(lane_zeros(2 * length - 1), *lane_zeros(6, length))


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
def levinson(row: Array, right: Array, x: Array, forward: Array, backward: Array) -> Lanes:
    """Solve T x = right for T[i, j] = row[n - 1 - i + j]. Returns the last pivot.

    `forward` and `backward` become the first and the last column of the inverse of each leading block, times its pivot.
    Unsigned indices spare the check for a negative one.
    """
    n = len(right)
    pivot = lanes(row[n - 1])
    inverse = reciprocal(pivot)
    forward[0] = backward[n - 1] = lanes(1 + 0j)
    x[0] = right[0] * inverse
    for k in range(1, n):
        start = n - 1 - k
        below, above, missing = lanes(0j), lanes(0j), lanes(right[k])
        for j in range(k):
            below += row[np.uint64(start + j)] * forward[j]
            above += row[np.uint64(n + j)] * backward[np.uint64(start + 1 + j)]
            missing -= row[np.uint64(start + j)] * x[j]
        below, above = below * inverse, above * inverse
        pivot = pivot * (1 - below * above)
        inverse = reciprocal(pivot)
        missing *= inverse
        forward[k] = backward[start] = x[k] = lanes(0j)
        for j in range(k + 1):
            f, b = lanes(forward[j]), lanes(backward[np.uint64(start + j)])
            forward[j], b = f - below * b, b - above * f
            backward[np.uint64(start + j)], x[j] = b, x[j] + missing * b
    return pivot


@helper
def _conjugate(z: Lanes) -> Lanes:
    return complex(z.real, -z.imag)


@helper
def _weight(batch: SquareBatch, points: Places, p: int) -> Lanes:
    """`residue`, in double precision."""
    families = batch.period.families if p < batch.period.waves else -batch.period.families
    return reciprocal(gather(batch.roots[:, p]["slope"], points).hi * families)


@helper
def _fill_kernel(batch: SquareBatch, points: Places, row: Array) -> Lanes:
    """L(x) = G(x + 1, 0) + G(x - 1, 0) + (omega^2 - 2) G(x, 0). Returns the size of the terms summed."""
    middle, size, omega = len(row) // 2, lanes(0.0), gather(batch.points["omega"], points)
    for k in range(len(row)):
        row[k] = lanes(0j)
    for p in range(2 * batch.period.waves):
        side, mode = 1 if p < batch.period.waves else -1, batch.roots[:, p]
        z, w, weight = gather(mode["z"], points), gather(mode["w"], points).hi, _weight(batch, points, p)
        decay, drift = z.hi, z.lo * reciprocal(z.hi)  # rounding z would detune the whole crack alike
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
def _radiate(batch: SquareBatch, waves: _Waves, places: Places, work: Work, results: Results) -> None:
    """The amplitudes, R and T; and, reversed, the gradient of R / 2 with respect to the opening."""
    n, count = len(work.opening), 2 * batch.period.waves
    reflectance, transmittance = lanes(0.0), lanes(0.0)
    points, incident = _taken(waves.point, places), gather(waves.mode, places)
    incident_flux = gather(waves.roots["flux"], _taken(waves.root, places))
    for i in range(n):
        work.gradient[i] = lanes(0j)
    for p in range(count):
        mode = batch.roots[:, p]
        share = gather(mode["flux"], points) / incident_flux
        is_reflected, is_transmitted = share < 0, share > 0
        propagates = is_reflected + is_transmitted
        if not total(propagates):
            continue
        z, w = gather(mode["z"], points).hi, gather(mode["w"], points)
        z = z * propagates + (1 - propagates)  # an evanescent wave could overflow
        coupling, moment = _weight(batch, points, p) * ((w.hi - 1) + w.lo) * propagates, lanes(0j)
        for i in range(n):
            moment = (moment + work.opening[i]) * z
        is_incident = 1 - (incident < p) - (incident > p)
        amplitude = coupling * moment + is_incident
        if results.amplitudes.shape[1]:
            scatter(results.amplitudes[:, p], places, amplitude)
        transmittance += is_transmitted * share * norm2(amplitude)
        reflectance -= is_reflected * share * norm2(amplitude)
        term = is_reflected * share * _conjugate(amplitude) * coupling
        for i in range(n if total(is_reflected) else 0):
            term *= z
            work.gradient[i] += term
    scatter(results.reflectance, places, reflectance)
    scatter(results.transmittance, places, transmittance)


@helper
def _rounding(work: Work, kernel_size: Lanes, pivot: Lanes) -> tuple[Lanes, Lanes]:
    """The error of R, and the relative error of the opening.

    The first column of the inverse, which the recursion leaves, shows a trapped mode that R does not feel.
    The transpose of a Toeplitz matrix is the matrix reversed, so the adjoint comes reversed too.
    """
    n, effect = len(work.opening), lanes(0j)
    adjoint, opening, residuals, first_column = lanes(0.0), lanes(1e-300), lanes(0.0), lanes(0.0)
    for i in range(n):
        residual = lanes(work.incident[i])
        for j in range(n):
            residual -= work.kernel[np.uint64(n - 1 - i + j)] * work.opening[j]
        effect += residual * work.adjoint[n - 1 - i]
        adjoint += norm2(lanes(work.adjoint[i]))
        opening += norm2(lanes(work.opening[i]))
        residuals += norm2(residual)
        first_column += norm2(lanes(work.forward[i]))
    from_residual = math.sqrt(norm2(effect))
    from_rounded_kernel = EPS * (1 + kernel_size) * math.sqrt(n * adjoint * opening)
    in_opening = (EPS + math.sqrt(residuals / opening)) * math.sqrt(first_column / norm2(pivot))
    return 2 * (from_residual + from_rounded_kernel), in_opening


@helper
def _taken(values: Ints, places: Places) -> Places:
    return values[places[0]], values[places[1]], values[places[2]], values[places[3]]


@lean_kernel
def _solve(batch: SquareBatch, waves: _Waves, order: Ints, work: Work, results: Results) -> None:
    n, last_points, kernel_size = len(work.opening), (-1, -1, -1, -1), lanes(0.0)
    for first in range(0, len(order), WIDTH):
        places = _taken(order, run_from(first, len(order)))
        points, incident = _taken(waves.point, places), _taken(waves.root, places)
        if points != last_points:
            last_points, kernel_size = points, _fill_kernel(batch, points, work.kernel)
        z, w = gather(waves.roots["z"], incident).hi, gather(waves.roots["w"], incident)
        opening = _conjugate((1 - w.hi) - w.lo)  # 1 - 1 / w: that of the incident wave at x = 0
        for i in range(n - 1, -1, -1):
            opening *= _conjugate(z)
            work.incident[i] = opening
        levinson(work.kernel, work.incident, work.opening, work.forward, work.backward)
        _radiate(batch, waves, places, work, results)
        pivot = levinson(work.kernel, work.gradient, work.adjoint, work.forward, work.backward)
        error, in_opening = _rounding(work, kernel_size, pivot)
        scatter(results.error, places, error)
        scatter(results.opening_error, places, in_opening)
        for i in range(results.opening.shape[1]):
            scatter(results.opening[:, i], places, lanes(work.opening[i]))


def _order(point: Ints) -> Ints:
    """The waves in such an order that each lane keeps its point, and so its kernel, for as long as it can."""
    first = np.flatnonzero(np.diff(point, prepend=-1))
    counts = np.diff(first, append=len(point))
    by_lane = np.minimum(np.arange(len(first) + -len(first) % WIDTH), len(first) - 1).reshape(-1, WIDTH)
    rounds = counts[by_lane].max(axis=1)
    turn = np.arange(rounds.sum()) - np.repeat(np.cumsum(rounds) - rounds, rounds)
    by_lane = np.repeat(by_lane, rounds, axis=0)
    return np.asarray(first[by_lane] + np.minimum(turn[:, None], counts[by_lane] - 1)).ravel()


def solve_cracks(batch: SquareBatch, point: Ints, incident: Ints, work: Work, *, amplitudes: bool) -> Results:
    """For the mode `incident[k]` of `point[k]`, with the points in order. The opening is kept of one wave alone."""
    count, modes = len(point), batch.roots.shape[1]
    reflectance, transmittance, error, opening_error = np.empty((4, count))
    by_mode = np.zeros((count, modes if amplitudes else 0), complex)
    opening = np.empty((count, len(work.opening) if count == 1 else 0), complex)
    results = Results(reflectance, transmittance, error, opening_error, by_mode, opening)
    waves = _Waves(point, incident.astype(float), point * modes + incident, batch.roots.reshape(-1))
    _solve(batch, waves, _order(point) if (point[1:] == point[:-1]).any() else np.arange(count), work, results)
    return results
