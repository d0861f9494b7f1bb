"""Rough times and sizes that several methods share. The times are fits to measurements on one core."""

from latsim.direct.strip import Bounds, cut_size, needs_schur_form
from latsim.model.geometry import StripGeometry


def mode_seconds(geometry: StripGeometry) -> float:
    """To find the modes at one point: a cost for each root, and one for each pair of roots in a family."""
    period = geometry.period
    lattice = geometry.lattice
    if lattice.is_unit_square:
        in_python = geometry.has_ducts and geometry.crack_length is None
        return period.waves * (4e-7 + 4e-9 * period.degree) + (2e-4 if in_python else 0)
    each_root = 1.5e-6 + 5e-7 * lattice.branches**2 + 1e-7 * lattice.branches**3
    in_ducts = [lead.waves for lead in dict.fromkeys(geometry.leads) if lead.ducts]
    of_ducts = sum(1e-3 + 1e-6 * waves**2 + 2e-7 * waves**3 for waves in in_ducts)
    return period.waves * (each_root + 4e-8 * period.degree) + of_ducts


def cut_seconds(geometry: StripGeometry) -> float:
    """The dense work at the two cuts of a strip."""
    width = cut_size(geometry)
    if needs_schur_form(geometry):
        return 1e-3 + 5e-7 * width**3
    return 1e-9 * width**3 + (6e-7 * width**2 if geometry.has_ducts else 0)


def strip_seconds(geometry: StripGeometry, layers: int = 0) -> float:
    """To solve a strip: a fixed part, the sparse LU, any layers, and the dense work at the two cuts."""
    inside = Bounds.around(geometry).size(geometry)
    width = cut_size(geometry)
    in_layers = Bounds.around(geometry, layers, layers).size(geometry) - inside
    each = 3e-7 + 2e-8 * min(width, 60) * geometry.lattice.branches
    each_in_layer = each if geometry.has_ducts else each / 4  # which keeps no factors
    return 4e-4 + mode_seconds(geometry) + inside * each + in_layers * each_in_layer + cut_seconds(geometry)


def force_count(geometry: StripGeometry) -> float:
    """At most, for a Green's function. A spring takes one force, and a mass or a pin one for each component."""
    return geometry.defect_count * (geometry.lattice.components if geometry.crack_length is None else 1)
