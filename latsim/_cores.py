"""How many cores a piece of work may use."""

import ctypes
import functools
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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
def confined(stop: threading.Event | None = None) -> Iterator[None]:
    """Within, this thread starts no others, BLAS uses one core, and `heed_stop` listens to `stop`."""
    earlier_stop = getattr(_local, "stop", None)
    accelerate = _accelerate()
    with ExitStack() as stack:
        stack.callback(vars(_local).update, confined=in_worker(), stop=earlier_stop)
        vars(_local).update(confined=True, stop=stop or earlier_stop)
        stack.enter_context(one_blas_thread)
        if accelerate is not None:  # threadpoolctl does not know it, and its setting belongs to the calling thread
            stack.callback(accelerate.BLASSetThreading, accelerate.BLASGetThreading())
            accelerate.BLASSetThreading(_SINGLE_THREADED)
        yield


def heed_stop() -> None:
    """End a long task in a worker thread, which Ctrl-C does not reach, once its sweep is over."""
    stop = getattr(_local, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _limit_kept_by_another_thread() -> Iterator[None]:
    """One BLAS thread for the process. Any thread may leave this, and not only the one that entered."""
    blas = _blas()
    is_set = threading.Event()
    is_over = threading.Event()

    def keep() -> None:
        try:
            with blas.limit(limits=1):
                is_set.set()
                is_over.wait()
        finally:
            is_set.set()

    keeper = threading.Thread(target=keep, name="latsim BLAS limit", daemon=True)
    keeper.start()
    try:
        is_set.wait()
        yield
    finally:
        is_over.set()
        keeper.join()


class _OneBlasThread:
    """Some builds of BLAS keep the limit by thread, so each thread sets its own and lifts it.

    Others keep it by process. There it must last until the last thread leaves, but threadpoolctl lets only the thread
    that set it lift it. So a thread of its own keeps that limit, and the limits of the others change nothing.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._of_process = ExitStack()
        self._of_threads: dict[int, list[ExitStack]] = {}

    def __enter__(self) -> None:
        with self._lock:
            if not self._of_threads:
                self._of_process.enter_context(_limit_kept_by_another_thread())
            own = ExitStack()
            self._of_threads.setdefault(threading.get_ident(), []).append(own)
            own.enter_context(_blas().limit(limits=1))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            nested = self._of_threads[threading.get_ident()]
            nested.pop().close()
            if not nested:
                del self._of_threads[threading.get_ident()]
            if not self._of_threads:
                self._of_process.close()


one_blas_thread = _OneBlasThread()
