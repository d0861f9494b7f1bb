"""Which methods a comparison runs, and why it leaves others out."""

from collections.abc import Iterable, Sequence

import numpy as np

from latsim._memory import memory_limit
from latsim.errors import LatsimError
from latsim.methods.options import METHODS, Absorbing, Auto, Green, Method, Modal, TimeDomain, WienerHopf, as_method
from latsim.methods.table import PATIENCE, obstacle, solver_for, unchecked_solver
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce


def select_methods(
    geometries: Sequence[Geometry],
    methods: Iterable[str | Method] | None,
    time_domain: bool,
    force: PointForce | None = None,
) -> tuple[dict[str, Method], dict[str, str]]:
    """The methods to compare, by name, and the reason for each that is left out."""
    chosen: dict[str, Method] = {}
    skipped: dict[str, str] = {}
    if methods is not None:
        for each in methods if np.iterable(methods) and not isinstance(methods, str) else [methods]:
            method = as_method(each)
            _running(method, geometries, force)
            chosen[method.name if method.name not in chosen else f"{method.name} {len(chosen) + 1}"] = method
        if not chosen:
            raise LatsimError("methods is empty. Name some, or leave it out to compare all that apply.")
    else:
        _running(Auto(), geometries, force)
        for method in (kind() for kind in METHODS.values() if kind not in (Auto, TimeDomain)):
            reason = _excuse(method, geometries, force)
            if reason is None:
                chosen[method.name] = method
            else:
                skipped[method.name] = reason
        chosen = chosen or {"auto": Auto()}
    if time_domain:
        chosen.setdefault(TimeDomain.name, TimeDomain())
    return chosen, skipped


def partner(method: Method, geometries: Sequence[Geometry], force: PointForce | None = None) -> Method:
    """A method to set against one, independent of it for every geometry if there is such a method.

    An analytic method gets a direct one, and a direct one gets the fastest.
    """
    ran = _running(method, geometries, force) | set(method.leans_on)
    first = Modal() if isinstance(method, Auto | Green | WienerHopf) else Auto()
    for other in first, Green(), WienerHopf(), Absorbing():
        may_run = isinstance(other, Auto) or _excuse(other, geometries, force) is None
        if may_run and not _running(other, geometries, force) & ran:
            return other
    return Auto() if first.name == Auto.name or _excuse(first, geometries, force) else first


def _running(method: Method, geometries: Sequence[Geometry], force: PointForce | None) -> set[str]:
    """The names of the methods that would run, or a refusal."""
    return {solver_for(method, geometry, force).name for geometry in geometries}


def _excuse(method: Method, geometries: Sequence[Geometry], force: PointForce | None) -> str | None:
    """Why a method other than `auto` is left out, if it is."""
    for geometry in geometries:
        reason = obstacle(method, geometry, force)
        if reason is not None:
            return f"it {reason}"
        solver = unchecked_solver(method, geometry, force)
        if solver.excess() is not None:
            return f"its problem {solver.excess()}"
        if solver.memory() > memory_limit():
            return f"it would need {solver.memory() / 1e9:.3g} GB of memory"
        if solver.seconds() > PATIENCE:
            return f"it would take about {solver.seconds():.0f} s; name it to include it"
    return None
