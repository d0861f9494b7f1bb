"""`solve`, and what to tell a user whose result has missed its tolerance.

Against rounding, a method is named only after it was seen to do better.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, overload

import numpy as np

from latsim.errors import LatsimError, warn_the_user
from latsim.methods.options import Auto, Green, Method, Modal, WienerHopf, as_method
from latsim.methods.solver import ROUNDING, Solver
from latsim.methods.table import EXACT, alternatives, second_choice, solver_for
from latsim.model.cells import Window, fold
from latsim.model.geometry import Geometry
from latsim.model.plane import Plane
from latsim.model.sources import PointForce
from latsim.model.waves import Wave
from latsim.results.solution import Solution

if TYPE_CHECKING:
    from latsim.results.plane_solution import PlaneSolution

_TRIAL_SECONDS = 2.0
"""Another method is tried if it takes no longer than this, or than the one that ran."""

_BETTER = 0.1
"""An estimate counts as better if it is below this fraction of the other, or meets the tolerance."""

_OF_THE_ERROR = 1e-2
"""A stiff spring that rounds away this part of an error may well have caused it all."""

_STIFF = "Rounding loses that much to a very stiff spring, with any layers: soften the spring, or raise the tolerance."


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
        raise LatsimError(solver.breakdown(wave) + _after_breakdown(solver, damped=damped))
    return solver, solution


def _trials(solver: Solver, estimate_by: Callable[[Solver], float]) -> dict[str, float]:
    """The estimates of the exact methods that round in another way, the quickest first, until one is good enough."""
    kinds = EXACT if solver.options.is_exact else (WienerHopf, Green)  # the direct methods round alike
    estimates: dict[str, float] = {}
    for other in alternatives(solver, kinds, max(_TRIAL_SECONDS, solver.seconds())):
        with suppress(LatsimError):  # then it is no remedy
            estimates[other.name] = estimate_by(other)
            if estimates[other.name] <= solver.options.tolerance:
                break
    return estimates


def _lost_to_stiff_springs(solver: Solver) -> float:
    """About what the direct methods lose to the stiffest spring."""
    from latsim.model.network import Network

    material = solver.geometry.material
    x, y, _ = fold(material.period, *material.listed.cells(material.lattice))
    x, y = np.unique([x, y], axis=1)
    return Network(material, Window(x, y, material.period)).lost_to_stiff_springs()[1]


def _without_layers(solver: Solver) -> str | None:
    """An exact method for the same problem; if it can be, a direct one."""
    others = alternatives(solver, [Modal]) or alternatives(solver, EXACT)
    return others[0].name if others else None


def advice(solver: Solver, error: float, estimate_by: Callable[[Solver], float]) -> str:
    """The cause and the remedy. `estimate_by` solves the same problem by another solver, and returns the estimate."""
    if not solver.options.is_exact and _lost_to_stiff_springs(solver) < _OF_THE_ERROR * error:
        name = _without_layers(solver)
        return solver.advice if name is None else f'{solver.advice} Use method="{name}", which has no layers.'
    enough = max(_BETTER * error, solver.options.tolerance)
    better = {name: estimate for name, estimate in _trials(solver, estimate_by).items() if estimate <= enough}
    if not better:
        return solver.advice if solver.options.is_exact else _STIFF
    name = min(better, key=lambda name: better[name])
    cause = ROUNDING if solver.options.is_exact else _STIFF
    return f'{cause} Use method="{name}", whose estimate is {better[name]:.0e}.'


def _after_breakdown(solver: Solver, *, damped: bool) -> str:
    """A further sentence, if the method has a way to break down that another lacks."""
    name = _without_layers(solver) if damped and not solver.options.is_exact else None
    if name is not None:
        return f' If it only grows faster than the absorbing layers take it down, use method="{name}".'
    return ' If a spring is extremely stiff, use method="green".' if alternatives(solver, [Green]) else ""
