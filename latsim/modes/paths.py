"""Which solver serves each lead, and the choice between the square lattice's closed forms and the general path."""

from latsim.model.ducts import CrossSection
from latsim.model.geometry import StripGeometry
from latsim.model.leads import Lead
from latsim.modes.batch import ModeSolver
from latsim.modes.leads.ducts import DuctSolver
from latsim.modes.leads.waves import LeadSolver


def mode_solver(geometry: StripGeometry, *, tilts: bool = False) -> ModeSolver:
    """Wiener-Hopf asks that it `tilts` a wave with ky = 0, as `SquareModeSolver` says."""
    left, right = geometry.leads
    of_right = _lead_solver(geometry, right, tilts=tilts)
    return ModeSolver(of_right if left is right else _lead_solver(geometry, left), of_right)


def lead_mode_solver(geometry: StripGeometry, lead: Lead) -> ModeSolver:
    """For one lead, as if it ran on without end both ways."""
    solver = _lead_solver(geometry, lead)
    return ModeSolver(solver, solver)


def _lead_solver(geometry: StripGeometry, lead: Lead, *, tilts: bool = False) -> LeadSolver:
    if not lead.is_periodic:
        from latsim.modes.leads.ducts import DuctedSolver

        return DuctedSolver(lead, _duct_solver)
    if lead.lattice.is_unit_square:
        from latsim.modes.square.solver import SquareModeSolver

        return SquareModeSolver(geometry, lead, tilts=tilts)
    from latsim.modes.general.solver import GeneralModeSolver

    return GeneralModeSolver(geometry, lead)


def _duct_solver(section: CrossSection) -> DuctSolver:
    if section.lattice.is_unit_square:
        from latsim.modes.square.duct import SquareDuct

        return SquareDuct(section)
    from latsim.modes.general.duct import GeneralDuct

    return GeneralDuct(section)
