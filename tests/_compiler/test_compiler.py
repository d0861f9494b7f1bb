"""latsim leans on no private name of Numba, leaves Numba's own types alone, and says when it compiles."""

import ast
import logging
import math
import multiprocessing
import operator
from typing import NamedTuple

import numba
import numpy as np
import pytest
from helpers import ROOT, finished, python
from numba.core import event

from latsim import _jit
from latsim._compiler import optional, watching
from latsim._numbers.double_double import DOUBLE_DOUBLE, ONE
from latsim._numbers.lanes import LANES

IS_PLAIN = optional.is_switched_off()


def test_the_optional_parts_are_in_use_unless_switched_off():
    assert (optional.cache_works(), optional.lean_options_work()) == (not IS_PLAIN, not IS_PLAIN)


def test_only_the_optional_parts_import_what_lies_outside_numbas_interface():
    interface = {"numba", "numba.types", "numba.extending", "llvmlite", "llvmlite.ir", "llvmlite.binding"}
    beyond = set()
    for path in (ROOT / "latsim").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                is_package = node.module in ("numba", "llvmlite")
                modules = [f"{node.module}.{alias.name}" if is_package else node.module for alias in node.names]
            else:
                continue
            if any(name.startswith(("numba", "llvmlite")) and name not in interface for name in modules):
                beyond.add(path.name)
    assert beyond == {"kernel_cache.py", "watching.py"}


PROGRAM = """
import numba, numpy as np
from numba.core import caching, ccallback, compiler, cpu
{change}
from latsim._compiler import optional
from latsim._jit import kernel
from latsim._numbers.double_double import DOUBLE_DOUBLE, precise

@kernel
def third(number):
    result = np.empty(1, DOUBLE_DOUBLE)
    result[0] = precise(number) / 3
    return result

print(third(1.0)["lo"][0].real, optional.cache_works(), optional.lean_options_work())
"""


@pytest.mark.parametrize(
    ("change", "has_cache", "is_lean", "is_told"),
    [
        ("import os; os.environ['LATSIM_PLAIN_NUMBA'] = '1'", False, False, True),
        ("del compiler.CompileResult._rebuild", False, True, True),
        ("del caching.NullCache; import sys; sys.modules['latsim._compiler.watching'] = None", False, True, False),
        ("cpu.CPUTargetOptions.no_cfunc_wrapper = None", True, False, True),
    ],
    ids=["the switch", "a method has gone", "imports fail", "an option has gone"],
)
def test_a_later_numba_gives_the_same_digits(change, has_cache, is_lean, is_told, tmp_path, monkeypatch):
    monkeypatch.delenv(optional.SWITCH, raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    (tmp_path / "program.py").write_text(PROGRAM.format(change=change))
    status, out, err = finished(python(tmp_path / "program.py"))
    beyond_the_nearest_double = 2.0**-54 / 3  # of a third
    assert (status, out) == (0, f"{beyond_the_nearest_double} {has_cache} {is_lean}\n"), err
    assert err.count("Compiling __main__.third") == len(err.splitlines()) == is_told
    assert ("in every run" in err) == (is_told and not has_cache)


def test_a_cache_that_brings_back_the_wrong_code_fails_its_self_test(tmp_path, monkeypatch):
    monkeypatch.delenv(optional.SWITCH, raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert optional.cache_works.__wrapped__()
    other = numba.njit("float64(float64)")(lambda number: 3 * number).overloads[(numba.float64,)]
    monkeypatch.setattr("numba.core.compiler.CompileResult._rebuild", lambda *_: other)
    assert not optional.cache_works.__wrapped__()


@pytest.mark.parametrize("ours", [DOUBLE_DOUBLE, LANES])
def test_a_users_record_with_the_same_fields_gains_no_operators(ours):
    theirs = np.dtype([(name, ours[name]) for name in ours.names], align=True)
    negate = numba.njit(lambda array: operator.setitem(array, 0, -array[0]))
    negate(np.zeros(1, ours))
    with pytest.raises(numba.TypingError, match="neg"):
        negate(np.zeros(1, theirs))


def test_a_users_record_and_tuple_do_not_mix_with_our_numbers():
    class Bounds(NamedTuple):
        hi: complex
        lo: complex

    records = np.zeros(1, np.dtype([("hi", complex), ("lo", complex)], align=True))
    with pytest.raises(numba.TypingError, match="setitem"):
        numba.njit(lambda array: operator.setitem(array, 0, ONE))(records)
    with pytest.raises(numba.TypingError, match="mul"):
        numba.njit(lambda bounds: bounds * 2.0)(Bounds(1j, 0j))


@pytest.fixture
def compile_a_kernel(tmp_path, monkeypatch):
    """As in a new process. It returns how many functions Numba compiled."""
    assert optional.lean_options_work() == optional.cache_works()  # the self-tests are over before the folder changes
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(watching._watcher, "_has_spoken", False)

    def run(number):
        def floor(number):
            return math.floor(number)

        with event.install_recorder("numba:compile") as recorder:
            assert _jit.kernel(floor)(number) == 2
        return len(recorder.buffer) // 2

    return run


def test_the_line_comes_once_and_not_for_a_cached_kernel_or_a_users_function(compile_a_kernel, caplog):
    numba.njit(lambda: 0)()
    assert not caplog.records
    assert (compile_a_kernel(2.5), compile_a_kernel(2)) == (1, 1)
    ((logger, level, line),) = caplog.record_tuples
    assert (logger, level) == ("latsim", logging.WARNING)
    assert "test_compiler.floor" in line
    watching._watcher._has_spoken = False
    assert compile_a_kernel(2.5) == len(caplog.records) - 1 == IS_PLAIN


@pytest.mark.parametrize(("owner", "name"), [(multiprocessing, "parent_process"), (watching, "in_notebook")])
def test_no_line_comes_from_a_worker_process_or_a_notebook(owner, name, compile_a_kernel, caplog, monkeypatch):
    monkeypatch.setattr(owner, name, lambda: True)
    assert (compile_a_kernel(2.5), caplog.records) == (1, [])
