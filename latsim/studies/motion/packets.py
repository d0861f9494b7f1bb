"""The Fourier components of a wave packet, which all lie on the band of its carrier.

The depth d counts columns from the array, on the side that the packet comes from. The component q is the carrier times
exp(i q d), which keeps the Floquet phase, with the polarisation and the frequency that the band has there.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.model.dispersion import frequency
from latsim.model.network import each_of
from latsim.modes.batch import IncidentProblem
from latsim.modes.leads.channels import LeadChannels

SPECTRUM_REACH = 8.5
"""Beyond this q times the width, the Gaussian spectrum is below the last bit of its peak."""

_SAME_FREQUENCY = 1e-10
"""Bands whose omega^2 differ by less than this share of the highest have polarisations that rounding mixes."""

_ENVELOPE_REACH = 4
"""In widths. A Gaussian packet has 2e-8 of its energy further from its centre, and the strip need not hold more."""


class Impurity(NamedTuple):
    """The shares of a packet's energy that are not as its user pictures them."""

    backward: float
    """In components beyond an edge of the band, which run away from the array."""
    outside: float
    """Outside the envelope, because the polarisation turns quickly where two bands almost cross."""


class CarrierBand:
    """The band through an incident wave, as a function of q.

    Attributes
    ----------
    rows : int
        Those that a polarisation covers: one for a plane wave, and all of the strip for a mode of a duct.
    places_per_column : int
        How many different depths the cells of one column have.
    """

    def __init__(self, problem: IncidentProblem) -> None:
        channels = problem.channels
        incident = problem.incident
        self._incident = incident
        self._channels = channels
        self._in_duct = channels.in_duct(incident)
        period = channels.period
        self.rows = period.spacing if self._in_duct else 1
        self.places_per_column = 1 if self._in_duct else period.n
        self._kx, self._ky = channels.kx[incident].real, channels.ky[incident].real
        self._polarisation = problem.wave(np.zeros(self.rows, np.int64), np.arange(self.rows))
        self._root_mass = np.sqrt(np.tile(np.repeat(channels.lattice.masses, channels.lattice.components), self.rows))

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

        omega = np.empty(len(q))
        weighted = np.empty((len(q), len(self._root_mass)), complex)
        carrier = self._root_mass * self._polarisation
        for outward in np.flatnonzero(q >= 0), np.flatnonzero(q < 0)[::-1]:
            last = carrier
            for i in outward:
                squares, vectors = np.linalg.eigh(self._dynamical_matrix(kx[i], ky[i]))
                overlap = vectors.conj().T @ last
                square = squares[np.argmax(np.abs(overlap))]
                overlap[np.abs(squares - square) > _SAME_FREQUENCY * squares[-1]] = 0
                last = vectors @ overlap * (np.linalg.norm(carrier) / np.linalg.norm(overlap))
                omega[i], weighted[i] = math.sqrt(max(square, 0)), last
        return omega, np.asarray(weighted / self._root_mass, complex)

    def _dynamical_matrix(self, kx: float, ky: float) -> Complexes:
        """K(k) / sqrt(m m'), as the sum over the springs of stiffness |stretch|^2."""
        if self._in_duct:
            return self._matrix_of_duct(kx)
        lattice = self._channels.lattice
        size = len(self._root_mass)
        matrix = np.zeros((size, size), complex)
        for spring, direction in zip(lattice.springs, lattice.table.direction, strict=True):
            stretch = np.zeros((lattice.sites_per_cell, lattice.components), complex)
            stretch[spring.start] -= direction
            stretch[spring.end] += np.exp(1j * (kx * spring.dx + ky * spring.dy)) * direction
            weighted = stretch.ravel() / self._root_mass
            matrix += spring.stiffness * np.outer(weighted.conj(), weighted)
        return matrix

    def _matrix_of_duct(self, kx: float) -> Complexes:
        """On the rows 0 <= y < N. Those of the duct that lie in the next period have the phase that the carrier has."""
        channels = cast(LeadChannels, self._channels)
        waves, number = channels.in_lead(self._incident)
        duct = waves.lead.ducts[waves.duct[number]]
        period = channels.period
        branches = channels.lattice.branches
        turns, rows = np.divmod(duct.rows, period.spacing)
        factor = np.repeat(np.exp(1j * (self._kx * period.stagger - channels.phase) * turns), branches)
        matrix = np.zeros((len(self._root_mass),) * 2, complex)
        own = each_of(rows, branches)
        matrix[np.ix_(own, own)] = factor[:, None] * duct.section.dynamical_matrix(kx) * factor.conj()
        return matrix

    def impurity(self, width: float) -> Impurity:
        """Of a packet of this width."""
        q = np.linspace(-6, 6, 192, endpoint=False) / width
        omega, polarisation = self.components(q)
        spectrum = np.exp(-0.5 * (q * width) ** 2)
        energy = (omega * spectrum) ** 2
        runs_away = np.gradient(omega) > 0  # d omega / dq is the speed toward greater depth

        envelope = np.fft.ifft(spectrum[:, None] * polarisation * self._root_mass, axis=0)
        density = np.sum(np.abs(envelope) ** 2, axis=1)
        from_centre = math.tau * np.abs(np.fft.fftfreq(len(q), q[1] - q[0]))
        outside = density[from_centre > _ENVELOPE_REACH * width].sum() / density.sum()
        return Impurity(backward=float(energy[runs_away].sum() / energy.sum()), outside=float(outside))
