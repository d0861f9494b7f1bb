"""How functions are compiled, by Numba's documented interface. `latsim._compiler` holds what goes beyond it."""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from latsim._compiler import optional
from latsim._compiler.sources import read_sources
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


def _options(*, is_lean: bool, counts_references: bool) -> optional.Options:
    """No fastmath anywhere: it would let fresh and cached code, and so different workers, round differently."""
    return {"error_model": "numpy"} | (optional.lean_options(counts_references) if is_lean else {})


def implement(
    function: Callable[..., Any],
    choose: Callable[..., Any],
    *,
    counts_references: bool = False,
    is_inlined: bool = False,
) -> None:
    """Let compiled code call the function, with positional arguments.

    `choose` takes their types, and returns the function to compile in its place, or None if it has none for them.
    """

    def register(is_lean: bool) -> None:
        options = _options(is_lean=is_lean, counts_references=counts_references) | {"forceinline": is_inlined}

        def implementation(*kinds: Any) -> Any:
            body = choose(*kinds)
            return body if body and optional.lean_options_work() == is_lean else None

        overload(function, jit_options=options, strict=False)(implementation)

    # Numba wants the options now, and the self-test is too slow for an import. So both forms are registered.
    register(is_lean=True)
    register(is_lean=False)


def _note_sources(function: Callable[..., Any]) -> None:
    """Read the function's sources as it is defined, since they may be edited before it is compiled."""
    with suppress(Exception):  # code with no source file is not cached
        read_sources(function.__module__)


def _inner(function: F, *, counts_references: bool = False, is_inlined: bool = False) -> F:
    _note_sources(function)
    implement(function, lambda *_: function, counts_references=counts_references, is_inlined=is_inlined)
    return function


def _dispatcher(function: Callable[..., Any], counts_references: bool) -> Any:
    options = _options(is_lean=optional.lean_options_work(), counts_references=counts_references)
    dispatcher = optional.compiled(function, options | {"nogil": True}, is_cached=optional.cache_works())
    with suppress(ImportError, AttributeError):  # Numba documents its events only for its own developers
        from latsim._compiler.watching import watch

        watch(dispatcher, f"{function.__module__}.{function.__name__}")
    return dispatcher


def _outer(function: F, *, counts_references: bool) -> F:
    _note_sources(function)
    dispatchers: list[Any] = []  # several threads may each add one, and all use the first

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if not dispatchers:
            dispatchers.append(_dispatcher(function, counts_references))
        return dispatchers[0](*arguments, **keywords)

    implement(call, lambda *_: function, counts_references=counts_references)  # for other kernels
    return cast(F, call)


def kernel(function: F) -> F:
    """Compile a function that Python calls: on first use, cached on disk, and without the GIL."""
    return _outer(function, counts_references=True)


def lean_kernel(function: F) -> F:
    """A `kernel` that makes and returns no arrays. It counts no references, so it compiles and slices faster."""
    return _outer(function, counts_references=False)


def helper(function: F) -> F:
    """Compile a function into the kernels that call it. It counts no references, so it may not make arrays."""
    return _inner(function)


def inlined(function: F) -> F:
    """A `helper` that is written out at each call: for brief work on a large tuple, which a call would copy."""
    return _inner(function, is_inlined=True)


def allocating(function: F) -> F:
    """A `helper` that makes arrays."""
    return _inner(function, counts_references=True)
