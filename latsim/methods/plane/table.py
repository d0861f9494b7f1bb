"""Which method solves which open plane."""

from typing import Any

from latsim._memory import require_memory
from latsim.errors import LatsimError, TooLargeError
from latsim.methods.absorbing import Absorbing
from latsim.methods.base import Method
from latsim.methods.green import Green
from latsim.methods.plane.absorbing import AbsorbingSolver
from latsim.methods.plane.base import Demands, PlaneSolver
from latsim.methods.plane.green import GreenSolver
from latsim.methods.plane.time_domain import TimeDomainSolver
from latsim.methods.plane.wiener_hopf import WienerHopfSolver
from latsim.methods.table import Auto
from latsim.methods.time_domain import TimeDomain
from latsim.methods.wiener_hopf import WienerHopf

SOLVERS: dict[type[Method], type[PlaneSolver[Any]]] = {
    WienerHopf: WienerHopfSolver,
    Green: GreenSolver,
    Absorbing: AbsorbingSolver,
    TimeDomain: TimeDomainSolver,
}

NO_LEADS = "closes a strip by its modes, and the open plane has none"
"""The obstacle of the one method that has no solver here."""


def unchecked_solver(method: Method, demands: Demands) -> PlaneSolver[Any] | None:
    kind = next((solver for options, solver in SOLVERS.items() if isinstance(method, options)), None)
    return None if kind is None else kind(method, demands)


def solver_for(method: Method, demands: Demands) -> PlaneSolver[Any]:
    """Once it is known to suit the problem and to fit in memory. `auto` takes the first that does."""
    usual = [SOLVERS[kind](kind(tolerance=method.tolerance), demands) for kind in (WienerHopf, Green, Absorbing)]
    solver = unchecked_solver(method, demands)
    if isinstance(method, Auto):
        suited = [each for each in usual if each.obstacle() is None]
        solver = next((each for each in suited if each.serves()), suited[0])
    if solver is not None and solver.serves():
        return solver

    others = [f'method="{each.options.name}"' for each in usual if each.serves()]
    remedy = f"Use {others[0]}." if others else "No method fits: use fewer defects, or bring them closer together."
    if solver is None or solver.obstacle():
        raise LatsimError(f'method="{method.name}" {NO_LEADS if solver is None else solver.obstacle()}. {remedy}')
    problem = f'{demands.plane!r:.120} by method="{solver.options.name}"'
    require_memory(solver.memory(), problem, remedy)
    raise TooLargeError(f"{problem} {solver.excess()}. {remedy}")
