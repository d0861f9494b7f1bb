"""Real and complex numbers, as people and programming languages spell them."""

import math
import re
from contextlib import suppress

_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)"
_EXPONENT_MARK = r"(?:[edf]|\*\^)"
"""With those of Fortran, of Julia's Float32 and of Mathematica."""
SIZE = rf"(?:{_DECIMAL}(?:{_EXPONENT_MARK}[+-]?\d+)?|nan|inf)"
UNIT = r"(?:im|%?i|j)"
_MULTIPLE_OF_PI = rf"(?:{_DECIMAL}\*?)?pi(?:/{_DECIMAL})?"
_FACTOR = rf"{_MULTIPLE_OF_PI}|{SIZE}"
_TERM = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<before>{_FACTOR})(?:\*1?)?{UNIT}(?![\w.*])"  # 0.01i, 0.01*i, 0.01*1j
    rf"|(?:1{UNIT}\*|{UNIT}\*?)(?P<after>{_FACTOR})|(?P<real>{_FACTOR})|{UNIT})"  # i0.01, 1i*0.01; 1.2; i
)
_IN_ASCII = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "π": "pi"})


def _size(factor: str) -> float:
    times, pi, over = factor.partition("pi")
    if pi:
        return float(times.removesuffix("*") or 1) * math.pi / float(over.removeprefix("/") or 1)
    return float(re.sub(rf"{_EXPONENT_MARK}(?=[+-]?\d)", "e", factor))


def read_number(text: str) -> float | complex | None:
    """A real term, an imaginary one or their sum, such as -3pi/4, 1.5d-3 or (1.2 + 0.01*I); or else None."""
    word = text.strip().lower().translate(_IN_ASCII)
    with suppress(ValueError):  # most are as Python spells them, which is far quicker to read
        return complex(word[:-1] + "j") if word.endswith(("i", "j")) else float(word)
    if re.search(r"[\d.]\s+[\d.]", word):  # two numbers, or one in groups of digits
        return None
    word = re.sub(r"^\((.*)\)$", r"\1", "".join(word.split()))
    word = re.sub(rf"\+({UNIT}\*?)?-", r"-\1", word)  # 1+-2i and 1+i*-2, as printf leaves them
    parts: dict[str, float] = {}
    while word:
        term = _TERM.match(word)
        part = "real" if term and term["real"] else "imag"
        if term is None or part in parts or (parts and not term["sign"]):
            return None
        try:
            size = _size(term["real"] or term["before"] or term["after"] or "1")
        except ZeroDivisionError:
            return None
        parts[part] = -size if term["sign"] == "-" else size
        word = word[term.end() :]
    return complex(parts.get("real", 0), parts["imag"]) if "imag" in parts else parts.get("real")
