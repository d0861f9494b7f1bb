"""Progress of long work: a bar on a terminal, or calls to the user's function."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from latsim.errors import LatsimError

Report = Callable[[int, int], object]
Progress = bool | Report | None
"""True for a bar, False for none, None for a bar on a terminal, or a function of (done, total)."""

_PATIENCE = 0.5
_the_bar = threading.Lock()


@contextmanager
def reporting(progress: Progress, description: str) -> Iterator[Report]:
    """A function of (done, total) to call as work goes on. Work inside other work gets no bar of its own."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise LatsimError(f"progress must be True, False, None or a function of (done, total), got {progress!r:.80}.")
    with ExitStack() as stack:
        outermost = _the_bar.acquire(blocking=False)
        if outermost:
            stack.callback(_the_bar.release)
        if callable(progress):
            yield progress
        elif outermost and (progress or (progress is None and sys.stderr is not None and sys.stderr.isatty())):
            yield _bar(stack, description, 0 if progress else _PATIENCE)
        else:
            yield lambda done, total: None


def _bar(stack: ExitStack, description: str, delay: float) -> Report:
    start, update = time.monotonic(), None

    def report(done: int, total: int) -> None:
        nonlocal update
        if update is None and time.monotonic() - start >= delay:
            from functools import partial

            from rich.console import Console
            from rich.progress import Progress as Bar

            bar = stack.enter_context(Bar(console=Console(stderr=True), transient=bool(delay), redirect_stdout=False))
            update = partial(bar.update, bar.add_task(description))
        if update is not None:
            update(completed=done, total=total)

    return report
