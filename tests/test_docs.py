"""The examples in the docs run, and their links lead somewhere."""

import doctest
import re
from pathlib import Path

import pytest
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page, cli):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, title, block in re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if title:
            Path(title).write_text(block)
        elif language == "python":
            exec(block, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False).failed == 0
            names = example.globs
        elif language == "sh":
            for line in re.findall(r"(?:^|/)latsim (.*)", block.replace("\\\n", ""), re.MULTILINE):
                assert cli(line)[0] == 0, line
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
