"""Cracks of any length, by the Wiener-Hopf solution written as linear equations.

The opening v(x) = u(x, 0) - u(x, -1) solves L * v = the incident opening. The zeros of the transform of L are the duct
waves, so v is a sum of those, zeta^x. If |M| > N, the last |M| - N bonds at each tip have a free term as well.

What remains of L * v is the strip waves that each tip sends into the crack. The wave z has the opening

    direction * (z + 1/z + omega^2 - 2) / 2if * sum over x of v(x) z^-x,

where the sum runs from that tip as if the crack had no other end. The incident wave must be the only one among them,
which gives max(N, |M|) equations at each tip.
"""

import math
from dataclasses import dataclass

from validation.precise.waves import Number, Order, Strip, Wave, is_real_wave, mp, order

RIGHT, LEFT = 1, -1
"""Directions, and the tips at those ends of a crack."""


def duct_wave(strip: Strip, index: int, direction: int) -> Wave:
    """cos((y + 1/2) ky) z^x between two cracks, with ky = index pi / N and w = exp(i ky)."""
    ky = index * mp.pi / strip.spacing
    cos_kx = 2 - mp.cos(ky) - strip.omega**2 / 2
    root = cos_kx + mp.sqrt(cos_kx**2 - 1)
    rightward = root if is_real_wave(root) or abs(root) < 1 else 1 / root
    z = rightward**direction
    sum_of_squares = strip.spacing / mp.mpf(2 if index else 1)
    return Wave(z, mp.expj(ky), sum_of_squares * (z - 1 / z) / 2j)


def _duct_opening(strip: Strip, duct: Wave) -> Number:
    """At x = 0. The face below the crack is the top row of the duct, one period down."""
    ky = mp.arg(duct.w)
    return mp.cos(ky / 2) - mp.expj(-strip.phase) * duct.z**strip.stagger * mp.cos((strip.spacing - 0.5) * ky)


@dataclass(frozen=True)
class _DuctTerm:
    """v(x) = zeta^(x - origin) on the bonds -length <= x <= -1."""

    duct: Wave
    origin: int
    length: float

    def summed_from(self, tip: int, z: Number) -> Number:
        """The geometric series of v(x) z^-x, continued analytically where it diverges."""
        zeta, edge = self.duct.z, 0 if tip == RIGHT else -int(self.length)
        return tip * zeta ** (edge - self.origin) * z ** (1 - edge) / (zeta - z)


@dataclass(frozen=True)
class _BondTerm:
    """v = 1 on the one bond x, which belongs to `tip`."""

    x: int
    tip: int

    def summed_from(self, tip: int, z: Number) -> Number:
        return z**-self.x if tip == self.tip else 0


def orders(strip: Strip, incident: Wave, length: float, *, from_duct: bool = False) -> list[Order]:
    """The waves that leave cracks longer than 2 |M|. `incident` is one of the strip's waves, or else a duct wave."""
    endless = math.isinf(length)
    edges = {RIGHT: 0} if endless else {RIGHT: 0, LEFT: -int(length)}
    terms: list[_DuctTerm | _BondTerm] = []
    for tip, edge in edges.items():
        terms += [_DuctTerm(duct_wave(strip, index, -tip), edge, length) for index in range(strip.spacing)]
        last_bond = edge - 1 if tip == RIGHT else edge
        terms += [_BondTerm(last_bond - tip * k, tip) for k in range(abs(strip.stagger) - strip.spacing)]
    arriving = [(_DuctTerm(incident, 0, length), _duct_opening(strip, incident))] if from_duct else []

    rows, right_side = [], []
    for tip, edge in edges.items():
        for wave in strip.toward(-tip):
            wanted = -sum(size * term.summed_from(tip, wave.z) for term, size in arriving)
            if wave is incident:
                kernel = wave.direction * (wave.z + 1 / wave.z + strip.omega**2 - 2) / (2j * wave.flux)
                wanted += (1 - 1 / wave.w) / kernel
            at_tip = wave.z**edge  # keeps the rows of evanescent waves of a moderate size
            rows.append([term.summed_from(tip, wave.z) * at_tip for term in terms])
            right_side.append(wanted * at_tip)
    opening = [*zip(terms, mp.lu_solve(mp.matrix(rows), right_side), strict=True), *arriving]

    found = []
    for wave in strip.toward(RIGHT) if endless else strip.waves:
        if wave.propagates:
            transform = sum(size * term.summed_from(tip, wave.z) for term, size in opening for tip in edges)
            scattered = wave.direction * (wave.w - 1) * transform / (2j * wave.flux)
            found.append(order(wave, scattered + (wave is incident), incident.flux))
    if endless:
        for term, size in opening[: strip.spacing]:
            if isinstance(term, _DuctTerm) and term.duct.propagates:
                found.append(order(term.duct, size / _duct_opening(strip, term.duct), incident.flux))
    return found
