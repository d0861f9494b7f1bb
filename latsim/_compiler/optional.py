"""The two parts that lean on Numba's private names, and the self-tests that decide whether each is used.

Neither changes a digit. Without the cache every run compiles, and without the lean options some loops are slower.
"""

import cmath
import functools
import logging
import os
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from latsim._types import Array

SWITCH = "LATSIM_PLAIN_NUMBA"
"""The environment variable that leaves out both parts."""

Options = dict[str, Any]


def is_switched_off() -> bool:
    return os.environ.get(SWITCH, "0") not in ("", "0")


def lean_options(counts_references: bool) -> Options:
    """They spare a function the counting of references to its arrays, and an entry point for C."""
    return {"_nrt": counts_references, "no_cfunc_wrapper": True}


def compiled(function: Callable[..., Any], options: Options, *, is_cached: bool) -> Any:
    """Numba's dispatcher for a function."""
    dispatcher = numba.njit(**options)(function)
    if is_cached:
        from latsim._compiler.kernel_cache import KernelCache

        dispatcher._cache = KernelCache(function, options)
    return dispatcher


def _self_test(test: Callable[[], bool]) -> Callable[[], bool]:
    """A test that runs once, when a kernel first needs its answer. An error of any kind fails it."""

    @functools.cache
    def passes() -> bool:
        if is_switched_off():
            return False
        try:
            return test()
        except Exception:
            logging.getLogger("latsim").debug("The self-test %s failed.", test.__name__, exc_info=True)
            return False

    return passes


def _doubled(number: float) -> float:
    return 2 * number


@_self_test
def cache_works() -> bool:
    """Whether a kernel comes back from the disk and is right. After the first run, this compiles nothing."""
    for _ in ("to store", "to load"):
        probe = compiled(_doubled, {}, is_cached=True)
        is_right = probe(1.5) == 3
        if probe.stats.cache_hits:
            return bool(is_right)
    return False


def _fill_with_roots(values: Array, count: int) -> None:
    """It does what helpers do, and what a later Numba might not allow without counting references."""
    values[:] = 0
    for i, value in enumerate(values[: min(count, len(values))]):
        values[i] = value + cmath.sqrt(-(max(i, 2) ** 2)) * abs(3 + 4j)


def _roots(values: Array, count: int) -> Array:
    _fill_with_roots(values[1:], count)
    return values.copy()


@_self_test
def lean_options_work() -> bool:
    """Whether a kernel that makes an array can call a helper that counts no references."""
    register_jitable(**lean_options(False))(_fill_with_roots)
    probe = compiled(_roots, lean_options(True), is_cached=cache_works())
    return bool(np.array_equal(probe(np.ones(4, complex), 2), [1, 10j, 10j, 0]))
