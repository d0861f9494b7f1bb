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

from latsim._jit import helper, kernel
from latsim._types import EPS, Array, Complexes, Ints
from latsim._wide import ONE, WIDE, ZERO, Wide, conjugate, norm2, power, ratio_of_products, wide
from latsim.analytic.dense import Factors, factorise, refined_solution
from latsim.model.incidence import near_threshold, pose_wave
from latsim.model.modes import Duct, Modes, residue
from latsim.model.waves import Aims
from latsim.solver import ROUNDING_FLOOR, Spectrum


class Poles(NamedTuple):
    """The kernel's poles xi and zeros zeta, with room for the factors of one product."""

    xi: Array
    zeta: Array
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


@helper
def _poles(modes: Modes, duct: Duct) -> Poles:
    count, zeta = len(modes.flux), wide(duct.zeta[0])
    xi, first_gap = np.empty(count, WIDE), np.empty(count, WIDE)
    for p in range(count):
        z, w = wide(modes.roots.z[p]), wide(modes.roots.w[p])
        here = xi[p] = z if p < modes.period.waves else ONE / z
        gap = here - zeta
        if norm2(gap.hi) < 1e-12 * norm2(1 - here.hi * zeta.hi):
            # This gap closes as (w - 1)^2, too fast for a subtraction.
            gap = zeta * here * (w - ONE) * (w - ONE) / (w * (ONE - here * zeta))
        first_gap[p] = gap
    return Poles(xi, duct.zeta, first_gap, np.empty(2 * count, WIDE), np.empty(2 * count, WIDE))


@helper
def _gap(poles: Poles, p: int, j: int) -> Wide:
    """xi_p - zeta_j."""
    return wide(poles.xi[p]) - wide(poles.zeta[j]) if j else wide(poles.first_gap[p])


@helper
def _inward(poles: Poles, tip: int) -> int:
    """The first of the strip modes that head into the cracks at a tip."""
    return 0 if tip else len(poles.xi) // 2


@helper
def _q(poles: Poles, tip: int, z: Wide) -> Wide:
    """Q(z) for |z| <= 1."""
    waves, spacing = len(poles.xi) // 2, len(poles.zeta)
    for q in range(waves):
        poles.above[q] = ONE - wide(poles.xi[_inward(poles, tip) + q]) * z
    for j in range(spacing):
        poles.below[j] = ONE - wide(poles.zeta[j]) * z
    return ratio_of_products(poles.above, waves, poles.below, spacing)


@helper
def _residue_of_q(poles: Poles, tip: int, k: int, stagger: int) -> Wide:
    """zeta_k^|M| Q(z) (1 - zeta_k z) at z = 1 / zeta_k."""
    waves, spacing, zeta = len(poles.xi) // 2, len(poles.zeta), wide(poles.zeta[k])
    extra = min(abs(stagger), spacing)
    for q in range(waves + extra):
        poles.above[q] = -_gap(poles, _inward(poles, tip) + q, k) if q < waves else zeta
    for j in range(spacing):
        poles.below[j] = zeta if j == k else zeta - wide(poles.zeta[j])
    return ratio_of_products(poles.above, waves + extra, poles.below, spacing)


@helper
def _openings(modes: Modes, zeta: Wide, j: int) -> tuple[Wide, Wide]:
    """The opening that duct mode j makes as it arrives at tip 0, and as it arrives at tip 1."""
    period = modes.period
    face = wide(math.cos(0.5 * math.pi * j / period.spacing))
    below, shift = conjugate(wide(modes.state[1])), power(zeta, abs(period.stagger))
    below = -below if j % 2 else below
    near, far = face * (ONE - below * shift), face * (shift - below)
    return (near, far) if period.stagger >= 0 else (far, near)


@helper
def _bounce(poles: Poles, k: int, j: int) -> Wide:
    """The term of gamma_j in the bracket at z = 1 / zeta_k."""
    both = wide(poles.zeta[k]) * wide(poles.zeta[j])
    return both / (both - ONE)


@helper
def _kept_modes(duct: Duct, overlap: int, everything: bool) -> Ints:
    """The duct modes that get from one tip to the other."""
    kept, count = np.empty(len(duct.flux), np.int64), 0
    for j in range(len(kept)):
        arrives = overlap >= 0 and overlap * math.log(norm2(duct.zeta[j].hi)) > -110
        if everything or arrives or duct.flux[j] != 0:
            kept[count], count = j, count + 1
    return kept[:count]


@helper
def prepare(modes: Modes, duct: Duct, length: int, everything: bool) -> Tips:
    """Factorise the problem; with `everything`, for the evanescent waves too."""
    period, poles = modes.period, _poles(modes, duct)
    overlap = length - 1 - abs(period.stagger)
    kept = _kept_modes(duct, overlap, everything)
    count = len(kept)
    gain, emission = np.empty((2, count), WIDE), np.empty((2, count), WIDE)
    for a in range(count):
        zeta = wide(duct.zeta[kept[a]])
        openings = _openings(modes, zeta, kept[a])
        if length:
            passage = power(zeta, overlap)
        else:  # a wave from x = -inf, of amplitude 1 at the origin
            passage = power(zeta, min(period.stagger, 0) - 1) if duct.flux[kept[a]] else ZERO
        for tip in range(2 if length else 1):
            gain[tip, a] = openings[tip] * passage / _q(poles, tip, zeta)
            emission[tip, a] = _residue_of_q(poles, tip, kept[a], period.stagger) / openings[1 - tip]
    radiation = np.zeros(len(modes.flux), WIDE)
    for p in range(len(modes.flux) if length else period.waves):
        if everything or modes.flux[p] != 0:
            xi = wide(poles.xi[p])
            radiation[p] = residue(modes, p) * (wide(modes.roots.w[p]) - ONE) * xi * _q(poles, p // period.waves, xi)
    matrix = np.zeros((2 * count, 2 * count) if length else (0, 0), WIDE)
    for a in range(len(matrix) // 2):
        matrix[a, a] = matrix[count + a, count + a] = ONE
        for b in range(count):
            bounce = -_bounce(poles, kept[a], kept[b])
            matrix[a, count + b] = wide(emission[0, a]) * bounce * wide(gain[0, b])
            matrix[count + a, b] = wide(emission[1, a]) * bounce * wide(gain[1, b])
    return Tips(poles, length, kept, gain, emission, radiation, matrix, factorise(matrix))


@helper
def _drive(modes: Modes, tips: Tips, incident: int) -> Wide:
    """c, such that the opening cancels the incident wave inside the cracks."""
    poles, period = tips.poles, modes.period
    xi, first = wide(poles.xi[incident]), incident - incident % period.waves
    for q in range(period.waves):
        poles.below[q] = xi - wide(poles.xi[first + q]) if first + q != incident else ONE
    for j in range(period.spacing):
        poles.above[j] = _gap(poles, incident, j)
    shift = period.waves - period.spacing - (0 if first else tips.length + 1)
    ratio = ratio_of_products(poles.above, period.spacing, poles.below, period.waves)
    return ratio * power(xi, shift) / (residue(modes, incident) * (ONE - wide(modes.roots.w[incident])))


@helper
def respond(modes: Modes, tips: Tips, incident: int) -> tuple[Array, Array, float, float]:
    """The waves that leave the tips.

    Returns the strip modes (the left ones without their factor z^(length + 1)), the duct modes that leave
    tip 0 and then tip 1, and the relative error of the latter with and without refinement.
    """
    poles, kept, waves = tips.poles, tips.kept, modes.period.waves
    count, from_duct = len(kept), incident >= 2 * waves
    struck = 1 if incident < waves else 0
    drive = ZERO if from_duct else _drive(modes, tips, incident)
    ducts, gamma = np.zeros(2 * count, WIDE), np.zeros((2, count), WIDE)
    for a in range(count):
        if from_duct:  # a duct mode that propagates is kept
            b = np.searchsorted(kept, incident - 2 * waves)
            gamma[0, b] = wide(tips.gain[0, b])
            bracket = wide(gamma[0, b]) * _bounce(poles, kept[a], kept[b])
        else:
            bracket = -drive * wide(poles.zeta[kept[a]]) / _gap(poles, incident, kept[a])
        ducts[struck * count + a] = wide(tips.emission[struck, a]) * bracket
    error = unrefined = 0.0
    if tips.length:
        ducts, errors, unrefined = refined_solution(tips.matrix, tips.factors, ducts)
        for a in range(count):
            gamma[0, a] = wide(tips.gain[0, a]) * wide(ducts[count + a])
            gamma[1, a] = wide(tips.gain[1, a]) * wide(ducts[a])
            error += norm2(errors[a]) + norm2(errors[count + a])
    strip = np.zeros(2 * waves, WIDE)
    for p in range(2 * waves):
        if tips.radiation[p].hi == 0:
            continue
        tip, bracket = p // waves, ZERO
        if tip == struck and not from_duct:
            bracket = drive / (ONE - wide(poles.xi[incident]) * wide(poles.xi[p]))
        for a in range(count):
            if gamma[tip, a].hi != 0:
                bracket = bracket - wide(gamma[tip, a]) * wide(poles.zeta[kept[a]]) / _gap(poles, p, kept[a])
        strip[p] = wide(tips.radiation[p]) * bracket
    return strip, ducts, math.sqrt(error), unrefined


@helper
def _refer_to_origin(modes: Modes, duct: Duct, tips: Tips, strip: Array, ducts: Array, out: Complexes) -> None:
    """The amplitude of each propagating channel that leaves."""
    period = modes.period
    for c in range(len(out)):
        out[c] = 0
    for p in range(len(strip)):
        if modes.flux[p] != 0:
            shift = 0 if p < period.waves else tips.length + 1
            out[p] = (wide(strip[p]) * power(wide(modes.roots.z[p]), shift)).hi
    for a in range(0 if tips.length else len(tips.kept)):
        j = tips.kept[a]
        if duct.flux[j] != 0:
            shift = min(period.stagger, 0) - 1
            out[len(strip) + period.spacing + j] = (wide(ducts[a]) * power(wide(duct.zeta[j]), shift)).hi


@helper
def _channel_flux(modes: Modes, duct: Duct, channel: int) -> float:
    j, spacing = channel - len(modes.flux), len(duct.flux)
    if j < 0:
        return float(modes.flux[channel])
    return float(duct.flux[j] if j < spacing else -duct.flux[j - spacing])


@helper
def _stored(duct: Duct, tips: Tips, ducts: Array) -> float:
    """Roughly the sum of |u|^2 over one duct, which is what makes a long crack feel omega's last bit."""
    total, count = 0.0, len(tips.kept)
    for a in range(count if tips.length else 0):
        j = tips.kept[a]
        if duct.flux[j] != 0:  # near cut-off the two waves are huge and cancel
            turns = tips.length * duct.zeta[j].hi.imag
            total += (norm2(ducts[a].hi) + norm2(ducts[count + a].hi)) * min(1.0, turns * turns)
    return total * tips.length * len(duct.flux)


@kernel
def sweep_tips(modes: Modes, duct: Duct, aims: Aims, length: int, amplitudes: Complexes, results: Spectrum) -> int:
    """Solve for every wave, leaving the last in `modes`, `duct` and `amplitudes`. Returns its channel."""
    incident = -1
    for i in range(len(aims.omega)):
        results.status[i], incident = pose_wave(modes, duct, aims, i, True)
        if results.status[i]:
            continue
        tips = prepare(modes, duct, length, False)
        strip, ducts, error, unrefined = respond(modes, tips, incident)
        _refer_to_origin(modes, duct, tips, strip, ducts, amplitudes)
        reflectance, transmittance, flux = 0.0, 0.0, _channel_flux(modes, duct, incident)
        for c in range(len(amplitudes)):
            share = _channel_flux(modes, duct, c) / flux * norm2(amplitudes[c])
            reflectance, transmittance = reflectance + max(-share, 0.0), transmittance + max(share, 0.0)
        drift = 0.5 * EPS * aims.omega[i] ** 2 * _stored(duct, tips, ducts) / abs(flux)
        error += drift * (2 * math.sqrt(min(reflectance, transmittance)) + drift)
        results.reflectance[i], results.transmittance[i] = reflectance, transmittance
        results.error[i] = error + abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        results.specular[i] = amplitudes[incident]
        results.delicate[i] = unrefined > 1e-13 or near_threshold(modes, duct, aims.omega[i])
    return incident


@kernel
def scatter_all(
    modes: Modes, duct: Duct, length: int, incident: Ints, everything: bool, amplitudes: Complexes
) -> tuple[Array, Array]:
    """Fill a row of `amplitudes` for each incident channel. Returns `respond`'s waves for the last."""
    tips = prepare(modes, duct, length, everything)
    strip = ducts = tips.radiation
    for k in range(len(incident)):
        strip, ducts, _, _ = respond(modes, tips, incident[k])
        _refer_to_origin(modes, duct, tips, strip, ducts, amplitudes[k])
    return strip, ducts
