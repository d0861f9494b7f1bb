"""A `DefectArray`, a `Waveguide` or a `Plane` from JSON:

{"spacing": 5, "stagger": 2, "bonds": [[[0, -1], [0, 0], 0.5]], "masses": [[[1, 2], 3]], "pinned": [[4, 1]]}
{"width": 10, "walls": "free", "lines": [{"kind": "Crack", "length": "inf", "tip": [0, 4]}]}
{"setting": "plane", "lines": [{"kind": "Crack", "length": "inf", "tip": [0, 0]}]}

Each may also have a "lattice" and a "format_version". Where a cell has several sites, a site is [x, y, s].
A lossy mass or stiffness is [real, imaginary], or text such as "1+0.1j".
"""

import json
import math
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from latsim import _checks
from latsim._numerals import read_number
from latsim.cli.lattices import described
from latsim.cli.printing import note
from latsim.errors import LatsimError
from latsim.files.json_text import check_version, naming, once, read_object
from latsim.model.defects import DefectArray
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.lines import KINDS, Line
from latsim.model.plane import Plane
from latsim.model.waveguide import Waveguide

FORMAT_VERSION = 2
"""Version 2 added complex masses and stiffnesses, lines, guides and the open plane."""
_FORMS = {"bonds": "[[x, y], [x2, y2], stiffness]", "masses": "[[x, y], mass]"}
_LINE = '{"kind": "Crack", "length": 20, "tip": [0, 0]}'
_SETTINGS: dict[str, Callable[..., Geometry]] = {"array": DefectArray, "waveguide": Waveguide, "plane": Plane}
_SIZES = {"array": ("spacing", "stagger"), "waveguide": ("width", "walls"), "plane": ()}
"""The keys that only that setting has. The first cannot be left out."""
_KEYS = ("setting", *chain(*_SIZES.values()), "lines", "bonds", "masses", "pinned", "lattice", "format_version")
_EXAMPLE = '{"spacing": 5, "masses": [[[0, 0], 3]]}'


def _value(name: str, given: Any) -> Any:
    """A mass or a stiffness. `DefectArray` judges whatever is neither text nor a list."""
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


def _entry(name: str, given: Any) -> tuple[Any, Any]:
    """The site and its mass, or the two ends and their stiffness."""
    match name, given:
        case "masses", [[*site], value] if _are_numbers(site):
            return tuple(site), _value("mass", value)
        case "bonds", [[*start], [*end], value] if _are_numbers(start + end):
            return (tuple(start), tuple(end)), _value("stiffness", value)
    raise LatsimError(f'"{name}" must be a list of {_FORMS[name]}, but has {json.dumps(given):.80}.')


def _are_numbers(parts: list[Any]) -> bool:
    return all(type(part) in (int, float) for part in parts)


def _entries(name: str, listed: Any) -> dict[Any, Any]:
    if not isinstance(listed, list) and listed not in ({}, ""):
        raise LatsimError(f'"{name}" must be a list of {_FORMS[name]}, got {json.dumps(listed):.80}.')
    return once(_entry(name, each) for each in listed)


def _line(given: Any) -> Line:
    """The kind may be written in any case, and with a space or a dash."""
    if not isinstance(given, dict) or not {"kind", "length"} <= set(given) <= {"kind", "length", "tip"}:
        raise LatsimError(f"a line must look like {_LINE}, where the tip may be left out; got {json.dumps(given):.80}.")
    kinds = {name.lower(): kind for name, kind in KINDS.items()}
    letters = "".join(filter(str.isalpha, str(given["kind"]).lower()))
    if letters not in kinds:
        raise LatsimError(f'there is no line of the kind {json.dumps(given["kind"]):.40}. Use "Crack" or "RigidLine".')
    is_endless = str(given["length"]).lower() in ("inf", "infinity")
    return kinds[letters](math.inf if is_endless else given["length"], tip=given.get("tip", (0, 0)))


def _lines(listed: Any) -> list[Line]:
    if not isinstance(listed, list):
        raise LatsimError(f'"lines" must be a list such as [{_LINE}], got {json.dumps(listed):.80}.')
    return [_line(each) for each in listed]


def _setting(named: Any, keys: set[str]) -> str:
    """Unless it is `named`, a width or walls make a guide, and anything else is an array."""
    setting = named if named is not None else "waveguide" if keys & set(_SIZES["waveguide"]) else "array"
    if not isinstance(setting, str) or setting not in _SETTINGS:
        raise LatsimError(
            f"there is no setting {json.dumps(setting):.40}. Use {' or '.join(map(json.dumps, _SETTINGS))}."
        )
    for other, names in _SIZES.items():
        for name in names:
            if name in keys and other != setting:
                raise LatsimError(f'"{name}" is for the setting "{other}", and this one is "{setting}". Keep one kind.')
    for name in _SIZES[setting][:1]:
        if name not in keys:
            raise LatsimError(f'it has no "{name}". Add one, or give --{name}; or add "setting": "plane".')
    return setting


def read_defects(
    path: Path, flags: dict[str, Any], lattice: Lattice | None, walls: Any = None
) -> Callable[..., Geometry]:
    """A function from the spacing and stagger, or the width, to the file's geometry.

    `flags` holds those as far as the command line gives them. Several values take the place of the file's own,
    and a single one must not contradict it. Nor may `lattice` and `walls`, which are None if their flags are left out.
    """
    with naming(path):
        content = check_version(read_object(path, _KEYS, _EXAMPLE), FORMAT_VERSION)
        content |= {name: _entries(name, content.get(name, [])) for name in _FORMS}
        if "lines" in content:
            content["lines"] = _lines(content["lines"])
        if "lattice" in content:
            content["lattice"] = described(content["lattice"])
        if lattice is not None and content.setdefault("lattice", lattice) != lattice:
            raise LatsimError(
                f"the lattice is given twice, as {content['lattice']!r:.80} and by --lattice as {lattice!r:.80}. "
                "Keep one."
            )
        if walls is not None and json.dumps(content.setdefault("walls", walls)) != json.dumps(walls):
            raise LatsimError(f"the walls are given twice, as {content['walls']!r:.40} and by --walls. Keep one.")
        kind = _SETTINGS[_setting(content.pop("setting", None), {*content, *flags})]
        for name in (name for name in flags if name in content):
            if np.ndim(flags[name]):
                note(f"note: the values of --{name} take the place of the file's {content[name]!r:.20}.")
            elif flags[name] != content[name]:
                raise LatsimError(
                    f"{name} is given twice, as {content[name]!r:.20} and as --{name} {flags[name]:g}. Keep one."
                )

    def geometry(**sizes: Any) -> Geometry:
        with naming(path):
            return kind(**content | sizes)

    return geometry
