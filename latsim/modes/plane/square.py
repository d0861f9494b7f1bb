"""The upward wave of the unit square lattice: g_y = exp(i q |y|) / (2i sin q), with cos k + cos q = 2 - omega^2 / 2."""

import math

import numpy as np

from latsim._types import EPS, Array, Complexes
from latsim.modes.plane.rows import Arrivals, LatticeRows, RowWaves, SingularPoint


def across(omega: complex, k: Array) -> tuple[Complexes, Complexes]:
    """q and sin q, on the real k axis and wherever a path leaves it as damping would have it."""
    half = complex(omega) / 2
    sine = np.sin(k / 2)
    cos_squared = (1 - half) * (1 + half) + sine**2
    sin_squared = (half - sine) * (half + sine)
    if abs(half) > 0.7:  # this form keeps its digits where omega is near 2 and k near pi
        sin_squared = (half - 1) * (half + 1) + np.cos(k / 2) ** 2

    # With damping sin(q / 2) is in the first quadrant, and cos(q / 2) in the fourth.
    sin_half, cos_half = np.sqrt(sin_squared), np.sqrt(cos_squared)
    sin_half = np.where(sin_half.real + sin_half.imag < 0, -sin_half, sin_half)
    cos_half = np.where(cos_half.real - cos_half.imag < 0, -cos_half, cos_half)
    is_small = np.abs(sin_half) < 0.5
    q = np.empty_like(sin_half)
    q[is_small] = 2 * np.arcsin(sin_half[is_small])
    q[~is_small] = 2j * np.log(cos_half[~is_small] - 1j * sin_half[~is_small])
    return q, 2 * sin_half * cos_half


def stationary_k(omega: complex, ratio: Array) -> Array:
    """For Re omega < 2, the k >= 0 with sin k / sin q = ratio, which is between 0 and 1.

    With u = sin^2(k / 2) and h = omega^2 / 4, that is the quadratic u (1 - u) = ratio^2 (h - u) (1 - h + u).
    """
    h = omega**2 / 4
    rest = (1 - omega / 2) * (1 + omega / 2)
    flatness = (1 - ratio) * (1 + ratio)
    linear = flatness + 2 * ratio**2 * rest
    root = np.sqrt(flatness**2 + 4 * (ratio * rest) ** 2)
    return np.asarray(2 * np.arcsin(ratio * np.sqrt(2 * h * rest / (linear + root))))


def curvature(omega: complex, k: Array, q: Array) -> Array:
    """d^2 q / dk^2."""
    cos_sum = (2 - omega) * (2 + omega) / 2
    one_less_cos_product = np.sin((k + q) / 2) ** 2 + np.sin((k - q) / 2) ** 2
    return np.asarray(-cos_sum * one_less_cos_product / np.sin(q) ** 3)


def mirrored(omega: complex) -> complex:
    """The frequency at which (pi - k, pi - q), conjugated, is a wave if (k, q) is one at omega."""
    other = complex(np.sqrt(complex(8 - omega**2))).conjugate()
    return other if omega.imag else other.real


class SquareRows(LatticeRows):
    def __init__(self, omega: complex) -> None:
        self.omega = omega
        self.wave_scale = min(abs(omega), 1.0)

    def waves(self, k: Complexes) -> RowWaves:
        q, sin_q = across(self.omega, k)
        return RowWaves(q[:, None], (-np.sin(k) / sin_q)[:, None], (1 / (2j * sin_q))[:, None, None, None])

    @property
    def singular_points(self) -> list[SingularPoint]:
        half = self.omega.real / 2
        sine = half if half < 1 else math.sqrt((half - 1) * (half + 1))
        if not 0 < sine < 1:
            return []
        threshold = 2 * math.asin(sine)
        return [SingularPoint(-threshold, 1), SingularPoint(threshold, -1)]

    @property
    def gap(self) -> float:
        return min(abs(self.omega**2 - still) for still in (0, 4, 8))

    @property
    def k_uncertainty(self) -> float:
        """A threshold moves by the change in omega^2 over d omega^2 / dk."""
        return EPS * self.wave_scale * self.slowness

    def arrivals(self, slopes: Array) -> Arrivals:
        omega = self.omega.real
        directions = np.arange(len(slopes) if omega**2 < 8 else 0)
        ratio = np.abs(slopes[directions])
        k = stationary_k(omega, ratio) if omega < 2 else np.pi - stationary_k(mirrored(omega), ratio)
        k = np.where(slopes[directions] > 0, -k, k)
        q, sin_q = across(omega, k)
        residue = (1 / (2j * sin_q))[:, None, None]
        error = np.full(len(k), EPS * self.slowness**2)
        return Arrivals(directions, k, q.real, curvature(omega, k, q.real), residue, error)
