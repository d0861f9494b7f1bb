"""The options that describe a geometry, and the geometries that they make."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import latsim
from latsim.cli import flags
from latsim.cli.numbers import flag, one_each, several, values
from latsim.cli.printing import note
from latsim.errors import LatsimError, TooLargeError

_MOST_GEOMETRIES = 1_000_000
_WIDTH = "Rows of a waveguide, in place of --spacing. With --length it has one crack, in its middle."


def _cracks(spacing: Any = 1, count: Any = None, **others: Any) -> "latsim.Geometry":
    """An endless array, or so many of its cracks in the open plane."""
    array = latsim.CrackArray(spacing=spacing, **others)
    return array if count is None else array.finite(count)


def _guide(length: Any = 0, **others: Any) -> "latsim.Geometry":
    """With one crack in its middle."""
    intact = latsim.Waveguide(**others)
    return dataclasses.replace(intact, lines=[latsim.Crack(length, tip=(0, intact.width // 2))]) if length else intact


def _of_file(path: Path, given: dict[str, Any]) -> "Callable[..., latsim.Geometry]":
    """An option supplies what the file leaves out. Several values take the place of the file's, and one must agree."""
    from latsim.files.inputs import naming, read_defects
    from latsim.model.descriptions import geometry_from

    content = read_defects(path)
    for name in (name for name in given if name in content):
        if name in several(**given):
            note(f"note: the values of --{name} take the place of the file's {content[name]!r:.20}.")
        elif content[name] != given[name]:
            verb = "are" if name == "walls" else "is"
            raise LatsimError(
                f"{name} {verb} given twice, as {content[name]!r:.80} in {str(path)!r} and as {given[name]!r:.80} "
                f"by --{name}. Keep one."
            )

    def geometry(**sizes: Any) -> "latsim.Geometry":
        with naming(path):
            return geometry_from(content | given | sizes)

    return geometry


def _walls(_: str, text: str | None) -> str | list[str] | None:
    return text.split(",") if text and "," in text else text


@dataclass(frozen=True, kw_only=True)
class StripFlags:
    """For an array or a guide."""

    spacing: Annotated[
        Any, values, Option(metavar="N", help="Rows from one crack to the next; 0 puts them in one row.")
    ] = None
    stagger: Annotated[
        Any, values, Option(metavar="M", help="Cells by which each crack is moved along.  [default: 0]")
    ] = None
    width: Annotated[Any, values, Option("--width", "--guide-width", metavar="ROWS", help=_WIDTH)] = None
    length: Annotated[Any, values, Option(metavar="NB", help="Cells along a crack, or inf.")] = None
    walls: Annotated[
        Any, _walls, Option(metavar="KIND", help="fixed or free; or below and above, as fixed,free.  [default: fixed]")
    ] = None
    defects: Annotated[
        Path | None, Option(metavar="FILE", help="JSON with lines, bonds, masses, grounds and pinned, for --length.")
    ] = None
    lattice: flags.Lattice = None

    @property
    def _sizes(self) -> dict[str, Any]:
        """Those that are given, each with one value or several."""
        return flags.given(**vars(self) | {"walls": None, "defects": None, "lattice": None})

    def _maker(self) -> "Callable[..., latsim.Geometry]":
        """A function from one value of each size to the geometry."""
        from latsim.files.inputs import read_lattice

        sizes = self._sizes
        others = flags.given(walls=self.walls, lattice=read_lattice(self.lattice))
        for name in sizes:
            if "width" in sizes and name not in ("width", "length"):
                raise LatsimError(f"--width is for a waveguide, and {flag(name)} is not. Give one kind.")
            if self.defects and name in ("length", "count"):
                raise LatsimError(f"Give {flag(name)} or --defects, not both.")
        if self.defects:
            return _of_file(self.defects, sizes | others)
        if "width" in sizes:
            return functools.partial(_guide, **others)
        if self.walls is not None or "length" not in sizes:
            raise LatsimError(f"{'--length' if self.walls is None else '--width'} is missing. See --help for examples.")
        if "spacing" not in sizes and set(_listed(sizes.get("count"))) != {1}:
            raise LatsimError(
                "--spacing is missing. Give it for an array, --width for a waveguide, or --count 1 for one crack in "
                "the open plane."
            )
        return functools.partial(_cracks, **others)

    def every(self) -> Any:
        """One geometry, or a list of every combination if a size has several values."""
        make = self._maker()
        choices = {name: _listed(size) for name, size in self._sizes.items()}
        total = math.prod(map(len, choices.values()))
        if total > _MOST_GEOMETRIES:
            raise TooLargeError(f"The ranges make {total:,} geometries; the limit is {_MOST_GEOMETRIES:,}. Use fewer.")
        listed = [make(**dict(zip(choices, each, strict=True))) for each in itertools.product(*choices.values())]
        return listed if several(**self._sizes) else listed[0]

    def one(self) -> Any:
        """For a command that takes no ranges."""
        return self._maker()(**one_each(**self._sizes))


def _listed(size: Any) -> list[Any]:
    return list(size.tolist()) if hasattr(size, "tolist") else [size]


@dataclass(frozen=True, kw_only=True)
class GeometryFlags(StripFlags):
    """For the open plane too."""

    count: Annotated[
        Any, values, Option(metavar="J", help="Only so many cracks, in the open plane. One needs no --spacing.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class FilmedGeometryFlags(GeometryFlags):
    """For `animate`, whose --width is that of its packet."""

    width: Annotated[Any, values, Option("--guide-width", metavar="ROWS", help=_WIDTH)] = None
