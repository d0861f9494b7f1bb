"""What the points of every sweep have, whatever the setting."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from latsim._types import Array
from latsim.methods.options import Method
from latsim.model.geometry import Geometry
from latsim.sweeps.records import RESULT, failed

_LONGEST_NAME = 100
"""Characters of a geometry in a message: about a line."""


class Wanted(Enum):
    """What a sweep finds at each point."""

    POWERS = "powers"
    AMPLITUDES = "amplitudes"
    """The powers, and the amplitude of each order."""
    TOTAL_TRANSMISSION = "total transmission"


@dataclass(frozen=True)
class Points(ABC):
    """Every combination of some geometries and the values on some axes, of which the last changes fastest."""

    geometries: Sequence[Geometry]
    many_geometries: bool
    method: Method
    chosen: list[Method]
    """The method that runs for each geometry."""
    axes: dict[str, Array]
    """One of no dimensions is a single value, and no dimension of the result."""
    wanted: Wanted = Wanted.POWERS

    @property
    def damped(self) -> bool:
        return bool(np.any(self.axes.get("damping", 0)))

    @property
    def lossy(self) -> bool:
        return any(geometry.lossy for geometry in self.geometries)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.geometries), *(axis.size for axis in self.axes.values())

    def __len__(self) -> int:
        return math.prod(self.shape)

    def describe(self, point: int) -> str:
        """The inputs of one point, to every digit, for a message."""
        which, *indices = np.unravel_index(point, self.shape)
        values = [
            f"{name} = {axis.ravel()[index].item()!r}"
            for (name, axis), index in zip(self.axes.items(), indices, strict=True)
        ]
        geometry = textwrap.shorten(repr(self.geometries[int(which)]), _LONGEST_NAME, placeholder=" ...)")
        if self.many_geometries:
            geometry = f"geometry {which}, {geometry}"
        return f"{', '.join(reversed(values))} for {geometry}"

    @property
    def record(self) -> np.dtype[Any]:
        """Of one point."""
        return RESULT

    def failed(self, count: int) -> Array:
        return failed(count, self.record)

    def further_inputs(self) -> dict[str, Any]:
        """What a checkpoint must know of the sweep besides its geometries, axes and method."""
        return {"amplitudes": True} if self.wanted is Wanted.AMPLITUDES else {}

    @abstractmethod
    def parts(self, points: range) -> Sequence[Any]:
        """The work for a run of points, as `run_task` takes it."""

    @abstractmethod
    def tasks(self) -> Iterator[range]: ...

    @abstractmethod
    def seconds(self) -> float: ...

    @property
    @abstractmethod
    def is_compiled(self) -> bool:
        """Whether it runs without the GIL."""

    @abstractmethod
    def largest_memory(self) -> float:
        """That one worker takes."""

    @abstractmethod
    def advice(self, point: int, error: float) -> str:
        """What to do about a point whose estimate is this error."""
