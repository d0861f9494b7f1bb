"""How functions are compiled, and where their machine code is cached."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent


def _candidate_folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "latsim"
    yield _PACKAGE / "__pycache__" / "kernels"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    if home.is_absolute():
        yield home / "latsim"
    if hasattr(os, "getuid"):
        # The cache holds code, so a folder in a shared place must be ours alone.
        private = Path(tempfile.gettempdir()) / f"latsim-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _cache_folder(source_folder: Path) -> Path | None:
    """A writable folder for the kernels of one subpackage, or None if there is none.

    Numba notices changes to a kernel's own file only, so the folder is named for the text of every file
    whose compiled code the kernel can call.
    """
    digest = hashlib.sha256()
    for folder in sorted({_PACKAGE, _PACKAGE / "model", source_folder}):
        for path in sorted(folder.glob("*.py")):
            text = path.read_bytes()
            if b"latsim._jit import" in text or path.name in ("_wide_type.py", "errors.py"):
                digest.update(text)
    try:
        folders = (root / digest.hexdigest()[:16] for root in _candidate_folders())
        return next(filter(_writable, folders), None)
    except OSError:
        return None


def _compile(function: F, **options: Any) -> F:
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        decorate = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)
        return cast(F, decorate(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, cached on disk, and without the GIL."""
    return _compile(function, no_cfunc_wrapper=True)


def _inner(function: F, *, counts_references: bool) -> F:
    # No fastmath anywhere: it would let fresh and cached code, and so different workers, round differently.
    return cast(F, register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=counts_references)(function))


def helper(function: F) -> F:
    """Compile a function into the kernels that call it. It counts no references, so it may not make arrays."""
    return _inner(function, counts_references=False)


def allocating(function: F) -> F:
    """A `helper` that makes arrays."""
    return _inner(function, counts_references=True)
