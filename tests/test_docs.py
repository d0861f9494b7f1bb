"""The manual is true: its examples run, its links lead somewhere, and what it says of the code is there."""

import ast
import itertools
import math
import re
from pathlib import Path

import nbclient
import nbformat
import pytest
import typer
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from manual.notebook import NOTEBOOK, notebook_text
from manual.pages import DOCS, PAGES, ROOT, blocks, pictures, run_examples

import latsim
from latsim import Crack, CrackArray, DefectArray, Plane, RigidLine, Waveguide
from latsim.cli import app
from latsim.methods.options import METHODS
from latsim.methods.table import SOLVERS, WITHOUT_SOLVER
from latsim.model.geometry import Exterior

TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))
LINK_TO_CODE = re.compile(r"\[`([\w.]+)`\]\(([^)]+\.py)\)")


def name_of(page):
    return page.name


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_run_and_links_resolve(page, cli):
    assert run_examples(page, lambda line: cli(line)[0]) == []
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page)):
        assert (page.parent / target).exists(), target
    if page in TUTORIALS:
        assert Path(pictures(page)[-1].name).exists(), "its own code draws its picture"


@pytest.mark.parametrize("page", TUTORIALS, ids=name_of)
def test_a_tutorial_starts_from_a_question_and_ends_in_a_picture(page):
    paragraphs = text_of(page).split("\n\n")
    assert re.match(r"\*\*[^*]+\?\*\*", paragraphs[1])
    assert paragraphs[-1].startswith("![")


def test_every_picture_is_shown():
    assert set((DOCS / "images").iterdir()) <= {picture for page in PAGES for picture in pictures(page)}


def defined_in(scope):
    """What a module or a class defines, by name."""
    named = {node.name: node for node in scope.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    targets = [node.target for node in scope.body if isinstance(node, ast.AnnAssign)]
    targets += [target for node in scope.body if isinstance(node, ast.Assign) for target in node.targets]
    return named | {ast.unparse(target): target for target in targets}


@pytest.mark.parametrize("page", [page for page in PAGES if ".py)" in text_of(page)], ids=name_of)
def test_a_link_to_the_code_names_what_that_file_defines(page):
    links = LINK_TO_CODE.findall(text_of(page))
    assert len(links) == text_of(page).count(".py)")
    for name, file in links:
        scope = ast.parse(text_of(page.parent / file))
        for part in name.split("."):
            assert part in defined_in(scope), f"{file} has no {name}"
            scope = defined_in(scope)[part]


@pytest.mark.parametrize("page", [DOCS / "conventions.md", *sorted(DOCS.glob("theory*.md"))], ids=name_of)
def test_each_formula_is_followed_by_its_place_in_the_code(page):
    parts = list(blocks(page))
    formulas = [number for number, block in enumerate(parts) if block.language == "math"]
    assert formulas
    for number in formulas:
        same_section = parts[number + 1].text.split("\n#")[0]
        assert LINK_TO_CODE.search(same_section), parts[number].text


def test_the_architecture_lists_every_part():
    listed = set(re.findall(r"`latsim/(\w+)/`", text_of(DOCS / "architecture.md")))
    assert listed == {path.parent.name for path in ROOT.glob("latsim/*/__init__.py")}


def test_the_page_of_the_command_line_names_every_command_and_option():
    page, commands = text_of(DOCS / "cli.md"), typer.main.get_command(app).commands
    options = {flag for command in commands.values() for option in command.params for flag in option.opts}
    assert set(commands) <= set(re.findall(r"^\| `(\w+)", page, re.MULTILINE))
    assert {flag for flag in options if flag.startswith("--")} == set(re.findall(r"(?<!-)--[a-z][a-z-]*", page)) - {
        "--help"
    }


ENDLESS = Crack(math.inf, tip=(0, 1))
GEOMETRIES = {
    "Array of finite cracks": [CrackArray(spacing=2, stagger=1, length=3)],
    "Array of semi-infinite cracks": [CrackArray(spacing=2, stagger=1, length=math.inf)],
    "Array or waveguide, any finite defects": [
        DefectArray(spacing=2, pinned=[(0, 0)]),
        Waveguide(width=3, pinned=[(0, 0)]),
    ],
    "Array or waveguide, any semi-infinite lines": [
        DefectArray(spacing=3, lines=[RigidLine(math.inf)]),
        Waveguide(width=3, lines=[ENDLESS]),
    ],
    "Open plane, finite defects": [Plane(lines=[Crack(2)])],
    "Open plane, one semi-infinite line": [Plane(lines=[ENDLESS])],
    "Open plane, such lines with other defects": [Plane(lines=[ENDLESS], pinned=[(1, 1)])],
}


@pytest.mark.parametrize("row", GEOMETRIES)
def test_the_table_of_methods_in_the_readme_is_true(row):
    table = dict(re.findall(r"^\| ([^|]+) \| (.*) \|$", text_of(ROOT / "README.md"), re.MULTILINE))
    methods = latsim.Absorbing, latsim.Modal, latsim.TimeDomain, latsim.Green, latsim.WienerHopf
    assert table["Geometry"] == " | ".join(f"`{method.name}`" for method in methods)
    for geometry in GEOMETRIES[row]:
        wave = latsim.GuidedMode(1.3) if isinstance(geometry, Waveguide) else latsim.PlaneWave(1.3, theta_deg=20)
        for method, serves in zip(methods, table[row].split(" | "), strict=True):
            if serves == "yes":
                assert latsim.solve(geometry, wave, method(tolerance=0.05)).error_estimate <= 0.05
            else:
                with pytest.raises(latsim.LatsimError, match="Use method="):
                    latsim.solve(geometry, wave, method.name)


def test_the_readme_shows_every_row_of_the_table_of_solvers_and_no_other():
    table = dict(re.findall(r"^\| ([^|]+) \| (.*) \|$", text_of(ROOT / "README.md"), re.MULTILINE))
    names = re.findall(r"`([\w-]+)`", table["Geometry"])
    promised = {
        (name, geometry.exterior)
        for row, geometries in GEOMETRIES.items()
        for name, serves in zip(names, table[row].split(" | "), strict=True)
        for geometry in geometries
        if serves == "yes"
    }
    assert promised == set(SOLVERS)
    assert set(WITHOUT_SOLVER) == set(itertools.product(set(METHODS) - {"auto"}, Exterior)) - promised


def test_the_notebook_is_in_step_with_its_page():
    assert text_of(NOTEBOOK) == notebook_text(), "run scripts/draw_manual.py design"


@pytest.mark.slow
def test_the_notebook_runs_in_a_kernel_and_shows_tables_a_bar_and_a_picture(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    # With no folder of kernels to look in, the kernel is that of this Python.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    nbclient.NotebookClient(notebook, kernel, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert sum("<table" in each and "0.005393" in each for each in shown) == 1
    assert any('<progress max="100" value="100">' in each for each in shown)
    assert "image/png" in outputs[-1].data
