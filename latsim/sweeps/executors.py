"""The user's executor or Dask client, as a sweep sees it."""

import time
import warnings
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from typing import Any, NamedTuple, TypeVar

from latsim._cores import core_count
from latsim.errors import LatsimError
from latsim.sweeps.tasks import Outcome, run_task

T = TypeVar("T")

_CENSUS_SECONDS = 2.0
"""How often a Dask scheduler is asked for its workers."""

_SILENCE_SECONDS = 30.0
"""How long it may take to answer before the user is told: Dask's own default time limit for a connection."""

_LEAST_DASK_SLOTS = 16
"""A cluster may yet grow, and an adaptive one grows only if it has tasks waiting."""


class ExecutorStopped(Exception):
    """The executor can run no more tasks. The message is a sentence that says why."""


class Runner(NamedTuple):
    """Where tasks run.

    Attributes
    ----------
    submit
        Starts a task.
    in_flight
        The most tasks to have started and not finished.
    check
        Called while waiting. It raises `ExecutorStopped` if the wait is in vain.
    explain
        Gives the exception to raise for one that a task ended with.
    """

    submit: Callable[[Sequence[Any]], "Future[Outcome]"]
    in_flight: int
    check: Callable[[], None] = lambda: None
    explain: Callable[[BaseException], BaseException] = lambda error: error


def _explain(error: BaseException) -> BaseException:
    """A task catches the errors of its points, so any other is the executor's."""
    if isinstance(error, LatsimError) or not isinstance(error, Exception):
        return error
    what = "broke down during the sweep" if isinstance(error, BrokenExecutor) else "could not run the sweep's tasks"
    stopped = ExecutorStopped(f"The executor {what} ({type(error).__name__}: {error}).")
    stopped.__cause__ = error
    return stopped


def _executor_runner(executor: Executor, workers: int | None) -> Runner:
    def submit(parts: Sequence[Any]) -> "Future[Outcome]":
        try:
            return executor.submit(run_task, parts)
        except RuntimeError as error:  # what `Executor.submit` raises once it is shut down or broken
            what = "broke down" if isinstance(error, BrokenExecutor) else "was shut down"
            raise ExecutorStopped(f"The executor {what} before the sweep was done ({error}).") from error

    slots = workers or getattr(executor, "_max_workers", None) or core_count()
    return Runner(submit, 2 * slots, explain=_explain)


class _DaskCluster:
    """Tasks on a Dask client, with a watch on its scheduler and workers.

    Answers are awaited on the client's event loop, so a dead scheduler never blocks the sweep's own thread.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._require_scheduler()
        self._name = f"The Dask scheduler at {client.scheduler.address}"
        self._warned = False
        self._was_empty = False  # at the census before this one
        self._ask_for_workers()

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ExecutorStopped("The connection to the Dask scheduler was lost or closed before the sweep was done.")

    def _on_loop(self, work: Coroutine[Any, Any, T]) -> "Future[T]":
        import asyncio

        return asyncio.run_coroutine_threadsafe(work, self._client.loop.asyncio_loop)

    def _ask_for_workers(self) -> None:
        async def count_threads() -> int | None:
            try:
                return sum((await self._client.nthreads()).values())
            except Exception:
                return None

        self._census = self._on_loop(count_threads())
        self._asked = time.monotonic()

    def slots(self) -> int:
        """How many tasks the cluster can run at once, or may soon."""
        while not wait([self._census], timeout=_CENSUS_SECONDS).done:
            self.check()
        return max(self._census.result() or 0, _LEAST_DASK_SLOTS)

    def submit(self, parts: Sequence[Any]) -> "Future[Outcome]":
        async def outcome() -> Outcome:
            # Dask drops a task when the last reference to it goes, as it does if this is cancelled.
            result: Outcome = await self._client.submit(run_task, parts, pure=False)
            return result

        self._require_scheduler()
        return self._on_loop(outcome())

    def check(self) -> None:
        self._require_scheduler()
        waited = time.monotonic() - self._asked
        if not self._census.done():
            if waited > _SILENCE_SECONDS:
                self._warn_once(f"has not answered for {waited:.0f} s. The sweep waits for it")
            return
        empty = self._census.result() == 0
        if not empty:
            self._warned = False
        elif self._was_empty:  # a single count may catch the workers as they start
            self._warn_once("has no workers. The sweep waits for one: start some with `dask worker`")
        if waited > _CENSUS_SECONDS:
            self._was_empty = empty
            self._ask_for_workers()

    def _warn_once(self, trouble: str) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(f"{self._name} {trouble}, or stop with Ctrl-C.", RuntimeWarning, stacklevel=5)


def users_runner(executor: Any, workers: int | None) -> Runner:
    """The runner for the `executor` argument of a sweep."""
    if isinstance(executor, Executor):
        return _executor_runner(executor, workers)
    if not hasattr(executor, "get_executor"):
        raise LatsimError(f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r:.80}.")
    try:
        cluster = _DaskCluster(executor)
        return Runner(cluster.submit, 2 * (workers or cluster.slots()), cluster.check, _explain)
    except ExecutorStopped:
        raise LatsimError("The Dask client is closed, or has lost its scheduler. Connect a new one.") from None
