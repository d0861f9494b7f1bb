"""The memory limit, checked before any large array is made."""

import functools
import os
from pathlib import Path

from latsim.errors import LatsimError, TooLargeError

_VARIABLE = "LATSIM_MAX_MEMORY_GB"
_CGROUP_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def _installed() -> float:
    """Bytes of physical memory, or the container's share of them; 8 GB where the system does not say."""
    try:
        sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError, OSError):
        return 8e9
    for name in _CGROUP_FILES:
        try:
            sizes.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(sizes)


def memory_limit() -> float:
    """The most bytes that one problem may take."""
    text = os.environ.get(_VARIABLE)
    if text is None:
        return 0.75 * _installed()
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = 0.0
    if not gigabytes > 0:
        raise LatsimError(f"{_VARIABLE} must be a positive number of gigabytes, got {text!r}.")
    return gigabytes * 1e9


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, which needs `size` bytes, if that is past the limit."""
    limit = memory_limit()
    if size > limit:
        raise TooLargeError(
            f"{what} needs about {size / 1e9:.3g} GB of memory, and the limit is {limit / 1e9:.3g} GB "
            f"({_VARIABLE} sets it). {remedy}"
        )
