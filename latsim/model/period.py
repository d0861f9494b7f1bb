"""The period of the array, and the coordinates that it suggests."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from latsim._checks import MAX_COORDINATE
from latsim._types import Ints
from latsim.errors import LatsimError, TooLargeError

Whole = TypeVar("Whole", int, Ints)

MAX_ROOTS = 20_000
"""The most waves on one side in one family: finding them takes a time that grows as the square."""

MAX_WAVES = 1_000_000


class Period(NamedTuple):
    """The translation (M, N) = g (m, n) that maps the array onto itself.

    The *slab* s = n x - m y of a site counts its distance from the line of tips and is the same in every
    period. One period has g sites in each slab, and a bond spans at most `reach` slabs.
    """

    spacing: int
    stagger: int
    families: int
    n: int
    m: int
    reach: int
    waves: int
    """How many waves the intact strip carries to each side: max(N, |M|)."""

    @classmethod
    def of(cls, spacing: int, stagger: int) -> "Period":
        g = math.gcd(spacing, stagger)
        waves = max(spacing, abs(stagger))
        return cls(spacing, stagger, g, spacing // g, stagger // g, waves // g, waves)

    @property
    def bandwidth(self) -> int:
        """The most that the numbers of two bonded sites differ by, when sites are numbered slab by slab."""
        return max(self.spacing, abs(self.stagger) + self.families - 1)

    def slab(self, x: Whole, y: Whole) -> Whole:
        return self.n * x - self.m * y

    def fold(self, x: Whole, y: Whole) -> tuple[Whole, Whole, Whole]:
        """(x0, y0, turns) with 0 <= y0 < N and (x, y) = (x0, y0) + turns (M, N)."""
        turns = y // self.spacing
        if float(np.max(np.abs(turns), initial=0)) * abs(self.stagger) > 2 * MAX_COORDINATE:
            raise LatsimError(
                f"y = {np.max(np.abs(y))} is too far out: with this stagger its period lies more than "
                f"{MAX_COORDINATE:.0e} sites to the side. Use a smaller y."
            )
        return x - turns * self.stagger, y - turns * self.spacing, turns

    def sites_in(self, slabs: Ints) -> tuple[Ints, Ints]:
        """The sites (x, y) with 0 <= y < N of the given slabs, slab by slab."""
        first_row = (slabs % self.n) * -pow(self.m, -1, self.n) % self.n
        y = first_row[:, None] + self.n * np.arange(self.families)
        return ((slabs[:, None] + self.m * y) // self.n).ravel(), y.ravel()

    def check_size(self) -> None:
        """Refuse a period whose modes would take hours to find."""
        if self.reach > MAX_ROOTS or self.waves > MAX_WAVES:
            raise TooLargeError(
                f"spacing {self.spacing} with stagger {self.stagger} is too large for any method: "
                f"max(spacing, |stagger|) may be at most {MAX_WAVES:,}, and at most {MAX_ROOTS:,} times "
                f"their greatest common divisor. Its modes alone would need {self.waves * 4e-7:.2g} GB and "
                "far more time. Use a smaller period, or one with a larger common divisor."
            )
