"""`solve`: one wave, on any geometry."""

import math
from typing import TYPE_CHECKING, overload

from latsim.errors import LatsimError, warn_the_user
from latsim.methods.advice import advice, after_breakdown
from latsim.methods.options import Auto, Method, as_method
from latsim.methods.solver import Solver
from latsim.methods.table import second_choice, solver_for
from latsim.model.geometry import Geometry
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import Wave
from latsim.results.solution import Solution

if TYPE_CHECKING:
    from latsim.results.plane_solution import PlaneSolution


@overload
def solve(geometry: Plane, wave: Wave | PointForce, method: str | Method = ...) -> "PlaneSolution": ...  # type: ignore[overload-overlap]
@overload
def solve(geometry: Geometry, wave: Wave, method: str | Method = ...) -> Solution: ...
def solve(geometry: Geometry, wave: Wave | PointForce, method: str | Method = "auto") -> "Solution | PlaneSolution":
    """Scatter one wave: solve omega^2 m u + sum over springs of k (u' - u) = 0 for outgoing waves.

    Parameters
    ----------
    geometry : Geometry
        The defects, their setting and their lattice.
    wave : PlaneWave, DuctMode, GuidedMode or PointForce
        The incident wave. A steady force is for the open plane.
    method : str or Method
        "auto", "absorbing", "modal", "time-domain", "green" or "wiener-hopf"; or the options that one of these names is
        short for, such as `Absorbing(thickness=200)`.

    Returns
    -------
    Solution
        For a `Plane`, a `PlaneSolution`.

    Raises
    ------
    NoSuchWaveError
        If the wave is outside its band, grazing, cut off, or would come out of semi-infinite cracks.
    TooLargeError
        If the problem is past a size limit.
    LatsimError
        If the method cannot solve such a geometry. The message names one that can.

    Warns
    -----
    AccuracyWarning
        If the error estimate is above the method's tolerance.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave
    >>> solution = solve(CrackArray(spacing=5, stagger=2, length=5), PlaneWave(2.0, beta_deg=30))
    >>> round(solution.transmittance, 10), solution.method
    (0.6693186736, 'green')
    """
    asked = as_method(method)
    solver, solution = _solved(geometry, wave, asked)
    error = solution.error_estimate
    if error > asked.tolerance:
        remedy = solver.cause(solution)
        if remedy is None and isinstance(asked, Auto) and not solver.options.is_exact:
            remedy = solver.advice  # no exact method serves, or one did worse
        elif remedy is None:
            remedy = advice(solver, error, lambda other: other.solution(wave, other.options).error_estimate)
        warn_the_user(
            f"{solver.measured} by {solver.name} for {wave!r} may be off by {error:.1e}, above the tolerance "
            f"{asked.tolerance:g}. {remedy}"
        )
    return solution


def solve_quietly(geometry: Geometry, wave: Wave | PointForce, method: Method) -> "Solution | PlaneSolution":
    """`solve` for a caller that looks at the error estimate itself."""
    return _solved(geometry, wave, method)[1]


def _solved(geometry: Geometry, wave: Wave | PointForce, asked: Method) -> tuple[Solver, "Solution | PlaneSolution"]:
    solver = solver_for(asked, geometry, wave if isinstance(wave, PointForce) else None)
    solution = solver.solution(wave, asked)
    damped = bool(wave.omega.imag)
    # One absolute error swamps the weak end of a damped wave that grows along the defects.
    second = second_choice(asked, solver) if damped and not solution.error_estimate <= asked.tolerance else None
    if second is not None:
        other = second.solution(wave, asked)
        if math.isfinite(other.error_estimate) and not solution.error_estimate <= other.error_estimate:
            solver = second
            solution = other
    if not math.isfinite(solution.error_estimate):
        raise LatsimError(solver.breakdown(wave) + after_breakdown(solver, damped=damped))
    return solver, solution
