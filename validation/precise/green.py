"""A finite set of defects in each period, by the Green's function of the strip.

Each defect is a source for the intact lattice: (Laplacian + omega^2) u = sum of force * pattern. The pattern of a bond
is +1 and -1 at its ends, and that of a mass or a pin is 1 at its site. The force is set by the defect's own motion,
pattern . u = compliance * force.
"""

import functools
from dataclasses import dataclass

from validation.precise.waves import Number, Order, Strip, Wave, mp, order

Site = tuple[int, int]


@dataclass(frozen=True)
class Defect:
    pattern: dict[Site, int]
    compliance: Number


def bond(start: Site, end: Site, stiffness: float) -> Defect:
    return Defect({start: -1, end: 1}, 1 / (mp.mpf(stiffness) - 1))


def mass(site: Site, value: float, omega: Number) -> Defect:
    return Defect({site: 1}, 1 / ((1 - mp.mpf(value)) * omega**2))


def pin(site: Site) -> Defect:
    return Defect({site: 1}, 0)


def crack(length: int) -> list[Defect]:
    return [bond((x, -1), (x, 0), 0) for x in range(-length, 0)]


class Solution:
    """The total field of one incident wave, which must be one of `strip.waves`."""

    def __init__(self, strip: Strip, incident: Wave, defects: list[Defect]) -> None:
        self._strip, self._incident = strip, incident
        self._green = functools.cache(self._greens_function)
        matrix = mp.diag([defect.compliance for defect in defects])
        for i, moved in enumerate(defects):
            for j, pushing in enumerate(defects):
                for (x, y), sign in moved.pattern.items():
                    matrix[i, j] -= sign * self._radiated(list(pushing.pattern.items()), x, y)
        driven = [sum(sign * incident.at(*site) for site, sign in defect.pattern.items()) for defect in defects]
        forces = mp.lu_solve(matrix, driven)
        self._sources = [
            (site, sign * forces[j]) for j, defect in enumerate(defects) for site, sign in defect.pattern.items()
        ]

    def _greens_function(self, x: int, y: int) -> Number:
        """The waves that leave a unit source at the origin, on that side of the line of its images."""
        side = 1 if self._strip.spacing * x >= self._strip.stagger * y else -1
        return side * sum(wave.at(x, y) / (2j * wave.flux) for wave in self._strip.toward(side))

    def _radiated(self, sources: list[tuple[Site, Number]], x: int, y: int) -> Number:
        return sum(strength * self._green(x - x0, y - y0) for (x0, y0), strength in sources)

    def field(self, x: int, y: int) -> Number:
        return self._incident.at(x, y) + self._radiated(self._sources, x, y)

    def orders(self) -> list[Order]:
        found = []
        for wave in self._strip.waves:
            if wave.propagates:
                overlap = sum(strength / wave.at(*site) for site, strength in self._sources)
                scattered = wave.direction * overlap / (2j * wave.flux)
                found.append(order(wave, scattered + (wave is self._incident), self._incident.flux))
        return found
