"""A geometry, from the plain data of its `describe`."""

from collections.abc import Mapping
from typing import Any

from latsim.model.cracks import CrackArray
from latsim.model.defects import DefectArray
from latsim.model.geometry import Geometry
from latsim.model.lattice import UNIT_SQUARE, Lattice
from latsim.model.lines import line_from
from latsim.model.plane import Plane
from latsim.model.waveguide import Waveguide


def _number(described: Any) -> Any:
    """A complex number is described as [real, imaginary], and a matrix as the list of its rows."""
    if isinstance(described, list) and isinstance(described[0], list):
        return [[_number(entry) for entry in row] for row in described]
    return complex(*described) if isinstance(described, list) else described


def _listed(description: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "bonds": {(tuple(start), tuple(end)): _number(stiffness) for start, end, stiffness in description["bonds"]},
        "masses": {tuple(site): _number(mass) for site, mass in description["masses"]},
        "grounds": {tuple(site): _number(stiffness) for site, stiffness in description.get("grounds", ())},
        "pinned": [tuple(site) for site in description["pinned"]],
    }


def geometry_from(description: Mapping[str, Any]) -> Geometry:
    lattice = Lattice.from_description(description["lattice"]) if "lattice" in description else UNIT_SQUARE
    if description.get("setting") == "plane":
        return Plane(lines=map(line_from, description["lines"]), **_listed(description), lattice=lattice)
    lines = [line_from(line) for line in description.get("lines", ())]
    if description.get("setting") == "waveguide":
        walls = {"width": description["width"], "walls": description["walls"]}
        return Waveguide(**walls, lines=lines, **_listed(description), lattice=lattice)
    setting = {"spacing": description["spacing"], "stagger": description["stagger"], "lattice": lattice}
    if "length" in description:
        return CrackArray(length=float(description["length"]), **setting)
    return DefectArray(lines=lines, **_listed(description), **setting)
