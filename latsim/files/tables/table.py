"""A user's table, whatever it came from: columns that may have names, and the place of each row."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from latsim._numerals import read_number
from latsim._types import Array, Floats
from latsim.errors import LatsimError, TooLargeError

MOST_ROWS = 1_000_000
MOST_COLUMNS = 12
"""A wider matrix is not a list of sites."""
MOST_BYTES = 250_000_000
"""Of a file, once unpacked: a million rows of seven numbers as NumPy writes them, with room to spare."""
_THIN_OUT = "Keep the sites around the defects, or every tenth site."
BARE_MATRIX = "If it is the displacement alone, give the cell of its first entry, as in origin=(-15, 0)."
_MISSING = frozenset({"", "na", "n/a", "#n/a", "#num!", "#div/0!", "<na>", "null", "none"})
_NOT_A_NUMBER = re.compile(r".*_.*|i|j|im|pi|\([^ij]*\)")
"""Names that could be read as numbers, and an accountant's (1.5), which is negative."""


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise TooLargeError(f"The table has {count:,} rows; the limit is {MOST_ROWS:,}. {_THIN_OUT}")


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(f"The file holds more than the limit of {MOST_BYTES / 1e6:.0f} MB. {_THIN_OUT}")


@contextmanager
def reading() -> Iterator[None]:
    """Around a library that reads a file. Each has errors of its own for a damaged one."""
    try:
        yield
    except (LatsimError, ImportError):
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise LatsimError(f"{error.strerror}. Give the path of a table that can be read.") from error
    except Exception as error:
        raise LatsimError(f"It is damaged or of an unknown kind ({error!s:.100}). Save it again, or as CSV.") from error


def number(cell: object) -> float | complex | None:
    """The value of a cell, NaN if it marks a missing one, or None if it is no number. A comma is a decimal mark."""
    word = str(cell).strip().lstrip("'").lower().replace(",", ".")
    if word.startswith("np."):  # NumPy's repr, as in np.float64(1.5)
        word = word.partition("(")[2].removesuffix(")")
    if word in _MISSING:
        return math.nan
    return None if _NOT_A_NUMBER.fullmatch(word) else read_number(word)


def counts_from(first: int, cells: Array | list[str]) -> bool:
    """Whether the cells are first, first + 1, and so on."""
    return all(number(cell) == count for count, cell in enumerate(cells[:1000], first))


@dataclass
class Table:
    """Columns of one length. Text is read only if its column is used, so a column of remarks does no harm."""

    columns: list[Array | list[str]]
    names: list[str] = field(default_factory=list)
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    """Turns the index of a row into words such as "line 7"."""
    titles: list[str] = field(default_factory=list)
    """They stand for the columns in messages."""
    notes: list[str] = field(default_factory=list)
    """What was assumed in reading it."""

    def __post_init__(self) -> None:
        if not self.columns or not len(self.columns[0]):
            raise LatsimError("The table has no rows. Give one for each site: x, y and the complex displacement.")
        check_rows(len(self.columns[0]))
        self.names = self.names or [""] * len(self.columns)
        self.titles = self.titles or [
            f"column {count} ({name!r:.30})" if name else f"column {count}" for count, name in enumerate(self.names, 1)
        ]

    def refuse(self, is_wrong: Array | np.bool_, fault: Callable[[int], str]) -> None:
        """Refuse the first row that is wrong. `fault` turns its index into the rest of the message."""
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise LatsimError(f"In {self.place(row)}, {fault(row)}")

    def numbers(self, column: int) -> Array:
        """A column as real numbers, or as complex ones if any is written so. An empty cell is NaN."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iufc":
            return cells.astype(complex if cells.dtype.kind == "c" else float)
        if isinstance(cells, list) and "_" not in "".join(cells):
            with suppress(ValueError):  # plain decimals are the rule, and NumPy reads them fastest
                return np.array(cells, float)
        values = list(map(number, cells))
        advice = "which is not a number. Write it like -1.5e-3 or 0.5+2i, or remove that row."
        is_text = np.array([value is None for value in values])
        self.refuse(is_text, lambda row: f"{self.titles[column]} has {str(cells[row])!r:.60}, {advice}")
        return np.array(values)

    def reals(self, column: int) -> Floats:
        values = self.numbers(column)
        self.refuse(
            np.isfinite(values) & (values.imag != 0),
            lambda row: f"{self.titles[column]} has {values[row]}, but must be real. Check the order of the columns.",
        )
        return np.asarray(values.real)

    def is_complex(self, column: int) -> bool:
        """Whether a column is written as complex numbers."""
        cells = self.columns[column]
        return any(isinstance(number(cell), complex) for cell in cells[:: max(1, len(cells) // 500)])

    def check_decimal_marks(self, used: list[int]) -> None:
        """Refuse commas and points together: one of them then groups thousands, and 1,234 has two meanings."""
        texts = ["\n".join(self.columns[column]) for column in used if isinstance(self.columns[column], list)]
        examples = []
        for mark in (r",(?<=\d,)\d", r"\.\d"):
            found = next(filter(None, (re.search(mark, text) for text in texts)), None)
            if found is None:
                return
            row = found.string.count("\n", 0, found.start())
            examples.append(f"{self.place(row)} has {found.string.splitlines()[row]!r:.40}")
        raise LatsimError(
            f"The decimal mark is not clear: {' and '.join(examples)}. Use one mark, and none between thousands."
        )
