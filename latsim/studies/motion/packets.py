"""Wave packets. Each Fourier component has the polarisation and the frequency that the carrier's band has there.

In a strip the depth d counts columns from the defects, on the side that the packet comes from. The component q is the
carrier times exp(i q d), which keeps the Floquet phase.
"""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy import fft

from latsim._types import Array, Complexes, Floats, Ints
from latsim.direct.region import entrance
from latsim.direct.stepping.leapfrog import Leapfrog, stepped_frequency
from latsim.direct.strip import Bounds
from latsim.model.cells import Box
from latsim.model.dispersion import frequency
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import Lattice
from latsim.model.network import each_of
from latsim.model.plane import Plane
from latsim.model.sources import WavePacket
from latsim.model.waves import Waves
from latsim.modes.batch import IncidentProblem
from latsim.modes.leads.ducts import DuctedWaves
from latsim.modes.paths import mode_solver
from latsim.modes.plane.problem import carrier_wave
from latsim.studies.motion.stage import Driver

_SPECTRUM_REACH = 8.5
"""Beyond this q times the width, the Gaussian spectrum is below the last bit of its peak."""

_LEAST_SPEED = 0.02
"""As a share of the lattice's scale of speed. A slower packet of the usual width spreads faster than it travels."""

_LEAST_IMPURITY = 1e-6
"""A smaller share of a packet's energy is not warned of, whatever the tolerance."""

_SAME_FREQUENCY = 1e-10
"""Bands whose omega^2 differ by less than this share of the highest have polarisations that rounding mixes."""

_ENVELOPE_REACH = 4
"""In widths. A Gaussian packet has 2e-8 of its energy further from its centre, and a stage need not hold more."""


def _root_mass(lattice: Lattice) -> Floats:
    return np.sqrt(np.repeat(lattice.masses, lattice.components))


def _dynamical_matrix(lattice: Lattice, kx: Floats, ky: Floats) -> Complexes:
    """K / sqrt(m m') along two last axes, for steps in phase from cell to cell."""
    return lattice.bands.dynamical_matrix(np.stack([kx, ky], axis=-1) @ np.linalg.inv(lattice.vectors).T)


def _most_alike(matrix: Complexes, like: Complexes) -> tuple[Floats, Complexes]:
    """The frequency and the vector of the wave of each dynamical matrix that is most like a vector, and of its size."""
    squares, vectors = np.linalg.eigh(matrix)
    overlap = like @ vectors.conj()
    square = np.take_along_axis(squares, np.abs(overlap).argmax(axis=-1)[..., None], axis=-1)
    overlap[np.abs(squares - square) > _SAME_FREQUENCY * squares[..., -1:]] = 0
    overlap *= np.linalg.norm(like) / np.linalg.norm(overlap, axis=-1, keepdims=True)
    return np.sqrt(np.maximum(square[..., 0], 0)), (vectors @ overlap[..., None])[..., 0]


def _envelopes(
    shape: tuple[int, ...], present: Array, components: Complexes, omega: Floats, dt: float
) -> Iterator[Complexes]:
    """On a periodic grid, at time 0 and a step before. With the scheme's own frequency, no other wave is set off."""
    for factor in np.ones(len(omega)), np.exp(1j * stepped_frequency(omega, dt) * dt):
        spectrum = np.zeros((*shape, components.shape[1]), complex)
        spectrum[present] = components * factor[:, None]
        yield fft.ifftn(spectrum, axes=range(len(shape)), norm="forward")


class _CarrierBand:
    """The band through an incident wave, as a function of q.

    Attributes
    ----------
    rows : int
        Those that a polarisation covers: one for a plane wave, and all of the strip for a mode of a duct.
    places_per_column : int
        How many different depths the cells of one column have.
    """

    def __init__(self, problem: IncidentProblem) -> None:
        channels, incident = problem.channels.lead_of(problem.incident)
        self._incident = incident
        self._channels = channels
        self._in_duct = isinstance(channels, DuctedWaves)
        period = channels.period
        self.rows = period.spacing if self._in_duct else 1
        self.places_per_column = 1 if self._in_duct else period.n
        self._kx, self._ky = channels.kx[incident].real, channels.ky[incident].real
        self._polarisation = problem.wave(np.zeros(self.rows, np.int64), np.arange(self.rows))
        self._root_mass = np.tile(_root_mass(channels.lattice), self.rows)

        # The side is that of the energy, which on an optical branch is not that of the phase.
        self._kx_per_q = -np.sign(channels.flux[incident])
        self._ky_per_q = 0.0 if self._in_duct else -self._kx_per_q * period.stagger / period.spacing

    def phase_factor(self, x: Ints, y: Ints) -> Complexes:
        """Of the carrier in some cells, without its polarisation."""
        return np.asarray(np.exp(1j * (self._kx * x + (0 if self._in_duct else self._ky * y))))

    def components(self, q: Floats) -> tuple[Floats, Complexes]:
        """The frequency and the polarisation at each of some rising, closely spaced q.

        The band is followed outward from the carrier by the likeness of its polarisations, and so straight through a
        crossing, where the number of the branch changes. All have the carrier's sum of m |u|^2.
        """
        kx, ky = self._kx + self._kx_per_q * q, self._ky + self._ky_per_q * q
        if self._channels.closed_form:
            return frequency(kx, ky), np.tile(self._polarisation, (len(q), 1))

        lattice = self._channels.lattice
        omega = np.empty(len(q))
        weighted = np.empty((len(q), len(self._root_mass)), complex)
        for outward in np.flatnonzero(q >= 0), np.flatnonzero(q < 0)[::-1]:
            last = self._root_mass * self._polarisation
            for i in outward:
                matrix = self._matrix_of_duct(kx[i]) if self._in_duct else _dynamical_matrix(lattice, kx[i], ky[i])
                omega[i], last = _most_alike(matrix, last)
                weighted[i] = last
        return omega, np.asarray(weighted / self._root_mass, complex)

    def _matrix_of_duct(self, kx: float) -> Complexes:
        """On the rows 0 <= y < N. Those of the duct that lie in the next period have the phase that the carrier has."""
        channels = cast(DuctedWaves, self._channels)
        duct = channels.lead.ducts[channels.found["duct"][self._incident]]
        period = channels.period
        branches = channels.lattice.branches
        turns, rows = np.divmod(duct.rows, period.spacing)
        factor = np.repeat(np.exp(1j * (self._kx * period.stagger - channels.phase) * turns), branches)
        matrix = np.zeros((len(self._root_mass),) * 2, complex)
        own = each_of(rows, branches)
        matrix[np.ix_(own, own)] = factor[:, None] * duct.section.dynamical_matrix(kx) * factor.conj()
        return matrix

    def shortcomings(self, width: float, tolerance: float) -> list[str]:
        """The warnings for a packet of this width, of shares of its energy that are not as its user pictures them."""
        q = np.linspace(-6, 6, 192, endpoint=False) / width
        omega, polarisation = self.components(q)
        spectrum = np.exp(-0.5 * (q * width) ** 2)
        energy = (omega * spectrum) ** 2
        runs_away = np.gradient(omega) > 0  # d omega / dq is the speed toward greater depth
        backward = energy[runs_away].sum() / energy.sum()

        # Where two bands almost cross the polarisation turns quickly, which spreads the packet.
        envelope = fft.ifft(spectrum[:, None] * polarisation * self._root_mass, axis=0)
        density = np.sum(np.abs(envelope) ** 2, axis=1)
        from_centre = math.tau * np.abs(fft.fftfreq(len(q), q[1] - q[0]))
        outside = density[from_centre > _ENVELOPE_REACH * width].sum() / density.sum()

        allowed = max(tolerance, _LEAST_IMPURITY)
        packet = f"A packet of width {width:g}"
        remedy = "Use a wider packet, or another frequency or angle."
        found = []
        if backward > allowed:
            found.append(
                f"{packet} reaches past an edge of its band: {backward:.2g} of its energy runs away from the "
                f"array, above the tolerance {tolerance:g}. {remedy}"
            )
        if outside > allowed:
            found.append(
                f"{packet} reaches wave numbers where two bands almost cross: {outside:.2g} of it lies "
                f"outside its envelope and may set off other waves, above the tolerance {tolerance:g}. {remedy}"
            )
        return found


def strip_packet(geometry: StripGeometry, packet: WavePacket, usual_speed: float) -> Driver:
    """A packet that fills the strip from side to side."""
    waves = Waves.of(packet.wave)
    waves.check(geometry)
    problem = IncidentProblem.or_refusal(mode_solver(geometry).find(waves), waves, geometry)
    band = _CarrierBand(problem)
    distance = packet.distance or 0.0

    def start(stepper: Leapfrog) -> None:
        x, y = stepper.cells()
        depth = Bounds.around(geometry).depth(geometry, x, y)[entrance(problem)]
        place = np.rint((depth - depth.min()) * band.places_per_column).astype(int)
        count = 2 * int(place.max()) + 2  # twice the strip, so that the packet's periodic images lie far from it

        every_q = math.tau * band.places_per_column * fft.fftfreq(count)
        present = np.flatnonzero(np.abs(every_q) * packet.width < _SPECTRUM_REACH)
        present = present[np.argsort(every_q[present])]
        q = every_q[present]
        omega, polarisation = band.components(q)
        weight = np.exp(-0.5 * (q * packet.width) ** 2)
        amplitudes = weight / weight.sum() * np.exp(1j * q * (depth.min() - distance))
        carrier = band.phase_factor(x, y) * (depth > 0)
        now, before = (
            carrier[:, None] * envelope.reshape(count, band.rows, -1)[place, y % band.rows]
            for envelope in _envelopes((count,), present, amplitudes[:, None] * polarisation, omega, stepper.dt)
        )
        stepper.start_from(now.ravel(), before.ravel())

    omega = problem.omega.real
    speed = max(problem.channels.speed[problem.incident] / omega, _LEAST_SPEED * usual_speed)
    first, last = geometry.slabs
    far_end = Bounds.around(geometry, right=math.ceil(distance + _ENVELOPE_REACH * packet.width)).last
    return Driver(
        omega=omega,
        phase=problem.channels.phase.real,
        duration=(distance + (last - first) / geometry.period.n + 9 * packet.width) / speed,
        extent=math.ceil(distance + 6 * packet.width),
        covered=geometry.period.cells_in(np.array([far_end])),
        start=start,
        shortcomings=lambda tolerance: band.shortcomings(packet.width, tolerance),
    )


def round_packet(plane: Plane, packet: WavePacket, usual_speed: float) -> Driver:
    """A packet in the open plane, aimed along its group velocity at the middle of the defects."""
    lattice = plane.lattice
    carrier = carrier_wave(lattice, packet.wave)
    column = float(np.linalg.norm(lattice.vectors[0]))
    width = packet.width * column
    distance = (packet.distance or 0.0) * column
    to_cells = np.linalg.inv(lattice.vectors)

    velocity = carrier.velocity[0] @ lattice.vectors
    speed = float(np.linalg.norm(velocity))
    heading = velocity / speed
    corners = np.array([(x, y) for x in plane.box.columns for y in plane.box.rows]) @ lattice.vectors
    depth = float(np.ptp(corners @ heading))
    centre = (corners.mean(axis=0) - (depth / 2 + distance) * heading) @ to_cells
    columns, rows = np.ceil(_ENVELOPE_REACH * width * np.linalg.norm(to_cells, axis=0)).astype(int).tolist()
    held = Box.around(*np.rint(centre).astype(int)).widened(columns, rows)
    extent = max(columns, rows)

    def start(stepper: Leapfrog) -> None:
        box = held.widened(extent, extent)
        steps = np.stack(np.meshgrid(*(math.tau * fft.fftfreq(size) for size in (box.width, box.height))), axis=-1)
        spread = np.linalg.norm(steps @ to_cells.T, axis=-1) * width
        is_present = spread < _SPECTRUM_REACH
        k, q = (steps[is_present] + np.real([carrier.k[0], carrier.q[0]])).T
        omega, weighted = _most_alike(_dynamical_matrix(lattice, k, q), carrier.polarisation[0] * _root_mass(lattice))
        weight = np.exp(-0.5 * spread[is_present] ** 2)
        amplitudes = weight / weight.sum() * np.exp(1j * steps[is_present] @ ([box.left, box.bottom] - centre))
        components = amplitudes[:, None] * weighted / _root_mass(lattice)

        x, y = stepper.cells()
        is_held = box.holds(x, y)
        phase = np.exp(1j * (carrier.k[0] * x[is_held] + carrier.q[0] * y[is_held]))
        fields = np.zeros((2, len(x), lattice.branches), complex)
        envelopes = _envelopes(spread.shape, is_present, components, omega, stepper.dt)
        for field, envelope in zip(fields, envelopes, strict=True):
            field[is_held] = phase[:, None] * envelope[y[is_held] - box.bottom, x[is_held] - box.left]
        stepper.start_from(fields[0].ravel(), fields[1].ravel())

    return Driver(
        omega=packet.wave.omega.real,
        phase=0.0,
        duration=(distance + depth + 9 * width) / max(speed, _LEAST_SPEED * usual_speed * column),
        extent=extent,
        covered=(np.array(held.columns), np.array(held.rows)),
        start=start,
    )
