"""Output files: checked before the work starts, and written whole or not at all."""

import os
import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from latsim.errors import LatsimError

PathLike = str | os.PathLike[str]


def _beside(path: Path) -> Path:
    return path.with_name(f".latsim-{secrets.token_hex(4)}{path.suffix[:8]}")


def check_output(path: object, suffixes: Collection[str] = ()) -> Path:
    """A path that can be written, with one of the suffixes if any are given."""
    if not isinstance(path, str | os.PathLike):
        raise LatsimError(f"A file must be given by its path, got {path!r:.80}.")
    given = Path(path).expanduser()
    if suffixes and given.suffix.lower() not in suffixes:
        raise LatsimError(f"Cannot tell what to write to {str(given)!r}. End its name in {' or '.join(suffixes)}.")
    try:
        target = given.resolve()
        if not target.parent.is_dir():
            raise LatsimError(
                f"Cannot write {str(given)!r}: there is no folder {str(given.parent)!r}. Create it first."
            )
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise LatsimError(f"Cannot write {str(given)!r}: it is a folder or is read-only. Choose another name.")
        trial = _beside(target)
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        raise LatsimError(f"Cannot write {str(given)!r}: {error.strerror}. Choose another place.") from error
    return given


@contextmanager
def atomically(path: Path) -> Iterator[Path]:
    """A temporary path, with the same suffix, that replaces `path` if the block succeeds."""
    target = path.resolve()
    temporary = _beside(target.with_suffix(path.suffix))
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise LatsimError(f"Cannot write {str(path)!r}: {reason}. An earlier file of that name is intact.") from error
    finally:
        temporary.unlink(missing_ok=True)
