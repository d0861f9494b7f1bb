"""`compare`: every method that applies, side by side."""

import itertools
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim.errors import LatsimError, Status
from latsim.methods import METHODS, Auto, Method, TimeDomain, as_method
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.waves import Wave, Waves
from latsim.solution import Solution
from latsim.solving import solve_quietly
from latsim.studies.grid import Grid, angle_axes

if TYPE_CHECKING:
    from xarray import Dataset

_ANGLES = "theta_deg", "beta_deg", "duct_mode", "floquet_phase"
_PATIENCE = 30.0
"""A method that was not asked for by name is left out if one solve would take more seconds than this."""


class Difference(NamedTuple):
    """How far apart two methods are, in R or in T, and how far their error estimates allow."""

    first: str
    second: str
    difference: float
    allowed: float


def gap(a: Any, b: Any) -> tuple[Any, Any]:
    """The difference between two solutions or two sweeps, and what is allowed.

    An estimate may be ten times too small, and says nothing below 1e-12.
    """
    difference = np.maximum(abs(a.reflectance - b.reflectance), abs(a.transmittance - b.transmittance))
    return difference, np.maximum(10 * (a.error_estimate + b.error_estimate), 1e-12)


@dataclass(frozen=True, repr=False)
class Comparison:
    """The solutions by method, and why any method was left out. It prints as a table."""

    solutions: dict[str, Solution]
    skipped: dict[str, str]

    @property
    def differences(self) -> list[Difference]:
        """One for each pair of methods."""
        pairs = itertools.combinations(self.solutions.items(), 2)
        return [Difference(first, second, *map(float, gap(a, b))) for (first, a), (second, b) in pairs]

    @property
    def agree(self) -> bool:
        """Whether every difference is within what the estimates allow."""
        return all(each.difference <= each.allowed for each in self.differences)

    def __getitem__(self, method: str) -> Solution:
        return self.solutions[method]

    def __repr__(self) -> str:
        best = min(self.solutions.values(), key=lambda solution: solution.error_estimate)
        lines = [f"{'method':<13}{'reflectance':<19}{'transmittance':<19}{'estimate':<10}difference from {best.method}"]
        for name, each in self.solutions.items():
            powers = f"{each.reflectance:<19.15f}{each.transmittance:<19.15f}"
            lines.append(f"{name:<13}{powers}{each.error_estimate:<10.1e}{gap(each, best)[0]:.1e}")
        lines += [f"{name:<13}left out: {reason}" for name, reason in self.skipped.items()]
        return "\n".join([*lines, verdict(self.agree, len(self.solutions))])


def verdict(agree: bool, count: int) -> str:
    if count < 2:
        return "Only one method ran, so nothing was compared."
    return (
        "The methods agree within their estimates."
        if agree
        else "The methods DIFFER by more than their estimates allow."
    )


def select_methods(
    geometries: list[Geometry], methods: Iterable[str | Method] | None, time_domain: bool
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


def _excuse(method: Method, geometry: Geometry) -> str | None:
    if obstacle := method.obstacle(geometry):
        return f"it {obstacle}"
    if excess := method.excess(geometry):
        return f"its strip {excess}"
    if not method.serves(geometry):
        return f"it would need {method.memory(geometry) / 1e9:.3g} GB of memory"
    if method.seconds(geometry) > _PATIENCE:
        return f"it would take about {method.seconds(geometry):.0f} s; name it to include it"
    return None


def compare(
    geometry: Geometry, wave: Wave, methods: Iterable[str | Method] | None = None, *, time_domain: bool = False
) -> Comparison:
    """Solve one problem by every frequency-domain method that applies, or by the `methods` given.

    `time_domain=True` adds that method. Error estimates are shown in place of warnings.

    >>> from latsim import CrackArray, PlaneWave
    >>> comparison = compare(CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=20))
    >>> list(comparison.solutions), comparison.agree
    (['absorbing', 'modal', 'green', 'wiener-hopf'], True)
    """
    Waves.of(wave).check(check_geometry(geometry))
    chosen, skipped = select_methods([geometry], methods, time_domain)
    return Comparison({name: solve_quietly(geometry, wave, method) for name, method in chosen.items()}, skipped)


def compare_sweeps(geometry: Any, methods: dict[str, Method], **arguments: Any) -> "Dataset":
    """One sweep for each method, along a dimension `solver`, with the largest `difference` and `agree`.

    A point that one method failed to solve counts as a disagreement. If no point has a wave, that is an error.
    """
    import xarray

    from latsim.studies.sweeps import sweep

    sweeps = [sweep(geometry, method=method, **arguments) for method in methods.values()]
    result = xarray.concat(sweeps, "solver", coords=["method"], compat="override").assign_coords(solver=list(methods))
    if result["transmittance"].isnull().all():
        grid = Grid.of(geometry, arguments["omega"], angle_axes(*map(arguments.get, _ANGLES)), Auto())
        point = grid.parts(range(1))[0]
        raise point.waves.refusal(point.geometry, Status[result["status"].values.flat[0].upper().replace("-", "_")])
    sweeps = [each.drop_vars("method") for each in sweeps]
    largest, agree = 0 * sweeps[0]["transmittance"], (result["status"] != Status.FAILED.label).all("solver")
    for a, b in itertools.combinations(sweeps, 2):
        difference, allowed = gap(a, b)
        largest, agree = np.maximum(largest, difference), agree & ~(difference > allowed)
    options = {f"{name}.{key}": value for name, method in methods.items() for key, value in vars(method).items()}
    return result.assign(difference=largest, agree=agree).assign_attrs(
        method=" ".join(methods), options=json.dumps(options)
    )
