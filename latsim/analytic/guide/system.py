"""The equations for the forces of `latsim.analytic.forces` in a guide, in double precision."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from latsim._noise import random_phases
from latsim._types import EPS, Complexes, Floats, Ints
from latsim.analytic.forces import Factors, Forces
from latsim.analytic.guide.green_function import GuideGreenFunction, Sites
from latsim.model.ducts import CrossSection
from latsim.model.geometry import StripGeometry
from latsim.modes.batch import IncidentProblem
from latsim.modes.leads.waves import LeadWaves


class GuideResponse(NamedTuple):
    """What each of several incident waves does, one row a wave."""

    amplitudes: Complexes
    absorbed: Floats
    """The power that lossy defects take, in the unit of a mode's flux."""
    amplitude_error: Floats
    """As a fraction of the incident wave."""
    field_error: Floats
    sources: Complexes
    """The sum of the forces at each of the system's sites."""
    green: GuideGreenFunction


def sites_of_cells(section: CrossSection, x: Ints, y: Ints) -> Sites:
    """All their displacements, those of one cell after those of the one before."""
    size = section.lattice.branches
    return Sites.of(section, np.repeat(x, size), np.repeat(y, size), np.tile(np.arange(size), len(x)))


class GuideForces:
    """The forces of a guide's defects, and the sites that they act on.

    Their columns are counted from `origin`, which lies among them, so that no phase between two is rounded.
    """

    def __init__(self, geometry: StripGeometry) -> None:
        self.section = geometry.ducts.ducts[0].section
        self._forces = Forces.of(geometry)
        forces = self._forces
        force, end, _ = acting = np.nonzero(forces.weight * geometry.material.holds(forces.y)[:, :, None])
        listed = np.stack([forces.x[force, end], forces.y[force, end], forces.displacement[acting]], axis=1)
        distinct, site = np.unique(listed, axis=0, return_inverse=True)
        self.origin = int(distinct[0, 0]) if len(distinct) else 0
        distinct[:, 0] -= self.origin
        self._x, self._y, self._displacement = distinct.T
        self.sites = Sites.of(self.section, *distinct.T)
        shape = len(forces.value), len(distinct)
        self._weights = csr_array((forces.weight[acting], (force, site.ravel())), shape=shape)
        self._spread = csr_array(self._weights.T)
        self._noise = random_phases(len(forces.value), 1)
        self._columns = float(np.ptp(self._x)) if len(distinct) else 0.0

    def _incident(self, waves: LeadWaves, incident: Ints) -> Complexes:
        """By site and wave, with the amplitude 1 at `origin`."""
        shapes = waves.shapes(incident, self._x, self._y)
        return np.asarray(shapes[np.arange(len(self._x)) * waves.lattice.branches + self._displacement])

    def respond(self, waves: LeadWaves, incident: Ints) -> GuideResponse:
        """To each of some waves. The errors are the response to forces of the size that rounding leaves."""
        green = GuideGreenFunction(self.section, waves)
        compliance = self._forces.compliance(waves.omega)
        between = green.between(self.sites)
        wave = self._incident(waves, incident)
        matrix = np.diag(compliance) - self._weights @ (self._weights @ between).T
        right = self._weights @ wave
        factors = Factors(matrix)
        strengths = factors.solve(right)

        relative_error = green.uncertainty + (EPS + waves.drift) * self._columns / 4
        element_error = relative_error * np.abs(between).max(initial=0)
        rounding = 2 * element_error * np.linalg.norm(strengths, axis=0) + EPS * np.abs(compliance[:, None] * strengths)
        deviation = factors.solve(right - matrix @ strengths + self._noise * rounding)

        emission = green.emission(self.sites, waves)
        sources = self._spread @ strengths
        amplitudes = emission @ sources
        source_error = self._spread @ deviation
        off_by = np.abs(emission @ source_error) + green.uncertainty * (np.abs(emission) @ np.abs(sources))
        flux = np.abs(waves.flux)
        at_origin = np.exp(1j * self.origin * np.where(flux != 0, waves.kx, 0))
        drive = at_origin[incident]
        referred = at_origin[incident] / at_origin[:, None]
        amplitudes *= referred
        amplitudes[incident, np.arange(len(incident))] += 1
        absorption = self._forces.loss(waves.omega) * np.abs(compliance) ** 2
        lost = flux @ np.abs(off_by * referred) ** 2 + absorption @ np.abs(deviation * drive) ** 2
        field_error = np.abs(between @ source_error) / np.maximum(np.abs(wave).max(axis=0, initial=0), 1)
        return GuideResponse(
            amplitudes=amplitudes.T,
            absorbed=absorption @ np.abs(strengths * drive) ** 2,
            amplitude_error=np.sqrt(lost / flux[incident]),
            field_error=field_error.max(axis=0, initial=0),
            sources=(sources * drive).T,
            green=green,
        )


@dataclass(frozen=True)
class GuideField:
    """The incident wave, and G times the forces."""

    problem: IncidentProblem
    forces: GuideForces
    green: GuideGreenFunction
    sources: Complexes

    def __call__(self, x: Ints, y: Ints, scattered: bool = False) -> Complexes:
        section = self.forces.section
        inside = y < section.rows
        field = np.zeros((len(x), section.lattice.branches), complex)
        targets = sites_of_cells(section, x[inside] - self.forces.origin, y[inside])
        values = self.green.field(self.forces.sites, self.sources, targets)
        field[inside] = values.reshape(-1, section.lattice.branches)
        return self.problem.complete(field.ravel(), x, y, np.ones(len(x), bool), scattered)


def guide_response(section: CrossSection, waves: LeadWaves, x: Ints, y: Ints) -> Complexes:
    """G by cell, displacement of that cell, and displacement of the cell (0, 0). It is 0 outside the walls."""
    green = GuideGreenFunction(section, waves)
    size = section.lattice.branches
    inside = (y >= 0) & (y < section.rows)
    values = np.zeros((len(x), size, size), complex)
    sources = sites_of_cells(section, *np.zeros((2, 1), np.int64))
    targets = sites_of_cells(section, x[inside], y[inside])
    for number, force in enumerate(np.eye(size, dtype=complex)):
        values[inside, :, number] = green.field(sources, force, targets).reshape(-1, size)
    return values
