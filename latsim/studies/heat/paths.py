"""The choice between the square lattice's closed form for the open channels and the general search."""

from latsim.model.geometry import StripGeometry
from latsim.modes.openings import Openings


def openings_of(geometry: StripGeometry) -> Openings:
    if geometry.lattice.is_unit_square:
        from latsim.modes.square.openings import SquareOpenings

        return SquareOpenings(geometry.period)
    from latsim.modes.general.openings import GeneralOpenings

    return GeneralOpenings(geometry)
