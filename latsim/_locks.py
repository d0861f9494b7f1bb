"""A file that only one piece of work has open at a time, in this process or any other.

The lock is the system's own, on the file itself, so it ends with its process however that ends.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from io import FileIO
from pathlib import Path

from latsim.errors import LatsimError

_held: list[os.stat_result] = []
"""The files that this process has locked.

A POSIX lock does not keep out its own process, and closing any descriptor of the file lifts it. So a file that is
listed here must not even be opened.
"""
_guard = threading.Lock()


def _forget_in_child() -> None:
    """A forked process inherits no locks."""
    global _held, _guard
    _held = []
    _guard = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_in_child)


def _set_lock(file: FileIO, *, locked: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)  # Windows locks bytes from the present position. They need not exist yet.
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        # Unlike flock, this is not inherited by workers, which may outlive a kill.
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)


def _is_held(path: Path) -> bool:
    return path.exists() and any(os.path.samestat(path.stat(), status) for status in _held)


@contextmanager
def open_exclusively(path: Path, refusal: str) -> Iterator[FileIO]:
    """`path`, made if need be, and open to read and append. If it is in use, a LatsimError says `refusal`."""
    with _guard, ExitStack() as on_failure:
        if _is_held(path):
            raise LatsimError(refusal)
        try:
            file = on_failure.enter_context(FileIO(path, "a+"))
        except OSError as error:
            raise LatsimError(f"Cannot open {str(path)!r}: {error.strerror}. Choose another file.") from error
        try:
            _set_lock(file, locked=True)
        except (BlockingIOError, PermissionError):
            raise LatsimError(refusal) from None
        except OSError:
            pass  # some cluster file systems have no locks
        status = os.fstat(file.fileno())
        held = _held
        held.append(status)
        on_failure.pop_all()
    try:
        yield file
    finally:
        with _guard, file:
            held.remove(status)
            with suppress(OSError):
                _set_lock(file, locked=False)
