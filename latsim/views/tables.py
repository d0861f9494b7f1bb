"""A summary of a result, and its HTML. All text is escaped here, and no other module writes a tag."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, NamedTuple

_MOST_ROWS = 12
"""Of a longer table, so many are shown: half from its start, and half from its end."""
_LONGEST_FACT = 160
"""In characters. A geometry may list a million defects."""
_WARNING_STYLE = "border-left: 4px solid #d55e00; padding: 2px 8px; margin: 4px 0; max-width: 50em"
"""It sets no colour of text or ground, and so suits light and dark themes."""


def _cell(value: Any, form: str) -> str:
    if value is None or (isinstance(value, float | complex) and math.isnan(value.real)):
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value.real if isinstance(value, complex) and not value.imag else value, form)


def _row(cells: Iterable[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


class Table(NamedTuple):
    """Headings, the format of each column, and rows of values."""

    headings: Sequence[str]
    formats: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of(cls, records: Iterable[object], **formats: str) -> "Table":
        """A column for each named attribute, but for those that are None in every record."""
        records = list(records)
        names = [name for name in formats if any(getattr(record, name) is not None for record in records)]
        rows = [[getattr(record, name) for name in names] for record in records]
        return cls(names, [formats[name] for name in names], rows)

    def _html_of(self, rows: Sequence[Sequence[Any]]) -> str:
        return "".join(_row(map(_cell, row, self.formats)) for row in rows)

    def html(self) -> str:
        if not self.rows:
            return ""
        if len(self.rows) <= _MOST_ROWS:
            body = self._html_of(self.rows)
        else:
            left_out = f"{len(self.rows) - _MOST_ROWS:,} more"
            gap = f'<tr><td colspan="{len(self.headings)}" style="text-align: center">{left_out}</td></tr>'
            body = self._html_of(self.rows[: _MOST_ROWS // 2]) + gap + self._html_of(self.rows[-_MOST_ROWS // 2 :])
        return f"<table><thead>{_row(self.headings, 'th')}</thead><tbody>{body}</tbody></table>"


def _fact(name: str, value: object) -> str:
    text = textwrap.shorten(str(value)[: 2 * _LONGEST_FACT], _LONGEST_FACT, placeholder=" ...")
    return f'<tr><th style="text-align: left">{escape(name)}</th><td style="text-align: left">{escape(text)}</td></tr>'


@dataclass(frozen=True)
class Summary:
    """What a notebook shows of a result: a title, any warnings, some facts by name, a table, and notes."""

    title: str
    facts: Mapping[str, object] = field(default_factory=dict)
    """Those that are None are left out."""
    table: Table | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    def html(self) -> str:
        parts = [f"<div><b>{escape(self.title)}</b></div>"]
        parts += [f'<div style="{_WARNING_STYLE}"><b>Warning:</b> {escape(text)}</div>' for text in self.warnings]
        if facts := [_fact(name, value) for name, value in self.facts.items() if value is not None]:
            parts.append(f"<table><tbody>{''.join(facts)}</tbody></table>")
        if self.table is not None:
            parts.append(self.table.html())
        parts += [f"<div>{escape(text)}</div>" for text in self.notes]
        # MathJax would take the text between two dollar signs for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
