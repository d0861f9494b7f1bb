"""The options that describe a geometry, and the geometries that they make."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from latsim.cli import flags
from latsim.cli.numbers import flag, optional, required, values
from latsim.errors import LatsimError, TooLargeError

if TYPE_CHECKING:
    from latsim.model.geometry import Geometry
    from latsim.model.lattice import Lattice

_MOST_GEOMETRIES = 1_000_000


class _Family(NamedTuple):
    """A function that makes a geometry, and one or several values for each of its arguments."""

    make: Callable[..., "Geometry"]
    sizes: dict[str, Any]


def _finite_array(*, count: float, spacing: float, **others: Any) -> "Geometry":
    from latsim.model.cracks import CrackArray

    return CrackArray(spacing=spacing, **others).finite(count)  # type: ignore[arg-type]


def _guide(lattice: "Lattice", walls: Any, width: Any, length: Any = 0) -> "Geometry":
    """With one crack in its middle."""
    from latsim.model.lines import Crack
    from latsim.model.waveguide import Waveguide

    intact = Waveguide(width=width, walls=walls, lattice=lattice)
    return dataclasses.replace(intact, lines=[Crack(length, tip=(0, intact.width // 2))]) if length else intact


@dataclass(frozen=True, kw_only=True)
class StripFlags:
    """For an array or a guide."""

    spacing: flags.Spacing = None
    stagger: flags.Stagger = None
    length: flags.Length = None
    width: flags.Width = None
    walls: flags.Walls = None
    defects: flags.Defects = None
    lattice: flags.Lattice = None

    @property
    def _count(self) -> str | None:
        return None

    @property
    def _walls(self) -> str | tuple[str, ...] | None:
        return tuple(self.walls.split(",")) if self.walls and "," in self.walls else self.walls

    def _of_file(self) -> _Family:
        from latsim.cli.defect_file import read_defects
        from latsim.cli.lattices import read_lattice

        assert self.defects is not None
        if self.length is not None or self._count is not None:
            raise LatsimError(f"Give {'--count' if self.length is None else '--length'} or --defects, not both.")
        given = {"spacing": self.spacing, "stagger": self.stagger, "width": self.width}
        sizes = {name: values(name, text) for name, text in given.items() if text is not None}
        lattice = None if self.lattice is None else read_lattice(self.lattice)
        return _Family(read_defects(self.defects, sizes, lattice, self._walls), sizes)

    def _guides(self) -> _Family:
        from latsim.cli.lattices import read_lattice

        length = "0" if self.length is None else self.length
        sizes = {"width": required("width", self.width), "length": required("length", length)}
        walls = "fixed" if self._walls is None else self._walls
        return _Family(functools.partial(_guide, read_lattice(self.lattice), walls), sizes)

    def _cracks(self) -> _Family:
        """Endless arrays, or so many of their cracks in the open plane."""
        import numpy as np

        from latsim.cli.lattices import read_lattice
        from latsim.model.cracks import CrackArray

        spacing = self.spacing
        count = self._count
        if spacing is None and self.length is not None and count is None:
            raise LatsimError(
                "--spacing is missing. Give it for an array, --width for a waveguide, or --count 1 for one crack in "
                "the open plane."
            )
        if spacing is None and count is not None and np.all(values("count", count) == 1):
            spacing = "1"
        given = {"spacing": spacing, "stagger": "0" if self.stagger is None else self.stagger, "length": self.length}
        given |= {} if count is None else {"count": count}
        sizes = {name: required(name, text) for name, text in given.items()}
        kind: Callable[..., Geometry] = CrackArray if count is None else _finite_array
        return _Family(functools.partial(kind, lattice=read_lattice(self.lattice)), sizes)

    def _family(self) -> _Family:
        for name, text in {"spacing": self.spacing, "stagger": self.stagger, "count": self._count}.items():
            if text is not None and self.width is not None:
                raise LatsimError(f"--width is for a waveguide, and {flag(name)} is not. Give one kind.")
        if self.defects is not None:
            return self._of_file()
        return self._cracks() if self.width is None and self.walls is None else self._guides()

    def every(self) -> Any:
        """One geometry, or a list of every combination if a size has several values."""
        import numpy as np

        make, sizes = self._family()
        if (total := math.prod(map(np.size, sizes.values()))) > _MOST_GEOMETRIES:
            raise TooLargeError(
                f"These ranges make {total:,} geometries; the limit is {_MOST_GEOMETRIES:,}. Use fewer."
            )
        combinations = itertools.product(*(np.ravel(size).tolist() for size in sizes.values()))
        listed = [make(**dict(zip(sizes, combination, strict=True))) for combination in combinations]
        return listed if any(map(np.ndim, sizes.values())) else listed[0]

    def one(self) -> Any:
        """For a command that takes no ranges."""
        for name in ("spacing", "stagger", "length", "count", "width"):
            optional(name, getattr(self, name, None))
        return self.every()


@dataclass(frozen=True, kw_only=True)
class GeometryFlags(StripFlags):
    """For the open plane too."""

    count: flags.Count = None

    @property
    def _count(self) -> str | None:
        return self.count


@dataclass(frozen=True, kw_only=True)
class FilmedGeometryFlags(GeometryFlags):
    """For `animate`, whose --width is that of its packet."""

    width: flags.GuideWidth = None


def is_plane(geometries: Any) -> bool:
    """For one geometry, or a list of one kind."""
    from latsim.model.plane import Plane

    return isinstance(geometries[0] if isinstance(geometries, list) else geometries, Plane)
