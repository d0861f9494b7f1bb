"""The far field of the Wiener-Hopf solution: the amplitudes of the orders."""

from typing import NamedTuple, cast

import numpy as np

from latsim._jit import helper, kernel
from latsim._numbers.double_double import norm2, power, precise
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.analytic.square.tip_factors import Modes
from latsim.analytic.square.tips import Cracks, Leaving, Tips, prepare, respond
from latsim.model.leads import LEFT
from latsim.modes.batch import ModeBatch
from latsim.modes.square.solver import SquareBatch


class _Waves(NamedTuple):
    """Wave k is the mode `incident[k]` of the strip, or of the ducts, at `point[k]`."""

    point: Ints
    incident: Ints
    from_duct: Bools


class _Results(NamedTuple):
    """A row for each wave. Amplitudes are those of the propagating waves that leave, referred to the origin."""

    strip: Complexes
    ducts: Complexes
    """Toward +x, which no wave leaves by, and then toward -x. There are no columns unless the cracks have no end."""
    error: Floats
    unrefined: Floats
    stored: Floats


class Scattered(NamedTuple):
    """A row for each incident wave."""

    amplitudes: Complexes
    """By channel."""
    error: Floats
    """This and the next are as in `Leaving`."""
    unrefined: Floats
    stored: Floats
    """Roughly the sum of |u|^2 over one finite duct, which is what makes a long crack feel omega's last bit."""
    last: Leaving
    """The waves of the last row."""


@helper
def _refer_to_origin(modes: Modes, tips: Tips, leaving: Leaving, strip: Complexes, ducts: Complexes) -> None:
    period = modes.period
    duct = tips.roots.duct
    for p in range(len(leaving.strip)):
        if modes.roots[p].flux != 0:
            from_its_tip = 0 if p < period.waves else tips.cracks.length + 1
            strip[p] = (leaving.strip[p] * power(precise(modes.roots[p].z), from_its_tip)).hi
    if tips.cracks.finite:
        return
    end_of_overlap = min(period.stagger, 0) - 1
    for a in range(len(tips.kept)):
        j = tips.kept[a]
        if duct[j].flux != 0:
            ducts[period.spacing + j] = (leaving.ducts[a] * power(precise(duct[j].zeta), end_of_overlap)).hi


@helper
def _stored_in_duct(tips: Tips, ducts: Array) -> float:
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
def _scatter(
    batch: SquareBatch, ducts: Array, cracks: Cracks, waves: _Waves, everything: bool, out: _Results
) -> Leaving:
    k = 0
    while True:
        here = waves.point[k]
        modes = Modes(batch.period, batch.roots[here])
        tips = prepare(modes, ducts[here], cracks, everything)
        while waves.point[k] == here:
            leaving = respond(modes, tips, waves.incident[k], waves.from_duct[k])
            _refer_to_origin(modes, tips, leaving, out.strip[k], out.ducts[k])
            out.error[k] = leaving.error
            out.unrefined[k] = leaving.unrefined
            out.stored[k] = _stored_in_duct(tips, leaving.ducts) if cracks.finite else 0.0
            k += 1
            if k == len(waves.point):
                return leaving


def scatter(
    batch: ModeBatch, ducts: Array, cracks: Cracks, point: Ints, incident: Ints, *, everything: bool = False
) -> Scattered:
    """For the channel `incident[k]` of `point[k]`; there is at least one. Each point has a row of `ducts`.

    With `everything`, the evanescent waves are found too.
    """
    numbering = batch.numbering
    count = len(point)
    from_duct = (incident >= numbering.first(LEFT)) & (not cracks.finite)
    waves = _Waves(point.copy(), incident - numbering.first(LEFT) * from_duct, from_duct)
    of_strip = np.zeros((count, 2 * numbering.right_waves), complex)
    of_ducts = np.zeros((count, 0 if cracks.finite else 2 * numbering.left_waves), complex)
    results = _Results(of_strip, of_ducts, *np.zeros((3, count)))
    last = _scatter(cast(SquareBatch, batch.right), ducts, cracks, waves, everything, results)
    return Scattered(numbering.joined(of_ducts, of_strip), results.error, results.unrefined, results.stored, last)
