"""A lattice or a geometry as a user types it: the files of `--lattice` and `--defects`, and a lattice's name.

Each file holds what `describe` gives, and perhaps a "format_version".
"""

import re
from pathlib import Path
from typing import Any

from latsim import _checks
from latsim._numerals import read_number
from latsim.errors import LatsimError
from latsim.files.json_text import naming, read_object
from latsim.model.lattice import NAMES, Lattice

_LATTICE_FORMAT = 2
"""Version 2 added the ground, and negative and matrix springs."""
_DEFECTS_FORMAT = 3
"""Version 2 added complex values, lines, guides and the plane. Version 3 added grounds, and bonds of any kind."""
_CONSTANTS = ("stiffness", "diagonal", "mass", "ground")
_TABLE = ("vectors", "positions", "masses", "springs")
_SETTING = ("setting", "spacing", "stagger", "width", "walls", "lattice")
_DEFECTS = ("lines", "bonds", "masses", "grounds", "pinned")
_LATTICE_EXAMPLE = '{"name": "honeycomb", "mass": [1, 1.6]}'


def _constant(word: str) -> tuple[str, Any]:
    """One word after the name, as an argument of the lattice."""
    if word.replace("_", "-") == "in-plane":
        return "in_plane", True
    name, _, text = word.partition("=")
    numbers = [read_number(part) for part in text.split(",")]
    if name not in _CONSTANTS or None in numbers:
        raise LatsimError(
            f"A lattice's name cannot be followed by {word!r:.40}. Use stiffness=K, diagonal=K, mass=M, ground=K or "
            "in-plane, where each of K and M must be a number."
        )
    return name, numbers[0] if len(numbers) == 1 else numbers


def _words(text: str) -> list[str]:
    tight = re.sub(r"\s*([=,])\s*", r"\1", text.strip().lower())
    return re.split(r"[\s:]+", tight)


def _lattice(description: object) -> Lattice:
    """From a name with its constants, or from what `Lattice.describe` gives."""
    if isinstance(description, str):
        name, *words = _words(description)
        description = {"name": name, **_checks.once(map(_constant, words))}
    if not isinstance(description, dict):
        raise LatsimError(f'"lattice" must be a name or an object such as {_LATTICE_EXAMPLE}, got {description!r:.60}.')
    missing = [key for key in _TABLE if key not in description]
    if missing and "name" not in description:
        raise LatsimError(f'the lattice has no "{missing[0]}". Add that to its table, or give a "name".')
    return Lattice.from_description(description)


def read_lattice(text: str | None) -> Lattice | None:
    """From a name with its constants, as in "honeycomb mass=1,1.6", or from a file; or None if there is no text."""
    if text is None:
        return None
    if _words(text)[0] in NAMES:
        return _lattice(text)
    path = Path(text)
    with naming(path):
        if path.suffix.lower() == ".json" or path.is_file():
            keys = ("name", *_CONSTANTS, *_TABLE, "in_plane")
            return _lattice(read_object(path, keys, _LATTICE_EXAMPLE, _LATTICE_FORMAT))
    raise LatsimError(
        f"--lattice {text!r:.60} is neither a lattice nor a file. Use {', '.join(NAMES)}, as in "
        '--lattice "triangular in-plane mass=2", or a JSON file with a table.'
    )


def read_defects(path: Path) -> dict[str, Any]:
    """A description for `geometry_from`. The command line may have to add its sizes."""
    with naming(path):
        content = read_object(path, _SETTING + _DEFECTS, '{"spacing": 5, "masses": [[[0, 0], 3]]}', _DEFECTS_FORMAT)
        return {key: _lattice(value) if key == "lattice" else value for key, value in content.items()}
