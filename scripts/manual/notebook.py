"""A tutorial as a Jupyter notebook, with no outputs. The page is the source."""

import doctest
import json
import re
from typing import Any

from manual.pages import DOCS, Block, blocks

PAGE = DOCS / "tutorials/block-a-frequency.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")


def _source(block: Block) -> str:
    """A notebook draws its own pictures, and shows the last value of a cell as a table if it is not printed."""
    if block.language == "markdown":
        return re.sub(r"^(!\[.*|.*\.ipynb\).*)\n", "", block.text, flags=re.MULTILINE).strip()
    if block.language == "pycon":
        code = "".join(example.source for example in doctest.DocTestParser().get_examples(block.text))
        return re.sub(r"^print\((\w+)\)\n\Z", r"\1", code, flags=re.MULTILINE).strip()
    if block.language == "python":
        return block.text.strip()
    raise ValueError(f"{PAGE.name} has a block of {block.language}, which a notebook cannot run.")


def notebook_text() -> str:
    cells: list[dict[str, Any]] = []
    for block in blocks(PAGE):
        if source := _source(block):
            cell = {"id": f"cell-{len(cells)}", "metadata": {}, "source": source.splitlines(keepends=True)}
            if block.language == "markdown":
                cells.append({"cell_type": "markdown", **cell})
            else:
                cells.append({"cell_type": "code", "execution_count": None, "outputs": [], **cell})
    metadata = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n"
