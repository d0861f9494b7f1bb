"""The choice between the square lattice's closed forms and the general path."""

import math

from latsim.model.geometry import StripGeometry
from latsim.model.leads import CrossSection
from latsim.modes.batch import ModeSolver
from latsim.modes.ducts import DuctSolver


def mode_solver(geometry: StripGeometry, *, ducts: bool | None = None) -> ModeSolver:
    """It gives the waves of `geometry.ducts` too if `ducts` is true; by default, if they run on to x = -inf."""
    ducts = geometry.semi_infinite if ducts is None else ducts
    between_cracks = geometry.crack_length == math.inf or not geometry.semi_infinite
    if geometry.lattice.is_unit_square and not geometry.has_walls and (between_cracks or not ducts):
        from latsim.modes.square.solver import SquareModeSolver

        return SquareModeSolver(geometry, ducts=ducts)
    if ducts or geometry.has_walls:
        from latsim.modes.leads.solver import LeadModeSolver

        strip = None if geometry.has_walls else mode_solver(geometry, ducts=False)
        return LeadModeSolver(geometry, strip, duct_solver, ducts=ducts)
    from latsim.modes.general.solver import GeneralModeSolver

    return GeneralModeSolver(geometry)


def duct_solver(section: CrossSection) -> DuctSolver:
    if section.lattice.is_unit_square:
        from latsim.modes.square.duct import SquareDuct

        return SquareDuct(section)
    from latsim.modes.general.duct import GeneralDuct

    return GeneralDuct(section)
