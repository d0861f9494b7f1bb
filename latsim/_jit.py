"""How functions are compiled."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba

from latsim._compiler.kernel_cache import KernelCache
from latsim._compiler.sources import read_sources
from latsim._compiler.subroutines import KernelPipeline, register_subroutine
from latsim.errors import LatsimError

F = TypeVar("F", bound=Callable[..., Any])


def require_compiler() -> None:
    """Refuse to go on if Numba is switched off."""
    if numba.config.DISABLE_JIT:
        raise LatsimError(
            "NUMBA_DISABLE_JIT is set, and latsim cannot run without Numba's compiler: its 32-digit arithmetic "
            "exists only as machine code. Unset NUMBA_DISABLE_JIT, or set it to 0."
        )


require_compiler()


def _note_sources(function: Callable[..., Any]) -> None:
    """Read the function's sources as it is defined, since they may be edited before it is compiled."""
    with suppress(Exception):  # code with no source file is not cached
        read_sources(function.__module__)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and looking through them again and again takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _outer(function: F, *, counts_references: bool) -> F:
    _note_sources(function)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": counts_references}
    dispatcher = numba.njit(pipeline_class=KernelPipeline, **options)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = _no_garbage_collection()(dispatcher.compile)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, cached on disk, and without the GIL."""
    return _outer(function, counts_references=True)


def lean_kernel(function: F) -> F:
    """A `kernel` that makes and returns no arrays. It counts no references, so it compiles and slices faster."""
    return _outer(function, counts_references=False)


def _inner(function: F, *, counts_references: bool = False, is_inlined: bool = False) -> F:
    _note_sources(function)
    register_subroutine(function, counts_references=counts_references, is_inlined=is_inlined)
    return function


def helper(function: F) -> F:
    """Compile a function into the kernels that call it. It counts no references, so it may not make arrays."""
    return _inner(function)


def inlined(function: F) -> F:
    """A `helper` that is written out at each call: for brief work on a large tuple, which a call would copy."""
    return _inner(function, is_inlined=True)


def allocating(function: F) -> F:
    """A `helper` that makes arrays."""
    return _inner(function, counts_references=True)
