"""Imports run one way, and the two families of methods stay independent."""

import ast
import re

import pytest
from helpers import ROOT

import latsim

LEVELS = {
    "model": 1,
    "modes": 2,
    "results": 3,
    "files": 4,
    "analytic": 4,
    "direct": 4,
    "methods": 5,
    "sweeps": 6,
    "studies": 7,
    "plots": 8,
    "views": 9,
    "cli": 10,
    "__main__": 11,
}
SOURCES = sorted((ROOT / "latsim").rglob("*.py"))
KINDS = latsim.CrackArray, latsim.DefectArray, latsim.Waveguide, latsim.Plane
GEOMETRIES = {base.__name__ for kind in KINDS for base in kind.__mro__ if latsim.Geometry in base.__mro__[1:]}


def is_for_type_checking(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def imported(node):
    """The modules and names of latsim that a node imports, however deep within it."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names if node.module.startswith("latsim"))
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names if alias.name.startswith("latsim."))
    for child in ast.iter_child_nodes(node):
        yield from imported(child)


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imports(path):
    """The parts of latsim that a file imports."""
    return {name.split(".")[1] for name in imported(tree(path))}


class WithoutLazyPlots(ast.NodeTransformer):
    """The one exemption: a method that shows its object imports the picture or the table when it is called."""

    def visit_ClassDef(self, node):
        for method in node.body:
            if isinstance(method, ast.FunctionDef) and method.name in ("plot", "animate", "_repr_html_"):
                method.body = [
                    each
                    for each in method.body
                    if not getattr(each, "module", "").startswith(("latsim.plots", "latsim.views"))
                ]
        return node


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_module_imports_only_its_own_part_and_lower_ones(path):
    own = path.relative_to(ROOT / "latsim").with_suffix("").parts[0]
    assert own in LEVELS or own.startswith("_") or own == "errors", "a new part needs a level"
    others = {name.split(".")[1] for name in imported(WithoutLazyPlots().visit(tree(path)))} - {own}
    assert {other for other in others if other in LEVELS and LEVELS[other] >= LEVELS.get(own, 0)} == set()


@pytest.mark.parametrize("path", [path for path in SOURCES if path.parent.name == "plots"], ids=lambda path: path.name)
def test_plots_solve_nothing(path):
    running = ast.Module([node for node in tree(path).body if not is_for_type_checking(node)], [])
    assert not {name.split(".")[1] for name in imported(running)} & {
        "analytic",
        "direct",
        "methods",
        "sweeps",
        "studies",
        "views",
    }


def geometries_tested_in(path):
    """The classes of geometry that a file tests for, by isinstance, issubclass, type or match."""
    names = set()
    for node in ast.walk(tree(path)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass"):
            tested = node.args[1]
        elif isinstance(node, ast.MatchClass):
            tested = node.cls
        elif isinstance(node, ast.Compare) and re.search(r"\btype\(|__class__", ast.unparse(node.left)):
            tested = node
        else:
            continue
        names |= set(re.findall(r"\w+", ast.unparse(tested)))
    return names & GEOMETRIES


def test_the_search_for_tests_of_class_finds_each_kind(tmp_path):
    path = tmp_path / "asks.py"
    path.write_text(
        "isinstance(g, CrackArray | int)\ntype(g) is latsim.Waveguide\nmatch g:\n    case Plane():\n        pass\n"
    )
    assert geometries_tested_in(path) == {"CrackArray", "Waveguide", "Plane"}


def test_outside_the_model_only_the_strip_and_the_plane_are_told_apart_by_class():
    for path in SOURCES:
        part = path.relative_to(ROOT / "latsim").parts[0]
        if part != "model":
            allowed = set() if part in ("modes", "direct") else {"Plane", "StripGeometry"}
            assert geometries_tested_in(path) <= allowed, path


def test_validation_and_scripts_use_public_names_only():
    for path in [*(ROOT / "validation").rglob("*.py"), *(ROOT / "scripts").rglob("*.py")]:
        nodes = [
            node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.Attribute)
        ]
        used = {node.attr for node in nodes if getattr(node.value, "id", None) == "latsim"}
        assert used | imports(path) <= set(latsim.__all__), path


def test_every_public_name_resolves_and_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in set(latsim.__all__) - {"__version__"}:
        assert getattr(latsim, name).__name__ == name
        assert f"`{name}" in reference
