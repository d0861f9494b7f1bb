"""The memory limit, checked before any large array is made."""

import functools
import math
import os
import sys
from pathlib import Path

from latsim._cgroups import memory_quota
from latsim.errors import LatsimError, TooLargeError

_VARIABLE = "LATSIM_MAX_MEMORY_GB"
_SHARE = 0.75
"""Of the memory that there is, which one problem may take."""
_IN_USE = Path("/proc/self/statm")
_ASSUMED_BYTES = 8e9
"""The memory of a small laptop, for a system that does not tell its own."""


def _physical_memory() -> float:
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    import psutil  # installed on Windows only, which has no sysconf

    return float(psutil.virtual_memory().total)


@functools.cache
def _installed() -> float:
    """Bytes of physical memory, or the share of them that a container or a job is given."""
    try:
        physical = _physical_memory()
    except (ImportError, ValueError, OSError):
        physical = 0
    return min(physical if physical > 0 else _ASSUMED_BYTES, memory_quota())


def _left_by_ulimit() -> float:
    """Bytes that `ulimit -v` and `ulimit -d` still allow. Linux alone enforces them."""
    if sys.platform != "linux":
        return math.inf
    import resource

    left = math.inf
    for kind, column in (resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5):  # the columns of statm in proc(5)
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            pages = int(_IN_USE.read_text().split()[column]) if _IN_USE.exists() else 0
            left = min(left, limit - pages * resource.getpagesize())
    return max(left, 0)


def _chosen_limit() -> float:
    text = os.environ.get(_VARIABLE)
    if text is None:
        return _SHARE * _installed()
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = 0.0
    if not gigabytes > 0:
        raise LatsimError(f"{_VARIABLE} must be a positive number of gigabytes, got {text!r}.")
    return gigabytes * 1e9


def memory_limit() -> float:
    """The most bytes that one problem may take."""
    return min(_chosen_limit(), _SHARE * _left_by_ulimit())


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what`, which needs `size` bytes, if that is past the limit."""
    limit = memory_limit()
    if size > limit:
        setter = "ulimit" if limit < _chosen_limit() else _VARIABLE
        raise TooLargeError(
            f"{what} needs about {size / 1e9:.3g} GB of memory, and the limit is {limit / 1e9:.3g} GB "
            f"({setter} sets it). {remedy}"
        )
