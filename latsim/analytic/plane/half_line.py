"""One semi-infinite crack or rigid line in the unit square lattice, by the Wiener-Hopf method.

Let z = exp(i k) and lambda = exp(i q) be the upward wave. Let zh and zr be the roots of z + 1/z = 2 - omega^2 and
6 - omega^2 that damping puts inside the unit circle, zP that of the incident wave, and p(z) = z / (zP - z). With the
tip at the origin, the diffracted field is the mean over k of z^x times

    crack, y >= 0:  (1 - exp(-i ky)) sqrt(zh / zr) Q(1 / zP) Q(z) p(z) lambda^(y + 1) / (1 + lambda),
                    with Q(z) = sqrt(1 - zr z) / sqrt(1 - zh z), and odd about y = -1/2;
    rigid line:     -p(z) lambda^|y| R(zP) / R(z),  with R(z) = sqrt(1 - zh / z) sqrt(1 - zr / z).

The path passes the pole zP as damping would. If the wave comes from the side of the line, what is diffracted then adds
to the reflected wave and the shadow of an endless line, and not to the incident wave.
"""

import numpy as np

from latsim._types import EPS, Array, Complexes, Ints
from latsim.analytic.plane.integral import Integral
from latsim.model.lines import Crack, Line
from latsim.modes.plane.rows import Rows, RowWaves, SingularPoint
from latsim.modes.plane.square import SquareRows, across


def _root_of_one_less(phase: Array | complex) -> Complexes:
    """sqrt(1 - exp(i phase))."""
    return np.asarray(np.sqrt(-np.expm1(1j * phase)))


class _Diffracted(Rows):
    """The integrand, less its factor lambda^y."""

    def __init__(self, omega: complex, kx: complex, ky: complex, *, is_crack: bool) -> None:
        self._intact = SquareRows(omega)
        self._kx = kx
        self._is_crack = is_crack
        self._kh, self._kr = (complex(each) for each in across(omega, np.array([0, np.pi]))[0])
        to_grazing = self._kh - kx
        if kx.real > 0 and abs(to_grazing) < 0.1 * abs(self._kh):  # from cos kx - cos kh = 1 - cos ky
            to_grazing = 2 * np.arcsin(np.sin(ky / 2) ** 2 / np.sin((self._kh + kx) / 2))
        of_kh = _root_of_one_less(to_grazing)
        of_kr = _root_of_one_less(self._kr - kx)
        self._amplitude = -of_kh * of_kr
        if is_crack:
            self._amplitude = -np.expm1(-1j * ky) * np.exp(0.5j * (self._kh - self._kr)) * of_kr / of_kh

    @property
    def singular_points(self) -> list[SingularPoint]:
        return [*self._intact.singular_points, SingularPoint(self._kx.real, -1 if self._kx.real > 0 else 1)]

    @property
    def k_uncertainty(self) -> float:
        return self._intact.k_uncertainty

    def waves(self, k: Complexes) -> RowWaves:
        waves = self._intact.waves(k)
        pole = 1 / np.expm1(1j * (self._kx - k))
        if self._is_crack:
            half_q = waves.q[:, 0] / 2
            factor = _root_of_one_less(self._kr + k) / _root_of_one_less(self._kh + k)
            factor *= np.exp(1j * half_q) / (2 * np.cos(half_q))
        else:
            factor = 1 / (_root_of_one_less(self._kh - k) * _root_of_one_less(self._kr - k))
        return waves._replace(residue=(self._amplitude * pole * factor)[:, None, None, None])


class HalfLine:
    """For the incident wave exp(i (kx x + ky y))."""

    def __init__(self, line: Line, omega: complex, kx: complex, ky: complex) -> None:
        self._tip = line.tip
        self._is_crack = isinstance(line, Crack)
        self._at_tip = np.exp(1j * (kx * line.tip[0] + ky * line.tip[1]))
        is_unfelt = self._is_crack and ky == 0
        self._integral = None if is_unfelt else Integral(_Diffracted(omega, kx, ky, is_crack=self._is_crack))

    def diffracted(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        """At flat arrays of sites, and its error where the incident wave is 1 at the tip."""
        if self._integral is None:
            return np.zeros(len(x), complex), EPS
        x, y = x - self._tip[0], y - self._tip[1]
        sign, row = (np.where(y < 0, -1, 1), np.maximum(y, -1 - y)) if self._is_crack else (1, np.abs(y))
        values, error = self._integral.at(x, row)
        return sign * self._at_tip * values[:, 0, 0], max(error, EPS)
