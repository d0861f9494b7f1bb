"""Links that leave docs/ work in the repository as they are, and in the site through this.

One to a Python file leads to a page of its source, at the line that defines the name in the link's text.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexers.python import PythonLexer
from sphinx import addnodes
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[2]


def _page(file: Path) -> str:
    return f"source/{file.relative_to(ROOT).with_suffix('').as_posix()}"


def _line_of(name: str, file: Path) -> int:
    """Of `function`, `Class` or `Class.method`."""
    text, position = file.read_text(encoding="utf-8"), 0
    for part in name.split("."):
        found = re.compile(rf"^ *(def |class )?{re.escape(part)}(?(1)\b|(: .*)? = )", re.MULTILINE).search(
            text, position
        )
        position = found.start() if found else position
    return text.count("\n", 0, position) + 1


def readme_as_front_page(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = source[0].replace("../README.md#", "index.md#")


def relink(app: Sphinx, tree: nodes.document) -> None:
    page = app.env.docname
    for link in list(tree.findall(addnodes.download_reference)):
        file = Path(app.env.relfn2path(link["reftarget"], page)[1]).resolve()
        if file.suffix == ".py":
            app.env.note_dependency(file)
            address = f"{app.builder.get_relative_uri(page, _page(file))}#line-{_line_of(link.astext(), file)}"
            title = file.relative_to(ROOT).as_posix()
            link.replace_self(nodes.reference("", "", *link.children, refuri=address, reftitle=title, internal=True))


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    """One for each Python file that a page depends on."""
    files = {(app.srcdir / file).resolve() for each in app.env.dependencies.values() for file in each}
    formatter = HtmlFormatter(linespans="line", cssclass="highlight source-file")
    for file in sorted(file for file in files if file.suffix == ".py" and file.is_relative_to(ROOT)):
        title = file.relative_to(ROOT).as_posix()
        code = highlight(file.read_text(encoding="utf-8"), PythonLexer(), formatter)
        yield _page(file), {"title": title, "body": f"<h1>{title}</h1>{code}"}, "page.html"


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", readme_as_front_page)
    app.connect("doctree-read", relink, priority=100)  # before Sphinx takes the file for a download
    app.connect("html-collect-pages", source_pages)
    return {"parallel_read_safe": True}
