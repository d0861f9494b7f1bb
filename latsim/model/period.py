"""The period of the array, and the coordinates that it suggests."""

import functools
import math
from typing import NamedTuple, TypeVar

import numpy as np

from latsim._checks import MAX_COORDINATE
from latsim._types import Floats, Ints
from latsim.errors import LatsimError, TooLargeError
from latsim.model.degree import exponents
from latsim.model.lattice import Lattice

Whole = TypeVar("Whole", int, Ints)

MAX_ROOTS = 20_000
"""The most waves on one side in one family: finding them takes a time that grows as the square."""

MAX_WAVES = 1_000_000

MOST_DENSE_WAVES = 2500
"""The most waves in one direction that are found by a dense Schur form, whose time grows as their cube."""


class Period(NamedTuple):
    """The translation M a1 + N a2, with (M, N) = g (m, n), that maps the array onto itself.

    The *slab* s = n x - m y of a cell counts its distance from the line of tips and is the same in every period. One
    period has g cells in each slab. The waves of the strip come in g *families*, z = t^n and w = b t^-m, one for each b
    with b^N = exp(i floquet_phase).
    """

    spacing: int
    stagger: int
    families: int
    n: int
    m: int
    reach: int
    """The most slabs that a spring spans."""
    degree: int
    """How many waves a family has to each side. On the square lattice it is `reach`."""
    waves: int
    """How many the strip has to each side: on the square lattice, max(N, |M|)."""
    local: int
    """Within so many slabs of a force, the field is more than a sum of those waves."""
    bandwidth: int
    """The most that the numbers of two coupled displacements differ by, when they are numbered slab by slab."""

    def slab(self, x: Whole, y: Whole) -> Whole:
        return self.n * x - self.m * y

    def fold(self, x: Whole, y: Whole) -> tuple[Whole, Whole, Whole]:
        """(x0, y0, turns) with 0 <= y0 < N and (x, y) = (x0, y0) + turns (M, N). If N = 0, then 0 <= x0 < |M|."""
        if not self.spacing:
            return x % self.families, y, self.m * (x // self.families)
        turns = y // self.spacing
        if float(np.max(np.abs(turns), initial=0)) * abs(self.stagger) > 2 * MAX_COORDINATE:
            raise LatsimError(
                f"y = {np.max(np.abs(y))} is too far out: with this stagger its period lies more than "
                f"{MAX_COORDINATE:.0e} sites to the side. Use a smaller y."
            )
        return x - turns * self.stagger, y - turns * self.spacing, turns

    def cells_in(self, slabs: Ints) -> tuple[Ints, Ints]:
        """The cells (x, y) with 0 <= y < N of the given slabs, slab by slab."""
        first_row = (slabs % self.n) * -pow(self.m, -1, self.n) % self.n
        y = first_row[:, None] + self.n * np.arange(self.families)
        return ((slabs[:, None] + self.m * y) // self.n).ravel(), y.ravel()

    def check_size(self) -> None:
        """Refuse a period whose modes would take hours to find."""
        if self.degree > MAX_ROOTS or self.waves > MAX_WAVES:
            raise TooLargeError(
                f"spacing {self.spacing} with stagger {self.stagger} is too large for any method: its strip has "
                f"{self.waves:,} waves to each side, and may have at most {MAX_WAVES:,}, and at most {MAX_ROOTS:,} "
                f"times their greatest common divisor. Its modes alone would need {self.waves * 4e-7:.2g} GB and "
                "far more time. Use a smaller period, or one with a larger common divisor."
            )


@functools.lru_cache(maxsize=1024)
def period_of(lattice: Lattice, spacing: int, stagger: int) -> Period:
    families = math.gcd(spacing, stagger)
    n, m = spacing // families, stagger // families

    def widest(steps: Ints) -> int:
        return int(max(abs(n * dx - m * dy) for dx, dy in steps.tolist()))

    terms = exponents(lattice)
    springs = lattice.springs
    reach = max(abs(n * each.dx - m * each.dy) for each in springs)
    degree = widest(terms.determinant)
    cells_apart = max(abs(n * each.dx - m * each.dy) * families + (families - 1 if each.dy else 0) for each in springs)
    return Period(
        spacing,
        stagger,
        families,
        n,
        m,
        reach=reach,
        degree=degree,
        waves=families * degree,
        local=max(widest(terms.adjugate) - degree, -1) + 1,  # one more, for a root that goes to infinity
        bandwidth=(cells_apart + 1) * lattice.branches - 1,
    )


@functools.lru_cache(maxsize=64)
def site_columns(lattice: Lattice, period: Period) -> Floats:
    """How many columns across the slabs each site lies, in space, from the origin of its cell."""
    along, across = np.linalg.solve(lattice.vectors.T, lattice.positions.T)
    return np.asarray(along - across * period.m / period.n)
