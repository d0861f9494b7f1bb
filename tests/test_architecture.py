"""Imports run one way, the two families of methods stay independent, and only the model knows kinds of geometry."""

import ast
import math
import re
from functools import partial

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
EMPTY_FOR_A_KIND = {"translations", "wall_sides", "walls", "leads"}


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


def part_of(path):
    return path.relative_to(ROOT / "latsim").with_suffix("").parts[0]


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
    own = part_of(path)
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


def conditions(node):
    """The expressions whose truth a node asks for."""
    if isinstance(node, ast.If | ast.IfExp | ast.While | ast.Assert):
        return [node.test]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return [node.operand]
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "bool":
        return node.args
    return getattr(node, "ifs", node.values if isinstance(node, ast.BoolOp) else [])


def questions_of_kind(path):
    """Where a file asks which geometry it has: by class, by its exterior, or by whether a list of one kind is empty."""
    found = []
    for node in ast.walk(tree(path)):
        tested = ""
        called = getattr(node.func, "id", None) if isinstance(node, ast.Call) else None
        if called in ("isinstance", "issubclass"):
            tested = ast.unparse(node.args[1])
        elif isinstance(node, ast.MatchClass):
            tested = ast.unparse(node.cls)
        elif isinstance(node, ast.Compare) and re.search(r"\btype\(|__class__", ast.unparse(node.left)):
            tested = ast.unparse(node)
        asks_class = bool(set(re.findall(r"\w+", tested)) & GEOMETRIES)
        asks_exterior = isinstance(node, ast.Compare | ast.MatchValue) and re.search(r"\bExterior\.", ast.unparse(node))
        asks_if_empty = any(getattr(each, "attr", None) in EMPTY_FOR_A_KIND for each in conditions(node))
        asks_for_attribute = called in ("hasattr", "getattr") and ast.unparse(node.args[0]).endswith("geometry")
        if asks_class or asks_exterior or asks_if_empty or asks_for_attribute:
            found.append(node.lineno if hasattr(node, "lineno") else node.iter.lineno)
    return sorted(found)


def test_the_search_for_questions_of_kind_finds_each_form(tmp_path):
    questions = [
        "isinstance(g, CrackArray | int)",
        "type(g) is latsim.Waveguide",
        "g.exterior == Exterior.OPEN",
        "a = 1 if g.wall_sides else 2",
        "a = b and not g.translations",
        "[g for g in gs if g.leads]",
        "hasattr(self.geometry, 'width')",
        "match g:",
        "    case Plane(): pass",
        "TABLE[g.exterior], [wall.row for wall in g.wall_sides]",
    ]
    path = tmp_path / "asks.py"
    path.write_text("\n".join(questions))
    assert questions_of_kind(path) == [1, 2, 3, 4, 5, 6, 7, 9]


def test_outside_the_model_nothing_asks_which_geometry_it_has():
    outside = [path for path in SOURCES if part_of(path) != "model"]
    assert [f"{path.relative_to(ROOT)}:{line}" for path in outside for line in questions_of_kind(path)] == []


def is_flag(member):
    function = getattr(member, "fget", getattr(member, "func", None))
    return isinstance(member, bool) or getattr(function, "__annotations__", {}).get("return") is bool


def test_no_flag_of_a_geometry_stands_for_its_class():
    """Each flag is true of one geometry and false of another of the same class."""
    varied = [{}, {"lines": [latsim.Crack(math.inf, tip=(0, 1))], "masses": {(0, 0): 1 + 1j}}]
    pairs = [
        [make(**defects) for defects in varied]
        for make in (partial(latsim.DefectArray, spacing=3), partial(latsim.Waveguide, width=3), latsim.Plane)
    ]
    members = [(name, getattr(type(pair[0]), name)) for pair in pairs for name in dir(type(pair[0])) if name[0] != "_"]
    flags = {name for name, member in members if is_flag(member)}
    varying = {name for first, second in pairs for name in flags if getattr(first, name, 0) != getattr(second, name, 0)}
    assert "lossy" in flags
    assert flags == varying


def test_only_the_direct_methods_assemble_the_network():
    for path in SOURCES:
        if part_of(path) in ("modes", "analytic"):
            assert not [name for name in imported(tree(path)) if name.startswith("latsim.model.network")], path


def test_the_tests_are_laid_out_as_the_source_is():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [each for each in folders if not ((ROOT / "latsim" / each).is_dir() or (ROOT / each).is_dir())] == []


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
