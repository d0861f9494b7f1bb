"""Real and complex numbers, as MATLAB, Octave, NumPy, Fortran and spreadsheets spell them."""

import math
import re

import numpy as np

from latsim._types import Floats

_UNSIGNED = r"(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?|(?i:nan|inf))"
_PAIR = re.compile(rf"\(\s*([+-]?{_UNSIGNED})\s*,\s*([+-]?{_UNSIGNED})\s*\)")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) +([+-]) +(?=[\d.,eE+-]+\*?[ijIJ])")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])d(?=[+-]?\d)")
_BLANKS_BY_A_SIGN = re.compile(r"\s*([+-])\s*")
_MISSING = frozenset({"", "na", "n/a", "#n/a", "#num!", "#div/0!", "<na>", "null", "none"})
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-"))

FULL_DIGITS = 12
"""Numbers with at least so many significant digits are taken to be written in full."""


def joined(text: str) -> str:
    """The text with each complex number as one word: both "(1,2)" and "1 + 2i" would be split between two columns."""
    text = _PAIR.sub(r"\1+\2j", text)
    return _SPACED_SIGN.sub(r"\1", text) if " + " in text or " - " in text else text


def number(cell: str) -> float | complex | None:
    """The value of a cell, NaN if it marks a missing one, or None if it is no number. A comma is a decimal mark."""
    word = cell.strip().lstrip("'").lower().translate(_MINUS_SIGNS)
    if word in _MISSING:
        return math.nan
    if "_" in word or word in ("i", "j"):  # Python would read these, but they are names
        return None
    if word.startswith("(") and word.endswith(")"):
        word = word[1:-1].strip()
        if not word.endswith(("i", "j")):  # an accountant's (1.5) is negative
            return None
    word = _BLANKS_BY_A_SIGN.sub(r"\1", word).replace("+-", "-").replace(",", ".")
    word = _FORTRAN_EXPONENT.sub("e", word)
    try:
        return complex(word[:-1].removesuffix("*") + "j") if word.endswith(("i", "j")) else float(word)
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    return bool(cell.strip()) and number(cell) is not None


def significant_digits(values: Floats) -> int:
    """The fewest significant digits that hold all these numbers, up to `FULL_DIGITS`."""
    some = values[:: max(1, len(values) // 200)]
    for digits in range(1, FULL_DIGITS):
        if np.array_equal([float(f"{value:.{digits}g}") for value in some], some):
            return digits
    return FULL_DIGITS
