"""The choice between the square lattice's tuned stencil and the general path."""

from latsim.direct.stepping.leapfrog import Damping, Leapfrog
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry


def leapfrog(
    geometry: StripGeometry, bounds: Bounds, phase: complex, dt: float, damping: Damping | None, threads: int
) -> Leapfrog:
    if geometry.lattice.is_unit_square and not phase.imag:
        from latsim.direct.stepping.square import SquareLeapfrog

        return SquareLeapfrog(geometry, bounds, phase.real, dt, damping, threads)
    from latsim.direct.stepping.general import GeneralLeapfrog

    return GeneralLeapfrog(geometry, bounds, phase, dt, damping)
