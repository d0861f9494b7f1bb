"""The dicts or arrays of sites and values that a user gives, checked."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Array, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.cells import fold
from latsim.model.changes import Changes
from latsim.model.period import Period
from latsim.model.springs import read_site
from latsim.model.stiffness import Stiffness, plain_number, read_stiffness

_EXAMPLES = {"bonds": "{((0, -1), (0, 0)): 0.0}", "masses": "{(0, 0): 2.0}", "grounds": "{(0, 0): 0.5}"}
_PLAIN = {float, int, complex, np.float64, np.complex128}


class Given(NamedTuple):
    """Strands or sites as the user gave them."""

    changes: Changes
    name: Callable[[int], str]
    """Of one of them, for a message."""

    def once(self, intact: Floats, period: Period | None) -> Changes:
        """Each entry once and in order, less those that change nothing. In an array, their images in one period."""
        if not len(self.changes.x):
            return Changes.none()
        x, y, _ = fold(period, self.changes.x, self.changes.y)
        order = np.lexsort((y, x, self.changes.which))
        changes = self.changes._replace(x=x, y=y).chosen(order)
        places = np.stack([changes.which, changes.x, changes.y])
        is_repeat = np.append(False, (places[:, 1:] == places[:, :-1]).all(axis=0))[: len(order)]
        clashes = np.flatnonzero(is_repeat & (changes.value != np.roll(changes.value, 1)))
        if clashes.size:
            both = slice(clashes[0] - 1, clashes[0] + 1)
            raise clash([self.name(k) for k in order[both]], scalars(changes.value[both]), period)
        kept = changes.chosen(~is_repeat & (changes.value != intact[changes.which]))
        return kept._replace(value=real_if_possible(kept.value))


def clash(names: list[str], values: list[Any], period: Period | None) -> LatsimError:
    """For two entries of one spring or site."""
    first, second = (value if isinstance(value, tuple) else f"{value:g}" for value in values)
    reason = "" if period is None else f", as the array repeats by ({period.stagger}, {period.spacing})"
    return LatsimError(
        f"{names[0]} is {first} and {names[1]} is {second}, but they are the same one{reason}. Keep one of the two."
    )


def real_if_possible(values: Array) -> Array:
    return values if values.imag.any() else values.real.astype(float)


def scalars(values: Array) -> list[complex]:
    return list(map(plain_number, values.tolist()))


def keys_and_values(name: str, given: object) -> tuple[Any, Any]:
    if isinstance(given, Mapping):
        return list(given), list(given.values())
    if isinstance(given, tuple) and len(given) == 2 and isinstance(given[0], np.ndarray) and given[0].ndim > 1:
        places, values = (_checks.as_array(name, part) for part in given)
        each = values.shape[-2:] if name == "bonds" and values.ndim > 1 else ()  # a matrix, or a number
        if values.shape not in (each, (len(places), *each)):
            raise LatsimError(
                f"{name} has {len(places):,} places, but values of the shape {values.shape}. Give one for each, or "
                "one for all."
            )
        return places, np.broadcast_to(values, (len(places), *each))
    raise LatsimError(
        f"{name} must be a dict such as {_EXAMPLES[name]}, or a pair of NumPy arrays of its keys and its values; got "
        f"{given!r:.80}."
    )


def as_typed(key: object) -> object:
    """A row of an array as the tuples that a dict would have."""
    if isinstance(key, np.ndarray) and key.ndim:
        return tuple(map(as_typed, key))
    return key.item() if isinstance(key, np.generic) else key


def plain_sites(keys: Any, shape: tuple[int, ...], sites_per_cell: int) -> Ints | None:
    """With a last axis for x, y and s, if all are good as they stand. Otherwise each must be read by itself."""
    try:
        sites = np.asarray(keys)
    except ValueError:
        return None
    forms = [(*shape, 3), (*shape, 2)] if sites_per_cell == 1 else [(*shape, 3)]
    if sites.dtype.kind not in "if" or sites.shape[1:] not in forms:
        return None
    if sites.shape[-1] == 2:
        sites = np.concatenate([sites, np.zeros_like(sites[..., :1])], axis=-1)
    is_whole = (sites == np.rint(sites)) & (np.abs(sites) <= _checks.MAX_COORDINATE)
    in_cell = (sites[..., 2] >= 0) & (sites[..., 2] < sites_per_cell)
    return sites.astype(np.int64) if is_whole.all() and in_cell.all() else None


def are_plain(values: Any) -> bool:
    """Whether all are numbers of types that need no reading one by one."""
    if isinstance(values, np.ndarray):
        return values.dtype.kind in "ifc" and values.ndim == 1
    kinds = set(map(type, values))
    return kinds <= _PLAIN and (int not in kinds or all(abs(value) < 2**63 for value in values if type(value) is int))


def read_numbers(values: Any, name: Callable[[int], str], read: Callable[[str, object], Any]) -> Array:
    """`read` judges each one; of plain numbers, only those with the extreme real and imaginary parts."""
    if not are_plain(values) or not len(values):
        return np.array([read(name(k), value) for k, value in enumerate(values)])
    numbers = np.array(values, complex)
    for k in sorted({int(find(part)) for part in (numbers.real, numbers.imag) for find in (np.argmin, np.argmax)}):
        read(name(k), as_typed(values[k]))
    return numbers


def _gain(name: str, value: Any) -> LatsimError:
    return LatsimError(
        f"{name} is {value}, which would feed energy into the wave. With the time factor exp(-i omega t), loss is "
        f"Im mass > 0 or Im stiffness < 0. If yours is exp(+i omega t), use the conjugate, {np.conj(value).tolist()}."
    )


def read_bond_stiffness(name: str, given: object) -> Stiffness:
    stiffness = read_stiffness(name, given)
    loss = np.atleast_2d(np.imag(stiffness))
    if np.linalg.eigvalsh(loss).max() > 1e-14 * np.abs(loss).max():
        raise _gain(name, stiffness)
    return stiffness


def _read_ground(name: str, given: object) -> Stiffness:
    return read_bond_stiffness(name, _checks.real_or_complex(name, given))


def _read_mass(name: str, given: object) -> complex:
    mass = _checks.real_or_complex(name, given)
    _checks.positive(f"the real part of {name}" if mass.imag else name, mass.real)
    if mass.imag < 0:
        raise _gain(name, mass)
    return mass


def _at_sites(argument: str, noun: str, keys: Any, sites_per_cell: int) -> Given:
    """With the value 0."""
    sites = plain_sites(keys, (), sites_per_cell)
    if sites is None:
        sites = np.array([read_site(f"a site in {argument}", as_typed(key), sites_per_cell) for key in keys], np.int64)
    x, y, s = sites.reshape(-1, 3).T
    return Given(Changes(s, x, y, np.zeros(len(x))), lambda k: f"the {noun} at {as_typed(keys[k])}")


def _with_values(argument: str, noun: str, given: object, count: int, read: Callable[[str, object], Any]) -> Given:
    keys, values = keys_and_values(argument, given)
    changes, name = _at_sites(argument, noun, keys, count)
    return Given(changes._replace(value=read_numbers(values, name, read)), name)


def given_masses(masses: object, sites_per_cell: int) -> Given:
    return _with_values("masses", "mass", masses, sites_per_cell, _read_mass)


def given_grounds(grounds: object, sites_per_cell: int) -> Given:
    return _with_values("grounds", "spring to ground", grounds, sites_per_cell, _read_ground)


def given_pins(pinned: Any, sites_per_cell: int) -> Given:
    if not np.iterable(pinned):
        raise LatsimError(f"pinned must be a list of sites such as [(0, 0)], got {pinned!r:.80}.")
    keys = pinned if isinstance(pinned, np.ndarray) else list(pinned)
    _checks.refuse_masked("pinned", keys)
    return _at_sites("pinned", "pin", keys, sites_per_cell)
