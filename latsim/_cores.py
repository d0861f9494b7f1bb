"""How many cores a piece of work may use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from latsim import _checks

_local = threading.local()


def core_count(workers: object = None) -> int:
    """`workers` if given; else 1 inside a worker of a sweep, and otherwise the cores open to this process."""
    if workers is not None:
        return _checks.integer("workers", workers, minimum=1)
    if getattr(_local, "confined", False):
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def confined() -> Iterator[None]:
    """Within, this thread starts no others."""
    before, _local.confined = getattr(_local, "confined", False), True
    try:
        yield
    finally:
        _local.confined = before
