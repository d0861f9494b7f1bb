"""The options and limits of method="wiener-hopf", whose solver is in `strip/wiener_hopf.py`."""

from dataclasses import dataclass

from latsim.methods.base import Method
from latsim.methods.costs import mode_seconds
from latsim.methods.green import Green
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry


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
    compiled = True

    def obstacle(self, geometry: StripGeometry) -> str | None:
        if geometry.crack_length is None:
            return "solves a CrackArray only, with a spacing of 1 or more, and not general defects or walls"
        if not geometry.lattice.is_unit_square:
            return "solves the square lattice of unit masses and springs only"
        if geometry.crack_length > abs(geometry.stagger) and geometry.spacing * geometry.period.waves > 1e9:
            return "takes a time in proportion to spacing * max(spacing, |stagger|), which may be at most 1e9"
        return None

    def choose(self, geometry: StripGeometry) -> Method:
        super().choose(geometry)
        return self if geometry.defect_count > abs(geometry.stagger) else Green(tolerance=self.tolerance)

    def memory(self, geometry: StripGeometry) -> float:
        if geometry.defect_count <= abs(geometry.stagger):
            return Green().memory(geometry)
        return 3e3 * geometry.period.waves + (0.0 if geometry.semi_infinite else 200.0 * geometry.spacing**2)

    def seconds(self, geometry: StripGeometry) -> float:
        if geometry.defect_count <= abs(geometry.stagger):
            return Green().seconds(geometry)
        spacing = geometry.spacing
        return 7e-6 + mode_seconds(geometry) + 8e-8 * spacing * (spacing + geometry.period.waves) + 5e-11 * spacing**3

    def solver(self, geometry: StripGeometry) -> Solver:
        if geometry.defect_count <= abs(geometry.stagger):
            return Green().solver(geometry)
        from latsim.methods.strip.wiener_hopf import WienerHopfSolver

        return WienerHopfSolver(geometry)
