"""Real and complex numbers, as programming languages and spreadsheets spell them."""

import math
import re

import numpy as np

from latsim._types import Array, Floats

_SIZE = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:(?:[edf]|\*\^)[+-]?\d+)?|nan|inf)"
_UNIT = r"(?:im|%?i|j)"
_PAIR = re.compile(
    rf"(?:complex ?)?[(\[{{<] *(?:re: )?([+-]?{_SIZE}) *[,;] *(?:im: )?([+-]?{_SIZE}) *[)\]}}>]", re.IGNORECASE
)
"""As in Fortran and C++, and with other brackets in Mathematica, gnuplot, C# and Rust."""
_SPACED_PART = re.compile(
    rf"(?<=[\d.nf]) +[+-] +(?:(?:[\d.,edf*^+-]+|nan|inf) ?\*? ?{_UNIT}\b|{_UNIT}(?: ?\* ?|\b|(?=\d)))", re.IGNORECASE
)
_TO_PYTHON = [
    (re.compile(pattern), python)
    for pattern, python in {
        r"^(?:np\.)?(?:complex|float|int)\d*\((.*)\)$": r"\1",  # NumPy's repr
        rf"^\(\s*(.*{_UNIT})\s*\)$": r"\1",  # an accountant's (1.5) is negative, so it is left alone
        r"\s*([+*-])\s*": r"\1",
        ",": ".",
        r"(?<=[\d.])(?:[df]|\*\^)(?=[+-]?\d)": "e",  # Fortran, Julia's Float32 and Mathematica
        rf"(?:(?<=[\d.][+-]){_UNIT}\*?|^([+-]?){_UNIT}\*)([+-]?{_SIZE})$": r"\1\2j",  # the unit first
        rf"(?<=.)[ *]?{_UNIT}$": "j",
        r"\+-": "-",
    }.items()
]
_MISSING = frozenset({"", "na", "n/a", "#n/a", "#num!", "#div/0!", "<na>", "null", "none"})
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-"))

FULL_DIGITS = 12
"""Numbers with at least so many significant digits are taken to be written in full."""


def joined(text: str) -> str:
    """The text with each complex number as one word: both "(1,2)" and "1 + 2i" would be split between two columns."""
    text = _PAIR.sub(r"\1+\2j", text)
    return _SPACED_PART.sub(lambda part: part[0].replace(" ", ""), text) if " + " in text or " - " in text else text


def _as_python_reads(word: str) -> float | complex | None:
    try:
        return complex(word[:-1] + "j") if word.endswith(("i", "j")) else float(word)
    except ValueError:
        return None


def number(cell: str) -> float | complex | None:
    """The value of a cell, NaN if it marks a missing one, or None if it is no number. A comma is a decimal mark."""
    word = cell.strip().lstrip("'").lower().translate(_MINUS_SIGNS)
    if word in _MISSING:
        return math.nan
    if "_" in word or word in ("i", "j", "im"):  # Python would read some of these, but they are names
        return None
    if (value := _as_python_reads(word)) is not None:
        return value
    for pattern, python in _TO_PYTHON:
        word = pattern.sub(python, word)
    return _as_python_reads(word)


def is_number(cell: str) -> bool:
    return bool(cell.strip()) and number(cell) is not None


def counts_from(first: int, cells: Array | list[str]) -> bool:
    """Whether the cells are first, first + 1, and so on."""
    return all(number(str(cell)) == count for count, cell in enumerate(cells[:1000], first))


def significant_digits(values: Floats) -> int:
    """The fewest significant digits that hold all these numbers, up to `FULL_DIGITS`."""
    some = values[:: max(1, len(values) // 200)]
    for digits in range(1, FULL_DIGITS):
        if np.array_equal([float(f"{value:.{digits}g}") for value in some], some):
            return digits
    return FULL_DIGITS
