"""The Wiener-Hopf solution at a row of tips, and two such rows joined by the ducts.

Give each strip mode the number xi = z on the right side and 1 / z on the left, so that |xi| <= 1. At a tip,
let v_k be the opening of the k-th bond into the crack and W(z) = sum of v_k z^k. Then

    W(z) = z Q(z) [c / (1 - xi_P z) + sum over j of gamma_j / (1 - z / zeta_j)],
    Q(z) = product over q of (1 - xi_q z) / product over j of (1 - zeta_j z),

where q runs over the strip modes that head into the cracks. 1 / Q is a factor of the kernel; its poles
cancel every strip wave inside the cracks. c answers the incident wave P, and gamma_j answers duct mode j
as it arrives. The poles of Q are the duct waves that leave.

Neighbouring cracks overlap over `length - |M|` columns. Duct waves are scaled at the ends of that overlap,
where their amplitudes are of order 1 however large the stagger. Tip 0 is the right one and tip 1 the left.
A length of 0 stands for semi-infinite cracks.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._double_double import DOUBLE_DOUBLE, ONE, ZERO, DoubleDouble, norm2, power, precise, ratio_of_products
from latsim._jit import allocating, helper, kernel
from latsim._types import EPS, Array, Complexes, Ints
from latsim.analytic.dense import Factors, factorise, refined_solution
from latsim.modes.square.solver import SquareBatch
from latsim.modes.square.strip import Modes, residue
from latsim.results.answer import ROUNDING_FLOOR, Spectrum


class Poles(NamedTuple):
    """The kernel's poles xi and zeros zeta, with room for the factors of one product."""

    xi: Array
    duct: Array
    first_gap: Array
    """xi - zeta_0."""
    above: Array
    below: Array


class Tips(NamedTuple):
    """All that does not depend on the incident wave. Duct modes are those listed in `kept`."""

    poles: Poles
    length: int
    kept: Ints
    gain: Array
    """gamma_j for a duct wave that left the other tip with amplitude 1, by tip."""
    emission: Array
    """The amplitude of a leaving duct wave for a bracket of 1 at z = 1 / zeta_j, by tip."""
    radiation: Array
    """The amplitude of each leaving strip mode for a bracket of 1 at z = xi."""
    matrix: Array
    factors: Factors


@allocating
def _poles(modes: Modes, duct: Array) -> Poles:
    count, zeta = len(modes.roots), precise(duct[0].zeta)
    xi, first_gap = np.empty(count, DOUBLE_DOUBLE), np.empty(count, DOUBLE_DOUBLE)
    for p in range(count):
        z, w = precise(modes.roots[p].z), precise(modes.roots[p].w)
        here = xi[p] = z if p < modes.period.waves else 1 / z
        gap = here - zeta
        if norm2(gap.hi) < 1e-12 * norm2(1 - here.hi * zeta.hi):
            # This gap closes as (w - 1)^2, too fast for a subtraction.
            gap = zeta * here * (w - 1) * (w - 1) / (w * (1 - here * zeta))
        first_gap[p] = gap
    return Poles(xi, duct, first_gap, np.empty(2 * count, DOUBLE_DOUBLE), np.empty(2 * count, DOUBLE_DOUBLE))


@helper
def _gap(poles: Poles, p: int, j: int) -> DoubleDouble:
    """xi_p - zeta_j."""
    return poles.xi[p] - poles.duct[j].zeta if j else precise(poles.first_gap[p])


@helper
def _inward(poles: Poles, tip: int) -> int:
    """The first of the strip modes that head into the cracks at a tip."""
    return 0 if tip else len(poles.xi) // 2


@helper
def _q(poles: Poles, tip: int, z: DoubleDouble) -> DoubleDouble:
    """Q(z) for |z| <= 1."""
    waves, spacing = len(poles.xi) // 2, len(poles.duct)
    for q in range(waves):
        poles.above[q] = 1 - poles.xi[_inward(poles, tip) + q] * z
    for j in range(spacing):
        poles.below[j] = 1 - poles.duct[j].zeta * z
    return ratio_of_products(poles.above, waves, poles.below, spacing)


@helper
def _residue_of_q(poles: Poles, tip: int, k: int, stagger: int) -> DoubleDouble:
    """zeta_k^|M| Q(z) (1 - zeta_k z) at z = 1 / zeta_k."""
    waves, spacing, zeta = len(poles.xi) // 2, len(poles.duct), precise(poles.duct[k].zeta)
    extra = min(abs(stagger), spacing)
    for q in range(waves + extra):
        poles.above[q] = -_gap(poles, _inward(poles, tip) + q, k) if q < waves else zeta
    for j in range(spacing):
        poles.below[j] = zeta if j == k else zeta - poles.duct[j].zeta
    return ratio_of_products(poles.above, waves + extra, poles.below, spacing)


@helper
def _openings(modes: Modes, zeta: DoubleDouble, j: int) -> tuple[DoubleDouble, DoubleDouble]:
    """The opening that duct mode j makes as it arrives at tip 0, and as it arrives at tip 1."""
    period = modes.period
    face = precise(math.cos(0.5 * math.pi * j / period.spacing))
    below, shift = power(precise(modes.roots[0].b), -period.spacing), power(zeta, abs(period.stagger))
    below = -below if j % 2 else below
    near, far = face * (1 - below * shift), face * (shift - below)
    return (near, far) if period.stagger >= 0 else (far, near)


@helper
def _bounce(poles: Poles, k: int, j: int) -> DoubleDouble:
    """The term of gamma_j in the bracket at z = 1 / zeta_k."""
    both: DoubleDouble = poles.duct[k].zeta * poles.duct[j].zeta
    return both / (both - 1)


@allocating
def _kept_modes(duct: Array, overlap: int, everything: bool) -> Ints:
    """The duct modes that get from one tip to the other."""
    kept, count = np.empty(len(duct), np.int64), 0
    for j in range(len(kept)):
        arrives = overlap >= 0 and overlap * math.log(norm2(duct[j].zeta.hi)) > -110
        if everything or arrives or duct[j].flux != 0:
            kept[count], count = j, count + 1
    return kept[:count]


@allocating
def prepare(modes: Modes, duct: Array, length: int, everything: bool) -> Tips:
    """Factorise the problem; with `everything`, for the evanescent waves too."""
    period, poles = modes.period, _poles(modes, duct)
    overlap = length - 1 - abs(period.stagger)
    kept = _kept_modes(duct, overlap, everything)
    count = len(kept)
    gain, emission = np.empty((2, count), DOUBLE_DOUBLE), np.empty((2, count), DOUBLE_DOUBLE)
    for a in range(count):
        zeta = precise(duct[kept[a]].zeta)
        openings = _openings(modes, zeta, kept[a])
        if length:
            passage = power(zeta, overlap)
        else:  # a wave from x = -inf, of amplitude 1 at the origin
            passage = power(zeta, min(period.stagger, 0) - 1) if duct[kept[a]].flux else ZERO
        for tip in range(2 if length else 1):
            gain[tip, a] = openings[tip] * passage / _q(poles, tip, zeta)
            emission[tip, a] = _residue_of_q(poles, tip, kept[a], period.stagger) / openings[1 - tip]
    radiation = np.zeros(len(modes.roots), DOUBLE_DOUBLE)
    for p in range(len(modes.roots) if length else period.waves):
        if everything or modes.roots[p].flux != 0:
            xi = precise(poles.xi[p])
            radiation[p] = residue(modes, p) * (modes.roots[p].w - 1) * xi * _q(poles, p // period.waves, xi)
    matrix = np.zeros((2 * count, 2 * count) if length else (0, 0), DOUBLE_DOUBLE)
    for a in range(len(matrix) // 2):
        matrix[a, a] = matrix[count + a, count + a] = ONE
        for b in range(count):
            bounce = -_bounce(poles, kept[a], kept[b])
            matrix[a, count + b] = emission[0, a] * bounce * gain[0, b]
            matrix[count + a, b] = emission[1, a] * bounce * gain[1, b]
    return Tips(poles, length, kept, gain, emission, radiation, matrix, factorise(matrix))


@helper
def _drive(modes: Modes, tips: Tips, incident: int) -> DoubleDouble:
    """c, such that the opening cancels the incident wave inside the cracks."""
    poles, period = tips.poles, modes.period
    xi, first = precise(poles.xi[incident]), incident - incident % period.waves
    for q in range(period.waves):
        poles.below[q] = xi - poles.xi[first + q] if first + q != incident else ONE
    for j in range(period.spacing):
        poles.above[j] = _gap(poles, incident, j)
    shift = period.waves - period.spacing - (0 if first else tips.length + 1)
    ratio = ratio_of_products(poles.above, period.spacing, poles.below, period.waves)
    return ratio * power(xi, shift) / (residue(modes, incident) * (1 - precise(modes.roots[incident].w)))


@allocating
def respond(modes: Modes, tips: Tips, incident: int) -> tuple[Array, Array, float, float]:
    """The waves that leave the tips.

    Returns the strip modes (the left ones without their factor z^(length + 1)), the duct modes that leave
    tip 0 and then tip 1, and the relative error of the latter with and without refinement.
    """
    poles, kept, waves = tips.poles, tips.kept, modes.period.waves
    count, from_duct = len(kept), incident >= 2 * waves
    struck = 1 if incident < waves else 0
    drive = ZERO if from_duct else _drive(modes, tips, incident)
    ducts, gamma = np.zeros(2 * count, DOUBLE_DOUBLE), np.zeros((2, count), DOUBLE_DOUBLE)
    b = 0
    while from_duct and kept[b] != incident - 2 * waves:
        b += 1
    for a in range(count):
        if from_duct:
            gamma[0, b] = precise(tips.gain[0, b])
            bracket = gamma[0, b] * _bounce(poles, kept[a], kept[b])
        else:
            bracket = -drive * poles.duct[kept[a]].zeta / _gap(poles, incident, kept[a])
        ducts[struck * count + a] = tips.emission[struck, a] * bracket
    error = unrefined = 0.0
    if tips.length:
        ducts, errors, unrefined = refined_solution(tips.matrix, tips.factors, ducts)
        for a in range(count):
            gamma[0, a] = tips.gain[0, a] * ducts[count + a]
            gamma[1, a] = tips.gain[1, a] * ducts[a]
            error += norm2(errors[a]) + norm2(errors[count + a])
    strip = np.zeros(2 * waves, DOUBLE_DOUBLE)
    for p in range(2 * waves):
        if tips.radiation[p].hi == 0:
            continue
        tip, bracket = p // waves, ZERO
        if tip == struck and not from_duct:
            bracket = drive / (1 - poles.xi[incident] * poles.xi[p])
        for a in range(count):
            if gamma[tip, a].hi != 0:
                bracket = bracket - gamma[tip, a] * poles.duct[kept[a]].zeta / _gap(poles, p, kept[a])
        strip[p] = tips.radiation[p] * bracket
    return strip, ducts, math.sqrt(error), unrefined


@helper
def _refer_to_origin(modes: Modes, duct: Array, tips: Tips, strip: Array, ducts: Array, out: Complexes) -> None:
    """The amplitude of each propagating channel that leaves."""
    period = modes.period
    for c in range(len(out)):
        out[c] = 0
    for p in range(len(strip)):
        if modes.roots[p].flux != 0:
            shift = 0 if p < period.waves else tips.length + 1
            out[p] = (strip[p] * power(precise(modes.roots[p].z), shift)).hi
    for a in range(0 if tips.length else len(tips.kept)):
        j = tips.kept[a]
        if duct[j].flux != 0:
            shift = min(period.stagger, 0) - 1
            out[len(strip) + period.spacing + j] = (ducts[a] * power(precise(duct[j].zeta), shift)).hi


@helper
def _channel_flux(modes: Modes, duct: Array, channel: int) -> float:
    j, spacing = channel - len(modes.roots), len(duct)
    if j < 0:
        return float(modes.roots[channel].flux)
    return float(duct[j].flux if j < spacing else -duct[j - spacing].flux)


@helper
def _stored(duct: Array, tips: Tips, ducts: Array) -> float:
    """Roughly the sum of |u|^2 over one duct, which is what makes a long crack feel omega's last bit."""
    total, count = 0.0, len(tips.kept)
    for a in range(count if tips.length else 0):
        j = tips.kept[a]
        if duct[j].flux != 0:  # near cut-off the two waves are huge and cancel
            turns = tips.length * duct[j].zeta.hi.imag
            total += (norm2(ducts[a].hi) + norm2(ducts[count + a].hi)) * min(1.0, turns * turns)
    return total * tips.length * len(duct)


@kernel
def sweep_tips(batch: SquareBatch, length: int, amplitudes: Complexes, results: Spectrum) -> None:
    """Solve for every wave. `amplitudes` is scratch."""
    for i in range(len(batch.points)):
        point, modes, duct = batch.points[i], Modes(batch.period, batch.roots[i]), batch.ducts[i]
        if point.status:
            continue
        incident = point.incident
        tips = prepare(modes, duct, length, False)
        strip, ducts, error, unrefined = respond(modes, tips, incident)
        _refer_to_origin(modes, duct, tips, strip, ducts, amplitudes)
        reflectance, transmittance, flux = 0.0, 0.0, _channel_flux(modes, duct, incident)
        for c in range(len(amplitudes)):
            share = _channel_flux(modes, duct, c) / flux * norm2(amplitudes[c])
            reflectance, transmittance = reflectance + max(-share, 0.0), transmittance + max(share, 0.0)
        drift = 0.5 * EPS * point.omega * point.omega * _stored(duct, tips, ducts) / abs(flux)
        error += drift * (2 * math.sqrt(min(reflectance, transmittance)) + drift)
        results.reflectance[i], results.transmittance[i] = reflectance, transmittance
        results.error[i] = error + abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        for c in range(results.amplitudes.shape[1]):
            results.amplitudes[i, c] = amplitudes[c]
        results.ill_conditioned[i] = unrefined > 1e-13 or point.near_threshold


@kernel
def scatter_all(
    modes: Modes, duct: Array, length: int, incident: Ints, everything: bool, amplitudes: Complexes
) -> tuple[Array, Array, float]:
    """Fill a row of `amplitudes` for each incident channel. Returns the last's waves, and `unrefined`."""
    tips = prepare(modes, duct, length, everything)
    strip, ducts, unrefined = tips.radiation, tips.radiation, 0.0
    for k in range(len(incident)):
        strip, ducts, _, unrefined = respond(modes, tips, incident[k])
        _refer_to_origin(modes, duct, tips, strip, ducts, amplitudes[k])
    return strip, ducts, unrefined
