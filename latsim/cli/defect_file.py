"""A `DefectArray` from JSON:

{"spacing": 5, "stagger": 2, "bonds": [[[0, -1], [0, 0], 0.5]], "masses": [[[1, 2], 3]], "pinned": [[4, 1]]}
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from latsim.cli.printing import note
from latsim.errors import LatsimError
from latsim.model.defects import DefectArray

_FORMS = {"bonds": "[[x, y], [x2, y2], stiffness]", "masses": "[[x, y], mass]"}
_KEYS = ("spacing", "stagger", "bonds", "masses", "pinned")
_EXAMPLE = '{"spacing": 5, "masses": [[[0, 0], 3]]}'
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|(?://|#)[^\n]*|/\*.*?\*/', re.DOTALL)
_FENCE = re.compile(r"\A\s*(?:```|~~~)+\w*|(?:```|~~~)\s*\Z")


def _once(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """A dict, unless that would drop a value."""
    table: dict[Any, Any] = {}
    for key, value in pairs:
        if table.setdefault(key, value) != value:
            raise LatsimError(f"{key!r} is given twice, as {table[key]!r:.60} and as {value!r:.60}. Keep one.")
    return table


def _entries(name: str, listed: Any) -> dict[Any, Any]:
    try:
        if name == "bonds":
            return _once(((tuple(start), tuple(end)), stiffness) for start, end, stiffness in listed)
        return _once((tuple(site), mass) for site, mass in listed)
    except LatsimError:
        raise
    except (TypeError, ValueError):
        raise LatsimError(f'"{name}" must be a list of {_FORMS[name]}, got {json.dumps(listed):.80}.') from None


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


def _likely_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not after:
        return "The file ends before its brackets are closed."
    if (before.endswith(",") and after[0] in "]}") or re.match(r",\s*[]}]", after):
        return "Remove the comma before the closing bracket."
    if after[0] in "'\u2018\u2019\u201c\u201d\u201e":
        return 'Put names in straight double quotes, as in "spacing".'
    if after[0] == "(":
        return "Write a site in square brackets, as in [0, 0]."
    if error.msg == "Extra data":
        return "The file must hold one object and nothing after it."
    return f"It has {after.splitlines()[0][:30]!r} there. A file looks like {_EXAMPLE}."


def _content(data: bytes) -> dict[str, Any]:
    text = _json_text(data)
    if not text.strip():
        raise LatsimError(f"it is empty{', but for comments' if data.strip() else ''}. A file looks like {_EXAMPLE}.")
    try:
        content = json.loads(text, object_pairs_hook=_once)
    except json.JSONDecodeError as error:
        raise LatsimError(
            f"it is not JSON at line {error.lineno}, column {error.colno}: {error.msg}. {_likely_cause(error)}"
        ) from None
    except RecursionError:
        raise LatsimError(f"its brackets are nested too deeply. A file looks like {_EXAMPLE}.") from None
    if not isinstance(content, dict):
        raise LatsimError(f"it must hold one object, with some of the keys {', '.join(_KEYS)}.")
    if unknown := [key for key in content if key not in _KEYS]:
        raise LatsimError(f"there is no key {unknown[0]!r}. Use {', '.join(_KEYS)}.")
    return content | {name: _entries(name, content.get(name, [])) for name in _FORMS}


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LatsimError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    except LatsimError as error:
        raise LatsimError(f"In {str(path)!r}: {error}") from None


def read_defects(path: Path, flags: dict[str, Any]) -> Callable[..., DefectArray]:
    """A function from the spacing and stagger to the file's array.

    `flags` holds those two as far as the command line gives them. Several values take the place of the file's own,
    and a single one must not contradict it.
    """
    with _naming(path):
        content = _content(path.read_bytes())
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
        with _naming(path):
            return DefectArray(**content | period)

    return array
