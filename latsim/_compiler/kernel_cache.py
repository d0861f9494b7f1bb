"""The machine code of kernels, kept on disk between runs.

This takes the place of Numba's cache, which trusts damaged files, watches only a kernel's own source file, and
has an index that two machines can write at once. Here each entry is one file, named for everything that its code
depends on, and sealed by a checksum. Whatever goes wrong with an entry, the kernel is simply compiled.
"""

import functools
import hashlib
import os
import pickle
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from latsim._compiler.sources import fingerprint
from latsim._files import atomically

MOST_BYTES = 100e6
"""The size to which a cache folder is held. All the kernels of one version on one kind of CPU take about 3 MB."""

_SUFFIX = ".kernel"
_SEAL_BYTES = hashlib.sha256().digest_size
_CODE_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT")
"""The settings of Numba that change the code that it emits."""


def _candidate_folders() -> Iterator[Path]:
    """None is inside the package, where it would outlast `pip uninstall` and import as an empty `latsim`."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR).absolute() / "latsim"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if home.is_absolute():
        yield home / "latsim"
    if not hasattr(os, "getuid"):
        return
    # The cache holds code, so a folder in a shared place must be ours alone.
    with suppress(OSError):
        private = Path(tempfile.gettempdir()) / f"latsim-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            yield private


def _folders() -> list[Path]:
    """The folders to read, up to the first that can be written."""
    folders = []
    for folder in _candidate_folders():
        folders.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            break
    return folders


def _describe_type(kind: Any) -> str:
    """Numba's name for the type of an argument, with the field names that it leaves out of a named tuple's."""
    if not isinstance(kind, numba.types.BaseTuple):
        return str(kind)
    members = ", ".join(map(_describe_type, kind))
    if isinstance(kind, numba.types.BaseNamedTuple):
        return f"{kind.instance_class.__module__}.{kind.instance_class.__qualname__}{kind.fields}({members})"
    return f"({members})"


def _seal(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(name.encode() + payload).digest()


def _prune(folder: Path) -> None:
    """Delete the entries that have gone unused for longest, down to `MOST_BYTES`."""
    entries = {}
    for path in folder.glob(f"*{_SUFFIX}"):
        with suppress(OSError):  # another process may be pruning too
            entries[path] = path.stat()
    total = 0
    for path in sorted(entries, key=lambda path: entries[path].st_mtime, reverse=True):
        total += entries[path].st_size
        if total > MOST_BYTES:
            with suppress(OSError):
                path.unlink()


@functools.cache
def _clear_package_folder() -> None:
    """Version 1.0 kept its kernels inside the package, and an upgrade leaves them there."""
    shutil.rmtree(Path(__file__).parents[1] / "__pycache__" / "kernels", ignore_errors=True)


class KernelCache(NullCache):  # type: ignore[misc]
    """The entries of one kernel. Numba calls `load_overload` before it compiles, and `save_overload` after."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = options

    def _entry_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        identity = (
            fingerprint(function.__module__),
            (function.__module__, function.__qualname__, function.__code__.co_firstlineno),
            [_describe_type(kind) for kind in getattr(signature, "args", signature)],
            sorted(self._options.items()),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            [getattr(numba.config, setting, None) for setting in _CODE_SETTINGS],
            codegen.magic_tuple(),  # the platform, the CPU and its instruction sets
        )
        return f"{function.__name__}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}{_SUFFIX}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        _clear_package_folder()
        context.refresh()
        for folder in _folders():
            with suppress(Exception):
                path = folder / self._entry_name(signature, context.codegen())
                data = path.read_bytes()
                seal = data[:_SEAL_BYTES]
                payload = data[_SEAL_BYTES:]
                if seal == _seal(path.name, payload):
                    with suppress(OSError):
                        os.utime(path)  # marks it as in use, for `_prune`
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if compiled.library.has_dynamic_globals:  # addresses, which hold for this process only
                return
            path = _folders()[-1] / self._entry_name(signature, compiled.codegen)
            payload = serialize.dumps(compiled._reduce())
            with atomically(path) as temporary:
                temporary.write_bytes(_seal(path.name, payload) + payload)
            _prune(path.parent)
