"""Progress of long work: a bar on a terminal or in a notebook, or calls to the user's function."""

import html
import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from latsim._cores import in_worker
from latsim.errors import LatsimError

Report = Callable[[int, int], object]
Progress = bool | Report | None
"""True for a bar, False for none, None for a bar on a terminal, or a function of (done, total)."""

_PATIENCE = 0.5
"""Seconds before a bar that was not asked for appears."""

_REDRAW_SECONDS = 0.1
"""The least time between two drawings in a notebook, whose server limits the rate of messages."""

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
    from rich.progress import Progress as TerminalBars

    console = Console(stderr=True)
    with ExitStack() as stack:
        stack.callback(_shown.clear)
        if console.is_jupyter:
            display: Any = _NotebookBars()
            stack.callback(display.draw)
        else:
            display = TerminalBars(console=console, transient=bool(delay), redirect_stdout=False)
            stack.callback(display.stop)
            timer = threading.Timer(delay, display.start)
            timer.start()
            stack.callback(timer.join)
            if delay:
                stack.callback(timer.cancel)
        _shown.append(display)
        yield


@dataclass
class _Bar:
    description: str
    completed: int = 0
    total: int | None = None

    @property
    def percent(self) -> int:
        return int(100 * self.completed / self.total) if self.total else 0


class _NotebookBars:
    """Bars in a cell's output, with the methods of rich's, which would need ipywidgets there."""

    def __init__(self) -> None:
        from IPython.display import display

        self._bars: dict[int, _Bar] = {}
        self._numbers = itertools.count()
        self._output = display(self._content(), raw=True, display_id=True)
        self._next_drawing = 0.0

    def add_task(self, description: str, total: int | None) -> int:
        number = next(self._numbers)
        self._bars[number] = _Bar(description, total=total)
        return number

    def remove_task(self, number: int) -> None:
        del self._bars[number]

    def update(self, number: int, completed: int, total: int) -> None:
        bar = self._bars[number]
        bar.completed, bar.total = completed, total
        if time.monotonic() >= self._next_drawing:
            self.draw()

    def draw(self) -> None:
        self._next_drawing = time.monotonic() + _REDRAW_SECONDS
        self._output.update(self._content(), raw=True)

    def _content(self) -> dict[str, str]:
        lines, rows = [], []
        for bar in list(self._bars.values()):
            lines.append(f"{bar.description} {bar.percent}%")
            meter = f'<progress max="100" value="{bar.percent}"></progress>'
            rows.append(f"<div>{html.escape(bar.description)} {meter} {bar.percent}%</div>")
        return {"text/plain": "\n".join(lines), "text/html": "".join(rows)}
