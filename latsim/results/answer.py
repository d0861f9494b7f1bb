"""What a solver hands back."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.modes.batch import IncidentProblem
from latsim.modes.leads.waves import ChannelTable


class Field(Protocol):
    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        """The field on flat arrays of cells (x, y) with 0 <= y < N: the displacements of one cell after another.

        Where the scattered field is known by itself it is not found by subtraction, as a damped wave may dwarf it.
        """


ROUNDING_FLOOR = 2e-15
"""No error estimate is below this."""

ILL_CONDITIONED = 1e-12
"""If rounding to double precision moves the amplitudes by more than this, the last bit of an input may too."""

TRAPPED = 1e-3
"""If it moves the field by this much, the field holds an arbitrary share of a trapped mode."""


def imbalance(reflectance: Any, transmittance: Any, absorptance: Any, *, damped: bool) -> Any:
    """The error that R, T and A show by themselves: that of their rounding, and how far they are from adding up to 1.

    With damping they obey no balance. They then hold factors such as exp(Im k length), whose exponents are rounded too.
    """
    total = reflectance + transmittance + absorptance
    if damped:
        return ROUNDING_FLOOR * np.maximum(total, 1) * np.log(np.e + total)
    return ROUNDING_FLOOR + abs(total - 1)


def power_error(amplitude_error: Any, power: Any) -> Any:
    """The error of a sum of squares of amplitudes, given that sum and the norm of their error."""
    return amplitude_error * (2 * power**0.5 + amplitude_error)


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
    absorptance: Floats

    @classmethod
    def empty(cls, count: int, channels: int = 0) -> "Spectrum":
        reflectance, transmittance, error = np.full((3, count), np.nan)
        status = np.zeros(count, np.int8)
        ill_conditioned = np.zeros(count, bool)
        amplitudes = np.zeros((count, channels), complex)
        return cls(reflectance, transmittance, error, status, ill_conditioned, amplitudes, np.zeros(count))

    @classmethod
    def from_amplitudes(
        cls, amplitudes: Complexes, relative_flux: Floats, absorptance: Floats | float = 0.0, *, damped: bool = False
    ) -> "Spectrum":
        """R and T as sums over the channels, given each one's flux over that of the incident wave."""
        spectrum = cls.empty(len(amplitudes))._replace(amplitudes=amplitudes)
        power = np.abs(amplitudes) ** 2 * relative_flux
        spectrum.reflectance[:] = np.abs(np.minimum(power, 0).sum(axis=1))
        spectrum.transmittance[:] = np.maximum(power, 0).sum(axis=1)
        spectrum.absorptance[:] = absorptance
        spectrum.error[:] = imbalance(spectrum.reflectance, spectrum.transmittance, absorptance, damped=damped)
        return spectrum

    def add_amplitude_error(self, amplitude_error: Floats | float) -> None:
        """Given as a fraction of the incident wave."""
        power = np.maximum(self.reflectance + self.transmittance + self.absorptance, 1)
        self.error[:] += power_error(amplitude_error, power)

    def record(self, i: int, answer: "Answer") -> None:
        """Enter the answer for wave i."""
        self.reflectance[i], self.transmittance[i] = answer.reflectance, answer.transmittance
        self.absorptance[i] = answer.absorptance
        self.error[i] = answer.error
        self.ill_conditioned[i] = answer.problem.ill_conditioned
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
    absorptance: float = 0.0

    @classmethod
    def first_of(cls, spectrum: Spectrum, problem: IncidentProblem, field: Field) -> "Answer":
        reflectance, transmittance = float(spectrum.reflectance[0]), float(spectrum.transmittance[0])
        error = float(spectrum.error[0])
        problem = problem._replace(ill_conditioned=bool(spectrum.ill_conditioned[0]))
        amplitudes = spectrum.amplitudes[0]
        absorptance = float(spectrum.absorptance[0])
        return cls(problem, reflectance, transmittance, error, amplitudes, field, absorptance=absorptance)


class Scattering(NamedTuple):
    """What becomes of each of several incident channels, at several frequencies and Floquet phases.

    Entry k is the channel `incident[k]` at the point `point[k]`. The properties are those of `ChannelTable`, with a row
    for each entry.
    """

    point: Ints
    incident: Ints
    spectrum: Spectrum
    table: ChannelTable
    row: Ints
    """That of each entry in the table."""
    lost: Ints
    """The points whose modes were not found. They have no entries, like those at which no wave arrives."""
    near_threshold: Ints
    """The points at which a channel may be about to open."""

    @property
    def bloch_x(self) -> Complexes:
        return self.table.bloch_x[self.row]

    @property
    def bloch_y(self) -> Complexes:
        return self.table.bloch_y[self.row]

    @property
    def flux(self) -> Floats:
        return self.table.flux[self.row]

    @property
    def sample(self) -> Complexes:
        return self.table.sample[self.row]

    @property
    def specular(self) -> Complexes:
        """The amplitude of the transmitted order along each incident wave; 0 where there is none."""
        return self.spectrum.amplitudes[np.arange(len(self.incident)), self.incident]
