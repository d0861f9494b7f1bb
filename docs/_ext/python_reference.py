"""The Python reference, from the docstrings, and links to it from every public name in the manual."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import latsim

PAGE = "reference/python"
NAMES = sorted(set(dir(latsim)) - {"__version__"}, key=str.lower)
INTERFACE = Path(__file__).parents[1] / "api.md"


def _members(kind: type, interface: str) -> Iterator[str]:
    """Those that the page of the interface names, and that the class's own docstring lacks. The others are internal."""
    for name, member in inspect.getmembers_static(kind):
        if not re.search(rf"`(\w+\.)?{name}[(`]", interface):
            continue
        text = inspect.getdoc(getattr(kind, name, None)) or ""
        is_described = re.search(rf"^ *(\w+, )*{name}(, \w+)* :", kind.__doc__ or "", re.MULTILINE)
        if isinstance(member, classmethod | FunctionType) and "Examples" in text:
            yield f"   .. automethod:: {name}"
        elif isinstance(member, property | cached_property) and name in vars(kind) and text and not is_described:
            yield f"   .. autoproperty:: {name}"


def _entry(name: str, interface: str) -> list[str]:
    value = getattr(latsim, name)
    if not inspect.isclass(value):
        return [f".. autofunction:: latsim.{name}", ""]
    kind = "exception" if issubclass(value, Exception) else "class"
    # A result is not made by its user, so its signature is left out.
    signature = "" if "Parameters" in (value.__doc__ or "") or kind == "exception" else "()"
    return [f".. auto{kind}:: latsim.{name}{signature}", "", *_members(value, interface), ""]


def fill_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == PAGE:
        app.env.note_dependency(INTERFACE)
        interface = INTERFACE.read_text(encoding="utf-8")
        lines = [line for name in NAMES for line in _entry(name, interface)]
        source[0] += "\n".join(["", "```{eval-rst}", *lines, "```", ""])


def _escape_bars(line: str) -> str:
    """|x| is a modulus, and no substitution. Odd pieces lie between backticks."""
    pieces = enumerate(line.split("`"))
    return "`".join(piece if number % 2 else piece.replace("|", r"\|") for number, piece in pieces)


def adapt_docstring(app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]) -> None:
    """Docstrings are written for help(), and need a little more to be reStructuredText."""
    adapted: list[str] = []
    section, in_formula = "Summary", False
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        is_heading = following.startswith("---") or line.startswith("---")
        section = line if following.startswith("---") else section
        is_formula = section == "Summary" and line.startswith("    ")
        if is_formula and not in_formula:
            adapted += [".. code-block:: text", ""]
        in_formula = is_formula if line else in_formula
        if is_heading or is_formula or section == "Examples":
            adapted.append(line)
        elif section == "Attributes" and line[:1].isalpha():
            # An escaped space shows as nothing. It stops numpydoc from using a property's docstring in place of this.
            adapted.append(rf"\ {line}")
        else:
            adapted.append(_escape_bars(line))
    lines[:] = adapted


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """`solve`, `latsim.solve` and `solve(geometry, wave)` all lead to the entry of solve."""
    for literal in list(tree.findall(nodes.literal)):
        found = re.fullmatch(r"(?:latsim\.)?(\w+)(\.\w+)?(\(.*\))?", literal.astext())
        is_free = isinstance(literal.parent, nodes.paragraph)
        # On these pages such words as `solve` and `sweep` are commands.
        if found and found[1] in NAMES and is_free and app.env.docname not in ("cli", "reference/commands"):
            link = addnodes.pending_xref("", refdomain="py", reftype="obj", reftarget=f"latsim.{found[1]}")
            literal.replace_self(link)
            link += literal


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill_page)
    app.connect("autodoc-process-docstring", adapt_docstring, priority=100)  # before numpydoc
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
