"""What lies beyond the defects of a geometry."""

from enum import Enum

from latsim.model.geometry import Geometry, StripGeometry


class Exterior(Enum):
    """The key to the tables of solvers and of sweeps."""

    PERIODIC = "periodic"
    WALLED = "walled"
    OPEN = "open"


def exterior_of(geometry: Geometry) -> Exterior:
    if not isinstance(geometry, StripGeometry):
        return Exterior.OPEN
    return Exterior.WALLED if geometry.has_walls else Exterior.PERIODIC
