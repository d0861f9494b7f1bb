"""Which methods a comparison runs, and why it leaves others out."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from latsim._memory import memory_limit
from latsim.errors import LatsimError
from latsim.methods.absorbing import Absorbing
from latsim.methods.base import Method
from latsim.methods.green import Green
from latsim.methods.modal import Modal
from latsim.methods.plane.base import Demands
from latsim.methods.plane.table import NO_LEADS, solver_for, unchecked_solver
from latsim.methods.table import METHODS, PATIENCE, Auto, as_method
from latsim.methods.time_domain import TimeDomain
from latsim.methods.wiener_hopf import WienerHopf
from latsim.model.geometry import Geometry, check_strip
from latsim.model.plane import Plane


def select_methods(
    geometries: Sequence[Geometry], methods: Iterable[str | Method] | None, time_domain: bool, source: object = None
) -> tuple[dict[str, Method], dict[str, str]]:
    """The methods to compare, by name, and the reason for each that is left out."""
    chosen: dict[str, Method] = {}
    skipped: dict[str, str] = {}
    if methods is not None:
        for each in methods if np.iterable(methods) and not isinstance(methods, str) else [methods]:
            method = as_method(each)
            for geometry in geometries:
                _running(method, geometry, source)
            chosen[method.name if method.name not in chosen else f"{method.name} {len(chosen) + 1}"] = method
        if not chosen:
            raise LatsimError("methods is empty. Name some, or leave it out to compare all that apply.")
    else:
        for geometry in geometries:
            _running(Auto(), geometry, source)
        for method in (kind() for kind in METHODS.values() if kind not in (Auto, TimeDomain)):
            if reason := next(filter(None, (_excuse(method, geometry, source) for geometry in geometries)), None):
                skipped[method.name] = reason
            else:
                chosen[method.name] = method
        chosen = chosen or {"auto": Auto()}
    if time_domain:
        chosen.setdefault(TimeDomain.name, TimeDomain())
    return chosen, skipped


def partner(method: Method, geometries: Sequence[Geometry], source: object = None) -> Method:
    """An exact method to set against one, independent of it for every geometry if there is such a method."""
    ran = {_running(method, geometry, source) for geometry in geometries} | set(method.leans_on)
    others = (
        (Modal(), Green(), WienerHopf())
        if method.compiled or isinstance(method, Auto)
        else (Auto(), Green(), WienerHopf())
    )
    for other in (*others, Absorbing()):
        if all(not _excuse(other, each, source) and _running(other, each, source) not in ran for each in geometries):
            return other
    return Auto() if isinstance(geometries[0], Plane) else others[0]


def _running(method: Method, geometry: Geometry, source: object) -> str:
    """The name of the method that would run, or its refusal."""
    if isinstance(geometry, Plane):
        return str(solver_for(method, Demands.under(geometry, source)).options.name)
    return method.choose(check_strip(geometry)).name


def _excuse(method: Method, geometry: Geometry, source: object) -> str | None:
    if isinstance(geometry, Plane):
        demands = Demands.under(geometry, source)
        solver = solver_for(method, demands) if isinstance(method, Auto) else unchecked_solver(method, demands)
        if solver is None:
            return f"it {NO_LEADS}"
        obstacle = solver.obstacle
        excess = solver.excess
        memory = solver.memory
        seconds = solver.seconds
    else:
        asked = method.obstacle, method.excess, method.memory, method.seconds
        obstacle, excess, memory, seconds = (partial(each, check_strip(geometry)) for each in asked)  # type: ignore[assignment]
    if reason := obstacle() or excess():
        return f"it {reason}" if obstacle() or isinstance(geometry, Plane) else f"its strip {reason}"
    if memory() > memory_limit():
        return f"it would need {memory() / 1e9:.3g} GB of memory"
    if seconds() > PATIENCE:
        return f"it would take about {seconds():.0f} s; name it to include it"
    return None
