"""The options and limits of method="green", whose solver is in `solvers/green.py`."""

from dataclasses import dataclass

from latsim.methods.base import Method
from latsim.methods.costs import mode_seconds
from latsim.methods.solvers.base import Solver
from latsim.model.geometry import CrackArray, Geometry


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
            return 5e-7 + mode_seconds(geometry) + 5e-9 * count * (count + waves)
        return 5e-6 + mode_seconds(geometry) + 2e-8 * count**2 * (5 + waves) + 1e-10 * count**3

    def solver(self, geometry: Geometry) -> Solver:
        from latsim.methods.solvers.green import GreenSolver

        return GreenSolver(geometry)
