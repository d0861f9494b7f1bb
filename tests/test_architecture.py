"""Imports run one way, and the two families of methods stay independent."""

import ast

import pytest
from helpers import ROOT

import latsim

LEVELS = {
    "model": 1,
    "solver": 2,
    "direct": 3,
    "analytic": 3,
    "methods": 4,
    "solution": 4,
    "solving": 5,
    "studies": 6,
    "plots": 7,
    "cli": 8,
    "__main__": 9,
}


def imports(path):
    """The parts of latsim that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("latsim."))


@pytest.mark.parametrize("path", sorted((ROOT / "latsim").rglob("*.py")), ids=lambda path: str(path.relative_to(ROOT)))
def test_a_module_imports_only_its_own_part_and_lower_ones(path):
    own = path.relative_to(ROOT / "latsim").with_suffix("").parts[0]
    others = set(imports(path)) - {own, "plots"}  # a result's plot() imports its picture when called
    assert {other for other in others if other in LEVELS and LEVELS[other] >= LEVELS.get(own, 0)} == set()


def test_validation_and_scripts_use_public_names_only():
    for path in [*(ROOT / "validation").rglob("*.py"), *(ROOT / "scripts").rglob("*.py")]:
        nodes = [
            node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, ast.Attribute)
        ]
        used = {node.attr for node in nodes if getattr(node.value, "id", None) == "latsim"}
        assert used | set(imports(path)) <= set(latsim.__all__), path


def test_every_public_name_resolves_and_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in set(latsim.__all__) - {"__version__"}:
        assert getattr(latsim, name).__name__ == name
        assert f"`{name}" in reference
