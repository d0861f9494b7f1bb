"""The pages of the manual, and the examples in them.

An example is a fenced block. `python` is run, `pycon` is run and must print what it shows, and of `sh` each line that
calls latsim is run. A block with `title=NAME` is a file that later ones read. Others, such as `bash`, are not run.
"""

import doctest
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

_FENCE = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```\n", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    """It is "markdown" for the prose between two fences."""
    text: str
    file_name: str | None = None


def blocks(page: Path) -> Iterator[Block]:
    text, done = page.read_text(encoding="utf-8"), 0
    for fence in _FENCE.finditer(text):
        yield Block("markdown", text[done : fence.start()])
        yield Block(fence[1], fence[3], fence[2])
        done = fence.end()
    yield Block("markdown", text[done:])


def pictures(page: Path) -> list[Path]:
    """Those that a page shows."""
    targets = re.findall(r"!\[[^\]]*\]\(([^)]+)\)", page.read_text(encoding="utf-8"))
    return [(page.parent / target).resolve() for target in targets]


def run_examples(page: Path, command: Callable[[str], int]) -> list[str]:
    """Run them in the current folder, and return those that went wrong.

    `command` takes what follows `latsim` on a command line, and returns the exit status.
    """
    names: dict[str, Any] = {}
    failures: list[str] = []
    for block in blocks(page):
        if block.file_name:
            Path(block.file_name).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(block.text, names)
        elif block.language == "pycon":
            examples = doctest.DocTestParser().get_doctest(block.text, names, page.name, None, 0)
            runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
            runner.run(examples, out=failures.append, clear_globs=False)
            names = examples.globs
        elif block.language == "sh":
            lines = re.findall(r"(?:^|/)latsim (.*)", block.text.replace("\\\n", ""), re.MULTILINE)
            failures += [f"latsim {line}" for line in lines if command(line) != 0]
    return failures
