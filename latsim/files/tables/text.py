"""Tables in text: the encoding, the separator, the header, and the rows of numbers."""

import csv
import itertools
import re
import statistics
from contextlib import suppress

import numpy as np

from latsim._files import decode
from latsim._numerals import SIZE, UNIT
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.files.tables.columns import are_automatic, name_sites
from latsim.files.tables.table import Table, check_rows, counts_from, number

_SEPARATORS = ("\t", ";", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//", "!", "```")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|DIV/0!|[A-Z]+[!?])(?![\w ])")
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x19]")
_UNSEEN = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_MOST_TITLE_LINES = 1000
_COMMAS = "Numbers with decimal commas need semicolons or tabs between them."
_PART = rf"[ \t]*([+-]?{SIZE})[ \t]*"
_PAIR = re.compile(rf"(?:complex ?)?[(\[{{<](?: re:)?{_PART}[,;](?: im:)?{_PART}[)\]}}>]", re.IGNORECASE)
"""As in Fortran and C++, and with other brackets in Mathematica, gnuplot, C# and Rust."""
_SPACED_PART = re.compile(
    rf"(?<=[\d.nf]) +[+-] +(?:(?:[\d.,edf*^+-]+|nan|inf) ?\*? ?{UNIT}\b|{UNIT}(?: ?\* ?|\b|(?=\d)))", re.IGNORECASE
)


def joined(text: str) -> str:
    """The text with each complex number as one word: both "(1,2)" and "1 + 2i" would be split between two columns."""
    text = _PAIR.sub(r"\1+\2j", text)
    return _SPACED_PART.sub(lambda part: part[0].replace(" ", ""), text) if " + " in text or " - " in text else text


def is_number(cell: str) -> bool:
    return bool(cell) and number(cell) is not None


def decoded(content: bytes) -> str:
    """Numbers are the same in every code page, so it does no harm to take one for another."""
    text = decode(content)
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


def _holds_data(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers >= 2 and numbers > sum(map(bool, cells)) / 2


class Lines:
    """The lines of a text, split into cells.

    The header is the last line above the numbers that names x and y. If none does, it is the line right above them,
    provided that has a name for each column. Whatever else lies above the numbers is a title.
    """

    def __init__(self, text: str, unit: str = "line") -> None:
        check_rows(text.count("\n") - _MOST_TITLE_LINES)
        lines = {count: line for count, line in enumerate(joined(text).split("\n"), 1) if line.strip()}
        separator = _separator(list(lines.values()))
        self.unit = unit
        self.rows = {count: _split(line, separator) for count, line in lines.items() if not _is_comment(line)}
        """The cells of each line, by its number."""
        self.headers: dict[int, list[str]] = {}
        """The lines that name x and y, comments among them."""
        for count, line in lines.items():
            if (count <= _MOST_TITLE_LINES or count not in self.rows) and "x" in line.lower():
                # NumPy writes its header as a comment, and as it was typed: perhaps with another separator.
                splits = (_split(line.lstrip("#%/! "), mark) for mark in (separator, *_SEPARATORS))
                if names := next(filter(name_sites, splits), None):
                    self.headers[count] = names

    def _quoted(self, line: int) -> str:
        return f"{self.unit} {line} has {len(self.rows[line])}: {' '.join(self.rows[line])!r:.80}"

    def _header(self, lines: list[int]) -> tuple[int, list[str]]:
        """The last of the lines above the data, and the names of the columns if there are any."""
        rows = self.rows
        first = next((line for line in lines if _holds_data(rows[line])), 0)
        line = max((line for line in self.headers if line < first), default=min(self.headers, default=0))
        if line and (line < first or line in rows):  # and not a remark below the data
            return line, self.headers[line]
        if not first:
            last = f": its last is {' '.join(rows[lines[-1]])!r:.80}" if lines else ""
            raise LatsimError(
                f"It has no rows of numbers{last}. Give a row for each site, with x, y and the complex displacement "
                "parted by commas, semicolons, tabs or spaces."
            )
        if counts_from(0, list(filter(None, rows[first]))):  # pandas numbers the columns that have no names
            return first, rows[first]
        before = max((line for line in lines if line < first), default=0)
        above = rows.get(before, [])
        if len(above) == len(rows[first]):
            if is_number(above[0]):  # a row of data with a fault, which must not pass for a title
                return before - 1, []
            if sum(map(bool, above)) >= sum(map(bool, rows[first])) - 1 and not any(map(is_number, above)):
                return before, above
        return first - 1, []

    def _columns(self, lines: list[int]) -> list[list[str]]:
        """Of some lines. One may be longer or shorter than the rest only by empty cells."""
        rows = [self.rows[line] for line in lines]
        width = statistics.mode(map(len, rows)) if rows else 0
        for line, cells in zip(lines, rows, strict=True):
            if len(cells) != width and (any(cells[width:]) or any(rows[0][len(cells) :]) or line == lines[0]):
                raise LatsimError(
                    f"The table has {width} columns, but {self._quoted(line)}. Mend or remove it. {_COMMAS}"
                )
        return [list(cells) for cells in itertools.zip_longest(*rows, fillvalue="")][:width]

    def table(self) -> Table:
        """With a row for each site."""
        filled_lines = [line for line, cells in self.rows.items() if any(cells)]
        header, names = self._header(filled_lines)
        for line, later in self.headers.items():
            if line > header and later != names and sorted(later) == sorted(names):
                raise LatsimError(f"The header in {self.unit} {line} has the columns in another order. Give one table.")
        lines = [line for line in filled_lines if line > header and self.rows[line] != names]
        if lines and not any(map(is_number, self.rows[lines[0]])):  # units, or a rule, under the header
            lines = lines[1:]
        if not lines:
            raise LatsimError(f"It has no rows below the header in {self.unit} {header}. Give one for each site.")

        columns = self._columns(lines)
        filled = [column for column, cells in enumerate(columns) if any(cells)]
        if len(names) == len(columns) - 1 == filled[-1] and any(counts_from(first, columns[0]) for first in (0, 1)):
            names = ["", *names]  # an index with no heading
        if names and (len(names) <= filled[-1] or any(names[len(columns) :])):
            raise LatsimError(
                f"The header in {self.unit} {header} has {len(names)} names, but {self._quoted(lines[0])}. Give "
                f"each column one name, without spaces if spaces part them. {_COMMAS}"
            )
        names = [names[column] for column in filled if names]
        table = Table([columns[column] for column in filled], names, lambda row: f"{self.unit} {lines[row]}")
        if not names and filled_lines[0] < lines[0]:
            table.notes.append(f"Everything above {self.unit} {lines[0]} was taken for a title.")
        return table

    def matrix(self) -> Array:
        """Every cell is an entry, but for the numbers of the rows and columns that pandas and R write."""
        top = next(iter(self.rows.values()), [])
        has_header = counts_from(0, list(filter(None, top))) or (are_automatic(top) and not _holds_data(top))
        has_header = has_header and any(top)
        lines = list(self.rows)[1 if has_header else 0 :]
        table = Table(list(self._columns(lines)), place=lambda row: f"{self.unit} {lines[row]}")
        columns = list(range(1 if has_header and not top[0] else 0, len(table.columns)))
        if not any(table.columns[-1]):  # each line ends in the separator
            columns = columns[:-1]
        table.check_decimal_marks(columns)
        return np.array([table.numbers(column) for column in columns]).T
