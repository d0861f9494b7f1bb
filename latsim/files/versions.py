"""The format of a Dataset: the earliest in which all of it is read rightly.

Version 2 added lattices and checksums of labels. Version 3 added complex variables, results other than sweeps, the
conventions and the layout. Version 4 added the checksum of a study's inputs, holds a long geometry once, and has a
layout of strict JSON. Version 5 added springs to ground, and added, negative and matrix springs.
"""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from latsim.errors import LatsimError
from latsim.model.lattice import Lattice
from latsim.results.labels import distinct, json_attribute, text_label

if TYPE_CHECKING:
    from xarray import Dataset

_PLAIN = 4
_WITH_ANY_COUPLING = 5


def _is_plain(stiffness: Any) -> bool:
    """Whether it is a number that is not negative. A complex one is [real, imaginary], and a matrix lists its rows."""
    real = stiffness[0] if isinstance(stiffness, list) else stiffness
    return not isinstance(real, list) and real >= 0


@lru_cache(maxsize=16)
def _steps(lattice: str) -> set[tuple[int, int, int, int]]:
    """The two sites and the step between their cells, for each spring of a lattice that is given as JSON."""
    return {(each.start, each.end, each.dx, each.dy) for each in Lattice.from_description(json.loads(lattice)).springs}


def has_plain_springs(description: Mapping[str, Any]) -> bool:
    """Whether a geometry has none of the springs that version 5 added."""
    lattice = description.get("lattice", {"name": "square"})
    bonds = description.get("bonds", [])
    if description.get("grounds") or "ground" in lattice:
        return False
    constants = [lattice.get("stiffness", 1), lattice.get("diagonal", 0)]
    if not all(map(_is_plain, constants + [entry[-1] for entry in bonds + lattice.get("springs", [])])):
        return False
    ends = (([*start, 0], [*end, 0]) for start, end, _ in bonds)
    steps = {(start[2], end[2], end[0] - start[0], end[1] - start[1]) for start, end in ends}
    return not steps or steps <= _steps(json.dumps(lattice))


def version_for(descriptions: Iterable[Mapping[str, Any]]) -> int:
    """For the results of some geometries, each as `Geometry.describe` gives it."""
    return _PLAIN if all(map(has_plain_springs, descriptions)) else _WITH_ANY_COUPLING


def version_of(dataset: "Dataset") -> int:
    """By the geometries that its labels name."""
    if "description" in dataset.variables:
        return version_for(json.loads(text) for text in distinct(text_label(dataset, "description"))[0] if text)
    described = json_attribute(dataset, "geometry") or {"lattice": json_attribute(dataset, "lattice") or {}}
    return version_for(described if isinstance(described, list) else [described])


def check_version(version: Any) -> None:
    if int(version) > _WITH_ANY_COUPLING:
        raise LatsimError(
            f"it has format version {int(version)}, and this latsim reads up to {_WITH_ANY_COUPLING}. Upgrade latsim."
        )
