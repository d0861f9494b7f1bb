"""One solve in the open plane."""

from typing import Any

import numpy as np

from latsim.errors import LatsimError, warn_the_user
from latsim.methods.absorbing import Absorbing
from latsim.methods.base import Method
from latsim.methods.plane.absorbing import AbsorbingSolver
from latsim.methods.plane.base import Demands, PlaneSolver
from latsim.methods.plane.direct import DirectSolver
from latsim.methods.plane.table import SOLVERS, solver_for
from latsim.methods.table import PATIENCE, Auto
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave
from latsim.modes.plane.problem import PlaneProblem, pose
from latsim.results.plane_solution import PlaneSolution

_STRONG_GROWTH = 5.0
"""A damped wave that grows by so many factors of e along the defects costs two digits."""


def _advice(problem: PlaneProblem, solver: PlaneSolver[Any], method: Method, error: float) -> str:
    """The cause of an error above the tolerance, and a remedy that `solve` has not tried."""
    medium = problem.medium
    waves = problem.waves
    box = problem.box
    is_direct = isinstance(solver, DirectSolver)
    is_chosen = not isinstance(method, Auto)
    if problem.force is None and error < 10 * waves.phase_error(medium.omega, max(map(abs, box)))[0]:
        return (
            "The last bits of omega and of the angle move the incident wave that much at the defects. Put them nearer "
            "the origin, or move omega away from where the wave is slow or meets another."
        )
    if not is_direct and abs(waves.k[0].imag) * box.width + abs(waves.q[0].imag) * box.height > _STRONG_GROWTH:
        rounds_less = is_chosen and AbsorbingSolver(Absorbing(), solver.demands).serves()
        remedy = 'less damping, or method="absorbing"' if rounds_less else "less damping"
        return f"The damped wave grows so much along the defects that rounding swamps its weak end. Use {remedy}."
    if standstill := medium.standstill(problem.gap, error):
        return standstill
    if is_direct and is_chosen:
        exact = (
            kind(options(), solver.demands) for options, kind in SOLVERS.items() if not issubclass(kind, DirectSolver)
        )
        if other := next((each for each in exact if each.serves()), None):
            return f'{solver.advice} method="{other.options.name}" needs no layers.'
    return solver.advice


def solve_plane(plane: Plane, wave: object, method: Method, *, warn: bool = False) -> PlaneSolution:
    problem = pose(plane, wave)
    assert isinstance(wave, PlaneWave | PointForce)
    solver = solver_for(method, Demands.of(problem))
    answers = solver.solve(problem)
    if isinstance(method, Auto) and wave.omega.imag and not answers.error[0] <= method.tolerance:
        # G has one absolute error, which swamps the weak end of a damped wave that grows along the defects.
        second = AbsorbingSolver(Absorbing(tolerance=method.tolerance), solver.demands)
        if second.options != solver.options and second.serves() and second.seconds() < PATIENCE:
            other = second.solve(problem)
            solver, answers = (solver, answers) if answers.error[0] <= other.error[0] else (second, other)
    name = solver.options.name
    error = float(answers.error[0])
    if not np.isfinite(error):
        cause = (
            "A damped wave may have grown past the range of numbers: use less damping, or defects nearer the origin."
            if wave.omega.imag
            else "A wave may be too slow for it: move omega by a little, or use another method."
        )
        raise LatsimError(f'method="{name}" broke down for {wave}. {cause}')
    if warn and error > method.tolerance:
        warn_the_user(
            f"The field by {name} for {wave!r} may be off by {error:.1e}, above the tolerance "
            f"{method.tolerance:g}. {_advice(problem, solver, method, error)}"
        )
    return PlaneSolution(plane, wave, name, error, method, answers)
