"""What the solvers of the open plane share."""

from abc import abstractmethod
from typing import cast

import numpy as np

from latsim.methods.options import Absorbing, Auto, Method
from latsim.methods.solver import Solver, Yardstick
from latsim.methods.table import alternatives
from latsim.model.cells import Box
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave, Wave
from latsim.modes.plane.problem import PlaneProblem, pose
from latsim.results.plane_answers import PlaneAnswers
from latsim.results.plane_solution import AnySolution, PlaneSolution

_STRONG_GROWTH = 5.0
"""A damped wave that grows by so many factors of e along the defects costs two digits."""

_AROUND = 5
"""Cells from a corner of the defects to where the field is compared."""
_MOST_TIPS = 4


class PlaneSolver(Solver):
    geometry: Plane
    measured = "The field"
    second_choices = (Absorbing,)

    most_angles = 64
    """In one solve, which holds the whole field of each."""

    @property
    def box(self) -> Box:
        """Around the defects and any force."""
        if self.force is None:
            return self.geometry.box
        x, y, _ = self.force.on_cell(self.geometry.lattice)
        return self.geometry.box_with(x, y)

    @abstractmethod
    def solve(self, problem: PlaneProblem) -> PlaneAnswers:
        """For the angles of one frequency, or a force. Every wave of the problem exists."""

    def solution(self, wave: Wave | PointForce, asked: Method) -> PlaneSolution:
        answers = self.solve(pose(self.geometry, wave))
        source = cast(PlaneWave | PointForce, wave)
        return PlaneSolution(self.geometry, source, self.name, float(answers.error[0]), asked, answers)

    def yardstick(self) -> Yardstick:
        """The powers, and the field at the corners and the middle of the defects and beside the first tips."""
        box = self.box
        wide = box.widened(_AROUND, _AROUND)
        cells = [(x, y) for x in wide.columns for y in wide.rows]
        cells.append((sum(box.columns) // 2, sum(box.rows) // 2))
        for line in list(self.geometry.lines)[:_MOST_TIPS]:
            cells += [(line.tip[0] - 1, line.row + 1), (line.tip[0] - 1, line.row - 1)]
        lattice = self.geometry.lattice
        field_unit = 1.0 if self.force is None else 1 / lattice.stiffness_unit
        power_unit = np.linalg.norm(lattice.vectors[0]) if self.force is None else field_unit * lattice.frequency_unit
        powers = "cross_section", "radiated_power", "absorptance"
        return Yardstick(powers, float(power_unit), tuple(dict.fromkeys(cells)), field_unit, is_relative=True)

    def breakdown(self, wave: Wave | PointForce) -> str:
        cause = (
            "A damped wave may have grown past the range of numbers: use less damping, or defects nearer the origin."
            if wave.omega.imag
            else "A wave may be too slow for it: move omega by a little, or use another method."
        )
        return f'method="{self.name}" broke down for {wave}. {cause}'

    def cause(self, solution: AnySolution) -> str | None:
        problem = pose(self.geometry, solution.wave)
        error = solution.error_estimate
        waves = problem.waves
        box = problem.box
        if problem.force is None and error < 10 * waves.phase_error(problem.medium.omega, max(map(abs, box)))[0]:
            return (
                "The last bits of omega and of the angle move the incident wave that much at the defects. Put them "
                "nearer the origin, or move omega away from where the wave is slow or meets another."
            )
        growth = abs(waves.k[0].imag) * box.width + abs(waves.q[0].imag) * box.height
        if self.options.is_exact and growth > _STRONG_GROWTH:
            rounds_less = not isinstance(solution.asked, Auto) and alternatives(self, [Absorbing])
            remedy = 'less damping, or method="absorbing"' if rounds_less else "less damping"
            return f"The damped wave grows so much along the defects that rounding swamps its weak end. Use {remedy}."
        return problem.medium.standstill(problem.gap, error)
