"""The far field of the Wiener-Hopf solution: the amplitudes of the orders, R and T."""

import math

from latsim._jit import helper, kernel
from latsim._numbers.double_double import norm2, power, precise
from latsim._types import EPS, Array, Complexes, Ints
from latsim.analytic.dense import RESONANT
from latsim.analytic.square.tips import Cracks, Leaving, Tips, prepare, respond
from latsim.modes.square.solver import SquareBatch
from latsim.modes.square.strip import Modes
from latsim.results.answer import ROUNDING_FLOOR, Spectrum


@helper
def _refer_to_origin(modes: Modes, tips: Tips, leaving: Leaving, amplitudes: Complexes) -> None:
    """Fill in the amplitude of each propagating channel that leaves."""
    period = modes.period
    duct = tips.roots.duct
    for channel in range(len(amplitudes)):
        amplitudes[channel] = 0
    for p in range(len(leaving.strip)):
        if modes.roots[p].flux != 0:
            from_its_tip = 0 if p < period.waves else tips.cracks.length + 1
            amplitudes[p] = (leaving.strip[p] * power(precise(modes.roots[p].z), from_its_tip)).hi
    if tips.cracks.finite:
        return
    end_of_overlap = min(period.stagger, 0) - 1
    first_toward_minus_x = len(leaving.strip) + period.spacing
    for a in range(len(tips.kept)):
        j = tips.kept[a]
        if duct[j].flux != 0:
            amplitudes[first_toward_minus_x + j] = (leaving.ducts[a] * power(precise(duct[j].zeta), end_of_overlap)).hi


@helper
def _channel_flux(modes: Modes, duct: Array, channel: int) -> float:
    j = channel - len(modes.roots)
    spacing = len(duct)
    if j < 0:
        return float(modes.roots[channel].flux)
    return float(duct[j].flux if j < spacing else -duct[j - spacing].flux)


@helper
def _stored_in_duct(tips: Tips, ducts: Array) -> float:
    """Roughly the sum of |u|^2 over one finite duct, which is what makes a long crack feel omega's last bit."""
    total = 0.0
    count = len(tips.kept)
    duct = tips.roots.duct
    length = tips.cracks.length
    for a in range(count):
        j = tips.kept[a]
        if duct[j].flux != 0:
            radians = length * duct[j].zeta.hi.imag  # if it is small, the two waves are huge and cancel
            columns = min(length, 1 / max(1 - norm2(duct[j].zeta.hi), 1e-300))  # that a damped wave gets through
            total += (norm2(ducts[a].hi) + norm2(ducts[count + a].hi)) * min(1.0, radians * radians) * columns
    return total * len(duct)


@kernel
def sweep_tips(batch: SquareBatch, cracks: Cracks, amplitudes: Complexes, results: Spectrum) -> None:
    """Solve for every wave. `amplitudes` is scratch."""
    for i in range(len(batch.points)):
        point = batch.points[i]
        modes = Modes(batch.period, batch.roots[i])
        duct = batch.ducts[i]
        if point.status:
            continue
        tips = prepare(modes, duct, cracks, False)
        leaving = respond(modes, tips, point.incident)
        _refer_to_origin(modes, tips, leaving, amplitudes)

        reflectance = transmittance = 0.0
        incident_flux = _channel_flux(modes, duct, point.incident)
        for channel in range(len(amplitudes)):
            share = _channel_flux(modes, duct, channel) / incident_flux * norm2(amplitudes[channel])
            reflectance += max(-share, 0.0)
            transmittance += max(share, 0.0)

        error = leaving.error + ROUNDING_FLOOR
        total = reflectance + transmittance
        # As in `imbalance`: damped waves obey no balance.
        error += ROUNDING_FLOOR * total * math.log(math.e + total) if point.damping else abs(total - 1)
        ill_conditioned = leaving.unrefined > RESONANT or point.near_threshold
        if cracks.finite:  # the last bit of omega moves the amplitudes by so much
            drift = 0.5 * EPS * point.omega * point.omega * _stored_in_duct(tips, leaving.ducts) / abs(incident_flux)
            if point.damping:  # the ducts' waves are then not to the scale of those at the origin
                ill_conditioned |= drift > RESONANT
            else:
                error += drift * (2 * math.sqrt(min(reflectance, transmittance)) + drift)
        results.reflectance[i], results.transmittance[i], results.error[i] = reflectance, transmittance, error
        results.ill_conditioned[i] = ill_conditioned
        for channel in range(results.amplitudes.shape[1]):
            results.amplitudes[i, channel] = amplitudes[channel]


@kernel
def scatter_all(
    modes: Modes, duct: Array, cracks: Cracks, incident: Ints, everything: bool, amplitudes: Complexes
) -> Leaving:
    """Fill a row of `amplitudes` for each incident channel. Returns the waves of the last."""
    tips = prepare(modes, duct, cracks, everything)
    leaving = Leaving(tips.radiation, tips.radiation, 0.0, 0.0)  # of the right type, in case there is no channel
    for k in range(len(incident)):
        leaving = respond(modes, tips, incident[k])
        _refer_to_origin(modes, tips, leaving, amplitudes[k])
    return leaving
