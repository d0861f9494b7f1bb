"""Rough times and sizes that several methods share. The times are fits to measurements on one core."""

from latsim.direct.strip import Bounds, cut_size, needs_schur_form
from latsim.model.geometry import StripGeometry


def mode_seconds(geometry: StripGeometry) -> float:
    """To find the modes at one point: a cost for each root, and one for each pair of roots in a family."""
    period, lattice = geometry.period, geometry.lattice
    if lattice.is_unit_square:
        return period.waves * (8e-7 + 2e-8 * period.degree)
    each_root = 1.5e-6 + 5e-7 * lattice.branches**2 + 1e-7 * lattice.branches**3
    in_duct = 1e-3 * geometry.semi_infinite + 1e-6 * geometry.duct_waves**2 + 2e-7 * geometry.duct_waves**3
    return period.waves * (each_root + 4e-8 * period.degree) + in_duct


def strip_seconds(geometry: StripGeometry, layers: int = 0) -> float:
    """To solve a strip: a fixed part, the sparse LU, and the dense work at the two cuts."""
    size, width = Bounds.around(geometry, layers, layers).size(geometry), cut_size(geometry)
    at_cuts = 1e-9 * width**3
    if needs_schur_form(geometry):
        at_cuts = 1e-3 + 5e-7 * width**3
    return 4e-4 + mode_seconds(geometry) + size * (3e-7 + 6e-8 * min(width, 300)) + at_cuts


def strip_memory(geometry: StripGeometry, layers: int = 0) -> float:
    return Bounds.around(geometry, layers, layers).memory(geometry)
