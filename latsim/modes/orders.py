"""The outgoing waves of a whole batch, with labels that stay with a wave as the frequency changes.

Order n has k . P = phi + 2 pi n, for the period P. Here phi is the incident wave's own phase over one period, which is
not wrapped: k . P of a plane wave, and the `floquet_phase` of a duct mode as given. So the specular order is always 0.
"""

import numpy as np

from latsim._types import Array, Floats, Ints
from latsim.errors import Status
from latsim.model.geometry import StripGeometry
from latsim.model.period import Period
from latsim.model.waves import Waves
from latsim.modes.batch import ChannelTable, ModeBatch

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

_SADDLE = 2.0
"""The frequency at which the waves of the unit square lattice reach the edge of the Brillouin zone."""

_TIE = 1e-11
"""More than rounding, so that an order on the very edge of the zone always gets the same one of its two numbers."""

_CROSSING = 1e-7
"""Branches whose frequencies differ by less than this fraction may be crossing, and `Channels.label` parts them."""


def outgoing_orders(geometry: StripGeometry, waves: Waves, batch: ModeBatch) -> Array:
    """An `OUTGOING` record for each propagating wave that leaves, at each point of the batch that has a wave."""
    period = geometry.period
    exists = batch.points["status"] == Status.OK
    if not exists.any():
        return np.zeros(0, OUTGOING)
    table = batch.table()
    number = np.arange(table.flux.shape[1])
    to_the_left = geometry.duct_waves if geometry.semi_infinite else period.waves
    leaves = (number < period.waves) | (number >= len(number) - to_the_left)
    point, channel = np.nonzero(exists[:, None] & leaves & (table.flux != 0))

    orders = np.zeros(len(point), OUTGOING)
    size = np.zeros(len(point))
    orders["point"], orders["channel"] = point, channel
    orders["relative_flux"] = table.flux[point, channel] / table.flux[point, batch.points["incident"][point]]
    in_duct = (channel >= 2 * period.waves) | geometry.has_walls
    strip = point[~in_duct], channel[~in_duct]
    if geometry.lattice.is_unit_square and geometry.crack_length is not None:
        orders["order"][in_duct] = (channel[in_duct] - 2 * period.waves) % period.spacing
    else:
        for i in np.unique(point[in_duct]).tolist():
            channels = batch.channels(i)
            entries = np.flatnonzero(in_duct & (point == i))
            labels = [channels.label(each, 0.0) for each in channel[entries].tolist()]
            orders["order"][entries] = [label.duct_index for label in labels]
            orders["outgoing_duct"][entries] = [label.duct or 0 for label in labels]
    if geometry.lattice.is_unit_square:
        if not geometry.has_walls:
            orders["order"][~in_duct] = _square_numbers(period, waves, batch, table, *strip)
        return orders

    if not geometry.has_walls:
        k = _wave_vectors(geometry, table, *strip)
        orders["order"][~in_duct] = _first_zone_numbers(geometry, waves, batch, table, strip[0], k)
        orders["branch"][~in_duct] = _branches(geometry, batch, *strip, k)
        size[~in_duct] = np.linalg.norm(k, axis=-1)
    size[in_duct] = np.abs(np.angle(table.bloch_x[point[in_duct], channel[in_duct]]))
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
        above = batch.points["omega"][point] > _SADDLE
        shrink = np.where(above, np.pi / (np.abs(kx) + np.abs(ky)), 1)  # at omega = 2, |kx| + |ky| = pi
        phase_in_zone = shrink * (period.stagger * kx + period.spacing * ky)
    else:
        phase = phase_in_zone = waves.angle[point]
    number = np.rint((_unwrapped_phase(period, table, point, channel) - phase) / (2 * np.pi))
    toward_zero = np.where(phase_in_zone < -_TIE, _TIE, -_TIE)  # of two numbers the smaller, or else the positive one
    zones_out = np.rint((phase_in_zone / (2 * np.pi) + number) / period.waves + toward_zero)
    return np.asarray(number - period.waves * zones_out, np.int64)


def _wave_vectors(geometry: StripGeometry, table: ChannelTable, point: Ints, channel: Ints) -> Floats:
    """In space, and in the first Brillouin zone."""
    steps = np.angle(table.bloch_x[point, channel]), np.angle(table.bloch_y[point, channel])
    return geometry.lattice.bands.from_phases(*steps)


def _first_zone_numbers(
    geometry: StripGeometry, waves: Waves, batch: ModeBatch, table: ChannelTable, point: Ints, k: Floats
) -> Ints:
    period_in_space = np.array([geometry.stagger, geometry.spacing]) @ geometry.lattice.vectors
    if waves.duct_index is None:
        phase = _wave_vectors(geometry, table, point, batch.points["incident"][point]) @ period_in_space
    else:
        phase = waves.angle[point]
    return np.asarray(np.rint((k @ period_in_space - phase) / (2 * np.pi)), np.int64)


def _branches(geometry: StripGeometry, batch: ModeBatch, point: Ints, channel: Ints, k: Floats) -> Ints:
    """The band that has the frequency of the point at each wave vector."""
    if geometry.lattice.branches == 1:
        return np.zeros(len(point), np.int64)
    omega = batch.points["omega"][point, None]
    mismatch = np.abs(geometry.lattice.bands.frequencies(k) - omega) / omega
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
