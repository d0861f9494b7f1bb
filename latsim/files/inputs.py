"""A lattice or a geometry as a user types it: the files of `--lattice` and `--defects`, and a lattice's name.

Each file is JSON, perhaps with comments. It holds what `describe` gives, and perhaps a "format_version".
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from latsim._checks import once
from latsim._numerals import read_number
from latsim.errors import LatsimError
from latsim.model.lattice import NAMES, Lattice

_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|(?://|#)[^\n]*|/\*.*?\*/', re.DOTALL)
_FENCE = re.compile(r"\A\s*(?:```|~~~)+\w*|(?:```|~~~)\s*\Z")
_SLIPS = {
    r",\0[\]}]|\0,\s*[\]}]": "That is a trailing comma. Remove the comma before the closing bracket.",
    r"\}\0,$": "That is a trailing comma. Remove the comma after the last bracket.",
    r"\0$": "The file ends before its brackets are closed.",
    r"[,\[{]\0,": "That comma has nothing before it. Remove it.",
    r"\0['\u2018\u2019\u201c\u201d\u201e]": 'Put names in straight double quotes, as in "spacing".',
    r"\0\(?[\d.eE\s*+-]*(?:[ijIJ]|im)\b": 'Write a complex number in quotes, as in "1+0.1j", or as [1, 0.1].',
    r"\0\(": "Write a site in square brackets, as in [0, 0].",
    r"\0(?:True|False|None)\b": "JSON spells those words true, false and null.",
    r"\0(?i:(?:math\.|np\.)?inf)": 'Write an endless length in quotes, as "inf".',
    r"\0/\*": "That comment does not end. Close it with */.",
    r"\d\0\s*[*/^]|\0(?:[\w.]*sqrt|[\w.]*pi)\b": "JSON has no arithmetic. Write the value as a decimal number.",
    r"\0[.+]": "Write a number like 0.5 or 5: with a digit on each side of a point, and with no plus sign.",
    r"[:,\[{]\0[A-Za-z_]": 'Put each name and each word in double quotes, as in "kind": "Crack".',
    r'"\0=': "Put a colon after a name, and not an equals sign.",
    r"\0;": "Part the entries with commas, and not with semicolons.",
    r"\}\0\{": "Part the objects of a list with commas. The file itself must hold one object.",
    r'[\d\]}"el]\0[-\d\[{"]': "A comma is missing before that, or the colon after a name; or a number starts with 0.",
    r"\0[\]}]": "That bracket does not match the one that is open, or a value is missing before it.",
    r'\0"': "That text has no closing quote.",
}
"""The cause of an error, by the character before it, a null for its place, and the text after it."""


def _blank(found: re.Match[str]) -> str:
    """Spaces in place of what was found, so that an error's line and column are those of the file."""
    return re.sub(r"[^\n]", " ", found[0])


def _json_text(data: bytes) -> str:
    """The text, less its comments, a code fence around it, and unusual spaces."""
    text = data.decode(json.detect_encoding(data), errors="replace")  # only a comment has use for other than ASCII
    text = re.sub(r"\r\n?", "\n", text).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"[^\S\n]|[\ufeff\u200b]", " ", text)
    text = _STRING_OR_COMMENT.sub(lambda found: found[0] if found[0].startswith('"') else _blank(found), text)
    return _FENCE.sub(_blank, text)


def _whole_number(digits: str) -> float:
    """Python refuses to read one of thousands of digits. As a float it is refused with its key."""
    return int(digits) if len(digits) < 100 else float(digits)


def _not_json(error: json.JSONDecodeError, example: str) -> LatsimError:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    around = f"{before[-1:]}\0{after[:100]}"
    cause = next((cause for pattern, cause in _SLIPS.items() if re.search(pattern, around)), None)
    if before.endswith(",") and after[:1] in "]}":  # the comma may be lines above the bracket
        error = json.JSONDecodeError(error.msg, error.doc, len(before) - 1)
    line = error.doc.split("\n")[error.lineno - 1][max(error.colno - 30, 0) : error.colno + 30].strip()
    cause = cause or f"A file looks like {example}."
    return LatsimError(f"it is not JSON at line {error.lineno}, column {error.colno}. {cause} The line has {line!r}.")


def _read_object(path: Path, keys: tuple[str, ...], example: str, newest: int) -> dict[str, Any]:
    """The one object in a file, which may have these keys, and a "format_version" up to the `newest`."""
    data = path.read_bytes()
    text = _json_text(data)
    if not text.strip():
        raise LatsimError(f"it is empty{', but for comments' if data.strip() else ''}. A file looks like {example}.")
    try:
        content = json.loads(text, object_pairs_hook=once, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        raise _not_json(error, example) from None
    except RecursionError:
        raise LatsimError(f"its brackets are nested too deeply. A file looks like {example}.") from None
    if not isinstance(content, dict):
        raise LatsimError(f"it must hold one object, with some of the keys {', '.join(keys)}.")
    version = content.pop("format_version", newest)
    if isinstance(version, bool) or version not in range(1, newest + 1):
        raise LatsimError(
            f"its format_version is {version!r:.20}, and this latsim reads up to format {newest}. "
            "Write the number without quotes, or upgrade latsim if the file is newer."
        )
    unknown = [key for key in content if key not in keys]
    if unknown:
        raise LatsimError(f"there is no key {unknown[0]!r:.60}. Use {', '.join(keys)}, format_version.")
    return content


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LatsimError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    except LatsimError as error:
        raise LatsimError(f"In {str(path)!r}: {error}") from None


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
        description = {"name": name, **once(map(_constant, words))}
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
            return _lattice(_read_object(path, keys, _LATTICE_EXAMPLE, _LATTICE_FORMAT))
    raise LatsimError(
        f"--lattice {text!r:.60} is neither a lattice nor a file. Use {', '.join(NAMES)}, as in "
        '--lattice "triangular in-plane mass=2", or a JSON file with a table.'
    )


def read_defects(path: Path) -> dict[str, Any]:
    """A description for `geometry_from`. The command line may have to add its sizes."""
    with naming(path):
        content = _read_object(path, _SETTING + _DEFECTS, '{"spacing": 5, "masses": [[[0, 0], 3]]}', _DEFECTS_FORMAT)
        return {key: _lattice(value) if key == "lattice" else value for key, value in content.items()}
