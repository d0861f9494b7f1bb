"""One geometry at one angle as a function of frequency: its T, and mixtures of its scattering amplitudes."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from latsim._noise import random_phases
from latsim._types import EPS, Array, Bools, Complexes, Floats
from latsim.errors import LatsimError
from latsim.methods.options import Method, as_method
from latsim.methods.table import strip_solver
from latsim.model.dispersion import direction
from latsim.model.geometry import StripGeometry
from latsim.model.rays import ray_from
from latsim.model.waves import Waves
from latsim.modes.general.thresholds import speed_across
from latsim.modes.thresholds import SingularFrequencies, singularities
from latsim.results.answer import Scattering, Spectrum

Incidence = Literal["own", "all"]
"""The incident wave alone, or every channel that arrives from either side at its Floquet phase."""

MOST_MIXTURES = 6
"""How many independent mixtures of the channels there are weights for."""

AMPLITUDE_ROUNDING = 4e-15
"""The error of an amplitude of size 1, beside what the solver reports."""

_COEFFICIENTS = random_phases(2, 5, MOST_MIXTURES) / np.sqrt(5)
"""By side, term and mixture. Any numbers serve that share no symmetry with a geometry."""


class ThresholdInterval(NamedTuple):
    """The frequencies between two thresholds, by a variable 0 < u < 1 that undoes the square root at each."""

    low: float
    high: float

    def omega(self, u: Array | complex) -> Array:
        """low + (high - low) sin^2(pi u / 2), for real or complex u."""
        return np.asarray(self.low + (self.high - self.low) * np.sin(np.pi / 2 * u) ** 2)

    def slope(self, u: Array) -> Floats:
        """The size of d omega / du."""
        return np.asarray(np.abs((self.high - self.low) * np.pi / 2 * np.sin(np.pi * u)))

    def u(self, omega: Floats | float) -> Floats:
        """The inverse of `omega`, for real frequencies in the interval."""
        return np.asarray(2 / np.pi * np.arctan2(np.sqrt(omega - self.low), np.sqrt(self.high - omega)))


class Mixtures(NamedTuple):
    """A small matrix with the poles of the scattering matrix, at each frequency that has a solution."""

    omega: Floats
    matrix: Complexes
    """By frequency, mixture of outgoing channels and mixture of incoming ones."""
    error: Floats
    """Of an element, at each frequency."""


class Response:
    """One geometry at one angle, as a function of frequency.

    Parameters
    ----------
    geometry : Geometry
    angle_name : {"theta_deg", "beta_deg"}
    angle : float
    method : str or Method
        An exact method that suits the geometry.
    branch : int
        Of the incident wave.

    Raises
    ------
    LatsimError
        If the method is not exact, or does not suit the geometry, or the lattice has no such branch.
    """

    def __init__(
        self, geometry: StripGeometry, angle_name: str, angle: float, method: str | Method = "auto", branch: int = 0
    ) -> None:
        geometry.lattice.check_branch(branch)
        self.geometry = geometry
        self.angle_name = angle_name
        self.angle = angle
        self.branch = branch
        options = as_method(method)
        if not options.is_exact:
            raise LatsimError(
                f'method="{options.name}" cannot find dips or resonances: the search needs amplitudes that are exact '
                "to rounding, also beside thresholds, where absorbing layers reflect. "
                'Use method="modal", the direct solver without layers, or method="auto".'
            )
        self._method = options
        self.restart()
        x, y = geometry.period.cells_in(np.array(geometry.slabs))
        self._end_x, self._end_y = x[[0, -1]], y[[0, -1]]
        lattice = geometry.lattice
        self._divides_by_flux = lattice.branches > 1 or (geometry.has_ducts and not lattice.is_unit_square)
        """Whether waves have polarisations or profiles whose normalisation is not analytic."""
        self.may_nearly_graze = not lattice.is_unit_square
        """Whether the incident flux can dip toward zero without passing it."""

    @property
    def incidence(self) -> dict[str, Any]:
        """The arguments that name the incident wave."""
        return {self.angle_name: self.angle, "branch": self.branch}

    @property
    def name(self) -> str:
        """Whose band it covers, for a message."""
        return "the lattice" if self.geometry.lattice.branches == 1 else f"branch {self.branch}"

    @property
    def direction(self) -> str:
        """Where the wave comes from, for a message."""
        return f"at {self.angle_name} = {self.angle:g}"

    def restart(self) -> None:
        """Take a new solver, so that not even the last bit of what follows depends on what was solved before."""
        self._solver = strip_solver(self._method, self.geometry)

    @cached_property
    def thresholds(self) -> SingularFrequencies:
        """The frequencies between which the response is analytic."""
        return singularities(self.geometry, self.angle_name, self.angle, self.branch)

    def gaps(self) -> list[tuple[float, float]]:
        """The ranges between the limits of `thresholds` that have no wave. One branch at one angle has none."""
        return []

    def waves(self, omega: Floats) -> Waves:
        """The incident waves of these frequencies."""
        return Waves(omega, self.angle_name, np.full(len(omega), self.angle), branch=self.branch)

    def __call__(self, omega: Floats) -> Spectrum:
        return self._solver.spectrum(self.waves(omega))

    def check_has_wave(self, omega: Floats) -> None:
        """Refuse frequencies at none of which the incident wave exists."""
        for each in omega:
            if not (status := self(np.array([each])).status[0]):
                return
        raise self.waves(omega[-1:]).refusal(self.geometry, status)

    def _scatterings(self, omega: Floats, incidence: Incidence) -> Iterator[Scattering]:
        return self._solver.scatter_waves(self.waves(omega), incidence)

    def transmittance(self, omega: Floats) -> Floats:
        """T at an array of frequencies of any shape; NaN where there is no wave."""
        return self(omega.ravel()).transmittance.reshape(omega.shape)

    def mixtures(self, omega: Floats, incidence: Incidence, count: int) -> Mixtures:
        """The amplitudes, summed over the channels with `count` sets of weights.

        A weight is an analytic function of its channel's wave vector. So the sums are analytic between thresholds,
        in whatever order the solver lists the channels. There are no more sums than channels, and for the incident
        wave alone the matrix has one column.

        Where waves have a polarisation v, each amplitude is taken as a term of the Green's function,

            amplitude (c . v_outgoing) conj(c . v_incident) / |flux_incident|,

        for a fixed vector c. That depends on neither the phase nor the size given to v, nor on the basis chosen for two
        waves that share a wave vector. Its only poles that are not resonances are the zeros of `incident_speed`.
        """
        matrix = np.zeros((len(omega), count, count if incidence == "all" else 1), complex)
        error = np.zeros(len(omega))
        channels = np.zeros(len(omega))
        # Moving a phase from the origin to the defects rounds once for each site on the way.
        phase_error = EPS * (np.abs(self._end_x) + np.abs(self._end_y)).max()
        for part in self._scatterings(omega, incidence):
            outgoing, incoming = self._weighted(part, count)
            part_error = part.spectrum.error
            if self._divides_by_flux:
                strength = self._source_strength(part, omega[part.point])
                incoming = incoming * strength[:, None]
                part_error = (part_error + AMPLITUDE_ROUNDING + phase_error) * np.maximum(np.abs(strength), 1)
            np.add.at(matrix, part.point, outgoing[:, :, None] * incoming[:, None, : matrix.shape[2]])
            np.add.at(error, part.point, part_error)
            np.add.at(channels, part.point, 1)
        solved = (channels > 0) & np.isfinite(error) & np.isfinite(matrix).all(axis=(1, 2))
        if incidence == "all":
            independent = max(1, min(count, int(channels.max(initial=0))))
            matrix = matrix[:, :independent, :independent]
        size = np.sqrt(channels[solved])
        scaled = np.asarray(matrix[solved] / size[:, None, None], complex)
        return Mixtures(omega[solved], scaled, error[solved] / size + phase_error)

    def incident_speed(self, omega: Floats) -> Floats:
        """The group velocity of the incident wave across the line of tips. It is of order 1, and 0 at grazing."""
        cos, sin, _ = direction(self.angle_name, np.array(self.angle), self.geometry)
        ray = ray_from(self.geometry.lattice, float(cos), float(sin), self.branch)
        return speed_across(self.geometry, ray, ray.wavenumber(omega))

    def _source_strength(self, part: Scattering, omega: Floats) -> Complexes:
        """conj(c . v) / |flux| of each incident channel, times the flux of a typical wave so as to be of order 1."""
        own = np.arange(len(part.incident)), part.incident
        typical_flux = self.geometry.spacing * omega / self.geometry.lattice.highest_frequency
        return np.asarray(part.sample[own].conj() * typical_flux / np.abs(part.flux[own]))

    def _weighted(self, part: Scattering, count: int) -> tuple[Complexes, Complexes]:
        """For each incident channel: the weighted sums of what leaves, and that channel's own weights."""
        _, first, row = np.unique(part.point, return_index=True, return_inverse=True)
        flux = part.flux[first]
        bloch_x, bloch_y = (np.where(flux != 0, factor[first], 1) for factor in (part.bloch_x, part.bloch_y))
        leaving = self._weights(bloch_x, bloch_y, flux > 0, count)
        displacements = part.spectrum.amplitudes * np.where(part.flux != 0, part.sample, 0)
        outgoing = np.einsum("ec,ecm->em", displacements, leaving[row])
        own = row, part.incident  # it propagates, so the conjugate of a Bloch factor is its inverse
        return outgoing, self._weights(bloch_x[own].conj(), bloch_y[own].conj(), flux[own] < 0, count)

    def _weights(self, bloch_x: Complexes, bloch_y: Complexes, on_right: Bools, count: int) -> Complexes:
        """Sums of each wave over five sites at its own end of the defects, where its phase varies least with omega."""
        side = on_right.astype(int)
        at_end = np.exp(1j * (np.angle(bloch_x) * self._end_x[side] + np.angle(bloch_y) * self._end_y[side]))
        terms = np.stack([np.ones_like(bloch_x), bloch_x, 1 / bloch_x, bloch_y, 1 / bloch_y], axis=-1)
        left, right = (terms @ coefficients[:, :count] for coefficients in _COEFFICIENTS)
        return np.asarray(at_end[..., None] * np.where(on_right[..., None], right, left))
