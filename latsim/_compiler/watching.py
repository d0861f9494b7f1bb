"""What goes on around the compilation of a kernel: the user is told, and the garbage collector rests."""

import gc
import logging
import multiprocessing
from contextlib import ExitStack
from typing import Any

from numba.core import event

from latsim._compiler.optional import cache_works
from latsim._progress import in_notebook, reporting


class _Watcher(event.Listener):  # type: ignore[misc]
    """Numba calls it only when it really compiles, and from one thread at a time."""

    def __init__(self) -> None:
        self.kernels: dict[Any, str] = {}
        self._has_spoken = False
        self._meanwhile = ExitStack()

    def on_start(self, compilation: Any) -> None:
        name = self.kernels.get(compilation.data["dispatcher"])
        if name is None:
            return
        if gc.isenabled():  # the compiler makes millions of objects, and looking through them takes a tenth of its time
            gc.disable()
            self._meanwhile.callback(gc.enable)
        if in_notebook():  # a line would stay in the cell's output, and a bar does not
            self._meanwhile.enter_context(reporting(None, f"Compiling {name}"))
        elif not self._has_spoken and multiprocessing.parent_process() is None:
            self._has_spoken = True
            when = "the first time only" if cache_works() else "in every run, as the kernel cache is not in use"
            line = f"Compiling {name} and the other kernels that this problem needs. This takes some seconds, {when}."
            logging.getLogger("latsim").warning(line)

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"] in self.kernels:
            self._meanwhile.close()


_watcher = _Watcher()
event.register("numba:compile", _watcher)


def watch(dispatcher: Any, name: str) -> None:
    _watcher.kernels[dispatcher] = name
