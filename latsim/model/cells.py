"""Sets of cells: a box, runs along rows, and a window whose cells are numbered."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Complexes, Ints
from latsim.model.period import Period


class Box(NamedTuple):
    """The cells with left <= x <= right and bottom <= y <= top."""

    left: int
    right: int
    bottom: int
    top: int

    @classmethod
    def around(cls, x: Ints, y: Ints) -> "Box":
        """The smallest that holds some cells; with none, the origin."""
        return cls(int(x.min()), int(x.max()), int(y.min()), int(y.max())) if x.size else cls(0, 0, 0, 0)

    @property
    def width(self) -> int:
        return self.right - self.left + 1

    @property
    def height(self) -> int:
        return self.top - self.bottom + 1

    @property
    def columns(self) -> tuple[int, int]:
        """The first and the last."""
        return self.left, self.right

    @property
    def rows(self) -> tuple[int, int]:
        return self.bottom, self.top

    def widened(self, columns: int, rows: int) -> "Box":
        return Box(self.left - columns, self.right + columns, self.bottom - rows, self.top + rows)

    def joined(self, other: "Box") -> "Box":
        left = min(self.left, other.left)
        bottom = min(self.bottom, other.bottom)
        return Box(left, max(self.right, other.right), bottom, max(self.top, other.top))

    def holds(self, x: Ints, y: Ints) -> Bools:
        return np.asarray((x >= self.left) & (x <= self.right) & (y >= self.bottom) & (y <= self.top))

    def cells(self) -> tuple[Ints, Ints]:
        """x and y of each, row by row."""
        y, x = np.indices((self.height, self.width)).reshape(2, -1)
        return x + self.left, y + self.bottom

    def place(self, x: Ints, y: Ints) -> Ints:
        """The place of cells among `cells`."""
        return (y - self.bottom) * self.width + (x - self.left)


def _row_by_row(x: Array, y: Ints) -> Complexes:
    """Keys that sort cells by y and then by x, as complex numbers sort by their real parts first."""
    keys = np.empty(np.shape(x), complex)
    keys.real = y
    keys.imag = x
    return keys


class Runs(NamedTuple):
    """Stretches of rows that do not overlap, in order of row and then of x. Each is first <= x < stop."""

    row: Ints
    first: Array
    stop: Array

    def find(self, x: Ints, y: Ints) -> Ints:
        """The run that each cell lies in, or -1."""
        if not len(self.row):
            return np.full(np.shape(x), -1)
        run = np.searchsorted(_row_by_row(self.first, self.row), _row_by_row(x, y), side="right") - 1
        return np.where((self.row[run] == y) & (x < self.stop[run]), run, -1)


def fold(period: Period | None, x: Ints, y: Ints) -> tuple[Ints, Ints, Ints]:
    """`Period.fold`. Where nothing repeats, each cell is its own image."""
    return (x, y, np.zeros(np.shape(x), np.int64)) if period is None else period.fold(x, y)


class Window:
    """Some cells, numbered as they are given. With a period, each stands for all its images too."""

    def __init__(self, x: Ints, y: Ints, period: Period | None = None) -> None:
        self.x, self.y = x, y
        self.period = period

    @cached_property
    def _catalogue(self) -> tuple[Runs, Ints, Ints, Ints]:
        """The runs of the cells' first images; where each run starts among them; and their numbers and turns."""
        x, y, turns = fold(self.period, self.x, self.y)
        numbers = np.argsort(_row_by_row(x, y), kind="stable")
        x, y = x[numbers], y[numbers]
        goes_on = (np.diff(x) == 1) & (np.diff(y) == 0)
        starts = np.flatnonzero(np.append(True, ~goes_on)[: len(x)])
        runs = Runs(y[starts], x[starts], x[starts] + np.diff(starts, append=len(x)))
        return runs, starts, numbers, turns[numbers]

    def locate(self, x: Ints, y: Ints) -> tuple[Ints, Ints]:
        """The number of each cell, or -1 if it is outside; and how many periods it lies beyond that of the window."""
        x, y, turns = fold(self.period, x, y)
        if not (len(x) and len(self.x)):
            return np.full(len(x), -1), turns
        runs, starts, numbers, own_turns = self._catalogue
        run = runs.find(x, y)
        is_inside = run >= 0
        place = (x + (starts - runs.first)[run]) * is_inside
        return np.where(is_inside, numbers[place], -1), turns - own_turns[place]
