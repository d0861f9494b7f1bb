"""The options and limits of method="absorbing", whose solver is in `solvers/absorbing.py`."""

from dataclasses import dataclass

from latsim import _checks
from latsim.direct.strip import Bounds, least_thickness
from latsim.methods.base import Method
from latsim.methods.costs import strip_memory, strip_seconds
from latsim.methods.solvers.base import Solver
from latsim.model.geometry import Geometry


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
        return strip_memory(geometry, self.thickness or 0)

    def excess(self, geometry: Geometry) -> str | None:
        layers = self.thickness or least_thickness(geometry)
        return Bounds.around(geometry, layers, layers).excess(geometry)

    def seconds(self, geometry: Geometry) -> float:
        return strip_seconds(geometry, self._usual_thickness(geometry))

    def usual_memory(self, geometry: Geometry) -> float:
        return strip_memory(geometry, self._usual_thickness(geometry))

    def _usual_thickness(self, geometry: Geometry) -> int:
        return self.thickness or min(60 * geometry.spacing, self.max_sites // (2 * geometry.spacing))

    def solver(self, geometry: Geometry) -> Solver:
        from latsim.methods.solvers.absorbing import AbsorbingSolver

        return AbsorbingSolver(geometry, **vars(self))
