"""Rough times and sizes that several methods share."""

from latsim.direct.strip import Bounds
from latsim.model.geometry import Geometry


def mode_seconds(geometry: Geometry) -> float:
    return geometry.period.waves * (8e-7 + 2e-8 * geometry.period.reach)


def strip_seconds(geometry: Geometry, layers: int = 0) -> float:
    sites, width = Bounds.around(geometry, layers, layers).size(geometry), geometry.period.waves
    return 4e-4 + mode_seconds(geometry) + sites * (3e-7 + 6e-8 * min(width, 300)) + 1e-9 * width**3


def strip_memory(geometry: Geometry, layers: int = 0) -> float:
    return Bounds.around(geometry, layers, layers).memory(geometry)
