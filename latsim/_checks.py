"""Users' values turned into plain numbers, or refused with a clear message."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection

import numpy as np

from latsim._types import Floats, Ints
from latsim.errors import LatsimError

MAX_COORDINATE = 10**14
"""Lengths and coordinates up to this keep the solvers' index arithmetic within 64 bits."""


def _scalar(value: object) -> object:
    if getattr(value, "shape", None) == ():
        return np.asarray(value).item()
    return value


def real(name: str, value: object, *, minimum: float | None = None) -> float:
    """A finite real number, no less than `minimum`."""
    if type(value) is not float:  # a float is the rule, and far quicker to tell than a Real
        value = _scalar(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise LatsimError(f"{name} must be one real number, got {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise LatsimError(f"{name} must be a finite number, got {value!r}.")
    if minimum is not None and number < minimum:
        raise LatsimError(f"{name} must be at least {minimum:g}, got {value!r}.")
    return number


def real_or_complex(name: str, value: object) -> float | complex:
    """A finite number. It is a float if it has no imaginary part."""
    value = _scalar(value)
    if not isinstance(value, complex):
        return real(name, value)
    number = complex(real(f"the real part of {name}", value.real), real(f"the imaginary part of {name}", value.imag))
    return number if number.imag else number.real


def positive(name: str, value: object) -> float:
    """A finite real number above zero."""
    number = real(name, value)
    if number <= 0:
        raise LatsimError(f"{name} must be greater than 0, got {number!r}.")
    return number


def integer(name: str, value: object, *, minimum: int | None = None) -> int:
    """A whole number; 5.0 and NumPy's integers count."""
    number = real(name, value, minimum=minimum)
    if not number.is_integer():
        raise LatsimError(
            f"{name} must be a whole number, got {number!r}. Use {math.floor(number)} or {math.ceil(number)}."
        )
    if abs(number) > MAX_COORDINATE:
        raise LatsimError(f"{name} must be no larger than {MAX_COORDINATE:.0e} in size, got {number:g}.")
    return int(number)


def reals(name: str, values: object) -> Floats:
    """An array, of any shape, of finite real numbers."""
    try:
        array = np.asarray(list(values) if isinstance(values, range) else values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise LatsimError(f"{name} must be a real number or an array of them, got {values!r:.80}.")
    if not np.isfinite(array).all():
        raise LatsimError(f"{name} must be finite, but holds {array[~np.isfinite(array)].flat[0]}.")
    return array.astype(np.float64)


def integers(name: str, values: object) -> Ints:
    """An array, of any shape, of whole numbers."""
    array = reals(name, values)
    bad = (array != np.rint(array)) | (np.abs(array) > MAX_COORDINATE)
    if bad.any():
        integer(name, array[bad].flat[0])
    return array.astype(np.int64)


def sites(x: object, y: object) -> tuple[Ints, Ints]:
    """Lattice coordinates, broadcast against each other."""
    xs, ys = integers("x", x), integers("y", y)
    try:
        xs, ys = np.broadcast_arrays(xs, ys)
    except ValueError:
        raise LatsimError(
            f"x of shape {xs.shape} and y of shape {ys.shape} do not broadcast. "
            "For a grid, pass x[None, :] and y[:, None]."
        ) from None
    return xs, ys


def keywords(owner: str, function: Callable[..., object], given: Collection[str]) -> None:
    """Refuse names that are not the keyword arguments of a function, or that lack one which it needs."""
    parameters = inspect.signature(function).parameters
    for unknown in (name for name in given if name not in parameters):
        raise LatsimError(f"{unknown!r:.40} is no part of {owner}. Use {', '.join(parameters)}.")
    for missing in (name for name, each in parameters.items() if each.default is each.empty and name not in given):
        raise LatsimError(f"{missing!r} is missing from {owner}. Add it.")


def interval(name: str, value: object) -> tuple[float, float]:
    """A pair (low, high) with low < high."""
    ends = reals(name, value)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise LatsimError(f"{name} must be a pair (low, high) with low < high, got {value!r:.80}.")
    return float(ends[0]), float(ends[1])
