"""A geometry, from the plain data of its `describe`, or from the same as a user has typed it in JSON."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

from latsim import _checks
from latsim._numerals import read_number
from latsim.errors import LatsimError
from latsim.model.cracks import CrackArray
from latsim.model.defects import DefectArray
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.lines import KINDS, Line
from latsim.model.plane import Plane
from latsim.model.waveguide import Waveguide

_SETTINGS: dict[str, Callable[..., Geometry]] = {"array": DefectArray, "waveguide": Waveguide, "plane": Plane}
_SIZES = {"array": ("spacing", "stagger"), "waveguide": ("width", "walls")}
"""The keys that only that setting has. The first cannot be left out."""
_FORMS = {
    "lines": '{"kind": "Crack", "length": 20, "tip": [0, 0]}',
    "bonds": "[[x, y], [x2, y2], stiffness]",
    "masses": "[[x, y], mass]",
    "grounds": "[[x, y], stiffness]",
}
"""Of an entry in each list."""


def _number(name: str, given: Any) -> Any:
    """A complex one is [real, imaginary], or text. The geometry judges whatever is neither text nor a list."""
    if isinstance(given, list) and len(given) == 2:
        return complex(*(_checks.real(f"each part of the {name} {json.dumps(given):.40}", part) for part in given))
    if not isinstance(given, str | list | dict):
        return given
    value = read_number(given) if isinstance(given, str) else None
    if value is None:
        raise LatsimError(
            f"the {name} {json.dumps(given):.40} is not a number. A complex one is [real, imaginary], or text such as "
            '"1.5+0.1j", and its decimals take a point.'
        )
    return value


def _stiffness(given: Any) -> Any:
    """Of a bond: a number, or a matrix as the list of its rows."""
    if not (isinstance(given, list) and any(isinstance(row, list) for row in given)):
        return _number("stiffness", given)
    if not all(isinstance(row, list) and len(row) == len(given) for row in given):
        raise LatsimError(f"the matrix {json.dumps(given):.80} is not square. Write it like [[1, 0.2], [0.2, 0.5]].")
    return [[_number("stiffness", entry) for entry in row] for row in given]


def _is_site(parts: list[Any]) -> bool:
    return all(type(part) in (int, float) for part in parts)


def _line(kind: Any, length: Any, tip: Any = (0, 0)) -> Line:
    """The kind may be written in any case, and with a space or a dash."""
    kinds = {name.lower(): each for name, each in KINDS.items()}
    letters = "".join(filter(str.isalpha, str(kind).lower()))
    if letters not in kinds:
        raise LatsimError(f'there is no line of the kind {json.dumps(kind):.40}. Use "Crack" or "RigidLine".')
    return kinds[letters](math.inf if str(length).lower() in ("inf", "infinity") else length, tip=tip)


def _entry(name: str, given: Any) -> Any:
    """A line; or a site with its value; or the two ends of a bond with its stiffness."""
    match name, given:
        case "lines", {"kind": _, "length": _, **rest} if rest.keys() <= {"tip"}:
            return _line(**given)
        case "masses" | "grounds", [[*site], value] if _is_site(site):
            return tuple(site), _number("mass" if name == "masses" else "stiffness", value)
        case "bonds", [[*start], [*end], value] if _is_site(start + end):
            return (tuple(start), tuple(end)), _stiffness(value)
    raise LatsimError(f"it must look like {_FORMS[name]}, but has {json.dumps(given):.80}.")


def _entries(name: str, listed: Any) -> Any:
    """As the argument of that name."""
    if not isinstance(listed, list) and listed not in ({}, ""):
        raise LatsimError(f'"{name}" must be a list such as [{_FORMS[name]}], got {json.dumps(listed):.80}.')
    entries = []
    for count, given in enumerate(listed, 1):
        try:
            entries.append(_entry(name, given))
        except LatsimError as error:
            raise type(error)(f'entry {count} of "{name}": {error}') from None
    return entries if name == "lines" else _checks.once(entries)


def _setting(description: Mapping[str, Any]) -> str:
    """Unless it is named, a width or walls make a guide, and anything else is an array."""
    setting = description.get("setting")
    if setting is None:
        setting = "waveguide" if description.keys() & _SIZES["waveguide"] else "array"
    if not isinstance(setting, str) or setting not in _SETTINGS:
        raise LatsimError(f'there is no setting {json.dumps(setting):.40}. Use "array", "waveguide" or "plane".')
    for other, names in _SIZES.items():
        given = [name for name in names if name in description]
        if given and other != setting:
            raise LatsimError(f'"{given[0]}" is for the setting "{other}", and this one is "{setting}". Keep one kind.')
    if setting in _SIZES and _SIZES[setting][0] not in description:
        raise LatsimError(f'it has no "{_SIZES[setting][0]}". Give that, or add "setting": "plane".')
    return setting


def geometry_from(description: Mapping[str, Any]) -> Geometry:
    """Its "lattice" may be a `Lattice` already."""
    arguments = {name: _entries(name, value) if name in _FORMS else value for name, value in description.items()}
    arguments.pop("setting", None)
    if isinstance(arguments.get("lattice"), Mapping):
        arguments["lattice"] = Lattice.from_description(arguments["lattice"])
    if "length" in arguments:
        return CrackArray(length=float(arguments.pop("length")), **arguments)
    return _SETTINGS[_setting(description)](**arguments)
