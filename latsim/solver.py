"""What a method of solution must provide, and what it hands back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.errors import Status
from latsim.model.channels import Channels, Posed
from latsim.model.finder import Batch, Finder
from latsim.model.geometry import Geometry
from latsim.model.waves import Waves

Field = Callable[[Ints, Ints], Complexes]
"""The total displacement at sites (x, y) with 0 <= y < N, given as flat arrays."""

ROUNDING_FLOOR = 2e-15
"""No error estimate is below this."""


class Spectrum(NamedTuple):
    """The results for a batch of waves, one entry a wave."""

    reflectance: Floats
    transmittance: Floats
    error: Floats
    status: Array
    delicate: Bools
    """Where the last bit of an input may move R and T by more than `error`."""
    specular: Complexes
    """The amplitude of the transmitted order along the incident wave; 0 where there is none."""

    @classmethod
    def empty(cls, count: int) -> "Spectrum":
        reflectance, transmittance, error = np.full((3, count), np.nan)
        flags = np.zeros(count, np.int8), np.zeros(count, bool)
        return cls(reflectance, transmittance, error, *flags, np.zeros(count, complex))

    def put(self, where: int | slice | Array, values: "Spectrum | tuple[object, ...]") -> None:
        for column, value in zip(self, values, strict=True):
            column[where] = value


class Answer(NamedTuple):
    """The result for one wave."""

    posed: Posed
    reflectance: float
    transmittance: float
    error: float
    amplitudes: Complexes
    """Of each propagating channel that leaves, referred to the origin; 0 for the other channels."""
    field: Field
    field_error: float = 0.0
    """Of the displacement, where a method knows that it may exceed that of R and T."""

    @classmethod
    def first_of(cls, spectrum: Spectrum, posed: Posed, amplitudes: Complexes, field: Field) -> "Answer":
        reflectance, transmittance, error = (float(column[0]) for column in spectrum[:3])
        posed = posed._replace(delicate=bool(spectrum.delicate[0]))
        return cls(posed, reflectance, transmittance, error, amplitudes.copy(), field)

    def summary(self) -> tuple[object, ...]:
        """Its entry in a `Spectrum`."""
        specular = self.amplitudes[self.posed.incident]
        return self.reflectance, self.transmittance, self.error, 0, self.posed.delicate, specular


class Solver(ABC):
    """One method, set up for one geometry. A solver keeps working arrays, so each thread needs its own."""

    def __init__(self, geometry: Geometry, finder: Finder | None = None) -> None:
        self.geometry = geometry
        self._finder = finder or Finder(geometry.period, ducts=geometry.semi_infinite)

    @abstractmethod
    def solve(self, posed: Posed) -> Answer:
        """Solve for one wave."""

    def solve_batch(self, batch: Batch, spectrum: Spectrum) -> None:
        """Fill `spectrum` for each wave of the batch that exists."""
        for i in np.flatnonzero(spectrum.status == Status.OK).tolist():
            spectrum.put(i, self.solve(self.posed(batch, i)).summary())

    def exact(self) -> "Solver":
        """A solver with rounding errors only, to measure what the last bit of an input does."""
        return self

    def total_transmission(self, omega: Floats, phase: Floats) -> Complexes:
        """Two rows, by frequency and Floquet phase: T and `specular`, summed over the waves that come from +x."""
        totals = np.zeros((2, len(omega)), complex)
        for first in range(0, len(omega), self._finder.block):
            block = slice(first, first + self._finder.block)
            batch = self._finder.at(omega[block], phase[block])
            point, mode = np.nonzero(batch.roots["flux"] < 0)
            np.add.at(totals.T, first + point, np.stack(self.transmitted(batch, point, mode), axis=1))
        return totals

    def transmitted(self, batch: Batch, point: Ints, incident: Ints) -> tuple[Floats, Complexes]:
        """T and `specular` for the mode `incident[k]` of `point[k]`."""
        each, spectrum = Batch(batch.period, *(part[point] for part in batch[1:])), Spectrum.empty(len(point))
        each.points["incident"] = incident
        self.solve_batch(each, spectrum)
        return spectrum.transmittance, spectrum.specular

    def pose(self, waves: Waves) -> Batch:
        return self._finder.find(waves.aims(self.geometry))

    def posed(self, batch: Batch, i: int) -> Posed:
        return Posed.of(batch, i, ducts=self.geometry.semi_infinite)

    def spectrum(self, waves: Waves) -> Spectrum:
        """Solve for every wave."""
        spectrum, aims = Spectrum.empty(len(waves)), waves.aims(self.geometry)
        for first in range(0, len(waves), self._finder.block):
            block = slice(first, first + self._finder.block)
            batch = self._finder.find(aims._replace(waves=aims.waves[block]))
            spectrum.status[block] = batch.points["status"]
            self.solve_batch(batch, Spectrum._make(column[block] for column in spectrum))
        return spectrum


class Scatterer(Protocol):
    """A solver that can answer every incident channel with one factorisation."""

    def scatter(self, omega: float, phase: float) -> tuple[Channels, Complexes]:
        """The channels, and a row of `Answer.amplitudes` for each one that arrives."""
