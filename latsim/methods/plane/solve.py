"""One solve in the open plane."""

import numpy as np

from latsim.errors import LatsimError, warn_the_user
from latsim.methods.absorbing import Absorbing
from latsim.methods.base import Method
from latsim.methods.plane.absorbing import AbsorbingSolver
from latsim.methods.plane.base import Demands
from latsim.methods.plane.table import solver_for
from latsim.methods.table import PATIENCE, Auto
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import PlaneWave
from latsim.modes.plane.problem import pose
from latsim.results.plane.solution import PlaneSolution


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
    name, error = solver.options.name, float(answers.error[0])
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
            f"{method.tolerance:g}. {solver.advice}"
        )
    return PlaneSolution(plane, wave, name, error, method, answers)
