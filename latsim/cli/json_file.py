"""JSON as people type it, for the files of defects and of lattices."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from latsim.errors import LatsimError

FORMAT_VERSION = 1
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|(?://|#)[^\n]*|/\*.*?\*/', re.DOTALL)
_FENCE = re.compile(r"\A\s*(?:```|~~~)+\w*|(?:```|~~~)\s*\Z")


def once(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """A dict, unless that would drop a value."""
    table: dict[Any, Any] = {}
    for key, value in pairs:
        if key in table and table[key] != value:
            raise LatsimError(f"{key!r} is given twice, as {table[key]!r:.60} and as {value!r:.60}. Keep one.")
        table.setdefault(key, value)
    return table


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


def _likely_cause(error: json.JSONDecodeError, example: str) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not after:
        return "The file ends before its brackets are closed."
    if (before.endswith(",") and after[0] in "]}") or re.match(r",\s*[]}]", after):
        return "Remove the comma before the closing bracket."
    if after[0] in "'\u2018\u2019\u201c\u201d\u201e":
        return 'Put names in straight double quotes, as in "spacing".'
    if re.match(r"\(?[\d.eE\s*+-]*[ijIJ]\b", after):
        return 'Write a complex number in quotes, as in "1+0.1j", or as [1, 0.1].'
    if after[0] == "(":
        return "Write a site in square brackets, as in [0, 0]."
    if error.msg == "Extra data":
        return "The file must hold one object and nothing after it."
    return f"It has {after.splitlines()[0][:30]!r} there. A file looks like {example}."


def read_object(path: Path, keys: tuple[str, ...], example: str) -> dict[str, Any]:
    """The one object in a file, which may have these keys. Errors show the example."""
    data = path.read_bytes()
    text = _json_text(data)
    if not text.strip():
        raise LatsimError(f"it is empty{', but for comments' if data.strip() else ''}. A file looks like {example}.")
    try:
        content = json.loads(text, object_pairs_hook=once)
    except json.JSONDecodeError as error:
        raise LatsimError(
            f"it is not JSON at line {error.lineno}, column {error.colno}: {error.msg}. {_likely_cause(error, example)}"
        ) from None
    except RecursionError:
        raise LatsimError(f"its brackets are nested too deeply. A file looks like {example}.") from None
    if not isinstance(content, dict):
        raise LatsimError(f"it must hold one object, with some of the keys {', '.join(keys)}.")
    if unknown := [key for key in content if key not in keys]:
        raise LatsimError(f"there is no key {unknown[0]!r}. Use {', '.join(keys)}.")
    return content


def check_version(content: dict[str, Any], newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """The content less its `format_version`, which a file may leave out."""
    version = content.get("format_version", newest)
    if isinstance(version, bool) or version not in range(1, newest + 1):
        raise LatsimError(
            f"its format_version is {version!r:.20}, and this latsim reads up to format {newest}. "
            "Write the number without quotes, or upgrade latsim if the file is newer."
        )
    return {key: value for key, value in content.items() if key != "format_version"}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LatsimError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    except LatsimError as error:
        raise LatsimError(f"In {str(path)!r}: {error}") from None
