"""Any Dataset as a short table of HTML. All text is escaped here, and no other module writes a tag."""

import math
import textwrap
from collections.abc import Iterable
from html import escape
from typing import Any

from xarray import Dataset

from latsim.files.layout import CONVENTIONS, KIND
from latsim.results.labels import PLANE_POWERS

_MOST_ROWS = 12
"""Of a longer table, so many are shown: half from its start, and half from its end."""
_LONGEST_FACT = 160
"""In characters. A geometry may list a million defects."""
_WARNING_STYLE = "border-left: 4px solid #d55e00; padding: 2px 8px; margin: 4px 0; max-width: 50em"
"""It sets no colour of text or ground, and so suits light and dark themes."""
_OF_FILES = (KIND, *CONVENTIONS, "latsim_version", "format_version", "inputs_checked_by", "options", "skipped")
_ERRORS = ("error", "error_estimate", "difference", "allowed", "uncertainty")
_PRECISE = ("reflectance", "transmittance", "absorptance", "transmission", "efficiency", "omega", "band", *PLANE_POWERS)
"""Numbers whose names end so have two digits, and twelve. Any other has six."""


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | complex):
        number = value if value.imag else value.real
        form = ".1e" if name.endswith(_ERRORS) else ".12g" if name.endswith(_PRECISE) else ".6g"
        return "-" if math.isnan(value.real) else format(number, form)
    if isinstance(value, list | tuple):
        return f"({', '.join(_text(name, item) for item in value)})"
    return "-" if value is None else str(value)


def _row(cells: Iterable[object], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"


def _facts(dataset: Dataset) -> str:
    """The attributes and the single values."""
    facts = dataset.attrs | {name: each.item() for name, each in dataset.data_vars.items() if not each.ndim}
    left = 'style="text-align: left"'
    rows = []
    for name, value in facts.items():
        if value is not None and name not in (*_OF_FILES, "warnings", "notes"):
            text = textwrap.shorten(_text(str(name), value)[: 2 * _LONGEST_FACT], _LONGEST_FACT, placeholder=" ...")
            rows.append(f"<tr><th {left}>{escape(str(name))}</th><td {left}>{escape(text)}</td></tr>")
    return f"<table><tbody>{''.join(rows)}</tbody></table>" if rows else ""


def _columns(dataset: Dataset) -> str:
    """The labels and the variables along the dimension of the first variable, but for those that have no values."""
    along = next(iter(dataset.data_vars.values())).dims if dataset.data_vars else ()
    every = {**dataset.coords, **dataset.data_vars}
    columns = {str(name): each.values for name, each in every.items() if each.dims == along and each.notnull().any()}
    if len(along) != 1 or not columns:
        return ""

    def body(rows: range) -> str:
        return "".join(_row(_text(name, values.item(row)) for name, values in columns.items()) for row in rows)

    rows = range(dataset.sizes[along[0]])
    if len(rows) <= _MOST_ROWS:
        cells = body(rows)
    else:
        gap = f'<tr><td colspan="{len(columns)}" style="text-align: center">{len(rows) - _MOST_ROWS:,} more</td></tr>'
        cells = body(rows[: _MOST_ROWS // 2]) + gap + body(rows[-_MOST_ROWS // 2 :])
    return f"<table><thead>{_row(columns, 'th')}</thead><tbody>{cells}</tbody></table>"


def html_of(title: str, dataset: Dataset) -> str:
    """The attribute `warnings` stands above the tables, and each line of `notes` below."""
    parts = [f"<div><b>{escape(title)}</b></div>"]
    if dataset.attrs.get("warnings"):
        parts.append(f'<div style="{_WARNING_STYLE}"><b>Warning:</b> {escape(dataset.attrs["warnings"])}</div>')
    parts += [_facts(dataset), _columns(dataset)]
    parts += [f"<div>{escape(line)}</div>" for line in dataset.attrs.get("notes", "").splitlines() if line]
    # MathJax would take the text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
