"""Numbers, lists and ranges as they are typed."""

import math
import re
from typing import Any

from latsim._numerals import read_number
from latsim.cli.printing import note
from latsim.errors import LatsimError

_WHOLE = ("spacing", "stagger", "length", "count", "width", "duct_mode", "guided_mode", "branch")
"""The inputs that may vary and are whole numbers."""
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _not_a_number(name: str, text: str) -> LatsimError:
    hint = ""
    if read_number(text) is not None:
        hint = {
            "omega": " It must be real here. solve and sweep take a damping, as --damping.",
            "damping": " It is the imaginary part of omega, so leave out the i.",
        }.get(name, " It must be real.")
    elif name == "omega" and re.search(r"\d\*?[ij]\b|\d[+-]\d", text.lower()):
        hint = " A complex one is written as 1.2+0.01i, and its decimals take a point."
    elif re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+", text) and name in (*_WHOLE, "max_sites", "max_steps"):
        hint = f" Write {text.replace(',', '')}, with no commas."
    elif re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", text) and name not in _WHOLE:
        hint = f" Decimals take a point, as in {text.replace(',', '.')}."
    if ";" in text:
        hint += " A list is A,B,C, and its decimals take a point."
    elif ":" in text or "," in text:
        hint += " Only sweep and compare take several values."
    return LatsimError(f"{flag(name)} must be a number, got {text!r}.{hint}")


def number(name: str, text: str | None) -> float:
    """One number, which may be a multiple of pi such as -3pi/4."""
    if text is None:
        raise LatsimError(f"{flag(name)} is missing. See --help for examples.")
    value = read_number(text)
    if not isinstance(value, float):
        raise _not_a_number(name, text)
    if name.endswith("_deg") and re.search("pi|π", text.lower()):
        raise LatsimError(f"{flag(name)} is in degrees, got {text!r}. That angle is {math.degrees(value):.12g}.")
    return value


def _real_or_complex(name: str, text: str) -> complex:
    """`number`, but that omega may be complex."""
    value = read_number(text) if name == "omega" else None
    if value is None:
        return number(name, text)
    return value if value.imag else value.real


def frequency(omega: str | None, damping: str | None = None) -> complex:
    """One omega, with its damping given in either way. It is a float if there is none."""
    value = number("omega", omega) if omega is None else _real_or_complex("omega", omega)
    if damping is None:
        return value
    if value.imag:
        raise LatsimError(f"The damping is given twice, by --omega {omega} and by --damping {damping}. Keep one.")
    imaginary = number("damping", damping)
    return complex(value.real, imaginary) if imaginary else value


def required(name: str, text: str | None) -> Any:
    """`values`, of an option that must be given."""
    return number(name, text) if text is None else values(name, text)


def optional(name: str, text: str | None) -> Any:
    return None if text is None else number(name, text)


def _listed(name: str, text: str) -> list[complex]:
    """A,B,C. Where the commas may have been meant otherwise, a note says how they were read."""
    if ";" in text:
        raise _not_a_number(name, text)
    parts = text.replace("\N{MINUS SIGN}", "-").split(",")
    listed = [_real_or_complex(name, part) for part in parts]
    read_as = f"note: {flag(name)} {text} is read as {len(parts)} values, {' and '.join(f'{v:g}' for v in listed)}."
    if name in _WHOLE:
        if any(re.fullmatch(r"0\d\d", part) for part in parts[1:]):
            note(f"{read_as} For one number, write {''.join(parts)}.")
    elif re.fullmatch(r"[+-]?\d+,\d+(,[+-]?\d+,\d+)*", ",".join(parts)) and (len(parts) == 2 or name == "omega"):
        decimals = ",".join(f"{whole}.{fraction}" for whole, fraction in zip(parts[::2], parts[1::2], strict=True))
        note(f"{read_as} Decimals take a point, as in {decimals}.")
    return listed


def _with_step(start: float, stop: float, step: float) -> str | None:
    """Advice on the range that goes from `start` toward `stop` in such steps, if there is one."""
    if not step or not 1 <= (stop - start) / step < 1e15:
        return None
    steps = math.floor((stop - start) / step + 1e-9)
    written = f"{start:.12g}:{start + steps * step:.12g}:{steps + 1}"
    return f"For steps of {step:g} from {start:g} to {stop:g}, write {written}."


def _count(name: str, text: str, start: float, stop: float, third: float) -> int:
    """The COUNT of a range. Python and MATLAB write START:STOP:STEP and START:STEP:STOP, so look out for both."""
    if not third.is_integer() or third < 1 or (third == 1 and start != stop):
        advice = _with_step(start, stop, third) or _with_step(start, third, stop)
        raise LatsimError(
            f"The third number of {flag(name)} {text} is the COUNT of values, both ends included, and not a step. "
            f"{advice or 'It must be a whole number, at least 2.'}"
        )
    odd_as_a_count = third == 2 or third == -start or (stop <= start and name != "omega")
    advice = _with_step(start, third, stop)
    if odd_as_a_count and 0 < 2 * stop <= third - start and advice:
        note(f"note: {flag(name)} {text} is START:STOP:COUNT, so {third:g} values from {start:g} to {stop:g}. {advice}")
    return int(third)


def _ranged(name: str, text: str) -> Any:
    import numpy as np

    from latsim import _checks
    from latsim._memory import require_memory

    if "," in text or text.count(":") not in ((1, 2) if name in _WHOLE else (2,)):
        form = (
            "FIRST:LAST or START:STOP:COUNT, such as 1:20" if name in _WHOLE else "START:STOP:COUNT, such as 0.1:2:200"
        )
        hint = " Decimals take a point, and a list cannot hold a range." if _DECIMAL_COMMA.search(text) else ""
        raise LatsimError(f"A range for {flag(name)} is {form}; got {text!r}.{hint}")
    parts = [_real_or_complex(name, part) for part in text.split(":")]
    if parts[0].imag != parts[1].imag or any(part.imag for part in parts[2:]):
        raise LatsimError(
            f"A range of {flag(name)} has one imaginary part, but got {text!r}. Give the real parts as the range, and "
            "the imaginary part as --damping."
        )
    start, stop, *third = (_checks.real(flag(name), part.real) for part in parts)
    if third:
        count = _count(name, text, start, stop, third[0])
    else:
        count = abs(_checks.integer(flag(name), stop) - _checks.integer(flag(name), start)) + 1
    require_memory(80.0 * count, f"A range of {count:,} values", "Use fewer.")
    if name in _WHOLE and count > 1 and (stop - start) % (count - 1):
        raise LatsimError(
            f"{flag(name)} takes whole numbers, but {text} is {count} values, {abs(stop - start) / (count - 1):g} "
            f"apart: the third number is a COUNT. {_with_step(start, stop, count) or 'Use FIRST:LAST for every one.'}"
        )
    spaced = np.linspace(start, stop, count)
    return spaced + 1j * parts[0].imag if parts[0].imag else spaced


def values(name: str, text: str | None) -> Any:
    """A number; an array for START:STOP:COUNT, A,B,C or, of whole numbers, FIRST:LAST; or None."""
    import numpy as np

    if text is None:
        return None
    if ":" in text:
        return _ranged(name, text)
    if "," in text:
        return np.array(_listed(name, text))
    return _real_or_complex(name, text)


def several(**options: Any) -> dict[str, Any]:
    """Of some `values`, the lists and ranges."""
    return {name: value for name, value in options.items() if hasattr(value, "size")}


def one_each(**options: Any) -> dict[str, Any]:
    """Some `values`, of which none may be a list or a range."""
    listed = list(map(flag, several(**options)))
    if listed:
        raise LatsimError(
            f"{listed[0]} takes one number here, and its decimals take a point. Only sweep and compare take several."
        )
    return options


def ends(name: str, text: str | None) -> Any:
    """LOW:HIGH as a pair, or None."""
    if text is None:
        return None
    if text.count(":") != 1:
        raise LatsimError(f"{flag(name)} takes two numbers as LOW:HIGH, got {text!r}.")
    low, high = text.split(":")
    return number(name, low), number(name, high)


def bounds(name: str, text: str | None) -> Any:
    """`ends`, but that one number may stand for both."""
    return ends(name, text if text is None or ":" in text else f"{text}:{text}")


def coordinates(name: str, text: str | None) -> tuple[Any, ...] | None:
    """X,Y or X,Y,S, with or without brackets."""
    if text is None:
        return None
    parts = text.strip().strip("()[]").split(",")
    if len(parts) not in (2, 3):
        raise LatsimError(f"{flag(name)} takes numbers as X,Y, got {text!r}.")
    return tuple(number(name, part) for part in parts)


def cells(name: str, text: str | None) -> tuple[int, int] | None:
    """The first and last cell of a window along one axis, from FIRST:LAST or from one number."""
    from latsim import _checks

    if text is None:
        return None
    first, last = (_checks.integer(flag(name), end) for end in bounds(name, text))
    if first > last:
        raise LatsimError(f"{flag(name)} is FIRST:LAST in rising order, got {text!r}. Use {last}:{first}.")
    return first, last
