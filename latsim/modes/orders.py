"""The outgoing waves of a whole batch, with labels that stay with a wave as the frequency changes.

Order n has k . P = phi + 2 pi n, for the period P. Here phi is the incident wave's own phase over one period, which is
not wrapped: k . P of a plane wave, and the `floquet_phase` of a duct mode as given. So the specular order is always 0.
"""

import numpy as np

from latsim._types import Array, Floats, Ints
from latsim.errors import Status
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.leads import LEFT, RIGHT, Lead
from latsim.model.period import Period
from latsim.model.waves import Waves
from latsim.modes.batch import ModeBatch
from latsim.modes.leads.ducts import DuctedBatch
from latsim.modes.leads.strip import SADDLE
from latsim.modes.leads.waves import ChannelTable

OUTGOING = np.dtype(
    [
        ("point", np.int64),
        ("channel", np.int64),
        ("relative_flux", float),  # over that of the incident wave, and so negative for a reflected one
        ("order", np.int64),  # in a duct or a guide, the index of the mode
        ("branch", np.int64),  # 0 in a duct or a guide
        ("outgoing_duct", np.int64),  # 0 in the strip
        ("repeat", np.int64),  # counts the waves that share all other labels, from the longest
    ]
)

_TIE = 1e-11
"""More than rounding, so that an order on the very edge of the zone always gets the same one of its two numbers."""

_CROSSING = 1e-7
"""Branches whose frequencies differ by less than this fraction may be crossing, and `Channels.label` parts them."""


def outgoing_orders(geometry: StripGeometry, waves: Waves, batch: ModeBatch) -> Array:
    """An `OUTGOING` record for each propagating wave that leaves, at each point of the batch that has a wave."""
    exists = batch.points["status"] == Status.OK
    if not exists.any():
        return np.zeros(0, OUTGOING)
    numbering = batch.numbering
    table = batch.table()
    leaving = np.append(numbering.leaving(RIGHT), numbering.leaving(LEFT))
    point, place = np.nonzero(exists[:, None] & (table.flux[:, leaving] != 0))
    channel = leaving[place]

    orders = np.zeros(len(point), OUTGOING)
    orders["point"] = point
    orders["channel"] = channel
    orders["relative_flux"] = table.flux[point, channel] / table.flux[point, batch.points["incident"][point]]
    size = np.zeros(len(point))
    for side in numbering.sides:
        lead = geometry.leads[side]
        modes = batch.right if side == RIGHT else batch.left
        own = np.flatnonzero(np.isin(channel, numbering.leaving(side)) | numbering.are_alike)
        chosen = point[own], channel[own]
        if isinstance(modes, DuctedBatch):
            found = modes.found[point[own], channel[own] - numbering.first(side)]
            orders["order"][own] = found["band"]
            orders["outgoing_duct"][own] = found["duct"]
            size[own] = np.abs(np.angle(found["z"]))
        elif lead.lattice.is_unit_square:
            orders["order"][own] = _square_numbers(lead.period, waves, batch, table, *chosen)
        else:
            k = _wave_vectors(lead, table, *chosen)
            orders["order"][own] = _first_zone_numbers(lead, waves, batch, table, point[own], k)
            orders["branch"][own] = _branches(lead.lattice, batch, *chosen, k)
            size[own] = np.linalg.norm(k, axis=-1)
    if not all(lead.lattice.is_unit_square for lead in geometry.leads):  # where no two waves share their labels
        orders["repeat"] = _repeats(orders, size)
    return orders


def _unwrapped_phase(period: Period, table: ChannelTable, point: Ints, channel: Ints) -> Floats:
    """k . P on the unit square lattice, which is continuous but for steps of 2 pi max(N, |M|).

    The flux is N sin kx - M sin ky. If N >= |M|, a wave toward +x never has kx = -pi / 2, so its kx is counted from
    there, and likewise for the other direction. If |M| > N, ky plays that part.
    """
    kx, ky = np.angle(table.bloch_x[point, channel]), np.angle(table.bloch_y[point, channel])
    direction = np.sign(table.flux[point, channel])
    if period.spacing >= abs(period.stagger):
        kx -= 2 * np.pi * np.rint((kx - direction * np.pi / 2) / (2 * np.pi))
    else:
        ky -= 2 * np.pi * np.rint((ky + np.sign(period.stagger) * direction * np.pi / 2) / (2 * np.pi))
    return np.asarray(period.stagger * kx + period.spacing * ky)


def _square_numbers(
    period: Period, waves: Waves, batch: ModeBatch, table: ChannelTable, point: Ints, channel: Ints
) -> Ints:
    """The order of some waves of the strip, on the unit square lattice.

    Each side has max(N, |M|) orders, and numbers that differ by that many mean the same one. Up to omega = 2 the
    number is that of the wave vector in the first Brillouin zone. Above, an order keeps the number that it has at 2.
    """
    if waves.duct_index is None:
        incident = batch.points["incident"][point]
        phase = _unwrapped_phase(period, table, point, incident)
        kx, ky = np.angle(table.bloch_x[point, incident]), np.angle(table.bloch_y[point, incident])
        above = batch.points["omega"][point] > SADDLE
        shrink = np.where(above, np.pi / (np.abs(kx) + np.abs(ky)), 1)  # at omega = 2, |kx| + |ky| = pi
        phase_in_zone = shrink * (period.stagger * kx + period.spacing * ky)
    else:
        phase = phase_in_zone = waves.angle[point]
    number = np.rint((_unwrapped_phase(period, table, point, channel) - phase) / (2 * np.pi))
    toward_zero = np.where(phase_in_zone < -_TIE, _TIE, -_TIE)  # of two numbers the smaller, or else the positive one
    zones_out = np.rint((phase_in_zone / (2 * np.pi) + number) / period.waves + toward_zero)
    return np.asarray(number - period.waves * zones_out, np.int64)


def _wave_vectors(lead: Lead, table: ChannelTable, point: Ints, channel: Ints) -> Floats:
    """In space, and in the first Brillouin zone."""
    steps = np.angle(table.bloch_x[point, channel]), np.angle(table.bloch_y[point, channel])
    return lead.lattice.bands.from_phases(*steps)


def _first_zone_numbers(
    lead: Lead, waves: Waves, batch: ModeBatch, table: ChannelTable, point: Ints, k: Floats
) -> Ints:
    period_in_space = np.array([lead.period.stagger, lead.period.spacing]) @ lead.lattice.vectors
    if waves.duct_index is None:
        phase = _wave_vectors(lead, table, point, batch.points["incident"][point]) @ period_in_space
    else:
        phase = waves.angle[point]
    return np.asarray(np.rint((k @ period_in_space - phase) / (2 * np.pi)), np.int64)


def _branches(lattice: Lattice, batch: ModeBatch, point: Ints, channel: Ints, k: Floats) -> Ints:
    """The band that has the frequency of the point at each wave vector."""
    if lattice.branches == 1:
        return np.zeros(len(point), np.int64)
    omega = batch.points["omega"][point, None]
    mismatch = np.abs(lattice.bands.frequencies(k) - omega) / omega
    branch = mismatch.argmin(axis=1)
    for entry in np.flatnonzero((mismatch < _CROSSING).sum(axis=1) > 1).tolist():
        branch[entry] = batch.channels(int(point[entry])).label(int(channel[entry]), 0.0).branch
    return np.asarray(branch, np.int64)


def _repeats(orders: Array, size: Floats) -> Ints:
    """For each wave, how many with the same point, side, order, branch and duct have a shorter wave vector."""
    labels = np.array(
        [orders["outgoing_duct"], orders["branch"], orders["order"], orders["relative_flux"] > 0, orders["point"]]
    )
    ranking = np.lexsort([size, *labels])
    place = np.arange(len(orders))
    is_first = np.ones(len(orders), bool)
    is_first[1:] = np.diff(labels[:, ranking]).any(axis=0)
    repeats = np.zeros(len(orders), np.int64)
    repeats[ranking] = place - np.maximum.accumulate(np.where(is_first, place, 0))
    return repeats
