"""The methods of solution: their options, what each can solve, and the table of their names."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from latsim import _checks
from latsim._memory import memory_limit, require_memory
from latsim.direct.strip import Bounds, least_thickness
from latsim.errors import LatsimError, TooLargeError
from latsim.model.geometry import CrackArray, Geometry
from latsim.model.waves import Waves
from latsim.solver import Solver

PATIENCE = 30.0
"""A method that was not asked for by name does not run if one solve would take more seconds than this."""


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The options of one method. An error estimate above `tolerance` raises an `AccuracyWarning`."""

    tolerance: float = 1e-10
    name: ClassVar[str]
    compiled: ClassVar[bool] = False
    """Whether a sweep runs without the GIL, so that threads can share it."""
    leans_on: ClassVar[tuple[str, ...]] = ()
    """The methods that it runs to judge itself. Agreement with those is no evidence."""
    advice: ClassVar[str] = "Rounding, or the last bit of omega or the angle, moves the answer by about that much."

    def __post_init__(self) -> None:
        self._set("tolerance", _checks.positive("tolerance", self.tolerance))
        if self.tolerance >= 1:
            raise LatsimError(f"tolerance is an error in R and T and must be below 1, got {self.tolerance!r}.")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def obstacle(self, geometry: Geometry) -> str | None:
        """Why this method is not for this kind of geometry, if it is not."""
        return None

    @abstractmethod
    def memory(self, geometry: Geometry) -> float:
        """About how many bytes one solve cannot do without."""

    def excess(self, geometry: Geometry) -> str | None:
        """How the geometry is past a size limit other than memory, if it is."""
        return None

    def usual_memory(self, geometry: Geometry) -> float:
        """About how many it takes if it may, which limits the workers of a sweep."""
        return self.memory(geometry)

    @abstractmethod
    def seconds(self, geometry: Geometry) -> float:
        """A rough fit to the time of one point of a sweep, to choose a method and the size of a task."""

    @abstractmethod
    def solver(self, geometry: Geometry) -> Solver: ...

    def shares_work(self, geometry: Geometry, waves: Waves) -> bool:
        """Whether these waves, of one angle, cost little more together than one does alone."""
        return False

    def serves(self, geometry: Geometry) -> bool:
        suited = self.obstacle(geometry) is None
        return suited and self.memory(geometry) <= memory_limit() and self.excess(geometry) is None

    def second_choice(self, geometry: Geometry) -> "Method | None":
        """A method to try where the one chosen has missed the tolerance."""
        return None

    def choose(self, geometry: Geometry) -> "Method":
        """The method that will run, once it is known to suit the geometry and to fit in memory."""
        if self.serves(geometry):
            return self
        others = [f'method="{each.name}"' for each in (WienerHopf(), Green(), Modal()) if each.serves(geometry)]
        remedy = f"Use {others[0]}." if others else "No method fits: use a smaller geometry."
        if obstacle := self.obstacle(geometry):
            raise LatsimError(f'method="{self.name}" {obstacle}. {remedy}')
        problem = f'{geometry!r:.120} by method="{self.name}"'
        require_memory(self.memory(geometry), problem, remedy)
        raise TooLargeError(f"{problem} {self.excess(geometry)}. {remedy}")


def _mode_seconds(geometry: Geometry) -> float:
    return geometry.period.waves * (8e-7 + 2e-8 * geometry.period.reach)


def _strip_seconds(geometry: Geometry, layers: int = 0) -> float:
    sites, width = Bounds.around(geometry, layers, layers).size(geometry), geometry.period.waves
    return 4e-4 + _mode_seconds(geometry) + sites * (3e-7 + 6e-8 * min(width, 300)) + 1e-9 * width**3


def _strip_memory(geometry: Geometry, layers: int = 0) -> float:
    return Bounds.around(geometry, layers, layers).memory(geometry)


@dataclass(frozen=True, kw_only=True)
class Absorbing(Method):
    """The truncated strip with absorbing layers, by sparse LU.

    The damping in a layer is `strength * (depth / thickness) ** profile`. Left as None, `thickness` (in
    columns) and `strength` follow from `tolerance`, with at most `max_sites` sites in the two layers.
    """

    thickness: int | None = None
    profile: float = 8.0
    strength: float | None = None
    max_sites: int = 1_500_000
    name = "absorbing"
    advice = 'The layers reflect: make them thicker (thickness, max_sites), or use method="modal", which has none.'

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("profile", _checks.real("profile", self.profile, minimum=0))
        self._set("max_sites", _checks.integer("max_sites", self.max_sites, minimum=1))
        if self.thickness is not None:
            self._set("thickness", _checks.integer("thickness", self.thickness, minimum=1))
        if self.strength is not None:
            self._set("strength", _checks.positive("strength", self.strength))

    def memory(self, geometry: Geometry) -> float:
        return _strip_memory(geometry, self.thickness or 0)

    def excess(self, geometry: Geometry) -> str | None:
        layers = self.thickness or least_thickness(geometry)
        return Bounds.around(geometry, layers, layers).excess(geometry)

    def seconds(self, geometry: Geometry) -> float:
        return _strip_seconds(geometry, self._usual_thickness(geometry))

    def usual_memory(self, geometry: Geometry) -> float:
        return _strip_memory(geometry, self._usual_thickness(geometry))

    def _usual_thickness(self, geometry: Geometry) -> int:
        return self.thickness or min(60 * geometry.spacing, self.max_sites // (2 * geometry.spacing))

    def solver(self, geometry: Geometry) -> Solver:
        from latsim.direct.absorbing import AbsorbingSolver

        return AbsorbingSolver(geometry, **vars(self))


@dataclass(frozen=True, kw_only=True)
class Modal(Method):
    """The same strip closed by exact radiation conditions, by sparse LU."""

    name = "modal"
    advice = 'Rounding or the last bit of an input moves the answer that much; method="auto" rounds less.'

    def memory(self, geometry: Geometry) -> float:
        return _strip_memory(geometry)

    def excess(self, geometry: Geometry) -> str | None:
        return Bounds.around(geometry).excess(geometry)

    def seconds(self, geometry: Geometry) -> float:
        return _strip_seconds(geometry)

    def solver(self, geometry: Geometry) -> Solver:
        from latsim.direct.modal import ModalSolver

        return ModalSolver(geometry)


@dataclass(frozen=True, kw_only=True)
class TimeDomain(Method):
    """Leapfrog on the same strip, run until the spectrum of a pulse has settled or for `max_steps`.

    `dt` defaults to just under the stability limit. `thickness` sets the layers, in columns. With
    `correct_frequency=False` the spectrum is read at omega itself, which leaves an error of order dt^2.
    """

    tolerance: float = 1e-6
    dt: float | None = None
    max_steps: int = 600_000
    thickness: int | None = None
    correct_frequency: bool = True
    name = "time-domain"
    leans_on = ("modal",)
    advice = 'A slow wave or a resonance outlasted the run: raise max_steps or thickness, or use method="modal".'

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_steps", _checks.integer("max_steps", self.max_steps, minimum=16))
        self._set("correct_frequency", bool(self.correct_frequency))
        if self.dt is not None:
            self._set("dt", _checks.positive("dt", self.dt))
        if self.thickness is not None:
            self._set("thickness", _checks.integer("thickness", self.thickness, minimum=1))

    def choose(self, geometry: Geometry) -> Method:
        from latsim.direct.leapfrog import time_step

        time_step(geometry, self.dt)
        return super().choose(geometry)

    def memory(self, geometry: Geometry) -> float:
        return _strip_memory(geometry) + 300.0 * geometry.spacing * (self.thickness or 0)

    def seconds(self, geometry: Geometry) -> float:
        columns = Bounds.around(geometry).size(geometry) / geometry.spacing + 100 * geometry.spacing
        return _strip_seconds(geometry) + 0.02 + 2e-8 * geometry.spacing * columns**2

    def excess(self, geometry: Geometry) -> str | None:
        return Modal().excess(geometry)

    def shares_work(self, geometry: Geometry, waves: Waves) -> bool:
        return bool(waves.keep_phase(geometry).all())

    def solver(self, geometry: Geometry) -> Solver:
        from latsim.direct.time_domain import TimeDomainSolver

        return TimeDomainSolver(geometry, **vars(self))


@dataclass(frozen=True, kw_only=True)
class Green(Method):
    """The strip's Green's function (the paper's section 2), for any finite set of defects."""

    name = "green"
    compiled = True

    def obstacle(self, geometry: Geometry) -> str | None:
        return "needs a finite number of broken bonds, and these cracks have no end" if geometry.semi_infinite else None

    def memory(self, geometry: Geometry) -> float:
        return (20.0 if isinstance(geometry, CrackArray) else 400.0) * geometry.defect_count**2

    def seconds(self, geometry: Geometry) -> float:
        count, waves = geometry.defect_count, geometry.period.waves
        if isinstance(geometry, CrackArray):
            return 5e-7 + _mode_seconds(geometry) + 5e-9 * count * (count + waves)
        return 5e-6 + _mode_seconds(geometry) + 2e-8 * count**2 * (5 + waves) + 1e-10 * count**3

    def solver(self, geometry: Geometry) -> Solver:
        from latsim.analytic.green import GreenSolver

        return GreenSolver(geometry)


@dataclass(frozen=True, kw_only=True)
class WienerHopf(Method):
    """The factorised kernel (the paper's section 3), for cracks of any length at one cost.

    Cracks no longer than the stagger do not overlap, so no duct lies between them and every bond is a term of
    the tips. The equations for those terms are the Toeplitz system of `Green`, which then runs under its own name.
    """

    name = "wiener-hopf"
    compiled = True

    def obstacle(self, geometry: Geometry) -> str | None:
        if not isinstance(geometry, CrackArray):
            return "solves a CrackArray only, not general defects"
        if geometry.length > abs(geometry.stagger) and geometry.spacing * geometry.period.waves > 1e9:
            return "takes a time in proportion to spacing * max(spacing, |stagger|), which may be at most 1e9"
        return None

    def choose(self, geometry: Geometry) -> Method:
        super().choose(geometry)
        return self if geometry.defect_count > abs(geometry.stagger) else Green(tolerance=self.tolerance)

    def memory(self, geometry: Geometry) -> float:
        if geometry.defect_count <= abs(geometry.stagger):
            return Green().memory(geometry)
        return 3e3 * geometry.period.waves + (0.0 if geometry.semi_infinite else 200.0 * geometry.spacing**2)

    def seconds(self, geometry: Geometry) -> float:
        if geometry.defect_count <= abs(geometry.stagger):
            return Green().seconds(geometry)
        spacing = geometry.spacing
        return 7e-6 + _mode_seconds(geometry) + 8e-8 * spacing * (spacing + geometry.period.waves) + 5e-11 * spacing**3

    def solver(self, geometry: Geometry) -> Solver:
        if not isinstance(geometry, CrackArray) or geometry.length <= abs(geometry.stagger):
            return Green().solver(geometry)
        from latsim.analytic.wiener_hopf import WienerHopfSolver

        return WienerHopfSolver(geometry)


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The fastest method that is exact for the problem. `Solution.method` says which ran."""

    name = "auto"

    def choose(self, geometry: Geometry) -> Method:
        return fastest(geometry, (Green, WienerHopf, Modal), self.tolerance)

    def second_choice(self, geometry: Geometry) -> Method | None:
        """The fastest with 32 digits, if the first has only 16."""
        precise = [kind(tolerance=self.tolerance) for kind in (Green, WienerHopf)]
        affordable = [each for each in precise if each.serves(geometry) and each.seconds(geometry) < PATIENCE]
        if self.choose(geometry).compiled or not affordable:
            return None
        return min(affordable, key=lambda method: method.seconds(geometry)).choose(geometry)

    def seconds(self, geometry: Geometry) -> float:
        return self.choose(geometry).seconds(geometry)

    def memory(self, geometry: Geometry) -> float:
        return self.choose(geometry).memory(geometry)

    def solver(self, geometry: Geometry) -> Solver:
        return self.choose(geometry).solver(geometry)


def fastest(geometry: Geometry, kinds: tuple[type[Method], ...], tolerance: float = 1e-10) -> Method:
    """Of those methods that suit the geometry and fit in memory."""
    suited = [method for kind in kinds if (method := kind(tolerance=tolerance)).obstacle(geometry) is None]
    for method in sorted(suited, key=lambda method: method.seconds(geometry)):
        if method.serves(geometry):
            return method.choose(geometry)
    return min(suited, key=lambda method: method.memory(geometry), default=kinds[-1]()).choose(geometry)


METHODS: dict[str, type[Method]] = {kind.name: kind for kind in (Auto, Absorbing, Modal, TimeDomain, Green, WienerHopf)}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def as_method(method: object) -> Method:
    """The options object that a name is short for, whatever its case and however its words are joined."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str):
        letters = _letters(method)
        for name, kind in METHODS.items():
            if letters == _letters(name):
                return kind()
    raise LatsimError(
        f"There is no method {method!r:.80}. Use one of {', '.join(METHODS)}, or an options object such as "
        "latsim.Absorbing(tolerance=1e-8)."
    )
