"""Which method solves which exterior, and the choice among them."""

import functools
import math
import pkgutil
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, cast

from latsim._memory import require_memory
from latsim.errors import LatsimError, TooLargeError
from latsim.methods.options import METHODS, Absorbing, Auto, Green, Method, Modal, WienerHopf
from latsim.methods.solver import Solver
from latsim.model.geometry import Exterior, Geometry, check_geometry, check_strip
from latsim.model.sources import PointForce

if TYPE_CHECKING:
    from latsim.methods.strip.base import StripSolver

SOLVERS = {
    ("wiener-hopf", Exterior.PERIODIC): "strip.wiener_hopf:solver_of_cracks",
    ("wiener-hopf", Exterior.OPEN): "plane.wiener_hopf:WienerHopfSolver",
    ("green", Exterior.PERIODIC): "strip.green:solver_of_array",
    ("green", Exterior.WALLED): "strip.guide_green:GuideGreenSolver",
    ("green", Exterior.OPEN): "plane.green:GreenSolver",
    ("modal", Exterior.PERIODIC): "strip.modal:ModalSolver",
    ("modal", Exterior.WALLED): "strip.modal:ModalSolver",
    ("absorbing", Exterior.PERIODIC): "strip.absorbing:AbsorbingSolver",
    ("absorbing", Exterior.WALLED): "strip.absorbing:AbsorbingSolver",
    ("absorbing", Exterior.OPEN): "plane.absorbing:AbsorbingSolver",
    ("time-domain", Exterior.PERIODIC): "strip.time_domain:TimeDomainSolver",
    ("time-domain", Exterior.WALLED): "strip.time_domain:TimeDomainSolver",
    ("time-domain", Exterior.OPEN): "plane.time_domain:TimeDomainSolver",
}
"""What makes each `Solver`, as a module of this package and a name in it. It is imported when it is first asked."""

WITHOUT_SOLVER = {
    ("wiener-hopf", Exterior.WALLED): "solves a CrackArray or one line in a Plane, and takes no walls",
    ("modal", Exterior.OPEN): "closes a strip by its modes, and the open plane has none",
}
"""Why each other pairing has none."""

EXACT: tuple[type[Method], ...] = (WienerHopf, Green, Modal)
"""Those that `auto` takes if it can."""

DIRECT_SECONDS = 4e-4
"""The fixed part of the time of a direct solve."""

PATIENCE = 30.0
"""A method that was not asked for by name does not run if one solve would take more seconds than this."""


@functools.cache
def _imported(row: str) -> Callable[[Method, Geometry, PointForce | None], Solver]:
    return cast(type[Solver], pkgutil.resolve_name(f"latsim.methods.{row}"))


@functools.lru_cache(maxsize=64)
def _with_tolerance(name: str, tolerance: float) -> Method:
    return METHODS[name](tolerance=tolerance)


def unchecked_solver(method: Method, geometry: Geometry, force: PointForce | None = None) -> Solver:
    """That of a row of the table, whether or not it can solve this problem."""
    return _imported(SOLVERS[method.name, geometry.exterior])(method, geometry, force)


def obstacle(method: Method, geometry: Geometry, force: PointForce | None = None) -> str | None:
    """Why a method other than `auto` is not for this kind of problem, if it is not."""
    return WITHOUT_SOLVER.get((method.name, geometry.exterior)) or unchecked_solver(method, geometry, force).obstacle()


def _suited(
    kinds: Iterable[type[Method]], tolerance: float, geometry: Geometry, force: PointForce | None
) -> list[Solver]:
    """The solvers of those methods that are for this kind of problem, the fastest first."""
    methods = [_with_tolerance(kind.name, tolerance) for kind in kinds if (kind.name, geometry.exterior) in SOLVERS]
    solvers = [unchecked_solver(method, geometry, force) for method in methods]
    return sorted((each for each in solvers if each.obstacle() is None), key=lambda each: each.seconds())


def alternatives(solver: Solver, kinds: Iterable[type[Method]], seconds: float = math.inf) -> list[Solver]:
    """Those of some other methods that solve the same problem within so many seconds, the fastest first."""
    suited = _suited(kinds, solver.options.tolerance, solver.geometry, solver.force)
    return [each for each in suited if each.name != solver.name and each.fits() and each.seconds() <= seconds]


def second_choice(asked: Method, solver: Solver) -> Solver | None:
    """What `auto` may try where its first choice has missed the tolerance."""
    others = alternatives(solver, solver.second_choices, PATIENCE) if isinstance(asked, Auto) else []
    return others[0] if others else None


def _fastest(tolerance: float, geometry: Geometry, force: PointForce | None) -> Solver | None:
    """The choice of `auto`. It takes absorbing layers only if no exact method serves."""
    exact = _suited([WienerHopf, Green], tolerance, geometry, force)
    if exact and exact[0].seconds() < DIRECT_SECONDS and exact[0].fits():
        return exact[0]  # without working out the cost of `modal`, which must be more
    exact = sorted(exact + _suited([Modal], tolerance, geometry, force), key=lambda each: each.seconds())
    fastest = next(filter(Solver.fits, exact), None)
    return fastest or next(filter(Solver.fits, _suited([Absorbing], tolerance, geometry, force)), None)


def solver_for(method: Method, geometry: object, force: PointForce | None = None) -> Solver:
    """The solver that will run, once it is known to suit the problem and to fit in memory."""
    geometry = check_geometry(geometry)
    if isinstance(method, Auto):
        solver = _fastest(method.tolerance, geometry, force)
        if solver is not None:
            return solver
        suited = _suited([*EXACT, Absorbing], method.tolerance, geometry, force)
        solver = min(suited, key=lambda each: each.memory())
    else:
        reason = obstacle(method, geometry, force)
        if reason is not None:
            raise LatsimError(f'method="{method.name}" {reason}. {_remedy(geometry, force)}')
        solver = unchecked_solver(method, geometry, force)
    if not solver.fits():
        problem = f'{geometry!r:.120} by method="{solver.name}"'
        require_memory(solver.memory(), problem, _remedy(geometry, force))
        raise TooLargeError(f"{problem} {solver.excess()}. {_remedy(geometry, force)}")
    solver.check_options()
    return solver


def _remedy(geometry: Geometry, force: PointForce | None) -> str:
    other = _fastest(Method.tolerance, geometry, force)
    if other is None:
        return "No method fits: use a smaller geometry, with fewer defects or with them closer together."
    return f'Use method="{other.name}".'


def strip_solver(method: Method, geometry: object) -> "StripSolver":
    """`solver_for`, for a study of waves that are reflected and transmitted."""
    return cast("StripSolver", solver_for(method, check_strip(geometry)))
