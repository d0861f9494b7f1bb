"""Progress of long work: a bar on a terminal or in a notebook, or calls to the user's function."""

import html
import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from latsim._cores import in_worker
from latsim.errors import LatsimError

Report = Callable[[int, int], object]
Progress = bool | Report | None
"""True for a bar, False for none, None for a bar on a terminal or in a notebook, or a function of (done, total)."""

_PATIENCE = 0.5
"""Seconds before a bar that was not asked for appears."""

_REDRAW_SECONDS = 0.1
"""The least time between two drawings in a notebook, whose server limits the rate of messages."""

_outermost = threading.Lock()
_shown: list[Any] = []
"""The display of the outermost work, if it has one."""


def silence(done: int, total: int) -> None:
    """The `Report` of work that nobody watches."""


def in_notebook() -> bool:
    """Whether this process is the kernel of Jupyter or the like, which has IPython loaded already."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return not in_worker() and (on_terminal or in_notebook())


@contextmanager
def reporting(progress: Progress, description: str) -> Iterator[Report]:
    """A function of (done, total) to call as work goes on. Work inside other work gets a bar below its bar."""
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise LatsimError(f"progress must be True, False, None or a function of (done, total), got {progress!r:.80}.")
    with ExitStack() as stack:
        inner = not _outermost.acquire(blocking=False)
        if not inner:
            stack.callback(_outermost.release)
            if progress is True or (progress is None and _is_watched()):
                stack.enter_context(_display(asked=progress is True))
        if callable(progress) or progress is False or not _shown:
            yield progress if callable(progress) else silence
            return
        display = _shown[0]
        bar = display.add_task(description, total=None)
        if inner:
            stack.callback(display.remove_task, bar)
        yield lambda done, total: display.update(bar, completed=done, total=total)


@contextmanager
def _display(*, asked: bool) -> Iterator[None]:
    """Bars that were not asked for appear only if the work is long, and go when it ends."""
    from rich.console import Console
    from rich.progress import Progress as TerminalBars

    display: Any = _NotebookBars(transient=not asked)
    if not in_notebook():
        display = TerminalBars(console=Console(stderr=True), transient=not asked, redirect_stdout=False)
    with ExitStack() as stack:
        stack.callback(_shown.clear)
        stack.callback(display.stop)
        if asked:
            display.start()
        else:
            timer = threading.Timer(_PATIENCE, display.start)
            timer.start()
            stack.callback(timer.join)
            stack.callback(timer.cancel)
        _shown.append(display)
        yield


class _NotebookBars:
    """Bars in a cell's output, with the methods of rich's, which would need ipywidgets there."""

    def __init__(self, *, transient: bool) -> None:
        self._transient = transient
        self._bars: dict[int, tuple[str, str]] = {}
        """The description of each, and its share, which is empty while the total is not known."""
        self._numbers = itertools.count()
        self._output: Any = None
        self._next_drawing = 0.0

    def start(self) -> None:
        from IPython.display import display

        self._output = display(self._content(), raw=True, display_id=True)

    def stop(self) -> None:
        if self._transient:
            self._bars.clear()
        self._draw()

    def add_task(self, description: str, total: None) -> int:
        number = next(self._numbers)
        self._bars[number] = description, ""
        if not number:
            self._draw()
        return number

    def remove_task(self, number: int) -> None:
        del self._bars[number]

    def update(self, number: int, completed: int, total: int) -> None:
        self._bars[number] = self._bars[number][0], f"{int(100 * completed / total)}%" if total else ""
        if time.monotonic() >= self._next_drawing:
            self._next_drawing = time.monotonic() + _REDRAW_SECONDS
            self._draw()

    def _draw(self) -> None:
        if self._output is not None:
            self._output.update(self._content(), raw=True)

    def _content(self) -> dict[str, str]:
        """A `progress` element with no value shows that work goes on, and not how far it is."""
        bars = list(self._bars.values())
        elements = ""
        for description, share in bars:
            value = f' max="100" value="{share.removesuffix("%")}"' if share else ""
            elements += f"<div>{html.escape(description)} <progress{value}></progress> {share}</div>"
        return {"text/plain": "\n".join(map(" ".join, bars)), "text/html": elements}
