"""The user's files. Output is checked before the work starts, and written whole or not at all."""

import json
import os
import secrets
import shutil
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from latsim.errors import LatsimError

PathLike = str | os.PathLike[str]


def _beside(path: Path) -> Path:
    return path.with_name(f".latsim-{secrets.token_hex(4)}{path.suffix[:8]}")


def as_path(path: object) -> Path:
    """Unlike Path.expanduser, this leaves "~draft.csv" as it is when there is no such user, as a shell does."""
    if not isinstance(path, str | os.PathLike):
        raise LatsimError(f"A file must be given by its path, got {path!r:.80}.")
    try:
        return Path(os.path.expanduser(Path(path)))  # noqa: PTH111
    except (TypeError, ValueError) as error:
        raise LatsimError(f"{path!r:.80} cannot be the name of a file: {error}. Choose another name.") from error


def decode(content: bytes) -> str:
    """Unicode in any of its encodings; or else the code page in which Windows saves text, as spreadsheets do."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def check_output(path: object, suffixes: Collection[str] = ()) -> Path:
    """A path that can be written, with one of the suffixes if any are given."""
    given = as_path(path)
    if suffixes and given.suffix.lower() not in suffixes:
        raise LatsimError(f"Cannot tell what to write to {str(given)!r}. End its name in {' or '.join(suffixes)}.")
    try:
        target = given.resolve()
        if not target.parent.is_dir():
            raise LatsimError(
                f"Cannot write {str(given)!r}: there is no folder {str(given.parent)!r}. Create it first."
            )
        with suppress(FileNotFoundError):  # unlike exists(), stat() tells of a name that the system cannot hold
            if not (stat.S_ISREG(target.stat().st_mode) and os.access(target, os.W_OK)):
                raise LatsimError(f"Cannot write {str(given)!r}: it is a folder or is read-only. Choose another name.")
        trial = _beside(target)
        trial.touch(exist_ok=False)
        trial.unlink()
    except LatsimError:
        raise
    except (OSError, RuntimeError, ValueError) as error:  # the last two for a loop of links, or a null character
        reason = getattr(error, "strerror", None) or error
        raise LatsimError(f"Cannot write {str(given)!r}: {reason}. Choose another place.") from error
    return given


def _inherit_access(earlier: Path, new: Path) -> None:
    """Give `new` the owner, group, mode and access lists of `earlier`, as far as the system allows."""
    status = earlier.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
        with suppress(OSError):  # only root may give a file away
            os.chown(new, status.st_uid, -1)
    with suppress(OSError):  # some file systems have no modes
        shutil.copystat(earlier, new)
    with suppress(OSError):
        os.utime(new)  # copystat copied the old date too
    if new.stat().st_gid != status.st_gid:
        # Another group may have only the rights that everybody had.
        withheld = stat.S_IRWXG & ~((status.st_mode & stat.S_IRWXO) << 3)
        with suppress(OSError):
            new.chmod(stat.S_IMODE(status.st_mode) & ~withheld)


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A temporary path, with the same suffix, that replaces `path` if the block succeeds.

    A file that is replaced keeps its permissions.
    """
    target = path.resolve()
    temporary = _beside(target.with_suffix(path.suffix))
    try:
        if target.exists():
            temporary.touch(mode=0o600, exist_ok=False)  # the earlier file may be private
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            _inherit_access(target, temporary)
        temporary.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise LatsimError(f"Cannot write {str(path)!r}: {reason}. An earlier file of that name is intact.") from error
    finally:
        temporary.unlink(missing_ok=True)
