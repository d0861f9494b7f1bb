"""The options and limits of method="time-domain", whose solver is in `strip/time_domain.py`."""

from dataclasses import dataclass

from latsim import _checks
from latsim.direct.strip import Bounds
from latsim.methods.base import Method
from latsim.methods.costs import strip_memory, strip_seconds
from latsim.methods.modal import Modal
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry
from latsim.model.waves import Waves

NO_LOSS = "cannot take loss: a complex mass or stiffness has no equation of motion in time"
"""Its obstacle, in every setting."""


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
    advice = (
        "A slow wave or a resonance outlasted the run. A longer one (max_steps, thickness) does better, unless damping "
        "at an angle makes it diverge."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_steps", _checks.integer("max_steps", self.max_steps, minimum=16))
        self._set("correct_frequency", bool(self.correct_frequency))
        if self.dt is not None:
            self._set("dt", _checks.positive("dt", self.dt))
        if self.thickness is not None:
            self._set("thickness", _checks.integer("thickness", self.thickness, minimum=1))

    def obstacle(self, geometry: StripGeometry) -> str | None:
        return NO_LOSS if geometry.lossy else None

    def choose(self, geometry: StripGeometry) -> Method:
        from latsim.direct.stepping.leapfrog import time_step

        chosen = super().choose(geometry)
        time_step(geometry, self.dt)
        return chosen

    def memory(self, geometry: StripGeometry) -> float:
        return strip_memory(geometry) + 300.0 * geometry.spacing * geometry.lattice.branches * (self.thickness or 0)

    def seconds(self, geometry: StripGeometry) -> float:
        columns = Bounds.around(geometry).size(geometry) / geometry.spacing + 100 * geometry.spacing
        return strip_seconds(geometry) + 0.02 + 2e-8 * geometry.spacing * columns**2

    def excess(self, geometry: StripGeometry) -> str | None:
        return Modal().excess(geometry)

    def shares_work(self, geometry: StripGeometry, waves: Waves) -> bool:
        return geometry.lattice.is_unit_square and not waves.damping and bool(waves.keep_phase(geometry).all())

    def solver(self, geometry: StripGeometry) -> Solver:
        from latsim.methods.strip.time_domain import TimeDomainSolver

        return TimeDomainSolver(geometry, **vars(self))
