"""The kernel cache is never a reason to fail or to be stale."""

import ast
import importlib
import os
import resource
import sys
from importlib.util import resolve_name

import numba
import pytest
from helpers import ROOT, finished, python
from numba.core import event

from latsim._compiler import kernel_cache, optional, sources

FILES = {
    "__init__.py": "",
    "constants.py": "scale = 2.0\nOFFSET = 0.0\n",
    "unrelated.py": "colour = 'red'\n",
    "records.py": "from collections import namedtuple\nPair = namedtuple('Pair', 'first second')\n",
    "deep/__init__.py": "",
    "deep/inner.py": """
from latsim._jit import helper
from ..constants import OFFSET, scale
@helper
def scaled(x):
    return scale * x + OFFSET
""",
    "outer.py": """
from latsim._jit import kernel
from toy.deep import inner
@kernel
def evaluate(pair):
    return inner.scaled(pair.first)
def plot():
    from toy import unrelated
""",
}


class Toy:
    """A package with one kernel, whose helper takes a constant from a third file."""

    def __init__(self, folder):
        self.package, self.cache = folder / "toy", folder / "cache/latsim"
        (self.package / "deep").mkdir(parents=True)
        for name, text in FILES.items():
            (self.package / name).write_text(text)

    def edit(self, name, old, new):
        (self.package / name).write_text(FILES[name].replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def run(self, after_import=lambda: None, first="toy.outer"):
        """Imports the package afresh. Returns the kernel's value, and whether it came from the cache."""
        self.forget()
        importlib.import_module(first)
        after_import()
        importlib.import_module("toy.unrelated")
        evaluate = importlib.import_module("toy.outer").evaluate
        with event.install_recorder("numba:compile") as compilations:
            value = evaluate(importlib.import_module("toy.records").Pair(first=3.0, second=5.0))
        return value, "compiled" if compilations.buffer else "cached"


@pytest.fixture
def toy(tmp_path, monkeypatch):
    if optional.is_switched_off():
        pytest.skip("The cache is switched off.")
    optional.lean_options_work()  # the self-tests keep their entries out of the toy's folder
    toy = Toy(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(toy.cache.parent))
    yield toy
    toy.forget()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("constants.py", "2.0", "4.0"), (12, "compiled")),
        (("deep/inner.py", "scale * x", "scale + x"), (5, "compiled")),
        (("records.py", "first second", "second first"), (6, "compiled")),
        (("unrelated.py", "red", "blue"), (6, "cached")),
    ],
)
def test_an_edit_recompiles_just_the_kernels_that_it_can_reach(edit, expected, toy):
    assert toy.run() == (6, "compiled")
    toy.edit(*edit)
    assert toy.run() == expected


@pytest.mark.parametrize(
    ("first", "edit", "value"),
    [("toy.outer", ("deep/inner.py", "*", "+"), 5), ("toy.constants", ("constants.py", "0.0", "1.0"), 7)],
)
def test_an_upgrade_under_a_running_program_leaves_no_stale_entry(first, edit, value, toy):
    assert toy.run(lambda: toy.edit(*edit), first) == (6, "compiled")
    assert toy.run() == (value, "compiled")


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-100], lambda data: data[:2000] + bytes([data[2000] ^ 1]) + data[2001:]],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(damage, toy):
    toy.run()
    (entry,) = toy.cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [toy.run(), toy.run()] == [(6, "compiled"), (6, "cached")]


def test_a_full_cache_is_done_without(toy):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        result = toy.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result, list(toy.cache.iterdir())) == ((6, "compiled"), [])


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [(numba, "__version__", "0.1"), (numba.core.codegen.JITCPUCodegen, "magic_tuple", lambda _: "another CPU")],
)
def test_unlike_nodes_share_a_folder_and_no_entry(owner, name, value, toy, monkeypatch):
    for origin in "compiled", "cached":
        assert toy.run() == (6, origin)
        with monkeypatch.context() as other_node:
            other_node.setattr(owner, name, value)
            assert toy.run() == (6, origin)


def test_the_entries_unused_for_longest_make_room(toy, monkeypatch):
    toy.run()
    (in_use,) = toy.cache.iterdir()
    unused, foreign = toy.cache / "unused.kernel", toy.cache / "notes.txt"
    for age, path in enumerate([foreign, in_use, unused]):
        path.write_bytes(in_use.read_bytes())
        os.utime(path, (age, age))
    monkeypatch.setattr(kernel_cache, "MOST_BYTES", 2.5 * in_use.stat().st_size)
    toy.run()
    toy.edit("constants.py", "2.0", "4.0")
    toy.run()
    assert [path.exists() for path in (foreign, in_use, unused)] == [True, True, False]


def imports_by_the_parser(node, package):
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        parent = resolve_name("." * node.level + (node.module or ""), package)
        yield from (parent, *(f"{parent}.{alias.name}" for alias in node.names))
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for child in node.orelse:
            yield from imports_by_the_parser(child, package)
    elif not isinstance(node, ast.FunctionDef):
        for child in ast.iter_child_nodes(node):
            yield from imports_by_the_parser(child, package)


def test_every_import_in_the_package_is_seen():
    for path in (ROOT / "latsim").rglob("*.py"):
        text, package = path.read_text(encoding="utf-8"), ".".join(path.parent.relative_to(ROOT).parts)
        assert set(imports_by_the_parser(ast.parse(text), package)) <= set(sources.imported_names(text, package)), path


def test_a_sweep_is_refused_at_once_without_the_compiler(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    line = "sweep --spacing 5 --length 5 --omega 0.5,0.6 --beta-deg 0"
    status, out, err = finished(python("-m", "latsim", *line.split()))
    assert (status, out) == (2, "")
    assert err.startswith("error: NUMBA_DISABLE_JIT is set")
