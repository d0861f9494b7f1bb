"""The choice between the square lattice's closed forms and the general path."""

from latsim.model.geometry import StripGeometry
from latsim.modes.batch import ModeSolver


def mode_solver(geometry: StripGeometry, *, ducts: bool | None = None) -> ModeSolver:
    """It gives the waves of the ducts too if `ducts` is true; by default, if they run on to x = -inf."""
    ducts = geometry.semi_infinite if ducts is None else ducts
    if geometry.lattice.is_unit_square:
        from latsim.modes.square.solver import SquareModeSolver

        return SquareModeSolver(geometry, ducts=ducts)
    from latsim.modes.general.solver import GeneralModeSolver

    return GeneralModeSolver(geometry, ducts=ducts)
