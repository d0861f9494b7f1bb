"""The waves z^x w^y of the intact strip, at one frequency and Floquet phase."""

import math
from dataclasses import dataclass
from typing import Any

import mpmath  # type: ignore[import-untyped]
import numpy as np

mp = mpmath.MPContext()
mp.dps = 100

Number = Any
"""A real or complex number of `mp`."""

# The hard rows sit exactly where two roots coincide, and the formulas are 0 / 0 there. These shifts part the roots.
# At a threshold the answer moves as the square root of a shift, which is still far below the last bit of a double.
FREQUENCY_SHIFT = mp.mpf("1e-40")
ANGLE_SHIFT = mp.mpf("1e-35")

_ON_UNIT_CIRCLE = mp.mpf("1e-55")
"""Between the rounding error of a root and the least distance that the shifts leave between two."""


def is_real_wave(z: Number) -> bool:
    """Whether z = exp(i kx) with a real kx."""
    return bool(abs(abs(z) - 1) < _ON_UNIT_CIRCLE)


@dataclass(frozen=True)
class Wave:
    z: Number
    w: Number
    flux: Number
    """f = N sin kx - M sin ky. For a wave that propagates, it is in proportion to the power toward +x."""

    @property
    def propagates(self) -> bool:
        return is_real_wave(self.z) and is_real_wave(self.w)

    @property
    def direction(self) -> int:
        """+1 if it carries energy or decays toward +x, and otherwise -1."""
        rightward = self.flux.real > 0 if self.propagates else abs(self.z) < 1
        return 1 if rightward else -1

    def at(self, x: int, y: int) -> Number:
        return self.z**x * self.w**y


@dataclass(frozen=True)
class Order:
    """A wave that carries energy away, with its amplitude at the origin and its share of the incident power."""

    side: str
    wave: Wave
    amplitude: Number
    efficiency: Number


def _roots(coefficients: list[Number]) -> list[Number]:
    """Of a polynomial, lowest power first. Roots in double precision, moved off the real axis, start the search."""
    rough = np.roots([complex(each) for each in reversed(coefficients)])
    start = [mp.mpc(root) * mp.expj(1e-9 * (k + 1)) for k, root in enumerate(rough)]
    return list(mp.polyroots(coefficients, maxsteps=500, extraprec=200, roots_init=start, cleanup=False, asc=True))


class Strip:
    """The 2 max(N, |M|) waves with z^M w^N = exp(i phase) and z + 1/z + w + 1/w = 4 - omega^2."""

    def __init__(self, spacing: int, stagger: int, omega: Number, phase: Number) -> None:
        self.spacing, self.stagger, self.omega, self.phase = spacing, stagger, omega, phase
        families = math.gcd(spacing, stagger)
        n, m = spacing // families, stagger // families
        degree = max(n, abs(m))
        self.waves: list[Wave] = []
        for family in range(families):
            # With z = t^n and w = b t^-m, the dispersion relation is a polynomial in t with five terms.
            b = mp.expj((phase + 2 * mp.pi * family) / spacing)
            coefficients = [mp.mpc(0)] * (2 * degree + 1)
            for power, term in (n, 1), (-n, 1), (-m, b), (m, 1 / b), (0, omega**2 - 4):
                coefficients[degree + power] += term
            for t in _roots(coefficients):
                z, w = t**n, b * t**-m
                self.waves.append(Wave(z, w, (spacing * (z - 1 / z) - stagger * (w - 1 / w)) / 2j))

    def toward(self, direction: int) -> list[Wave]:
        return [wave for wave in self.waves if wave.direction == direction]


def plane_wave(spacing: int, stagger: int, omega: float, beta_deg: float) -> tuple[Strip, Wave]:
    """The strip at the Floquet phase of exp(-i kappa (x cos theta + y sin theta)), and that wave among its own."""
    frequency = mp.mpf(omega) - FREQUENCY_SHIFT
    theta = mp.radians(beta_deg) - mp.atan2(stagger, spacing) + ANGLE_SHIFT
    cos, sin = mp.cos(theta), mp.sin(theta)

    def detuning(kappa: Number) -> Number:
        return 2 * mp.hypot(mp.sin(kappa * cos / 2), mp.sin(kappa * sin / 2)) - frequency

    zone_edge = mp.pi / max(abs(cos), abs(sin))
    kappa = mp.findroot(detuning, (0, zone_edge), solver="bisect", maxsteps=400)
    kx, ky = -kappa * cos, -kappa * sin
    strip = Strip(spacing, stagger, frequency, stagger * kx + spacing * ky)
    z, w = mp.expj(kx), mp.expj(ky)
    return strip, min(strip.waves, key=lambda wave: abs(wave.z - z) + abs(wave.w - w))


def order(wave: Wave, amplitude: Number, incident_flux: Number) -> Order:
    """Reflected means back to the side that the energy came from."""
    relative_flux = wave.flux.real / incident_flux.real
    side = "transmitted" if relative_flux > 0 else "reflected"
    return Order(side, wave, amplitude, abs(relative_flux) * abs(amplitude) ** 2)
