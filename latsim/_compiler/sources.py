"""A fingerprint of all that a module's compiled code can depend on within the package.

Numba copies global constants and helper functions into a kernel's machine code. They can come from the kernel's
own module, or from any module that it imports, directly or not. Other modules play no part, so a change to a
plot or a command leaves the fingerprint as it is.
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

# Parsing the files would slow every start, so patterns find the imports. A test holds them to Python's parser.
_NOT_RUN_ON_IMPORT = re.compile(r"^(?:def|class|if TYPE_CHECKING)\b.*\n(?:(?:[ \t)].*)?\n)*", re.MULTILINE)
_IMPORT = re.compile(r"^[ \t]*(?:from +(?P<parent>[\w.]+) +)?import +(?P<names>\([^)]*\)|.*)", re.MULTILINE)
_COMMENT = re.compile(r"#.*")


class _Source(NamedTuple):
    spec: object
    """The module's `__spec__` when its file was read. Reloading a module replaces that."""
    digest: str
    imports: frozenset[str]
    """Those from its own package."""


_read_so_far: dict[str, _Source] = {}


def imported_names(text: str, package: str) -> Iterator[str]:
    """The dotted names that a file of `package` imports as it is loaded. Not all need be modules."""
    statements = _COMMENT.sub("", _NOT_RUN_ON_IMPORT.sub("", text)).replace("\\\n", " ")
    for match in _IMPORT.finditer(statements):
        names = [clause.split()[0] for clause in match["names"].strip("()").split(",") if clause.strip()]
        if match["parent"]:
            parent = resolve_name(match["parent"], package)
            names = [parent, *(f"{parent}.{name}" for name in names)]
        yield from names


def _source(module: ModuleType) -> _Source:
    """The module's file as it was when first asked for: the code in memory does not follow later edits."""
    known = _read_so_far.get(module.__name__)
    if known is None or known.spec is not module.__spec__:
        text = Path(module.__file__ or "").read_text(encoding="utf-8")
        package = module.__name__.partition(".")[0]
        names = imported_names(text, module.__package__ or "")
        imports = frozenset(name for name in names if name.partition(".")[0] == package)
        known = _read_so_far[module.__name__] = _Source(
            module.__spec__, hashlib.sha256(text.encode()).hexdigest(), imports
        )
    return known


def read_sources(module_name: str) -> dict[str, str]:
    """The digest of the text of a module, and of each module of its package that it imports, directly or not."""
    digests: dict[str, str] = {}
    waiting = [module_name]
    while waiting:
        name = waiting.pop()
        if name not in digests:
            source = _source(sys.modules[name])
            digests[name] = source.digest
            waiting += sys.modules.keys() & source.imports
    return digests


def fingerprint(module_name: str) -> str:
    """Text that changes with any of those files, and with the value that any constant in them has now.

    The values count because a constant may be found at run time, or have been loaded before its file was replaced.
    """
    lines = []
    for name, digest in sorted(read_sources(module_name).items()):
        lines.append(f"{name} {digest}")
        for constant, value in sorted(vars(sys.modules[name]).items()):
            if constant.isupper() and isinstance(value, int | float | complex | np.number | np.dtype):
                lines.append(f"{constant} = {value!r}")
    return "\n".join(lines)
