"""What a solver hands back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.modes.batch import IncidentProblem

Field = Callable[[Ints, Ints], Complexes]
"""The total field on flat arrays of cells (x, y) with 0 <= y < N: the displacements of one cell after another."""

ROUNDING_FLOOR = 2e-15
"""No error estimate is below this."""


class Spectrum(NamedTuple):
    """The results for a batch of waves, one entry a wave."""

    reflectance: Floats
    transmittance: Floats
    error: Floats
    status: Array
    ill_conditioned: Bools
    """Where the last bit of an input may move R and T by more than `error`."""
    amplitudes: Complexes
    """A row of `Answer.amplitudes` for each wave. It has no columns where only R and T are wanted."""

    @classmethod
    def empty(cls, count: int, channels: int = 0) -> "Spectrum":
        reflectance, transmittance, error = np.full((3, count), np.nan)
        status, ill_conditioned = np.zeros(count, np.int8), np.zeros(count, bool)
        return cls(reflectance, transmittance, error, status, ill_conditioned, np.zeros((count, channels), complex))

    @classmethod
    def from_amplitudes(cls, amplitudes: Complexes, relative_flux: Floats) -> "Spectrum":
        """R and T as sums over the channels, given each one's flux over that of the incident wave."""
        power = np.abs(amplitudes) ** 2 * relative_flux
        reflectance, transmittance = np.abs(np.minimum(power, 0).sum(axis=1)), np.maximum(power, 0).sum(axis=1)
        error = np.abs(reflectance + transmittance - 1) + ROUNDING_FLOOR
        return cls(
            reflectance, transmittance, error, np.zeros(len(power), np.int8), np.zeros(len(power), bool), amplitudes
        )

    def record(self, i: int, answer: "Answer") -> None:
        """Enter the answer for wave i."""
        self.reflectance[i], self.transmittance[i] = answer.reflectance, answer.transmittance
        self.error[i], self.ill_conditioned[i] = answer.error, answer.problem.ill_conditioned
        if self.amplitudes.size:
            self.amplitudes[i] = answer.amplitudes

    def put(self, where: slice | Array, values: "Spectrum") -> None:
        for column, value in zip(self, values, strict=True):
            if column.size:
                column[where] = value


class Answer(NamedTuple):
    """The result for one wave."""

    problem: IncidentProblem
    reflectance: float
    transmittance: float
    error: float
    amplitudes: Complexes
    """Of each propagating channel that leaves, referred to the origin; 0 for the other channels."""
    field: Field
    field_error: float = 0.0
    """Of the displacement, where a method knows that it may exceed that of R and T."""

    @classmethod
    def first_of(cls, spectrum: Spectrum, problem: IncidentProblem, field: Field) -> "Answer":
        reflectance, transmittance, error = (float(column[0]) for column in spectrum[:3])
        problem = problem._replace(ill_conditioned=bool(spectrum.ill_conditioned[0]))
        return cls(problem, reflectance, transmittance, error, spectrum.amplitudes[0], field)


class Scattering(NamedTuple):
    """What becomes of each of several incident channels, at several frequencies and Floquet phases.

    Entry k is the channel `incident[k]` at the point `point[k]`. The other arrays have a row for each entry, and
    a column for each channel in the order of `Channels`.
    """

    point: Ints
    incident: Ints
    spectrum: Spectrum
    bloch_x: Complexes
    """exp(i kx) of each channel."""
    bloch_y: Complexes
    """exp(i ky) of each channel."""
    flux: Floats
    """The power of each channel toward +x at unit amplitude; 0 for an evanescent one."""
    sample: Complexes
    """As in `ChannelTable`."""

    @property
    def specular(self) -> Complexes:
        """The amplitude of the transmitted order along each incident wave; 0 where there is none."""
        return self.spectrum.amplitudes[np.arange(len(self.incident)), self.incident]
