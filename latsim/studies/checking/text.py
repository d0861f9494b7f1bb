"""Tables in text and in the cells of a sheet: the encoding, the separator, the header, and the rows of numbers."""

import csv
import json
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError
from latsim.studies.checking.names import are_automatic, name_sites
from latsim.studies.checking.numerals import is_number, joined
from latsim.studies.checking.table import Column, Table, check_rows

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//", "!", "```")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|DIV/0!|[A-Z]+[!?])(?![\w ])")
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x19]")
_UNSEEN = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_MOST_TITLE_LINES = 1000

Rows = dict[int, list[str]]
"""The cells of each line, by its number."""


@dataclass
class Cells:
    """The lines of a text or the rows of a sheet, as `unit` says, less comments; and any that may be the header."""

    rows: Rows
    headers: Rows
    unit: str

    def table(self) -> Table:
        return _table(self.rows, self.headers, self.unit)

    def matrix(self) -> Array:
        """Every cell is an entry, but for the numbers of the rows and columns that pandas and R write."""
        lines, rows = list(self.rows), list(self.rows.values())
        if len(rows) > 1 and (_counts_columns(rows[0]) or (are_automatic(rows[0]) and not _holds_data(rows[0]))):
            has_index = not rows[0][0]
            lines, rows = lines[1:], [cells[has_index:] for cells in rows[1:]]
        for line, cells in zip(lines, rows, strict=True):
            if len(cells) != len(rows[-1]):
                raise LatsimError(
                    f"The last {self.unit} has {len(rows[-1])} entries, but {self.unit} {line} has {len(cells)}: "
                    f"{' '.join(cells)!r:.80}. With an origin, give the matrix alone."
                )
        table = Table([list(cells) for cells in zip(*rows, strict=True)], None, lambda row: f"{self.unit} {lines[row]}")
        columns = list(range(len(table.columns) - (not any(table.columns[-1]))))  # a separator may end each line
        table.check_decimal_marks(columns)
        return np.array([table.numbers(column) for column in columns]).T


def _counts_columns(cells: list[str]) -> bool:
    """pandas numbers the columns that have no names."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and filled == [str(count) for count in range(len(filled))]


def decoded(content: bytes) -> str:
    """Numbers are the same in every code page, so bytes that are not Unicode are read as Latin-1."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    if _CONTROL_CHARACTERS.search(text):
        raise LatsimError(
            "It is not text, nor a .mat, .npy, .npz, .nc or spreadsheet file that is whole. Save the table as CSV."
        )
    return text.translate(_UNSEEN).replace("\r\n", "\n").replace("\r", "\n")


def _split(line: str, separator: str) -> list[str]:
    cells = line.split(None if separator == " " else separator)
    if '"' in line:
        with suppress(csv.Error):  # a cell of over 128 kB
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    start = line.lstrip(' \t"')
    return start.startswith(_COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(start)


def _separator(lines: list[str]) -> str:
    """The one that makes the most numbers of some lines."""
    some = [line for line in lines[:: max(1, len(lines) // 50)] + lines[-3:] if not _is_comment(line)]
    return max(_SEPARATORS, key=lambda mark: sum(is_number(cell) for line in some for cell in _split(line, mark)))


def text_cells(text: str) -> Cells:
    check_rows(text.count("\n") - _MOST_TITLE_LINES)
    lines = {count: line for count, line in enumerate(joined(text).split("\n"), 1) if line.strip()}
    separator = _separator(list(lines.values()))
    rows, headers = {}, {}
    for count, line in lines.items():
        if not _is_comment(line):
            rows[count] = _split(line, separator)
        if (count <= _MOST_TITLE_LINES or count not in rows) and "x" in line.lower():
            # NumPy writes its header as a comment, and as it was typed: perhaps with another separator.
            splits = (_split(line.lstrip("#%/! "), mark) for mark in (separator, *_SEPARATORS))
            if names := next(filter(name_sites, splits), None):
                headers[count] = names
    return Cells(rows, headers, "line")


def sheet_cells(cells: list[list[str]]) -> Cells:
    rows = dict(enumerate(cells, 1))
    headers = {count: row for count, row in enumerate(cells[:_MOST_TITLE_LINES], 1) if name_sites(row)}
    return Cells({count: row for count, row in rows.items() if not _is_comment("\t".join(row))}, headers, "row")


def _holds_data(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers >= 2 and numbers > sum(map(bool, cells)) / 2


def _header(rows: Rows, headers: Rows) -> tuple[int, list[str] | None]:
    """The last line above the data, and the names of the columns if there are any."""
    first = next((count for count, cells in rows.items() if _holds_data(cells)), None)
    if headers:
        above = [count for count in headers if first is not None and count < first]
        line = max(above) if above else min(headers)
        if above or line in rows:  # and not a remark below the data
            return line, headers[line]
    if first is None:
        last = f": its last is {' '.join(rows[max(rows)])!r:.80}" if rows else ""
        raise LatsimError(
            f"It has no rows of numbers{last}. Give a row for each site, with x, y and the complex displacement parted "
            "by commas, semicolons, tabs or spaces."
        )
    if _counts_columns(rows[first]):
        return first, rows[first]
    before = max((count for count in rows if count < first), default=0)
    if before and len(rows[before]) == len(rows[first]):
        if any(map(is_number, rows[before][:1])):  # a row of data with a fault, which must not pass for a title
            return before - 1, None
        if sum(map(bool, rows[before])) >= sum(map(bool, rows[first])) - 1 and not any(map(is_number, rows[before])):
            return before, rows[before]
    return first - 1, None


def _table(rows: Rows, headers: Rows, unit: str) -> Table:
    rows = {count: cells for count, cells in rows.items() if any(cells)}
    header_line, names = _header(rows, headers)
    for line, later in headers.items():
        if names and line > header_line and later != names and sorted(later) == sorted(names):
            raise LatsimError(f"The header in {unit} {line} has the columns in another order. Give one table.")
    lines = [count for count, cells in rows.items() if count > header_line and cells != names]
    if lines and not any(map(is_number, rows[lines[0]])):  # units, or a rule, under the header
        lines = lines[1:]
    if not lines:
        raise LatsimError(f"It has no rows below the header in {unit} {header_line}. Give one for each site.")

    width = Counter(len(rows[count]) for count in lines).most_common(1)[0][0]
    for count in lines:
        cells = rows[count]
        if len(cells) != width and (any(cells[width:]) or any(rows[lines[0]][len(cells) :]) or count == lines[0]):
            raise LatsimError(
                f"The table has {width} columns, but {unit} {count} has {len(cells)}: {' '.join(cells)!r:.80}. Mend or "
                "remove it. Numbers with decimal commas need semicolons or tabs between them."
            )
        cells += [""] * (width - len(cells))
    columns: list[Column] = [[rows[count][column] for count in lines] for column in range(width)]
    filled = [column for column in range(width) if any(columns[column])]
    table = Table(columns, None, lambda row: f"{unit} {lines[row]}")
    if names is None and (titles := [count for count in rows if count < lines[0]]):
        table.notes.append(f"Everything up to {unit} {titles[-1]} was taken for a title.")

    if names is not None:
        if len(names) == width - 1 and filled[-1] == width - 1 and table.counts_rows(0):
            names = ["", *names]  # an index with no heading
        if len(names) <= filled[-1] or any(names[width:]):
            raise LatsimError(
                f"The header in {unit} {header_line} has {len(names)} names, but {unit} {lines[0]} has {width} "
                f"columns: {' '.join(rows[lines[0]])!r:.80}. Give each column one name, without spaces if spaces part "
                "them. Numbers with decimal commas need semicolons or tabs between them."
            )
        table.names = [names[column] for column in filled]
    table.columns = [columns[column] for column in filled]
    return table
