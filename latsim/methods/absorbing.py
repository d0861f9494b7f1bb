"""The options and limits of method="absorbing", whose solver is in `strip/absorbing.py`."""

from dataclasses import dataclass

from latsim import _checks
from latsim.direct.strip import Bounds, least_thickness
from latsim.methods.base import Method
from latsim.methods.costs import strip_memory, strip_seconds
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry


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
    advice = (
        "The layers reflect. Thicker ones (thickness, max_sites) reflect less, unless a wave is very slow, or crosses "
        "one that runs the other way, or grows with damping at an angle."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("profile", _checks.real("profile", self.profile, minimum=0))
        self._set("max_sites", _checks.integer("max_sites", self.max_sites, minimum=1))
        if self.thickness is not None:
            self._set("thickness", _checks.integer("thickness", self.thickness, minimum=1))
        if self.strength is not None:
            self._set("strength", _checks.positive("strength", self.strength))

    def memory(self, geometry: StripGeometry) -> float:
        return strip_memory(geometry, self.thickness or 0)

    def excess(self, geometry: StripGeometry) -> str | None:
        layers = self.thickness or least_thickness(geometry)
        return Bounds.around(geometry, layers, layers).excess(geometry)

    def seconds(self, geometry: StripGeometry) -> float:
        return strip_seconds(geometry, self._usual_thickness(geometry))

    def usual_memory(self, geometry: StripGeometry) -> float:
        return strip_memory(geometry, self._usual_thickness(geometry))

    def _usual_thickness(self, geometry: StripGeometry) -> int:
        return self.thickness or min(60 * geometry.spacing, self.max_sites // (2 * geometry.spacing))

    def solver(self, geometry: StripGeometry) -> Solver:
        from latsim.methods.strip.absorbing import AbsorbingSolver

        return AbsorbingSolver(geometry, **vars(self))
