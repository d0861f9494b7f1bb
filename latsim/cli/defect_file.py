"""A `DefectArray` from JSON:

{"spacing": 5, "stagger": 2, "bonds": [[[0, -1], [0, 0], 0.5]], "masses": [[[1, 2], 3]], "pinned": [[4, 1]]}
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from latsim.errors import LatsimError
from latsim.model.defects import DefectArray

_FORMS = {"bonds": "[[x, y], [x2, y2], stiffness]", "masses": "[[x, y], mass]"}
_KEYS = ("spacing", "stagger", "bonds", "masses", "pinned")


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


def _parse(data: bytes, spacing: float | None, stagger: float | None) -> DefectArray:
    content = json.loads(data, object_pairs_hook=_once)
    if not isinstance(content, dict):
        raise LatsimError(f"it must hold one object, with some of the keys {', '.join(_KEYS)}.")
    if unknown := [key for key in content if key not in _KEYS]:
        raise LatsimError(f"there is no key {unknown[0]!r}. Use {', '.join(_KEYS)}.")
    flags = [(name, value) for name, value in (("spacing", spacing), ("stagger", stagger)) if value is not None]
    content = _once([*content.items(), *flags])
    if "spacing" not in content:
        raise LatsimError('it has no "spacing". Add one, or give --spacing.')
    content.update({name: _entries(name, content.get(name, [])) for name in _FORMS})
    return DefectArray(**content)


def read_defects(path: Path, spacing: float | None, stagger: float | None) -> DefectArray:
    try:
        return _parse(path.read_bytes(), spacing, stagger)
    except OSError as error:
        raise LatsimError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    except json.JSONDecodeError as error:
        raise LatsimError(
            f"{str(path)!r} is not JSON at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    except (UnicodeDecodeError, RecursionError):
        raise LatsimError(f"{str(path)!r} is not JSON text. Save it as UTF-8.") from None
    except LatsimError as error:
        raise LatsimError(f"In {str(path)!r}: {error}") from None
