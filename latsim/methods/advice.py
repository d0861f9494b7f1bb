"""What to tell a user whose result has missed its tolerance.

Against rounding, a method is named only after it was seen to do better.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from latsim.errors import LatsimError
from latsim.methods.options import Green, Modal, WienerHopf
from latsim.methods.solver import ROUNDING, Solver
from latsim.methods.table import EXACT, alternatives
from latsim.model.cells import Window, fold

_TRIAL_SECONDS = 2.0
"""Another method is tried if it takes no longer than this, or than the one that ran."""

_BETTER = 0.1
"""An estimate counts as better if it is below this fraction of the other, or meets the tolerance."""

_OF_THE_ERROR = 1e-2
"""A stiff spring that rounds away this part of an error may well have caused it all."""

_STIFF = "Rounding loses that much to a very stiff spring, with any layers: soften the spring, or raise the tolerance."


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


def after_breakdown(solver: Solver, *, damped: bool) -> str:
    """A further sentence, if the method has a way to break down that another lacks."""
    name = _without_layers(solver) if damped and not solver.options.is_exact else None
    if name is not None:
        return f' If it only grows faster than the absorbing layers take it down, use method="{name}".'
    return ' If a spring is extremely stiff, use method="green".' if alternatives(solver, [Green]) else ""
