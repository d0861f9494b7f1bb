"""A user's table, whatever it came from: columns that may have names, and the place of each row."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from latsim._types import Array
from latsim.errors import LatsimError, TooLargeError
from latsim.files.tables.numerals import counts_from, number

MOST_ROWS = 1_000_000
MOST_COLUMNS = 12
"""A wider matrix is not a list of sites."""
MOST_BYTES = 250_000_000
"""Of a file, once unpacked: a million rows of seven numbers as NumPy writes them, with room to spare."""
THIN_OUT = "Keep the sites around the defects, or every tenth site."
BARE_MATRIX = "If it is the displacement alone, give the cell of its first entry, as in origin=(-15, 0)."

Column = Array | list[str]
"""Numbers, or the text of cells. Text is read only if the column is used, so a column of remarks does no harm."""

_DECIMAL_MARKS = re.compile(r"\d,\d"), re.compile(r"\.\d")


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise TooLargeError(f"The table has {count:,} rows; the limit is {MOST_ROWS:,}. {THIN_OUT}")


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(f"The file holds more than the limit of {MOST_BYTES / 1e6:.0f} MB. {THIN_OUT}")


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


def counted_from_one(row: int) -> str:
    return f"row {row + 1}"


@dataclass
class Table:
    """Columns of one length.

    `place` turns the index of a row into words such as "line 7". `notes` say what was assumed in reading it.
    `titles` stand for the columns in messages, if these are variables.
    """

    columns: list[Column]
    names: list[str] | None
    place: Callable[[int], str] = counted_from_one
    notes: list[str] = field(default_factory=list)
    titles: list[str] | None = None

    def __post_init__(self) -> None:
        if not self.columns or not len(self.columns[0]):
            raise LatsimError("The table has no rows. Give one for each site: x, y and the complex displacement.")
        check_rows(len(self.columns[0]))

    def title(self, column: int) -> str:
        if self.titles:
            return f"{self.titles[column]:.60}"
        name = self.names[column] if self.names else ""
        return f"column {column + 1}" + (f" ({name!r:.30})" if name else "")

    def numbers(self, column: int) -> Array:
        """A column as real numbers, or as complex ones if any is written so. An empty cell is NaN."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iufc":
            return cells.astype(complex if cells.dtype.kind == "c" else float)
        if isinstance(cells, list) and "_" not in "".join(cells):
            with suppress(ValueError):  # plain decimals are the rule, and NumPy reads them fastest
                return np.array(cells, float)
        values = [number(str(cell)) for cell in cells]
        if None in values:
            row = values.index(None)
            raise LatsimError(
                f"In {self.place(row)}, {self.title(column)} has {str(cells[row])!r:.60}, which is not a number. "
                "Write it like -1.5e-3 or 0.5+2i, or remove that row."
            )
        return np.array(values)

    def is_complex(self, column: int) -> bool:
        """Whether a column is written as complex numbers."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "iufc":
            return cells.dtype.kind == "c"
        return any(isinstance(number(str(cell)), complex) for cell in cells[:: max(1, len(cells) // 500)])

    def counts_rows(self, column: int) -> bool:
        """Whether a column is 0, 1, 2, ... or 1, 2, 3, ..., as the index that pandas writes."""
        return any(counts_from(first, self.columns[column]) for first in (0, 1))

    def check_decimal_marks(self, used: list[int]) -> None:
        """Refuse commas and points together: one of them then groups thousands, and 1,234 has two meanings."""
        texts = [cells for cells in (self.columns[column] for column in used) if isinstance(cells, list)]
        if not any("," in "".join(cells) for cells in texts):
            return
        examples = []
        for mark in _DECIMAL_MARKS:
            found = ((row, cell) for cells in texts for row, cell in enumerate(cells) if mark.search(cell))
            if (example := next(found, None)) is None:
                return
            examples.append(f"{self.place(example[0])} has {example[1]!r:.40}")
        raise LatsimError(
            f"The decimal mark is not clear: {' and '.join(examples)}. Use one mark, and none between thousands."
        )
