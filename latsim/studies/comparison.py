"""`compare`: which methods apply, and their solutions side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from latsim._memory import memory_limit
from latsim._progress import reporting
from latsim._shown import Records, Shown
from latsim.errors import LatsimError
from latsim.methods.options import METHODS, Absorbing, Auto, Green, Method, Modal, TimeDomain, WienerHopf, as_method
from latsim.methods.solve import solve_quietly
from latsim.methods.table import PATIENCE, obstacle, solver_for, unchecked_solver
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce
from latsim.model.waves import Wave
from latsim.studies.evidence import Evidence, Findings, distance, evidence_of


class Difference(NamedTuple):
    """How far apart two methods are.

    Attributes
    ----------
    first, second : str
        The two methods.
    difference : float
        The larger of their differences in R and in T. In the open plane it is the largest in the powers and in the
        field around the defects, in the measure of `PlaneSolution.error_estimate`.
    allowed : float
        Ten times the sum of their error estimates, or 1e-12 if that is more.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave
    >>> (pair,) = compare(CrackArray(spacing=5, length=4), PlaneWave(1, beta_deg=9), ["modal", "green"]).differences
    >>> pair.first, pair.second, pair.difference <= pair.allowed
    ('modal', 'green', True)
    """

    first: str
    second: str
    difference: float
    allowed: float

    def _repr_html_(self) -> str | None:
        """A named tuple cannot inherit this from `Shown`."""
        return Records([self])._repr_html_()


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """The solutions of one problem by several methods. It prints as a table, with a verdict.

    Attributes
    ----------
    solutions : dict of str to Solution or PlaneSolution
        By the name of the method asked for; `comparison[name]` is short for one.
    skipped : dict of str to str
        Why each other method was left out.
    methods : dict of str to Method
        The options of each solution.

    Examples
    --------
    >>> from latsim import Absorbing, CrackArray, PlaneWave
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=5), PlaneWave(0.3, beta_deg=10)
    >>> thin = compare(cracks, wave, [Absorbing(thickness=5), "green"])
    >>> thin.agree, thin.confirmed, thin.digits
    (True, False, 1)
    """

    solutions: dict[str, Any]
    skipped: dict[str, str]
    methods: dict[str, Method] = field(default_factory=dict, compare=False)

    @cached_property
    def _evidence(self) -> dict[str, Evidence]:
        return {name: evidence_of(solution) for name, solution in self.solutions.items()}

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self._evidence)

    @property
    def differences(self) -> list[Difference]:
        """One for each pair of methods."""
        return [Difference(p.first, p.second, float(p.difference), float(p.allowed)) for p in self._findings.pairs]

    @property
    def agree(self) -> bool:
        """Whether every difference is within what the estimates allow, however large those are."""
        return bool(self._findings.agree)

    @property
    def confirmed(self) -> bool:
        """Whether all agree, and two independent methods are within the looser of their tolerances."""
        return bool(self._findings.confirmed)

    @property
    def digits(self) -> int:
        """The decimal places that independent methods confirm; 0 if any two disagree."""
        return int(self._findings.digits)

    @property
    def verdict(self) -> str:
        """All that, in a few sentences."""
        return self._findings.verdict

    def __getitem__(self, method: str) -> Any:
        return self.solutions[method]

    def __repr__(self) -> str:
        best = min(self.solutions.values(), key=lambda solution: solution.error_estimate)
        headings = "".join(f"{name:<19}" for name in best.powers)
        lines = [f"{'method':<13}{headings}{'estimate':<10}difference from {best.method}"]
        for name, each in self.solutions.items():
            form = "<#18.15g" if self._evidence[name].is_relative else "<18.15f"
            powers = "".join(f"{power:{form}} " for power in each.powers.values())
            ran = "" if name.startswith(each.method) else f"  (by {each.method})"
            difference = distance(self._evidence[name], evidence_of(best))[0]
            lines.append(f"{name:<13}{powers}{each.error_estimate:<10.1e}{difference:.1e}{ran}")
        lines += [f"{name:<13}left out: {reason}" for name, reason in self.skipped.items()]
        return "\n".join([*lines, self.verdict])


def compare(
    geometry: Geometry,
    wave: Wave | PointForce,
    methods: Iterable[str | Method] | None = None,
    *,
    time_domain: bool = False,
) -> Comparison:
    """Solve one problem by several methods, and see how far they confirm each other.

    Error estimates are shown in place of warnings.

    Parameters
    ----------
    geometry : Geometry
        The defects and their setting.
    wave : PlaneWave, DuctMode, GuidedMode or PointForce
        As for `solve`.
    methods : list of str or Method, optional
        By default every frequency-domain method that applies, fits in memory and takes less than half a minute.
    time_domain : bool
        Whether to add that method.

    Returns
    -------
    Comparison

    Raises
    ------
    LatsimError
        If the wave does not exist, or a method that was named cannot solve the geometry.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave
    >>> comparison = compare(CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=20))
    >>> list(comparison.solutions), comparison.confirmed
    (['absorbing', 'modal', 'green', 'wiener-hopf'], True)
    """
    chosen, skipped = select_methods([geometry], methods, time_domain, wave if isinstance(wave, PointForce) else None)
    solutions = {}
    with reporting(None, "Comparing") as report:
        for done, (name, method) in enumerate(chosen.items()):
            report(done, len(chosen))
            solutions[name] = solve_quietly(geometry, wave, method)
    return Comparison(solutions, skipped, chosen)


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
