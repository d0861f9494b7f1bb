"""The reference of the command line, from the same definitions as `latsim COMMAND --help`."""

import re
import textwrap
from typing import Any

import typer
from sphinx.application import Sphinx

from latsim.cli import app as program

PAGE = "reference/commands"


def _plain(text: str) -> str:
    """Help is not Markdown."""
    return re.sub(r"([\\`*_|$<\[\]])", r"\\\1", " ".join(text.split()))


def _section(name: str, command: Any) -> list[str]:
    summary, _, examples = command.help.partition("\b")
    lines = [f"## latsim {name}", ""]
    for paragraph in summary.strip().split("\n\n"):
        lines += [_plain(paragraph), ""]
    if examples:
        lines += ["```bash", textwrap.dedent(re.sub(r"\s*Examples?:\n", "", examples)).strip(), "```", ""]
    lines += ["| Option | Meaning |", "| --- | --- |"]
    context = typer.Context(command)
    for option in command.params:
        if record := option.get_help_record(context):
            spelling, meaning = record
            spelling = spelling.replace("|", r"\|")
            lines.append(f"| `{spelling}` | {_plain(meaning)} |")
    return [*lines, ""]


def fill_page(app: Sphinx, page: str, source: list[str]) -> None:
    if page == PAGE:
        app.env.note_reread()
        group: Any = typer.main.get_command(program)
        source[0] += "\n" + "\n".join(line for each in group.commands.items() for line in _section(*each))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", fill_page)
    return {"parallel_read_safe": True}
