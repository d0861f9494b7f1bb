"""`compare`: every method that applies, side by side."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim.errors import LatsimError, Status
from latsim.methods.absorbing import Absorbing
from latsim.methods.base import Method
from latsim.methods.green import Green
from latsim.methods.modal import Modal
from latsim.methods.solve import solve_quietly
from latsim.methods.table import METHODS, PATIENCE, Auto, as_method
from latsim.methods.time_domain import TimeDomain
from latsim.methods.wiener_hopf import WienerHopf
from latsim.model.geometry import Geometry, StripGeometry, check_strip
from latsim.model.waves import Wave, Waves
from latsim.results.solution import Solution
from latsim.studies.evidence import Evidence, Pair, gap, pairs, verdict
from latsim.sweeps.grid import Grid, angle_axes

if TYPE_CHECKING:
    from xarray import Dataset

_ANGLES = "theta_deg", "beta_deg", "duct_mode", "floquet_phase", "branch"


class Difference(NamedTuple):
    """How far apart two methods are.

    Attributes
    ----------
    first, second : str
        The two methods.
    difference : float
        The larger of their differences in R and in T.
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


@dataclass(frozen=True, repr=False)
class Comparison:
    """The solutions of one problem by several methods. It prints as a table, with a verdict.

    Attributes
    ----------
    solutions : dict of str to Solution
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

    solutions: dict[str, Solution]
    skipped: dict[str, str]
    methods: dict[str, Method] = field(default_factory=dict, compare=False)

    @property
    def _pairs(self) -> list[Pair]:
        return pairs({name: _evidence_of(solution) for name, solution in self.solutions.items()})

    @property
    def differences(self) -> list[Difference]:
        """One for each pair of methods."""
        return [Difference(p.first, p.second, float(p.difference), float(p.allowed)) for p in self._pairs]

    @property
    def agree(self) -> bool:
        """Whether every difference is within what the estimates allow, however large those are."""
        return all(each.difference <= each.allowed for each in self.differences)

    @property
    def confirmed(self) -> bool:
        """Whether all agree, and two independent methods are within the looser of their tolerances."""
        return self.agree and any(pair.confirmed for pair in self._pairs)

    @property
    def digits(self) -> int:
        """The decimal places of R and T that independent methods confirm; 0 if any two disagree."""
        return max((int(pair.digits) for pair in self._pairs if self.agree), default=0)

    def __getitem__(self, method: str) -> Solution:
        return self.solutions[method]

    def __repr__(self) -> str:
        best = min(self.solutions.values(), key=lambda solution: solution.error_estimate)
        shown = ["reflectance", "transmittance"] + ["absorptance"] * best.geometry.lossy
        headings = "".join(f"{name:<19}" for name in shown)
        lines = [f"{'method':<13}{headings}{'estimate':<10}difference from {best.method}"]
        for name, each in self.solutions.items():
            powers = "".join(f"{getattr(each, power):<18.15f} " for power in shown)
            ran = "" if name.startswith(each.method) else f"  (by {each.method})"
            lines.append(f"{name:<13}{powers}{each.error_estimate:<10.1e}{gap(each, best)[0]:.1e}{ran}")
        lines += [f"{name:<13}left out: {reason}" for name, reason in self.skipped.items()]
        return "\n".join([*lines, verdict(self._pairs, np.array(True), self.agree)])


def _evidence_of(solution: Solution) -> Evidence:
    values = solution.method, solution.reflectance, solution.transmittance, solution.error_estimate
    method, reflectance, transmittance, error = map(np.array, values)
    return Evidence(method, reflectance, transmittance, error, solution.tolerance)


def select_methods(
    geometries: list[StripGeometry], methods: Iterable[str | Method] | None, time_domain: bool
) -> tuple[dict[str, Method], dict[str, str]]:
    """The methods to compare, by name, and the reason for each that is left out."""
    chosen: dict[str, Method] = {}
    skipped: dict[str, str] = {}
    if methods is not None:
        for each in [methods] if isinstance(methods, str | Method) else methods:
            method = as_method(each)
            for geometry in geometries:
                method.choose(geometry)
            chosen[method.name if method.name not in chosen else f"{method.name} {len(chosen) + 1}"] = method
        if not chosen:
            raise LatsimError("methods is empty. Name some, or leave it out to compare all that apply.")
    else:
        for geometry in geometries:
            Auto().choose(geometry)
        for method in (kind() for kind in METHODS.values() if kind not in (Auto, TimeDomain)):
            if reason := next(filter(None, (_excuse(method, geometry) for geometry in geometries)), None):
                skipped[method.name] = reason
            else:
                chosen[method.name] = method
        chosen = chosen or {"auto": Auto()}
    if time_domain:
        chosen.setdefault(TimeDomain.name, TimeDomain())
    return chosen, skipped


def partner(method: Method, geometries: list[StripGeometry]) -> Method:
    """An exact method to set against one, independent of it for every geometry if there is such a method."""
    ran = {method.choose(geometry).name for geometry in geometries} | set(method.leans_on)
    others = (
        (Modal(), Green(), WienerHopf())
        if method.compiled or isinstance(method, Auto)
        else (Auto(), Green(), WienerHopf())
    )
    for other in (*others, Absorbing()):
        if all(not _excuse(other, each) and other.choose(each).name not in ran for each in geometries):
            return other
    return others[0]


def _excuse(method: Method, geometry: StripGeometry) -> str | None:
    if obstacle := method.obstacle(geometry):
        return f"it {obstacle}"
    if excess := method.excess(geometry):
        return f"its strip {excess}"
    if not method.serves(geometry):
        return f"it would need {method.memory(geometry) / 1e9:.3g} GB of memory"
    if method.seconds(geometry) > PATIENCE:
        return f"it would take about {method.seconds(geometry):.0f} s; name it to include it"
    return None


def compare(
    geometry: Geometry, wave: Wave, methods: Iterable[str | Method] | None = None, *, time_domain: bool = False
) -> Comparison:
    """Solve one problem by several methods, and see how far they confirm each other.

    Error estimates are shown in place of warnings.

    Parameters
    ----------
    geometry : CrackArray or DefectArray
        The array.
    wave : PlaneWave or DuctMode
        The incident wave.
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
    geometry = check_strip(geometry)
    Waves.of(wave).check(geometry)
    chosen, skipped = select_methods([geometry], methods, time_domain)
    solutions = {name: solve_quietly(geometry, wave, method) for name, method in chosen.items()}
    return Comparison(solutions, skipped, chosen)


def compare_sweeps(geometry: Any, methods: dict[str, Method], **arguments: Any) -> tuple["Dataset", str]:
    """One sweep for each method, along a dimension `solver`, and the verdict on them.

    Each point has the largest `difference`, and `agree`, `confirmed` and `digits` as in `Comparison`.
    A point that one method failed to solve counts as a disagreement. If no point has a wave, that is an error.
    """
    import xarray

    from latsim.sweeps.sweep import sweep

    sweeps = [sweep(geometry, method=method, **arguments) for method in methods.values()]
    result = xarray.concat(sweeps, "solver", coords=["method", "method_options"], compat="override").assign_coords(
        solver=list(methods)
    )
    if result["transmittance"].isnull().all():
        grid = Grid.of(geometry, arguments["omega"], angle_axes(*map(arguments.get, _ANGLES)), Auto())
        point = grid.parts(range(1))[0]
        raise point.waves.refusal(point.geometry, Status[result["status"].values.flat[0].upper().replace("-", "_")])
    like = sweeps[0]["transmittance"]
    compared = pairs({name: _evidence_in(each, methods[name]) for name, each in zip(methods, sweeps, strict=True)})
    largest, agree = 0 * like.values, (result["status"] != Status.FAILED.label).all("solver").values
    confirmed, digits = np.zeros(like.shape, bool), np.zeros(like.shape, int)
    for pair in compared:
        largest, agree = np.maximum(largest, pair.difference), agree & ~(pair.difference > pair.allowed)
        confirmed, digits = confirmed | pair.confirmed, np.maximum(digits, pair.digits)
    findings = {"difference": largest, "agree": agree, "confirmed": confirmed & agree, "digits": digits * agree}
    result = result.assign({name: (like.dims, values) for name, values in findings.items()})
    options = {f"{name}.{key}": value for name, method in methods.items() for key, value in vars(method).items()}
    solved = result["transmittance"].notnull().any("solver").values
    return result.assign_attrs(method=" ".join(methods), options=json.dumps(options)), verdict(
        compared, solved, bool(agree.all())
    )


def _evidence_in(sweep: "Dataset", method: Method) -> Evidence:
    like = sweep["transmittance"]
    ran = sweep["method"].broadcast_like(like).transpose(*like.dims).values
    return Evidence(ran, sweep["reflectance"].values, like.values, sweep["error_estimate"].values, method.tolerance)
