"""The options and limits of method="green", whose solver is in `strip/green.py`."""

from dataclasses import dataclass

from latsim.methods.base import Method
from latsim.methods.costs import cut_seconds, mode_seconds
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry
from latsim.model.period import MOST_DENSE_WAVES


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
    compiled = True

    def obstacle(self, geometry: StripGeometry) -> str | None:
        return "needs a finite number of broken bonds, and these lines have no end" if geometry.semi_infinite else None

    def memory(self, geometry: StripGeometry) -> float:
        """For each pair of forces: the matrix and its factors, and where it has no pattern, G between their ends."""
        if geometry.has_walls:
            return _guide_memory(geometry)
        lattice = geometry.lattice
        is_crack = geometry.crack_length is not None
        if lattice.is_unit_square:
            return (20.0 if is_crack else 400.0) * geometry.defect_count**2
        return (64.0 if is_crack else 400.0 + 130 * lattice.branches**2) * _force_count(geometry) ** 2

    def excess(self, geometry: StripGeometry) -> str | None:
        waves = geometry.period.waves
        if geometry.has_walls and not geometry.lattice.is_unit_square and waves > MOST_DENSE_WAVES:
            return f"has {waves:,} waves each way, and its Green's function can take {MOST_DENSE_WAVES:,}"
        return None

    def choose(self, geometry: StripGeometry) -> Method:
        super().choose(geometry)
        return GuideGreen(tolerance=self.tolerance) if geometry.has_walls else self

    def seconds(self, geometry: StripGeometry) -> float:
        if geometry.has_walls:
            return _guide_seconds(geometry)
        lattice = geometry.lattice
        is_crack = geometry.crack_length is not None
        count = _force_count(geometry)
        waves = geometry.period.waves
        if lattice.is_unit_square and is_crack:
            return 5e-7 + mode_seconds(geometry) + 2e-9 * count * (count + waves)
        if lattice.is_unit_square:
            return 5e-6 + mode_seconds(geometry) + 2e-8 * count**2 * (5 + waves) + 1e-10 * count**3
        offsets = 4 * count if is_crack else 2 * count**2
        filling = offsets * (waves + 5) * (5e-9 + 1.5e-9 * lattice.branches**2)
        return 1e-5 + mode_seconds(geometry) + filling + 1.5e-8 * count**2 + 1e-10 * count**3

    def solver(self, geometry: StripGeometry) -> Solver:
        if geometry.has_walls:
            from latsim.methods.strip.guide_green import GuideGreenSolver

            return GuideGreenSolver(geometry)
        if geometry.lattice.is_unit_square:
            from latsim.methods.strip.square_green import SquareGreenSolver

            return SquareGreenSolver(geometry)
        from latsim.methods.strip.general_green import GeneralGreenSolver

        return GeneralGreenSolver(geometry)


@dataclass(frozen=True, kw_only=True)
class GuideGreen(Green):
    """`Green` as it runs in a guide: by NumPy, and in double precision."""

    compiled = False


def _guide_memory(geometry: StripGeometry) -> float:
    """G between the sites of the forces, of which a spring has two, and the fields of a layer."""
    sites = 2 * geometry.lattice.components * geometry.defect_count
    waves = geometry.period.waves
    return 64.0 * sites**2 + 100.0 * sites * waves + (120.0 if geometry.lattice.is_unit_square else 1000.0) * waves**2


def _guide_seconds(geometry: StripGeometry) -> float:
    """A fixed part, the fields of a layer, a step for each column that has a defect, and the forces."""
    count = _force_count(geometry)
    waves = geometry.period.waves
    first, last = geometry.slabs
    of_layer = 3e-8 * waves**2 if geometry.lattice.is_unit_square else 0.8 * cut_seconds(geometry)
    columns = min(2 * count, last - first + 1)
    of_forces = columns * (2e-5 + 3e-9 * count * waves) + count**2 * (6e-8 + 6e-10 * waves) + 1e-10 * count**3
    return 3e-4 + mode_seconds(geometry) + of_layer + of_forces


def _force_count(geometry: StripGeometry) -> float:
    """At most. A spring takes one force, and a mass or a pin one for each component."""
    return geometry.defect_count * (geometry.lattice.components if geometry.crack_length is None else 1)
