"""What lets a notebook show a result as a table. The tables themselves are in `latsim.views`."""

from typing import TypeVar

Record = TypeVar("Record")


class Shown:
    """A result, or one record of a result."""

    def _repr_html_(self) -> str | None:
        from latsim.views.notebook import as_html

        return as_html(self)


class Records(Shown, tuple[Record, ...]):
    """A tuple of records of one type, such as orders or modes, which a notebook shows with a row for each."""
