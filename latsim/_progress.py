"""Progress of long work: a bar on a terminal, or calls to the user's function."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from latsim._cores import in_worker
from latsim.errors import LatsimError

Report = Callable[[int, int], object]
Progress = bool | Report | None
"""True for a bar, False for none, None for a bar on a terminal, or a function of (done, total)."""

_PATIENCE = 0.5
"""Seconds before a bar that was not asked for appears."""

_outermost = threading.Lock()
_shown: list[Any] = []
"""The display of the outermost work, if it has one."""


def _silence(done: int, total: int) -> None:
    pass


@contextmanager
def reporting(progress: Progress, description: str) -> Iterator[Report]:
    """A function of (done, total) to call as work goes on. Work inside other work gets a bar below its bar."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise LatsimError(f"progress must be True, False, None or a function of (done, total), got {progress!r:.80}.")
    with ExitStack() as stack:
        inner = not _outermost.acquire(blocking=False)
        if not inner:
            stack.callback(_outermost.release)
            on_terminal = progress is None and not in_worker() and sys.stderr is not None and sys.stderr.isatty()
            if progress is True or on_terminal:
                stack.enter_context(_display(_PATIENCE if on_terminal else 0))
        if callable(progress) or progress is False or not _shown:
            yield progress if callable(progress) else _silence
            return
        display = _shown[0]
        bar = display.add_task(description, total=None)
        if inner:
            stack.callback(display.remove_task, bar)
        yield lambda done, total: display.update(bar, completed=done, total=total)


@contextmanager
def _display(delay: float) -> Iterator[None]:
    from rich.console import Console
    from rich.progress import Progress as Display

    display = Display(console=Console(stderr=True), transient=bool(delay), redirect_stdout=False)
    timer = threading.Timer(delay, display.start)
    _shown.append(display)
    timer.start()
    try:
        yield
    finally:
        _shown.clear()
        if delay:
            timer.cancel()
        timer.join()
        display.stop()
