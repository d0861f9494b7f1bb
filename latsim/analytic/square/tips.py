"""The Wiener-Hopf solution at a row of tips, and two such rows joined by the ducts.

Give each strip mode the number xi = z on the right side and 1 / z on the left, so that |xi| <= 1. At a tip,
let v_k be the opening of the k-th bond into the crack and W(z) = sum of v_k z^k. Then

    W(z) = z Q(z) [c / (1 - xi_P z) + sum over j of gamma_j / (1 - z / zeta_j)],
    Q(z) = product over q of (1 - xi_q z) / product over j of (1 - zeta_j z),

where q runs over the strip modes that head into the cracks. 1 / Q is a factor of the kernel; its poles
cancel every strip wave inside the cracks. c answers the incident wave P, and gamma_j answers duct mode j
as it arrives. The poles of Q are the duct waves that leave.

Neighbouring cracks overlap over `length - |M|` columns. Duct waves are scaled at the ends of that overlap,
where their amplitudes are of order 1 however large the stagger.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._jit import allocating, helper
from latsim._numbers.double_double import (
    DOUBLE_DOUBLE,
    ONE,
    ZERO,
    DoubleDouble,
    norm2,
    power,
    precise,
    ratio_of_products,
)
from latsim._types import Array, Ints
from latsim.analytic.dense import LUFactors, factorise, refined_solution
from latsim.analytic.square.tip_factors import (
    LEFT_TIP,
    RIGHT_TIP,
    Modes,
    Roots,
    factor_q,
    gap,
    kernel_roots,
    residue_of_q,
)
from latsim.model.geometry import StripGeometry

_LOST_ON_THE_WAY = -110.0
"""A duct wave whose log |u|^2 falls by this much between the tips arrives below 1e-24, and is left out."""


class Cracks(NamedTuple):
    """The length of the cracks, as the kernels take it."""

    finite: bool
    length: int
    """Only of finite ones."""
    overlap: int | None
    """The steps from one end of the overlap to the other. With None, the code for two tips is not even compiled."""

    @classmethod
    def of(cls, geometry: StripGeometry) -> "Cracks":
        if geometry.semi_infinite:
            return cls(False, 0, None)
        length = int(geometry.defect_count)
        return cls(True, length, length - 1 - abs(geometry.stagger))


class RoundTrip(NamedTuple):
    """The equations for the duct waves that leave the right tip, and then those that leave the left."""

    matrix: Array
    factors: LUFactors


class Tips(NamedTuple):
    """All that does not depend on the incident wave. Duct modes are those listed in `kept`."""

    roots: Roots
    cracks: Cracks
    kept: Ints
    gain: Array
    """gamma_j for a duct wave that left the other tip with amplitude 1, by tip."""
    emission: Array
    """The amplitude of a leaving duct wave for a bracket of 1 at z = 1 / zeta_j, by tip."""
    radiation: Array
    """The amplitude of each leaving strip mode for a bracket of 1 at z = xi."""
    round_trip: RoundTrip | None


class Leaving(NamedTuple):
    """The waves that leave the tips."""

    strip: Array
    """The strip's modes; the left ones without their factor z^(length + 1)."""
    ducts: Array
    """The kept duct modes that leave the right tip, and then the left."""
    error: float
    """Of those of the ducts."""
    unrefined: float
    """The relative error that double precision alone would have left in them."""


@helper
def residue(modes: Modes, p: int) -> DoubleDouble:
    """The weight of mode p in the Green's function: 1 / 2if on the right, -1 / 2if on the left."""
    sign = 1 if p < modes.period.waves else -1
    return sign / (precise(modes.roots[p].slope) * modes.period.families)


@helper
def _openings(modes: Modes, zeta: DoubleDouble, j: int) -> tuple[DoubleDouble, DoubleDouble]:
    """The opening that duct mode j makes as it arrives at the right tip, and as it arrives at the left."""
    period = modes.period
    upper_face = precise(math.cos(0.5 * math.pi * j / period.spacing))
    # The lower face is the top of the duct below: one period back, moved by the stagger, and odd or even as j is.
    duct_below = power(precise(modes.roots[0].b), -period.spacing)
    if j % 2:
        duct_below = -duct_below
    shift = power(zeta, abs(period.stagger))
    near, far = upper_face * (1 - duct_below * shift), upper_face * (shift - duct_below)
    return (near, far) if period.stagger >= 0 else (far, near)


@helper
def _bounce(roots: Roots, k: int, j: int) -> DoubleDouble:
    """The term of gamma_j in the bracket at z = 1 / zeta_k."""
    both: DoubleDouble = roots.duct[k].zeta * roots.duct[j].zeta
    return both / (both - 1)


@helper
def _steps_between_tips(overlap: int | None) -> int:
    """-1 where there is one tip only."""
    return -1 if overlap is None else overlap


@allocating
def _kept_modes(modes: Modes, duct: Array, overlap: int, everything: bool) -> Ints:
    """The duct modes that propagate, or get from one tip to the other."""
    growth = 0.0  # with damping, what is left of a wave at the far tip grows again as it is referred to the origin
    for p in range(len(modes.roots)):
        if modes.roots[p].flux != 0:
            growth = max(growth, 2 * abs(math.log(norm2(modes.roots[p].z.hi))))
    kept = np.empty(len(duct), np.int64)
    count = 0
    for j in range(len(kept)):
        arrives = overlap >= 0 and overlap * (math.log(norm2(duct[j].zeta.hi)) + growth) > _LOST_ON_THE_WAY
        if everything or arrives or duct[j].flux != 0:
            kept[count] = j
            count += 1
    return kept[:count]


@allocating
def _round_trip(overlap: int | None, roots: Roots, kept: Ints, gain: Array, emission: Array) -> RoundTrip | None:
    if overlap is None:
        return None
    count = len(kept)
    matrix = np.zeros((2 * count, 2 * count), DOUBLE_DOUBLE)
    for a in range(count):
        matrix[a, a] = matrix[count + a, count + a] = ONE
        for b in range(count):
            bounce = -_bounce(roots, kept[a], kept[b])
            matrix[a, count + b] = emission[RIGHT_TIP, a] * bounce * gain[RIGHT_TIP, b]
            matrix[count + a, b] = emission[LEFT_TIP, a] * bounce * gain[LEFT_TIP, b]
    return RoundTrip(matrix, factorise(matrix))


@allocating
def _back_and_forth(round_trip: RoundTrip | None, gain: Array, ducts: Array, gamma: Array) -> tuple[float, float]:
    """Add all echoes between two tips to the duct waves, and set gamma. Returns the last two entries of `Leaving`."""
    if round_trip is None:
        return 0.0, 0.0
    echoed, errors, unrefined = refined_solution(round_trip.matrix, round_trip.factors, ducts)
    count = len(ducts) // 2
    squared_error = 0.0
    for a in range(count):
        ducts[a], ducts[count + a] = echoed[a], echoed[count + a]
        gamma[RIGHT_TIP, a] = gain[RIGHT_TIP, a] * ducts[count + a]
        gamma[LEFT_TIP, a] = gain[LEFT_TIP, a] * ducts[a]
        squared_error += norm2(errors[a]) + norm2(errors[count + a])
    return math.sqrt(squared_error), unrefined


@allocating
def prepare(modes: Modes, duct: Array, cracks: Cracks, everything: bool) -> Tips:
    """Factorise the problem; with `everything`, for the evanescent waves too."""
    period = modes.period
    roots = kernel_roots(modes, duct)
    tip_count = 2 if cracks.finite else 1
    overlap = _steps_between_tips(cracks.overlap)
    kept = _kept_modes(modes, duct, overlap, everything)
    count = len(kept)

    gain = np.empty((2, count), DOUBLE_DOUBLE)
    emission = np.empty((2, count), DOUBLE_DOUBLE)
    for a in range(count):
        zeta = precise(duct[kept[a]].zeta)
        openings = _openings(modes, zeta, kept[a])
        if cracks.finite:
            passage = power(zeta, overlap)
        else:  # a wave from x = -inf, of amplitude 1 at the origin
            passage = power(zeta, min(period.stagger, 0) - 1) if duct[kept[a]].flux else ZERO
        for tip in range(tip_count):
            gain[tip, a] = openings[tip] * passage / factor_q(roots, tip, zeta)
            emission[tip, a] = residue_of_q(roots, tip, kept[a], period.stagger) / openings[1 - tip]

    radiation = np.zeros(len(modes.roots), DOUBLE_DOUBLE)
    for p in range(tip_count * period.waves):
        if everything or modes.roots[p].flux != 0:
            xi = precise(roots.xi[p])
            tip = p // period.waves
            radiation[p] = residue(modes, p) * (modes.roots[p].w - 1) * xi * factor_q(roots, tip, xi)

    round_trip = _round_trip(cracks.overlap, roots, kept, gain, emission)
    return Tips(roots, cracks, kept, gain, emission, radiation, round_trip)


@helper
def _drive(modes: Modes, tips: Tips, incident: int) -> DoubleDouble:
    """c, such that the opening cancels the incident wave inside the cracks."""
    roots = tips.roots
    period = modes.period
    xi = precise(roots.xi[incident])
    first_of_its_side = incident - incident % period.waves
    for q in range(period.waves):
        other = first_of_its_side + q
        roots.below[q] = ONE if other == incident else xi - roots.xi[other]
    for j in range(period.spacing):
        roots.above[j] = gap(roots, incident, j)
    ratio = ratio_of_products(roots.above, period.spacing, roots.below, period.waves)
    to_its_tip = tips.cracks.length + 1 if incident < period.waves else 0
    shift = power(xi, period.waves - period.spacing - to_its_tip)
    return ratio * shift / (residue(modes, incident) * (1 - precise(modes.roots[incident].w)))


@allocating
def respond(modes: Modes, tips: Tips, incident: int, from_duct: bool) -> Leaving:
    """To one mode of the strip, or of the ducts."""
    roots = tips.roots
    kept = tips.kept
    waves = modes.period.waves
    count = len(kept)
    struck = LEFT_TIP if incident < waves and not from_duct else RIGHT_TIP
    drive = ZERO if from_duct else _drive(modes, tips, incident)

    # The duct waves that the incident wave itself sends from the tip that it strikes.
    ducts = np.zeros(2 * count, DOUBLE_DOUBLE)
    gamma = np.zeros((2, count), DOUBLE_DOUBLE)
    arriving = 0
    while from_duct and kept[arriving] != incident:
        arriving += 1
    for a in range(count):
        if from_duct:
            gamma[RIGHT_TIP, arriving] = precise(tips.gain[RIGHT_TIP, arriving])
            bracket = gamma[RIGHT_TIP, arriving] * _bounce(roots, kept[a], kept[arriving])
        else:
            bracket = -drive * roots.duct[kept[a]].zeta / gap(roots, incident, kept[a])
        ducts[struck * count + a] = tips.emission[struck, a] * bracket

    error, unrefined = _back_and_forth(tips.round_trip, tips.gain, ducts, gamma)

    strip = np.zeros(2 * waves, DOUBLE_DOUBLE)
    for p in range(2 * waves):
        if tips.radiation[p].hi == 0:
            continue
        tip = p // waves
        bracket = ZERO
        if tip == struck and not from_duct:
            bracket = drive / (1 - roots.xi[incident] * roots.xi[p])
        for a in range(count):
            if gamma[tip, a].hi != 0:
                bracket = bracket - gamma[tip, a] * roots.duct[kept[a]].zeta / gap(roots, p, kept[a])
        strip[p] = tips.radiation[p] * bracket
    return Leaving(strip, ducts, error, unrefined)
