"""The option `--lattice`: a name with its constants, as in "honeycomb mass=1,1.6", or a JSON file with a table."""

import re
from pathlib import Path
from typing import Any

from latsim.cli.numbers import number
from latsim.errors import LatsimError
from latsim.files.json_text import check_version, naming, once, read_object
from latsim.model.lattice import NAMES, UNIT_SQUARE, Lattice

_KEYS = ("name", "stiffness", "diagonal", "mass", "vectors", "positions", "masses", "springs", "in_plane")
_EXAMPLE = '{"name": "honeycomb", "mass": [1, 1.6]}'


def _constant(word: str) -> tuple[str, Any]:
    """One word after the name, as an argument of the lattice."""
    if word.replace("_", "-") == "in-plane":
        return "in_plane", True
    name, _, text = word.partition("=")
    if name not in ("stiffness", "diagonal", "mass") or not text:
        raise LatsimError(
            f"A lattice's name cannot be followed by {word!r:.40}. Use stiffness=K, diagonal=K, mass=M or in-plane."
        )
    numbers = [number("lattice", part) for part in text.split(",")]
    return name, numbers[0] if len(numbers) == 1 else numbers


def _words(text: str) -> list[str]:
    tight = re.sub(r"\s*([=,])\s*", r"\1", text.strip().lower())
    return re.split(r"[\s:]+", tight)


def described(description: object) -> Lattice:
    """From a name with its constants, or from what `Lattice.describe` gives."""
    if isinstance(description, str):
        name, *words = _words(description)
        description = {"name": name, **once(map(_constant, words))}
    if not isinstance(description, dict):
        raise LatsimError(f'"lattice" must be a name or an object such as {_EXAMPLE}, got {description!r:.60}.')
    if "name" not in description:
        for missing in ("vectors", "positions", "masses", "springs"):
            if missing not in description:
                raise LatsimError(f'the lattice has no "{missing}". Add that to its table, or give a "name".')
    return Lattice.from_description(description)


def read_lattice(text: str | None) -> Lattice:
    """The lattice that the option names; the unit square lattice if it is left out."""
    if text is None:
        return UNIT_SQUARE
    if _words(text)[0] in NAMES:
        return described(text)
    path = Path(text)
    with naming(path):
        if path.suffix.lower() == ".json" or path.is_file():
            return described(check_version(read_object(path, (*_KEYS, "format_version"), _EXAMPLE)))
    raise LatsimError(
        f"--lattice {text!r:.60} is neither a lattice nor a file. Use {', '.join(NAMES)}, as in "
        '--lattice "triangular in-plane mass=2", or a JSON file with a table.'
    )
