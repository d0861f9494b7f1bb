"""Finite defects in the open plane, by its Green's function."""

import numpy as np

from latsim._noise import random_phases
from latsim._types import EPS, Complexes, Floats, Ints
from latsim.analytic.plane.green_function import GreenFunction
from latsim.analytic.plane.integral import table_seconds
from latsim.analytic.plane.saddle import SECONDS_PER_SITE
from latsim.analytic.plane.system import DefectSystem, repeating_block
from latsim.methods.plane.base import PlaneSolver
from latsim.methods.solver import NO_ENDLESS_LINES
from latsim.model.cells import Box
from latsim.modes.plane.medium import FarWaves
from latsim.modes.plane.problem import PlaneProblem
from latsim.results.plane_answers import PlaneAnswers, far_amplitudes_of, spectrum_of

MOST_SECONDS = 3600.0
_CLUSTER = 256
"""Defects within a square of this side share their integrals."""
_SECONDS_PER_FAR_PATCH = 0.04
_SMALL = 100
"""Sources that span less phase than this, in radians, may have their power summed over the waves that leave."""


class GreenAnswers(PlaneAnswers):
    def __init__(self, problem: PlaneProblem) -> None:
        self.problem = problem
        medium = problem.medium
        force = problem.force
        self._green = GreenFunction(medium)
        system = DefectSystem(problem.plane, medium.omega, self._green)
        incident = problem.waves.at(system.x, system.y) if force is None else self.of_force_alone(system.x, system.y)[0]
        right = system.spreading.T @ incident.reshape(problem.count, -1).T

        strengths = system.solve(right)
        # The error of G acts as noise on each equation.
        noise = random_phases(len(right), 1)
        uncertainty = 2 * self._green.error + EPS * np.abs(system.compliance)[:, None] / np.sqrt(len(right) + 1)
        correction, deviation = np.hsplit(
            system.solve(np.hstack([right - system.applied_to(strengths), uncertainty * noise])), [problem.count]
        )
        strengths = strengths + correction
        size = np.linalg.norm(strengths, axis=0)
        self._keep_sources(system, strengths)
        self._find_powers(system, strengths, right)

        # Forces act through G, and their squares add up in the field.
        unsettled = np.linalg.norm(correction, axis=0) ** 2 / (size + 1e-300)
        spread = np.linalg.norm(deviation) * size + unsettled
        reach = 0.3 / problem.plane.lattice.stiffness_unit
        # In a resonance that error lies where the field is large, and so counts relative to it.
        spread /= np.maximum(reach * size / np.maximum(np.linalg.norm(right, axis=0), problem.amplitude), 1)
        self.error = (self._green.error * (size + (force is not None)) + reach * spread) / problem.amplitude
        self.error = self.error + 4 * EPS + self._phase_error(problem.box)

    def _keep_sources(self, system: DefectSystem, strengths: Complexes) -> None:
        """The outgoing field is G times these, in which a force counts with a minus sign."""
        problem = self.problem
        branches = self.problem.plane.lattice.branches
        self._x, self._y = system.x, system.y
        self._sources = (system.spreading @ strengths).T.reshape(problem.count, len(system.x), branches)
        force = problem.force
        if force is not None:
            self._x, self._y = np.append(self._x, force.x), np.append(self._y, force.y)
            self._sources = np.concatenate([self._sources, -force.on_cell[None, None]], axis=1)

    def _find_powers(self, system: DefectSystem, strengths: Complexes, right: Complexes) -> None:
        problem = self.problem
        forces = system.forces
        omega = self.problem.medium.omega
        motion = np.abs(system.compliance[:, None] * strengths) ** 2
        loss = forces.loss(omega) * problem.plane.lattice.stiffness_unit
        self.absorbed = loss @ motion / problem.waves.intensity
        self.radiated = np.full(problem.count, np.nan)
        if omega.imag:
            return

        # The work of all the sources on the outgoing field.
        outgoing = system.compliance[:, None] * strengths - (right if problem.force is None else 0)
        power = -np.sum(strengths.conj() * outgoing, axis=0).imag
        force = problem.force
        if force is not None:
            alone = self.of_force_alone(*force.cell)[0][0, 0] @ force.on_cell
            power += (alone - right[:, 0] @ strengths[:, 0]).imag
        rounding = self._green.error * np.sum(np.abs(self._sources) ** 2, axis=(1, 2))
        rounding += EPS * np.sum(np.abs(strengths * outgoing) + np.abs(strengths * right), axis=0)
        for wave in np.flatnonzero(rounding > 1e-11 * power).tolist():
            power[wave] = self._summed_over_waves(wave, power[wave], rounding[wave])
        self.radiated = np.maximum(power, 0) / problem.waves.intensity

    def _summed_over_waves(self, wave: int, power: float, rounding: float) -> float:
        """A weak scatterer's power is a small difference in the work of its forces, but not in what they radiate."""
        medium = self.problem.medium
        box = Box.around(self._x, self._y)
        if medium.rows.wave_scale * (box.width + box.height) > _SMALL:
            return power
        sources = self._x - box.left, self._y - box.bottom, self._sources[wave]
        summed, error = medium.radiated_power(lambda k, q: spectrum_of(*sources, k, q))
        return summed if error < rounding else power

    def _phase_error(self, box: Box) -> Floats:
        """What the last bits of the inputs do to the phases between the defects."""
        problem = self.problem
        if problem.force is None:
            return problem.waves.phase_error(problem.medium.omega, max(map(abs, box)))
        return np.array([problem.medium.far_error(max(box.width, box.height))])

    def outgoing(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        if self.problem.count > 1 and len(x) and len(self._x):
            green = self._green.between(x, y, self._x, self._y)
            values = (self._sources.reshape(self.problem.count, -1) @ green.T).reshape(self.problem.count, len(x), -1)
        else:
            values = np.stack([self._green.field(x, y, self._x, self._y, sources) for sources in self._sources])
        size = np.linalg.norm(self._sources, axis=(1, 2)).max()
        distance = Box.around(np.append(x, self._x), np.append(y, self._y))
        far_error = self.problem.medium.far_error(max(distance.width, distance.height))
        error = size * (self._green.error + far_error / self.problem.plane.lattice.stiffness_unit)
        return values, float(error / self.problem.amplitude)

    def of_force_alone(self, x: Ints, y: Ints) -> tuple[Complexes, float]:
        force = self.problem.force
        assert force is not None
        values = -self._green.at(x - force.x, y - force.y) @ force.on_cell
        return values[None], self._green.error / self.problem.amplitude

    def far_amplitudes(self, waves: FarWaves) -> Complexes:
        return far_amplitudes_of(self._x, self._y, self._sources[0], waves)


class GreenSolver(PlaneSolver):
    most_angles = 512
    advice = (
        "Rounding or the last bit of omega moves the answer that much, as it does near a resonance of the defects or "
        "where a wave stands still. Move omega away from there."
    )

    @property
    def _forces(self) -> float:
        return self.geometry.defect_count * self.geometry.lattice.components

    def obstacle(self) -> str | None:
        return NO_ENDLESS_LINES if self.geometry.semi_infinite else None

    def memory(self) -> float:
        """For each pair of forces: G between their ends, with the places of its values, the matrix and its factors."""
        branches = self.geometry.lattice.branches
        block = repeating_block(self.geometry)
        if block:
            return self._forces * (5e3 + 200 * block) * branches**2
        cells = min(2 * self.geometry.defect_count, self.geometry.box.width * self.geometry.box.height)
        return 50.0 * self._forces**2 + (40 + 32 * branches**2) * cells**2

    def _seconds_for_green(self) -> float:
        lattice = self.geometry.lattice
        box = self.box
        count = self.geometry.defect_count
        general = 1 if lattice.is_unit_square else 4 * lattice.branches**2
        at_once = general * table_seconds(Box(-box.width, box.width, 0, box.height), count**2 + 1)
        if at_once < 10 or repeating_block(self.geometry):
            return min(at_once, 1e-4 * general * count)
        if lattice.is_unit_square:
            return min(at_once, 2 * SECONDS_PER_SITE * count**2)
        x, y = self.geometry.defects().cells(lattice)
        clusters = len(np.unique(x // _CLUSTER + 1j * (y // _CLUSTER)))
        return min(at_once, _SECONDS_PER_FAR_PATCH * lattice.branches**2 * clusters**2)

    def seconds(self) -> float:
        block = repeating_block(self.geometry)
        solving = 4e-9 * block * self._forces**2 if block else 1e-10 * self._forces**3 + 1e-7 * self._forces**2
        return solving + self._seconds_for_green() * 0.5

    def excess(self) -> str | None:
        seconds = self.seconds()
        if seconds > MOST_SECONDS:
            return f"would take about {seconds:.2g} s, and the limit is {MOST_SECONDS:g}"
        return None

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def solve(self, problem: PlaneProblem) -> PlaneAnswers:
        return GreenAnswers(problem)
