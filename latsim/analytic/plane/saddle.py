"""G of the unit square lattice far from its source, by the straight path of steepest descent through its one saddle."""

import numpy as np
from numpy.polynomial.hermite import hermgauss

from latsim._types import Bools, Complexes, Ints
from latsim.modes.plane.square import across, curvature, mirrored, stationary_k

SECONDS_PER_SITE = 2.5e-6

_RULES = ((0.003, hermgauss(6)), (0.025, hermgauss(12)), (0.08, hermgauss(22)))
"""Each serves to 1e-14 where the saddle's width is at most that share of its distance from a branch point."""
_BLOCK = 2**14


@np.errstate(all="ignore")
def far_green(omega: complex, x: Ints, y: Ints) -> tuple[Complexes, Bools]:
    """G at the sites, and which of them are far enough for that to hold."""
    values = np.zeros(len(x), complex)
    is_far = np.zeros(len(x), bool)
    if omega.imag > 0.1 * omega.real or (omega**2).real >= 8:
        return values, is_far
    if (omega**2).real > 4:
        values, is_far = far_green(mirrored(omega), x, y)
        return np.where((x + y) % 2, 1, -1) * values.conj(), is_far

    branch_points = 2 * np.arcsin(omega / 2 + 0j), 2j * np.arcsinh(np.sqrt((1 - omega / 2) * (1 + omega / 2) + 0j))
    for first in range(0, len(x), _BLOCK):
        block = slice(first, first + _BLOCK)
        along, up = np.sort(np.abs([x[block], y[block]]), axis=0)
        k = stationary_k(omega, along / np.maximum(up, 1))
        width = np.sqrt(2j / (up * curvature(omega, k, across(omega, k)[0])))
        share = np.abs(width) / np.min([np.abs(k - point) for point in branch_points], axis=0)
        for limit, (nodes, weights) in _RULES:
            chosen = np.flatnonzero((share <= limit) & ~is_far[block])
            path = k[chosen, None] + width[chosen, None] * nodes
            q, sin_q = across(omega, path)
            exponent = 1j * (path * along[chosen, None] + q * up[chosen, None]) + nodes**2
            values[first + chosen] = np.exp(exponent) / sin_q @ weights * width[chosen] / (4j * np.pi)
            is_far[first + chosen] = True
    return values, is_far
