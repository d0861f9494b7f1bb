"""A `DefectArray` from JSON:

{"spacing": 5, "stagger": 2, "bonds": [[[0, -1], [0, 0], 0.5]], "masses": [[[1, 2], 3]], "pinned": [[4, 1]]}

It may also have a "lattice" and a "format_version". Where a cell has several sites, a site is [x, y, s].
A lossy mass or stiffness is [real, imaginary], or text such as "1+0.1j".
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from latsim import _checks
from latsim.cli.json_file import check_version, naming, once, read_object
from latsim.cli.lattices import described
from latsim.cli.numbers import read_complex
from latsim.cli.printing import note
from latsim.errors import LatsimError
from latsim.model.defects import DefectArray
from latsim.model.lattice import Lattice

FORMAT_VERSION = 2
"""Version 2 added complex masses and stiffnesses."""
_FORMS = {"bonds": "[[x, y], [x2, y2], stiffness]", "masses": "[[x, y], mass]"}
_KEYS = ("spacing", "stagger", "bonds", "masses", "pinned", "lattice", "format_version")
_EXAMPLE = '{"spacing": 5, "masses": [[[0, 0], 3]]}'


def _value(name: str, given: Any) -> Any:
    """A mass or a stiffness. `DefectArray` judges whatever is neither text nor a list."""
    if isinstance(given, list) and len(given) == 2:
        return complex(*(_checks.real(f"each part of the {name} {json.dumps(given):.40}", part) for part in given))
    if not isinstance(given, str | list | dict):
        return given
    value = read_complex(given) if isinstance(given, str) else None
    if value is None:
        raise LatsimError(
            f"the {name} {json.dumps(given):.40} is not a number. A complex one is [real, imaginary], or text such as "
            '"1.5+0.1j", and its decimals take a point.'
        )
    return value


def _entries(name: str, listed: Any) -> dict[Any, Any]:
    try:
        if name == "bonds":
            return once(((tuple(start), tuple(end)), _value("stiffness", value)) for start, end, value in listed)
        return once((tuple(site), _value("mass", value)) for site, value in listed)
    except LatsimError:
        raise
    except (TypeError, ValueError):
        raise LatsimError(f'"{name}" must be a list of {_FORMS[name]}, got {json.dumps(listed):.80}.') from None


def read_defects(path: Path, flags: dict[str, Any], lattice: Lattice | None) -> Callable[..., DefectArray]:
    """A function from the spacing and stagger to the file's array.

    `flags` holds those two as far as the command line gives them. Several values take the place of the file's own,
    and a single one must not contradict it. Nor may `lattice`, which is None if --lattice is left out.
    """
    with naming(path):
        content = check_version(read_object(path, _KEYS, _EXAMPLE), FORMAT_VERSION)
        content |= {name: _entries(name, content.get(name, [])) for name in _FORMS}
        if "lattice" in content:
            content["lattice"] = described(content["lattice"])
        if lattice is not None and content.setdefault("lattice", lattice) != lattice:
            raise LatsimError(
                f"the lattice is given twice, as {content['lattice']!r:.80} and by --lattice as {lattice!r:.80}. "
                "Keep one."
            )
        if "spacing" not in content | flags:
            raise LatsimError('it has no "spacing". Add one, or give --spacing.')
        for name in (name for name in flags if name in content):
            if np.ndim(flags[name]):
                note(f"note: the values of --{name} take the place of the file's {content[name]!r:.20}.")
            elif flags[name] != content[name]:
                raise LatsimError(
                    f"{name} is given twice, as {content[name]!r:.20} and as --{name} {flags[name]:g}. Keep one."
                )

    def array(**period: Any) -> DefectArray:
        with naming(path):
            return DefectArray(**content | period)

    return array
