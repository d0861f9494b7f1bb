"""What a solver of the open plane hands back."""

from abc import ABC, abstractmethod

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.modes.plane.medium import FarWaves
from latsim.modes.plane.problem import PlaneProblem


class PlaneAnswers(ABC):
    """The solutions of one problem. Each array has a first axis for its incidences.

    Attributes
    ----------
    error : ndarray
        Of the field around the defects and of the powers, as `PlaneSolution.error_estimate` defines it.
    radiated, absorbed : ndarray
        The power of all but the plane wave, and what lossy defects take, over the incident intensity. The first is NaN
        with damping, and for a plane wave on semi-infinite lines.
    """

    problem: PlaneProblem
    error: Floats
    radiated: Floats
    absorbed: Floats

    @abstractmethod
    def outgoing(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        """The total field less the plane wave, by incidence, cell and displacement; and its error."""

    @abstractmethod
    def of_force_alone(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        """The same for the intact lattice, by the same method."""

    @abstractmethod
    def far_amplitudes(self, waves: FarWaves) -> Complexes:
        """Of the first incidence: the f in f polarisation exp(i (k x + q y)) / sqrt(r). NaN where it has none."""

    def phase_error(self, x: Ints, y: Ints) -> Floats:
        """What the last bits of the inputs do to each plane wave in some cells."""
        problem = self.problem
        if problem.force is not None or not x.size:
            return np.zeros(problem.count)
        return problem.waves.phase_error(problem.medium.omega, max(np.abs(x).max(), np.abs(y).max()))

    @np.errstate(over="ignore", invalid="ignore")
    def field(self, x: Ints, y: Ints, *, scattered: bool = False) -> tuple[Complexes, float]:
        """The total field or the scattered one, and its error. A pinned site is exactly at rest."""
        problem = self.problem
        lattice = self.problem.plane.lattice
        values, error = self.outgoing(x, y)
        if problem.force is None:
            incident = problem.waves.at(x, y)
            values = values if scattered else values + incident
        elif scattered:
            incident, incident_error = self.of_force_alone(x, y)
            values = values - incident
            error = error + incident_error
        is_pinned = np.stack(
            [problem.plane.material.pinned_at(site, x, y) for site in range(lattice.sites_per_cell)], axis=1
        )
        is_pinned = np.repeat(is_pinned, lattice.components, axis=1)
        values[:, is_pinned] = -incident[:, is_pinned] if scattered else 0
        return values, error


def emission(waves: FarWaves) -> Complexes:
    """What a unit source on each displacement of the cell (0, 0) adds to the amplitude of each far wave."""
    weights = waves.polarisation.conj() / np.sum(np.abs(waves.polarisation) ** 2, axis=1, keepdims=True)
    return np.asarray(np.einsum("wa,wab->wb", weights, waves.green))


def spectrum_of(x: Ints, y: Ints, sources: Complexes, k: Floats, q: Floats) -> Complexes:
    """The sum over some cells of the sources times exp(-i (k x + q y)), by wave and displacement."""
    pieces = np.array_split(np.arange(len(k)), 1 + len(k) * len(x) // 2**20)
    return np.concatenate([np.exp(-1j * (np.outer(k[part], x) + np.outer(q[part], y))) @ sources for part in pieces])


def far_amplitudes_of(x: Ints, y: Ints, sources: Complexes, waves: FarWaves) -> Complexes:
    """For an outgoing field that is G times sources in some cells."""
    return np.asarray(np.sum(emission(waves) * spectrum_of(x, y, sources, waves.k, waves.q), axis=1))
