"""Finite cracks by the Green's function in double precision, with the loop over waves compiled.

The total opening v solves the Toeplitz system (L * v)(x) = incident opening, by Levinson's recursion. That
recursion can lose digits, so each result comes with a bound from its residual and the adjoint solution.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._double_double import norm2, reciprocal
from latsim._jit import helper, kernel
from latsim._types import EPS, Bools, Complexes
from latsim.modes.square.solver import SquareBatch
from latsim.modes.square.strip import Modes
from latsim.results.answer import ROUNDING_FLOOR, Spectrum

_ENOUGH = 1e-12
"""The error in R that double precision may leave, for up to 300 bonds; it may grow in proportion with more."""

# More digits take a dense LU. Past this length that takes many seconds, and a rough result and its warning do instead.
_LONGEST_DENSE = 3000
_ENOUGH_IF_LONG = 1e-7


class Work(NamedTuple):
    """Arrays for one point. Entry i of a vector belongs to x = i - length."""

    kernel: Complexes
    """L(x) for x from length - 1 down to 1 - length, so that each row of the matrix is a slice."""
    incident: Complexes
    opening: Complexes
    gradient: Complexes
    adjoint: Complexes
    forward: Complexes
    backward: Complexes
    amplitudes: Complexes

    @classmethod
    def empty(cls, length: int, modes: int) -> "Work":
        return cls._make(np.zeros(size, complex) for size in (2 * length - 1, *[length] * 6, modes))


@helper
def levinson(row: Complexes, right: Complexes, x: Complexes, forward: Complexes, backward: Complexes) -> None:
    """Solve T x = right for T[i, j] = row[n - 1 - i + j]; `forward` and `backward` are scratch.

    They hold the first and last column of the inverse of each leading block. Unsigned indices spare the check for a
    negative one, so that the loops run in SIMD.
    """
    n = len(right)
    forward[0] = backward[n - 1] = reciprocal(row[n - 1])
    x[0] = right[0] * forward[0]
    for k in range(1, n):
        start = n - 1 - k
        below, above, missing = 0j, 0j, right[k]
        for j in range(k):
            below += row[np.uint64(start + j)] * forward[j]
            above += row[np.uint64(n + j)] * backward[np.uint64(start + 1 + j)]
            missing -= row[np.uint64(start + j)] * x[j]
        scale = reciprocal(1 - below * above)
        forward[k] = backward[start] = x[k] = 0
        for j in range(k + 1):
            f, b = forward[j] * scale, backward[np.uint64(start + j)] * scale
            forward[j], backward[np.uint64(start + j)] = f - below * b, b - above * f
            x[j] += missing * (b - above * f)


@helper
def _weight(modes: Modes, p: int) -> complex:
    """`residue`, in double precision."""
    period = modes.period
    return reciprocal(modes.roots[p].slope.hi * (period.families if p < period.waves else -period.families))


@helper
def fill_kernel(modes: Modes, omega: float, row: Complexes) -> float:
    """L(x) = G(x + 1, 0) + G(x - 1, 0) + (omega^2 - 2) G(x, 0). Returns the size of the terms summed."""
    middle, size = len(row) // 2, 0.0
    for k in range(len(row)):
        row[k] = 0
    for p in range(len(modes.roots)):
        side = 1 if p < modes.period.waves else -1
        z, w, weight = modes.roots[p].z, modes.roots[p].w.hi, _weight(modes, p)
        decay, drift = z.hi, z.lo * reciprocal(z.hi)  # rounding z would detune the whole crack alike
        if side < 0:
            decay = reciprocal(z.hi)
            drift = (1 - z * decay).hi
        centre = weight * (decay - 1 + 0.5 * omega * omega)
        term = weight * (1 - w) * (1 - reciprocal(w)) * decay
        row[middle] += centre
        size += math.sqrt(norm2(centre) + norm2(term))
        for x in range(1, middle + 1):
            if norm2(term) < 1e-50:
                break
            row[middle - side * x] += term + term * drift * x
            term *= decay
    return size


@helper
def _radiate(modes: Modes, incident: int, work: Work) -> tuple[float, float]:
    """The amplitudes, R and T; and, reversed, the gradient of R / 2 with respect to the opening."""
    n, reflectance, transmittance = len(work.opening), 0.0, 0.0
    for i in range(n):
        work.gradient[i] = 0
    for p in range(len(modes.roots)):
        work.amplitudes[p] = 0
        share = modes.roots[p].flux / modes.roots[incident].flux
        if share == 0:
            continue
        z, w = modes.roots[p].z, modes.roots[p].w
        coupling, total = _weight(modes, p) * ((w.hi - 1) + w.lo), 0j
        for i in range(n):
            total = (total + work.opening[i]) * z.hi
        amplitude = work.amplitudes[p] = coupling * total + (p == incident)
        if share > 0:
            transmittance += share * norm2(amplitude)
            continue
        reflectance -= share * norm2(amplitude)
        term = share * amplitude.conjugate() * coupling
        for i in range(n):
            term *= z.hi
            work.gradient[i] += term
    return reflectance, transmittance


@helper
def _rounding(work: Work, kernel_size: float) -> tuple[float, float]:
    """The error of R, and the relative error of the opening.

    The first column of the inverse, which the recursion leaves, shows a trapped mode that R does not feel.
    The transpose of a Toeplitz matrix is the matrix reversed, so the adjoint comes reversed too.
    """
    n = len(work.opening)
    effect, adjoint, opening, residuals, inverse = 0j, 0.0, 1e-300, 0.0, 0.0
    for i in range(n):
        residual = work.incident[i]
        for j in range(n):
            residual -= work.kernel[np.uint64(n - 1 - i + j)] * work.opening[j]
        effect += residual * work.adjoint[n - 1 - i]
        adjoint += norm2(work.adjoint[i])
        opening += norm2(work.opening[i])
        residuals += norm2(residual)
        inverse += norm2(work.forward[i])
    from_residual = math.sqrt(norm2(effect))
    from_rounded_kernel = EPS * (1 + kernel_size) * math.sqrt(n * adjoint * opening)
    in_opening = (EPS + math.sqrt(residuals / opening)) * math.sqrt(inverse)
    return 2 * (from_residual + from_rounded_kernel), in_opening


@kernel
def sweep_cracks(batch: SquareBatch, work: Work, results: Spectrum, needs_more_digits: Bools) -> None:
    """Solve for every wave, leaving the last in `work`. Those that it is not good enough for are marked."""
    n = len(work.opening)
    enough = _ENOUGH * max(1.0, n / 300) if n <= _LONGEST_DENSE else _ENOUGH_IF_LONG
    for i in range(len(batch.points)):
        point, modes = batch.points[i], Modes(batch.period, batch.roots[i])
        if point.status:
            continue
        incident, kernel_size = point.incident, fill_kernel(modes, point.omega, work.kernel)
        z, w = modes.roots[incident].z.hi, modes.roots[incident].w
        opening = ((1 - w.hi) - w.lo).conjugate()  # 1 - 1 / w: that of the incident wave at x = 0
        for k in range(n - 1, -1, -1):
            opening *= z.conjugate()
            work.incident[k] = opening
        levinson(work.kernel, work.incident, work.opening, work.forward, work.backward)
        reflectance, transmittance = _radiate(modes, incident, work)
        levinson(work.kernel, work.gradient, work.adjoint, work.forward, work.backward)
        error, in_opening = _rounding(work, kernel_size)
        error += abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        results.reflectance[i], results.transmittance[i], results.error[i] = reflectance, transmittance, error
        for p in range(results.amplitudes.shape[1]):
            results.amplitudes[i, p] = work.amplitudes[p]
        needs_more_digits[i] = point.near_threshold or not (error < enough and in_opening < 10 * enough)
