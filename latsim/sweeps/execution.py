"""Running the tasks of a sweep: here, on this machine's cores, or on the user's executor."""

import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from latsim._cores import confined, core_count
from latsim._memory import memory_limit
from latsim.errors import LatsimError
from latsim.sweeps.executors import ExecutorStopped, Runner, users_runner
from latsim.sweeps.grid import Grid
from latsim.sweeps.tasks import Outcome, failed, run_task

_WORTH_A_PROCESS = 1.5
"""Seconds of work below which starting a process does not pay."""

_POLL_SECONDS = 0.5
"""How long to wait for a task before looking at the executor itself."""


def _run_here(parts: Sequence[Any]) -> "Future[Outcome]":
    future: Future[Outcome] = Future()
    future.set_result(run_task(parts))
    return future


def _prepare_process(parent: int) -> None:
    """The parent hears Ctrl-C and ends its workers. If it is killed, they end themselves."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


class _Lanes:
    """This machine's cores. A lane is a thread of this process, or a process of its own.

    Compiled sweeps hold no GIL and need only threads. For the others, one thread starts at once and the
    processes join as they become ready. loky starts them without importing the user's script again.
    """

    def __init__(self, threads: int, processes: int) -> None:
        self._pool = ThreadPoolExecutor(threads + processes, "latsim")
        self._idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._processes: list[Any] = []
        self._stop = threading.Event()
        for _ in range(threads):
            self._idle.put(None)
        for _ in range(processes):
            self._start_process()

    def _start_process(self) -> None:
        from loky import ProcessPoolExecutor

        one_thread = {"VECLIB_MAXIMUM_THREADS": "1"}  # the only way to limit Apple's BLAS before macOS 15
        process = ProcessPoolExecutor(1, initializer=_prepare_process, initargs=(os.getpid(),), env=one_thread)
        self._processes.append(process)
        process.submit(_ready).add_done_callback(lambda ready: None if ready.exception() else self._idle.put(process))

    def submit(self, parts: Sequence[Any]) -> "Future[Outcome]":
        return self._pool.submit(self._run, parts)

    def _run(self, parts: Sequence[Any]) -> Outcome:
        process = self._idle.get()
        try:
            if self._stop.is_set():
                raise CancelledError
            if process is None:
                with confined(self._stop):
                    return run_task(parts)
            outcome: Outcome = process.submit(run_task, parts).result()
            return outcome
        except BrokenExecutor:
            process = False
            if not self._stop.is_set():
                self._start_process()
            raise CancelledError from None
        finally:
            if process is not False:
                self._idle.put(process)

    def close(self) -> None:
        self._stop.set()
        for process in self._processes:
            process.shutdown(wait=True, kill_workers=True)
        self._pool.shutdown(wait=False, cancel_futures=True)


def _ready() -> None:
    """Unpickling this imports the solvers."""


@contextmanager
def runner_for(grid: Grid, tasks: int, workers: int | None, executor: object) -> Iterator[Runner]:
    if executor is not None:
        yield users_runner(executor, workers)
        return
    largest = max(solver.usual_memory() for solver in grid.solvers)
    cores = int(min(core_count(workers), tasks, memory_limit() / (largest + 1)))
    compiled = all(solver.compiled for solver in grid.solvers)
    # A daemon, such as a worker of multiprocessing.Pool, may have no children.
    use_processes = grid.seconds() > _WORTH_A_PROCESS and not multiprocessing.current_process().daemon
    if cores <= 1 or not (compiled or use_processes):
        yield Runner(_run_here, 1)
        return
    lanes = _Lanes(cores, 0) if compiled else _Lanes(1, cores - 1)
    try:
        yield Runner(lanes.submit, 2 * cores)
    finally:
        lanes.close()


def _worker_was_lost(error: BaseException) -> bool:
    return isinstance(error, CancelledError) or type(error).__name__ == "KilledWorker"


def _error_of(future: "Future[Outcome]") -> BaseException | None:
    return CancelledError() if future.cancelled() else future.exception()


def run_all(grid: Grid, tasks: list[range], runner: Runner) -> Generator[tuple[range, Outcome], None, None]:
    """Each task with its outcome, as they finish.

    A task whose worker is lost runs again. If that is lost too it is halved, down to the point at fault.
    """
    waiting = [(points, 0) for points in reversed(tasks)]
    flying: dict[Future[Outcome], tuple[range, int]] = {}
    try:
        while waiting or flying:
            while waiting and len(flying) < runner.in_flight:
                task = waiting.pop()
                flying[runner.submit(grid.parts(task[0]))] = task
            wait(flying, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
            runner.check()
            # `wait` never reports a future that its executor cancelled on shutting down.
            for future in [future for future in flying if future.done()]:
                points, losses = flying.pop(future)
                error = _error_of(future)
                if error is None:
                    yield points, future.result()
                elif not _worker_was_lost(error):
                    raise runner.explain(error)
                elif not losses:
                    waiting.append((points, 1))
                elif len(points) > 1:
                    waiting += [(points[len(points) // 2 :], 1), (points[: len(points) // 2], 1)]
                else:
                    yield points, Outcome(failed(1, grid.quantity.record), failure="its worker died")
    except ExecutorStopped as error:
        for future, (points, _) in flying.items():
            if future.done() and _error_of(future) is None:
                yield points, future.result()
        raise LatsimError(
            f"{error} Run the sweep again on one that works; with a checkpoint it goes on from where it stopped."
        ) from error.__cause__
    finally:
        for future in flying:
            with suppress(Exception):
                future.cancel()
