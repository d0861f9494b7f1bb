"""The methods of solution as users name them, each with its options."""

from dataclasses import dataclass
from typing import ClassVar

from latsim import _checks
from latsim.errors import LatsimError


@dataclass(frozen=True, kw_only=True)
class Method:
    """The options of one method of solution: the type of `Auto`, `Green`, `WienerHopf`, `Modal` and the others.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Attributes
    ----------
    name : str
        What it is called in `method=` and in `Solution.method`.

    Raises
    ------
    LatsimError
        If the tolerance is not between 0 and 1.

    Examples
    --------
    >>> from latsim import Modal
    >>> isinstance(Modal(), Method), Modal.name
    (True, 'modal')
    """

    tolerance: float = 1e-10
    name: ClassVar[str]
    is_exact: ClassVar[bool] = True
    """Whether it has rounding errors only."""
    leans_on: ClassVar[tuple[str, ...]] = ()
    """The methods that it runs to judge itself. Agreement with those is no evidence."""

    def __post_init__(self) -> None:
        self._set("tolerance", _checks.positive("tolerance", self.tolerance))
        if self.tolerance >= 1:
            raise LatsimError(f"tolerance is an error in R and T and must be below 1, got {self.tolerance!r}.")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The fastest method that is exact for the problem and fits in memory. `Solution.method` says which ran.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> solve(cracks, wave, Auto(tolerance=1e-12)).method
    'green'
    """

    name = "auto"


@dataclass(frozen=True, kw_only=True)
class Green(Method):
    """The strip's Green's function G (the paper's section 2), for any finite set of defects on any lattice.

    Each defect acts as a force q on the intact lattice, and the forces solve (1 / s - G) q = the incident wave, where s
    is the change that the defect makes. It has no trouble at thresholds. Its time grows as the cube of the number of
    defects, or as the square for cracks in the unit square lattice. In a `Waveguide` it works in double precision, and
    loses digits very near a cut-off.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> round(solve(cracks, wave, Green()).transmittance, 12)
    0.358072048166
    """

    name = "green"


@dataclass(frozen=True, kw_only=True)
class WienerHopf(Method):
    """The factorised kernel (the paper's section 3), for cracks of any length at one cost.

    It solves the unit square lattice only. Cracks no longer than the stagger do not overlap, so no duct lies between
    them. Their equations are those of `Green`, which then runs under its own name.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> solution = solve(CrackArray(spacing=5, stagger=2, length=1000), PlaneWave(0.5, beta_deg=0), WienerHopf())
    >>> round(solution.reflectance + solution.transmittance, 12)
    1.0
    """

    name = "wiener-hopf"


@dataclass(frozen=True, kw_only=True)
class Modal(Method):
    """The truncated strip closed by exact radiation conditions, by sparse LU.

    Beyond each end the field is a sum of outgoing waves, so there are no layers and no trouble at thresholds. It works
    in double precision, and loses digits for very long waves and in sharp resonances.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> round(solve(cracks, wave, Modal()).transmittance, 12)
    0.358072048166
    """

    name = "modal"


@dataclass(frozen=True, kw_only=True)
class Absorbing(Method):
    """The truncated strip with absorbing layers, by sparse LU.

    In a layer omega^2 becomes omega^2 + i strength (depth / thickness)^profile. The error is estimated from what comes
    back out of the layers. They fail for very slow waves: at thresholds, at grazing and as omega tends to 0.

    Parameters
    ----------
    tolerance : float
        The error in R and T that the layers are sized for.
    thickness : int, optional
        Of each layer, in columns. By default it follows from the tolerance, and grows if that was not enough.
    profile : float
        The power of the depth. The error falls as thickness^-(profile + 1).
    strength : float, optional
        By default enough to absorb the fastest wave to a hundredth of the tolerance.
    max_sites : int
        The most sites in the two layers, where their thickness is not given.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> round(solve(cracks, wave, Absorbing(tolerance=1e-7)).transmittance, 6)
    0.358072
    """

    thickness: int | None = None
    profile: float = 8.0
    strength: float | None = None
    max_sites: int = 1_500_000
    name = "absorbing"
    is_exact = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("profile", _checks.real("profile", self.profile, minimum=0))
        self._set("max_sites", _checks.integer("max_sites", self.max_sites, minimum=1))
        if self.thickness is not None:
            self._set("thickness", _checks.integer("thickness", self.thickness, minimum=1))
        if self.strength is not None:
            self._set("strength", _checks.positive("strength", self.strength))


@dataclass(frozen=True, kw_only=True)
class TimeDomain(Method):
    """Leapfrog on the strip with absorbing layers, run until the spectrum of a pulse has settled.

    It must wait for slow waves and for resonances to ring down. Its error estimate is its distance from `Modal`.

    Parameters
    ----------
    tolerance : float
        The error in R and T at which it stops.
    dt : float, optional
        The time step. By default it is 96% of the stability limit, 2 / (the highest frequency).
    max_steps : int
        Here it stops in any case, with a warning.
    thickness : int, optional
        Of each layer, in columns. By default it follows from the tolerance.
    correct_frequency : bool
        Whether the spectrum is read at the W with omega = (2 / dt) sin(W dt / 2), which removes the error of the step.
        If not it is read at omega, which leaves an error of order dt^2.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> round(solve(cracks, wave, TimeDomain()).transmittance, 5)
    0.35807
    """

    tolerance: float = 1e-6
    dt: float | None = None
    max_steps: int = 600_000
    thickness: int | None = None
    correct_frequency: bool = True
    name = "time-domain"
    leans_on = ("modal",)
    is_exact = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_steps", _checks.integer("max_steps", self.max_steps, minimum=16))
        self._set("correct_frequency", bool(self.correct_frequency))
        if self.dt is not None:
            self._set("dt", _checks.positive("dt", self.dt))
        if self.thickness is not None:
            self._set("thickness", _checks.integer("thickness", self.thickness, minimum=1))


_KINDS: tuple[type[Method], ...] = (Auto, Absorbing, Modal, TimeDomain, Green, WienerHopf)
METHODS = {kind.name: kind for kind in _KINDS}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def as_method(method: object) -> Method:
    """The options object that a name is short for, whatever its case and however its words are joined."""
    if isinstance(method, Method):
        return method
    for name, kind in METHODS.items():
        if isinstance(method, str) and _letters(method) == _letters(name):
            return kind()
    raise LatsimError(
        f"There is no method {method!r:.80}. Use one of {', '.join(METHODS)}, or an options object such as "
        "latsim.Absorbing(tolerance=1e-8)."
    )
