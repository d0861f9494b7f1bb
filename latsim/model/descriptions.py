"""A geometry, from the plain data of its `describe`."""

from collections.abc import Mapping
from typing import Any

from latsim.model.cracks import CrackArray
from latsim.model.defects import DefectArray
from latsim.model.geometry import StripGeometry
from latsim.model.lattice import UNIT_SQUARE, Lattice


def _number(described: Any) -> Any:
    """A complex number is described as [real, imaginary]."""
    return complex(*described) if isinstance(described, list) else described


def geometry_from(description: Mapping[str, Any]) -> StripGeometry:
    lattice = Lattice.from_description(description["lattice"]) if "lattice" in description else UNIT_SQUARE
    setting = {"spacing": description["spacing"], "stagger": description["stagger"], "lattice": lattice}
    if "length" in description:
        return CrackArray(length=float(description["length"]), **setting)
    return DefectArray(
        bonds={(tuple(start), tuple(end)): _number(stiffness) for start, end, stiffness in description["bonds"]},
        masses={tuple(site): _number(mass) for site, mass in description["masses"]},
        pinned=[tuple(site) for site in description["pinned"]],
        **setting,
    )
