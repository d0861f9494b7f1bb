"""Any defects in a period: changed bonds, changed masses and pinned sites."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from latsim import _checks
from latsim._types import Bools, Floats, Ints
from latsim.errors import LatsimError
from latsim.model.geometry import MASS, PINNED, X_BOND, Y_BOND, Defects, Geometry

Site = tuple[int, int]
Bond = tuple[Site, Site]

_EXAMPLES = {"bonds": "{((0, -1), (0, 0)): 0.0}", "masses": "{(0, 0): 2.0}"}


def _pair(name: str, value: Any, form: str) -> tuple[Any, Any]:
    try:
        first, second = value
    except (TypeError, ValueError):
        raise LatsimError(f"{name} must be {form}, got {value!r:.80}.") from None
    return first, second


def _site(name: str, value: object) -> Site:
    x, y = _pair(name, value, "a pair (x, y)")
    return _checks.integer(f"x of {name}", x), _checks.integer(f"y of {name}", y)


def _bond(value: object) -> tuple[int, Site]:
    """The kind of a bond and its lower or left site."""
    ends = _pair("a bond", value, "a pair of sites ((x, y), (x2, y2))")
    start, end = sorted(_site(f"a site of bond {value!r:.80}", site) for site in ends)
    step = end[0] - start[0], end[1] - start[1]
    if step not in ((1, 0), (0, 1)):
        raise LatsimError(
            f"bond {start}-{end} does not join nearest neighbours. Its sites must differ by 1 in x or in y."
        )
    return (X_BOND if step[0] else Y_BOND), start


def _items(name: str, value: object) -> Iterable[tuple[Any, Any]]:
    if not isinstance(value, Mapping):
        raise LatsimError(f"{name} must be a dict such as {_EXAMPLES[name]}, got {value!r:.80}.")
    return value.items()


def _find(keys: Ints, wanted: Ints) -> tuple[Ints, Bools]:
    """Where each wanted key is in the sorted `keys`, and whether it is there."""
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return place, keys[place] == wanted


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DefectArray(Geometry):
    """Any defects, repeated by (stagger, spacing).

    `bonds` maps a pair of neighbouring sites to its stiffness (0 is broken), `masses` maps a site to its
    mass, and `pinned` lists sites held still. Sites may be given in any period; they are kept as their
    images in 0 <= y < spacing.

    >>> DefectArray(spacing=4, stagger=1, masses={(1, 4): 2})
    DefectArray(spacing=4, stagger=1, bonds={}, masses={(0, 0): 2.0}, pinned=[])
    """

    spacing: int
    stagger: int = 0
    bonds: Mapping[Bond, float] = field(default_factory=dict)
    masses: Mapping[Site, float] = field(default_factory=dict)
    pinned: Iterable[Site] = ()
    _table: dict[tuple[int, int, int], float] = field(init=False)

    def __post_init__(self) -> None:
        self._check_period()
        seen: dict[tuple[int, int, int], tuple[float, str]] = {}
        for kind, site, value, name in self._entries():
            earlier, its_name = seen.setdefault((kind, *self.period.fold(*site)[:2]), (value, name))
            if earlier != value:
                raise LatsimError(
                    f"{its_name} is {earlier:g} and {name} is {value:g}, but they are the same one, as the "
                    f"array repeats by ({self.stagger}, {self.spacing}). Keep one of the two."
                )
        table = {key: value for key, (value, _) in sorted(seen.items()) if value != 1}
        bonds = {
            ((x, y), (x + (kind == X_BOND), y + (kind == Y_BOND))): value
            for (kind, x, y), value in table.items()
            if kind in (X_BOND, Y_BOND)
        }
        masses = {(x, y): value for (kind, x, y), value in table.items() if kind == MASS}
        object.__setattr__(self, "_table", table)
        object.__setattr__(self, "bonds", MappingProxyType(bonds))
        object.__setattr__(self, "masses", MappingProxyType(masses))
        object.__setattr__(self, "pinned", tuple((x, y) for kind, x, y in table if kind == PINNED))

    def _entries(self) -> Iterable[tuple[int, Site, float, str]]:
        for bond, stiffness in _items("bonds", self.bonds):
            name = f"the stiffness of bond {bond}"
            yield *_bond(bond), _checks.real(name, stiffness, minimum=0), name
        for site, mass in _items("masses", self.masses):
            name = f"the mass at {site}"
            yield MASS, _site("a site in masses", site), _checks.positive(name, mass), name
        if not isinstance(self.pinned, Iterable):
            raise LatsimError(f"pinned must be a list of sites such as [(0, 0)], got {self.pinned!r:.80}.")
        for site in self.pinned:
            yield PINNED, _site("a site in pinned", site), 0.0, f"the pin at {site}"

    def _arguments(self) -> dict[str, Any]:
        parts = {"bonds": dict(self.bonds), "masses": dict(self.masses), "pinned": list(self.pinned)}
        return {"spacing": self.spacing, "stagger": self.stagger, **parts}

    def __repr__(self) -> str:
        return f"DefectArray({', '.join(f'{name}={value}' for name, value in self._arguments().items())})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DefectArray) and (self.period, self._table) == (other.period, other._table)

    def __hash__(self) -> int:
        return hash((self.period, *self._table.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(DefectArray, **self._arguments()), ()

    @property
    def defect_count(self) -> float:
        return len(self._table)

    @cached_property
    def slabs(self) -> tuple[int, int]:
        defects = self.defects()
        touched = np.append(self.period.slab(defects.x, defects.y), self.period.slab(*defects.far_end))
        return (int(touched.min()), int(touched.max())) if touched.size else (0, 0)

    def defects(self) -> Defects:
        kind, x, y = np.array(list(self._table), np.int64).reshape(-1, 3).T.copy()
        return Defects(kind, x, y, np.array(list(self._table.values()), float))

    def _key(self, x: Ints, y: Ints) -> Ints:
        """One number for a site and all its images."""
        x, y, _ = self.period.fold(x, y)
        return x * self.spacing + y

    def lookup(self, kind: int, x: Ints, y: Ints) -> Floats:
        defects = self.defects()
        chosen = defects.kind == kind
        if not chosen.any():
            return np.ones(x.shape)
        place, found = _find(self._key(defects.x[chosen], defects.y[chosen]), self._key(x, y))
        return np.where(found, defects.value[chosen][place], 1.0)

    def describe(self) -> dict[str, Any]:
        return {
            "spacing": self.spacing,
            "stagger": self.stagger,
            "bonds": [[list(a), list(b), stiffness] for (a, b), stiffness in self.bonds.items()],
            "masses": [[list(site), mass] for site, mass in self.masses.items()],
            "pinned": [list(site) for site in self.pinned],
        }

    def at_rest(self, x: Ints, y: Ints) -> Bools:
        """Pinned sites, and clusters that broken bonds and pins cut off from both sides."""
        slabs, keys, still = self._reachability
        x, y, _ = self.period.fold(x, y)
        # Between two kept slabs the lattice is intact, so a site moves if those of the next kept slab do.
        slab = self.period.slab(x, y)
        place, kept = _find(keys, self._key(x, y))
        nearest = np.minimum(np.searchsorted(slabs[0], slab), slabs.shape[1] - 1)
        return np.where(kept, still[place], still[slabs[1][nearest]] & (slab > slabs[0, 0]))

    @cached_property
    def _reachability(self) -> tuple[Ints, Ints, Bools]:
        from latsim.model.clusters import unreachable_sites

        x, y, still = unreachable_sites(self)
        order = np.argsort(self._key(x, y))
        x, y, still = x[order], y[order], still[order]
        return np.array(np.unique(self.period.slab(x, y), return_index=True)), self._key(x, y), still
