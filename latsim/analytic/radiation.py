"""The Green's function of the strip, as a sum over its modes.

    G(x, y) =  sum over right modes of z^x w^y / 2if    where n x - m y >= 0,
              -sum over left modes of the same          elsewhere

solves (Laplacian + omega^2) G = delta. With z^x w^y = t^s b^y, the field of many sources at many sites is
one running product a mode, along the slabs s.
"""

import numbers
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._jit import allocating, helper, kernel
from latsim._types import Array, Complexes, Ints
from latsim._wide import ONE, WIDE, ZERO, Wide, conjugate, norm2, power, wide, wide_zeros
from latsim.errors import LatsimError
from latsim.model.dispersion import MIN_OMEGA
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.period import Period
from latsim.modes.square.solver import Finder
from latsim.modes.square.strip import Modes, residue


class Sites(NamedTuple):
    """Distinct sites in order of slab."""

    slab: Ints
    row: Ints
    """The place of each site's y in `rows`."""
    rows: Ints

    @classmethod
    def at(cls, slab: Ints, y: Ints) -> tuple["Sites", Ints]:
        """The distinct ones among the sites, and the place of each given site among those."""
        slabs, slab_place = np.unique(slab, return_inverse=True)
        rows, row_place = np.unique(y, return_inverse=True)
        keys, place = np.unique(slab_place * len(rows) + row_place, return_inverse=True)
        return cls(slabs[keys // max(len(rows), 1)], keys % max(len(rows), 1), rows), place.reshape(slab.shape)


def unit_source(slab: int = 0) -> tuple[Sites, Array]:
    """One source of strength 1, in row 0."""
    strength = wide_zeros(1)
    strength["hi"] = 1
    return Sites.at(np.array([slab]), np.array([0]))[0], strength


@helper
def advance(value: Wide, ratio: Wide, steps: int) -> Wide:
    """value * ratio^steps."""
    if steps == 0:
        return value
    return value * (ratio if steps == 1 else power(ratio, steps))


@allocating
def powers(base: Wide, exponents: Ints) -> Array:
    """base^k for ascending k."""
    table, value, at = np.empty(len(exponents), WIDE), ONE, 0
    for i in range(len(exponents)):
        value, at = advance(value, base, exponents[i] - at), exponents[i]
        table[i] = value
    return table


@kernel
def residues(modes: Modes) -> Array:
    """The weight of each mode in G."""
    weights = np.empty(len(modes.roots), WIDE)
    for p in range(len(weights)):
        weights[p] = residue(modes, p)
    return weights


@helper
def _carry(t: Wide, side: int, weight: Wide, sources: Sites, strengths: Array, targets: Sites, total: Array) -> None:
    """Add to `total` what one mode carries from the sources to the targets on its side of them."""
    ratio = t if side > 0 else 1 / t
    count, carried, slab = len(sources.slab), ZERO, 0
    source = 0 if side > 0 else count - 1
    for step in range(len(total)):
        i = step if side > 0 else len(total) - 1 - step
        while 0 <= source < count and (sources.slab[source] <= targets.slab[i]) == (side > 0):
            if carried.hi != 0:
                carried = advance(carried, ratio, abs(sources.slab[source] - slab))
            carried, slab = carried + weight * strengths[source], sources.slab[source]
            source += side
        if norm2(carried.hi) < 1e-160:
            carried = ZERO
        else:
            carried, slab = advance(carried, ratio, abs(targets.slab[i] - slab)), targets.slab[i]
            total[i] = total[i] + carried


@kernel
def radiate(modes: Modes, weights: Array, sources: Sites, strengths: Array, targets: Sites) -> Array:
    """The sum over sources of strength * G(target - source), with the given weight for each mode of G."""
    period, count = modes.period, len(targets.slab)
    field, family_field = np.zeros(count, WIDE), np.empty(count, WIDE)
    turned = np.empty(len(strengths), WIDE)
    for family in range(period.families):
        b = wide(modes.roots[family * period.reach].b)
        down, up = powers(conjugate(b), sources.rows), powers(b, targets.rows)
        for k in range(len(strengths)):
            turned[k] = strengths[k] * down[sources.row[k]]
        for i in range(count):
            family_field[i] = ZERO
        for k in range(2 * period.reach):
            side = 1 if k < period.reach else -1
            p = family * period.reach + (k if side > 0 else period.waves + k - period.reach)
            if weights[p].hi != 0:
                _carry(wide(modes.roots[p].t), side, wide(weights[p]), sources, turned, targets, family_field)
        for i in range(count):
            field[i] = field[i] + family_field[i] * up[targets.row[i]]
    return field


def radiated(modes: Modes, weights: Array, sources: Sites, strengths: Array, x: Ints, y: Ints) -> Complexes:
    """`radiate` for sites in any order, to the nearest double."""
    targets, place = Sites.at(modes.period.slab(x, y), y)
    return np.asarray(radiate(modes, weights, sources, strengths, targets)["hi"][place])


def _complex_frequency(omega: object) -> complex:
    omega = omega.item() if isinstance(omega, np.generic) else omega
    if not isinstance(omega, numbers.Complex) or isinstance(omega, bool):
        raise LatsimError(f"omega must be one real or complex number, got {omega!r:.80}.")
    value = complex(_checks.real("omega", omega.real), _checks.real("omega", omega.imag))
    if value.real < 0 or value.imag < 0 or not MIN_OMEGA <= abs(value) <= 1e6:
        raise LatsimError(
            f"omega = {omega!r} is not on the physical sheet that this function covers. Use real and imaginary "
            f"parts that are not negative (damping is Im omega > 0), and {MIN_OMEGA:g} <= |omega| <= 1e6."
        )
    return value


def _refuse_threshold(modes: Modes, period: Period, omega: complex) -> None:
    slope = np.abs(modes.roots["slope"]["hi"])
    if slope.min() < 1e-8 * period.reach * min(abs(omega), 1):
        raise LatsimError(
            f"The Green's function is infinite at omega = {omega.real!r} for this floquet_phase: an order is at "
            "its threshold. Move omega, or give it an imaginary part of 1e-7 or more."
        )


def greens_function(geometry: Geometry, omega: complex, floquet_phase: float, x: ArrayLike, y: ArrayLike) -> Complexes:
    """The outgoing solution of (Laplacian + omega^2) G = delta in the intact lattice, at sites (x, y).

    The source is at the origin and, times exp(i n floquet_phase), at its images n (M, N); only the spacing
    and stagger of `geometry` matter. `omega` may be complex, with damping as Im omega > 0. G is infinite
    where an order is at its threshold.

    >>> from latsim import CrackArray
    >>> chain = CrackArray(spacing=1, length=0)  # G(0) = 1 / (2i sin k), and k = pi / 3 at omega = 1
    >>> round(float(greens_function(chain, 1.0, 0.0, 0, 0).imag), 9)
    -0.577350269
    """
    period, omega = check_geometry(geometry).period, _complex_frequency(omega)
    phase = _checks.real("floquet_phase", floquet_phase)
    x, y, turns = period.fold(*_checks.sites(x, y))
    modes = Finder(period, ducts=False).at(omega, phase).modes(0)
    _refuse_threshold(modes, period, omega)
    values = radiated(modes, residues(modes), *unit_source(), np.ravel(x), np.ravel(y))
    return np.asarray(values.reshape(np.shape(x)) * np.exp(1j * phase * turns))[()]
