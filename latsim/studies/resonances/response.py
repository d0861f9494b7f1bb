"""A geometry under one wave as a function of frequency: its T, and mixtures of its scattering amplitudes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from latsim import _checks
from latsim._noise import random_phases
from latsim._types import EPS, Bools, Complexes, Floats
from latsim.errors import LatsimError, NoSuchWaveError
from latsim.methods.options import Method, as_method
from latsim.methods.table import strip_solver
from latsim.model.geometry import Geometry, check_strip
from latsim.model.guided import NO_GUIDED_CHOICE, GuidedChoice
from latsim.model.waves import Waves
from latsim.results.answer import Scattering, Spectrum
from latsim.studies.resonances.incident import INCIDENT

Incidence = Literal["own", "all"]
"""The incident wave alone, or every channel that arrives from either side at its Floquet phase."""

MOST_MIXTURES = 6
"""How many independent mixtures of the channels there are weights for."""

AMPLITUDE_ROUNDING = 4e-15
"""The error of an amplitude of size 1, beside what the solver reports."""

_COEFFICIENTS = random_phases(2, 5, MOST_MIXTURES) / np.sqrt(5)
"""By side, term and mixture. Any numbers serve that share no symmetry with a geometry."""


class Mixtures(NamedTuple):
    """A small matrix with the poles of the scattering matrix, at each frequency that has a solution."""

    omega: Floats
    matrix: Complexes
    """By frequency, mixture of outgoing channels and mixture of incoming ones."""
    error: Floats
    """Of an element, at each frequency."""


class Response:
    """One geometry at one angle or under one guided mode, as a function of frequency.

    The arguments are those of `find_dips`. If `guided` is None, a guide is taken under all its modes at once.

    Raises
    ------
    LatsimError
        If the method is not exact, or does not suit the geometry, or the geometry has no such wave.
    """

    def __init__(
        self,
        geometry: Geometry,
        theta_deg: object = None,
        beta_deg: object = None,
        method: str | Method = "auto",
        *,
        branch: object = 0,
        guided: GuidedChoice | None = NO_GUIDED_CHOICE,
    ) -> None:
        self.geometry = geometry = check_strip(geometry)
        branch = _checks.integer("branch", branch, minimum=0)
        self.incident = INCIDENT[geometry.exterior](geometry, theta_deg, beta_deg, branch, guided)
        options = as_method(method)
        if not options.is_exact:
            raise LatsimError(
                f'method="{options.name}" cannot find dips or resonances: the search needs amplitudes that are exact '
                "to rounding, also beside thresholds, where absorbing layers reflect. "
                'Use method="modal", the direct solver without layers, or method="auto".'
            )
        self.method = options
        self.restart()
        x, y = geometry.period.cells_in(np.array(geometry.slabs))
        self._end_x, self._end_y = x[[0, -1]], y[[0, -1]]
        lattice = geometry.lattice
        self._divides_by_flux = lattice.branches > 1 or (geometry.has_ducts and not lattice.is_unit_square)
        """Whether waves have polarisations or profiles whose normalisation is not analytic."""

    def restart(self) -> None:
        """Take a new solver, so that not even the last bit of what follows depends on what was solved before."""
        self._solver = strip_solver(self.method, self.geometry)

    def waves(self, omega: Floats) -> Waves:
        """The incident waves of these frequencies."""
        assert self.incident.waves is not None
        return replace(self.incident.waves, omega=omega, angle=np.repeat(self.incident.waves.angle, len(omega)))

    def __call__(self, omega: Floats) -> Spectrum:
        return self._solver.spectrum(self.waves(omega))

    def check_has_wave(self, omega: Floats) -> None:
        """Refuse frequencies at none of which the incident wave exists."""
        for each in omega:
            if any(len(part.point) for part in self._scatterings(np.array([each]), "own")):
                return
        if self.incident.waves is None:
            raise NoSuchWaveError(f"No mode of the guide propagates around omega = {omega[0]:.10g}. Use another band.")
        raise self.waves(omega[-1:]).refusal(self.geometry, self(omega[-1:]).status[0])

    def _scatterings(self, omega: Floats, incidence: Incidence) -> Iterator[Scattering]:
        if self.incident.waves is None:
            return self._solver.scatter_at(omega, np.zeros(len(omega)), "all")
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
        waves that share a wave vector. Its only poles that are not resonances are the zeros of `Incident.speed`.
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
