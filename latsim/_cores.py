"""How many cores a piece of work may use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from latsim import _checks

_local = threading.local()


def in_worker() -> bool:
    return getattr(_local, "confined", False)


def core_count(workers: object = None) -> int:
    """`workers` if given; else 1 inside a worker of a sweep, and otherwise the cores open to this process."""
    if workers is not None:
        return _checks.integer("workers", workers, minimum=1)
    if in_worker():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def confined(stop: threading.Event | None = None) -> Iterator[None]:
    """Within, this thread starts no others, BLAS uses one core, and `heed_stop` listens to `stop`."""
    before = in_worker(), getattr(_local, "stop", None)
    _local.confined, _local.stop = True, stop or before[1]
    try:
        with one_blas_thread:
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
