"""The options and limits of method="green", whose solver is in `solvers/green.py`."""

from dataclasses import dataclass

from latsim.methods.base import Method
from latsim.methods.costs import mode_seconds
from latsim.methods.solvers.base import Solver
from latsim.model.geometry import StripGeometry


@dataclass(frozen=True, kw_only=True)
class Green(Method):
    """The strip's Green's function G (the paper's section 2), for any finite set of defects on any lattice.

    Each defect acts as a force q on the intact lattice, and the forces solve (1 / s - G) q = the incident wave, where s
    is the change that the defect makes. It has no trouble at thresholds. Its time grows as the cube of the number of
    defects, or as the square for cracks in the unit square lattice.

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
    compiled = True

    def obstacle(self, geometry: StripGeometry) -> str | None:
        return "needs a finite number of broken bonds, and these cracks have no end" if geometry.semi_infinite else None

    def memory(self, geometry: StripGeometry) -> float:
        """For each pair of forces: the matrix and its factors, and where it has no pattern, G between their ends."""
        lattice, is_crack = geometry.lattice, geometry.crack_length is not None
        if lattice.is_unit_square:
            return (20.0 if is_crack else 400.0) * geometry.defect_count**2
        return (64.0 if is_crack else 400.0 + 130 * lattice.branches**2) * _force_count(geometry) ** 2

    def seconds(self, geometry: StripGeometry) -> float:
        lattice, is_crack = geometry.lattice, geometry.crack_length is not None
        count, waves = _force_count(geometry), geometry.period.waves
        if lattice.is_unit_square and is_crack:
            return 5e-7 + mode_seconds(geometry) + 5e-9 * count * (count + waves)
        if lattice.is_unit_square:
            return 5e-6 + mode_seconds(geometry) + 2e-8 * count**2 * (5 + waves) + 1e-10 * count**3
        offsets = 4 * count if is_crack else 2 * count**2
        filling = offsets * (waves + 5) * (5e-9 + 1.5e-9 * lattice.branches**2)
        return 1e-5 + mode_seconds(geometry) + filling + 1.5e-8 * count**2 + 1e-10 * count**3

    def solver(self, geometry: StripGeometry) -> Solver:
        if geometry.lattice.is_unit_square:
            from latsim.methods.solvers.square_green import SquareGreenSolver

            return SquareGreenSolver(geometry)
        from latsim.methods.solvers.general_green import GeneralGreenSolver

        return GeneralGreenSolver(geometry)


def _force_count(geometry: StripGeometry) -> float:
    """At most. A spring takes one force, and a mass or a pin one for each component."""
    return geometry.defect_count * (geometry.lattice.components if geometry.crack_length is None else 1)
