"""Users' values turned into plain numbers, or refused with a clear message."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from latsim._memory import require_memory
from latsim._types import Array, Floats, Ints
from latsim.errors import LatsimError, TooLargeError

MAX_COORDINATE = 10**14
"""Lengths and coordinates up to this keep the solvers' index arithmetic within 64 bits."""
LARGEST = 1e100
SMALLEST = 1e-100
"""A product of three numbers between these, such as m omega^2, is still a double."""

_SURELY_FITS = 10**6
_BYTES_PER_VALUE = 16.0
"""Of a copy, and of the masks that check it."""


def _holds_masked(values: object) -> bool:
    if isinstance(values, list | tuple):
        return any(map(_holds_masked, values))
    return isinstance(values, np.ndarray) and np.ma.is_masked(values)


def refuse_masked(name: str, values: object) -> None:
    """NumPy would take the number that lies under the mask."""
    if _holds_masked(values):
        raise LatsimError(f"{name} holds a masked value, which is no number. Leave that entry out, or fill it in.")


def as_array(name: str, values: object) -> Array:
    """The user's array, of any type. Ragged lists become None, which no check of numbers lets pass."""
    if isinstance(values, range | np.ndarray):  # these may stand for more values than they hold
        count = values.size if isinstance(values, np.ndarray) else (values.stop - values.start) // values.step
        if count > _SURELY_FITS:
            require_memory(_BYTES_PER_VALUE * count, f"{name}, with {count:,} values,", "Use fewer at a time.")
    refuse_masked(name, values)
    try:
        return np.asarray(list(values) if isinstance(values, range) else values)
    except ValueError:
        return np.asarray(None)


def _scalar(name: str, value: object) -> object:
    if getattr(value, "shape", None) == ():
        return as_array(name, value).item()
    return value


def real(name: str, value: object, *, minimum: float | None = None) -> float:
    """A finite real number, no less than `minimum`."""
    if type(value) is not float:  # a float is the rule, and far quicker to tell than a Real
        value = _scalar(name, value)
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
    value = _scalar(name, value)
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


def in_range(name: str, number: float, *, smallest: float = 0.0, largest: float = LARGEST) -> float:
    """A number whose size leaves room to compute with it."""
    if not smallest <= abs(number) <= largest:
        sizes = f"from {smallest:g} to {largest:g}" if smallest else f"up to {largest:g}"
        raise LatsimError(f"{name} is {number:g}, which double precision cannot compute with. Use a size {sizes}.")
    return number


def phase(name: str, value: object) -> float:
    """In radians. Its whole turns are counted, as the number of an order."""
    return in_range(name, real(name, value), largest=MAX_COORDINATE)


def step_count(duration: float, dt: float) -> int:
    """How many steps fill a time."""
    if duration > MAX_COORDINATE * dt:
        raise TooLargeError(
            f"A time of {duration:g} takes more than {MAX_COORDINATE:.0e} steps of {dt:g}. Use a shorter duration, "
            "or a longer dt."
        )
    return math.ceil(duration / dt)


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
    array = as_array(name, values)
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


def broadcast(**arrays: Array) -> tuple[Array, ...]:
    """The arrays in one shape."""
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        first, second, *_ = arrays
        raise LatsimError(
            f"{shapes} do not broadcast. For a grid, pass {first}[None, :] and {second}[:, None]."
        ) from None


def sites(x: object, y: object) -> tuple[Ints, Ints]:
    """Lattice coordinates, broadcast against each other."""
    xs, ys = broadcast(x=integers("x", x), y=integers("y", y))
    return xs, ys


def wave_vectors(kx: object, ky: object) -> Floats:
    """With a last axis for the two components."""
    vectors = np.stack(broadcast(kx=reals("kx", kx), ky=reals("ky", ky)), axis=-1)
    in_range("a component of the wave vector", np.abs(vectors).max(initial=0))
    return vectors


def once(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """A dict, unless that would drop a value."""
    table: dict[Any, Any] = {}
    for key, value in pairs:
        if key in table and table[key] != value:
            raise LatsimError(f"{key!r} is given twice, as {table[key]!r:.60} and as {value!r:.60}. Keep one.")
        table.setdefault(key, value)
    return table


def keywords(owner: str, function: Callable[..., object], given: Collection[str]) -> None:
    """Refuse names that are not the keyword arguments of a function, or that lack one which it needs."""
    parameters = inspect.signature(function).parameters
    for name in given:
        if name not in parameters:
            raise LatsimError(f"{name!r:.40} is no part of {owner}. Use {', '.join(parameters)}.")
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            raise LatsimError(f"{name!r} is missing from {owner}. Add it.")


def interval(name: str, value: object) -> tuple[float, float]:
    """A pair (low, high) with low < high."""
    ends = reals(name, value)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise LatsimError(f"{name} must be a pair (low, high) with low < high, got {value!r:.80}.")
    return float(ends[0]), float(ends[1])
