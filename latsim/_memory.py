"""The memory limit, checked before any large array is made."""

import functools
import os

from latsim._cgroups import memory_quota
from latsim.errors import LatsimError, TooLargeError

_VARIABLE = "LATSIM_MAX_MEMORY_GB"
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
