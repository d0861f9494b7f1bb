"""How many cores a piece of work may use."""

import ctypes
import functools
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from latsim import _checks
from latsim._cgroups import cpu_quota

_local = threading.local()
_cpu_quota = functools.cache(cpu_quota)

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1
"""BLAS_THREADING_SINGLE_THREADED, of Accelerate's thread_api.h."""


def in_worker() -> bool:
    return getattr(_local, "confined", False)


def core_count(workers: object = None) -> int:
    """`workers` if given; else 1 inside a worker of a sweep, and otherwise the cores open to this process."""
    if workers is not None:
        return _checks.integer("workers", workers, minimum=1)
    if in_worker():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, _cpu_quota())))


@functools.cache
def _accelerate() -> Any:
    """Apple's BLAS, if its threads can be set, as they can from macOS 15 on. Otherwise None."""
    if sys.platform == "darwin":
        with suppress(OSError):
            library = ctypes.CDLL(_ACCELERATE)
            if hasattr(library, "BLASSetThreading"):
                return library
    return None


@contextmanager
def _one_accelerate_thread() -> Iterator[None]:
    """threadpoolctl does not know Accelerate, whose setting belongs to the calling thread."""
    library = _accelerate()
    if library is None:
        yield
        return
    before = library.BLASGetThreading()
    library.BLASSetThreading(_SINGLE_THREADED)
    try:
        yield
    finally:
        library.BLASSetThreading(before)


@contextmanager
def confined(stop: threading.Event | None = None) -> Iterator[None]:
    """Within, this thread starts no others, BLAS uses one core, and `heed_stop` listens to `stop`."""
    before = in_worker(), getattr(_local, "stop", None)
    _local.confined, _local.stop = True, stop or before[1]
    try:
        with one_blas_thread, _one_accelerate_thread():
            yield
    finally:
        _local.confined, _local.stop = before


def heed_stop() -> None:
    """End a long task in a worker thread, which Ctrl-C does not reach, once its sweep is over."""
    stop = getattr(_local, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


class _OneBlasThread:
    """Some builds keep the limit by thread and some by process, so each thread sets it and the last lifts it.

    A thread that starts others enters first: threadpoolctl lets only one thread change a process's limit.
    """

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            limit = self._controller.limit(limits=1, user_api="blas")
            if not self._holders:
                self._limit = limit
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
