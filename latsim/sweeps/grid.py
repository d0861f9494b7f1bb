"""The points of a sweep, and their division into tasks."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from latsim import _checks
from latsim._memory import require_memory
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.methods.base import Method
from latsim.model.dispersion import one_angle
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.waves import Waves

_MOST_SHARED = 4096
_SETUP_SECONDS = 2e-4
_LONGEST_NAME = 100
"""Characters of a geometry in a message: about a line."""


class Part(NamedTuple):
    """Waves for one solver."""

    geometry: Geometry
    method: Method
    waves: Waves


def _axis(name: str, values: Array) -> Array:
    if values.ndim > 1 or not values.size:
        raise LatsimError(f"{name} must be a number or a one-dimensional array of some, got shape {values.shape}.")
    return values


def _index_axis(name: str, values: object) -> Array:
    indices = _axis(name, _checks.integers(name, values))
    _checks.integer(name, indices.min(), minimum=0)
    return indices


def angle_axes(
    theta_deg: object, beta_deg: object, duct_mode: object, floquet_phase: object, branch: object = None
) -> dict[str, Array]:
    """The axes that, with omega, name the incident waves; the angle or phase last."""
    if duct_mode is None:
        if floquet_phase is not None:
            raise LatsimError("floquet_phase goes with duct_mode: a plane wave's phase follows from its angle.")
        name, angle = one_angle(theta_deg, beta_deg)
        branches = {} if branch is None else {"branch": _index_axis("branch", branch)}
        return {**branches, name: _axis(name, _checks.reals(name, angle))}
    if branch is not None:
        raise LatsimError("A duct mode has no branch: duct_mode counts all the bands of the duct. Leave branch out.")
    if theta_deg is not None or beta_deg is not None:
        raise LatsimError("A duct mode has no angle. Give duct_mode (and floquet_phase) or an angle, not both.")
    index = _index_axis("duct_mode", duct_mode)
    phase = _checks.reals("floquet_phase", 0.0 if floquet_phase is None else floquet_phase)
    return {"duct_mode": index, "floquet_phase": _axis("floquet_phase", phase)}


@dataclass(frozen=True)
class Grid:
    """Points are numbered by geometry, then duct mode or branch, then angle, with omega changing fastest."""

    geometries: list[Geometry]
    many_geometries: bool
    method: Method
    chosen: list[Method]
    """The method that runs for each geometry."""
    axes: dict[str, Array]
    """One of no dimensions is a single value, and no dimension of the result."""

    @classmethod
    def of(cls, geometry: object, omega: object, angles: dict[str, Array], method: Method) -> "Grid":
        many = isinstance(geometry, Iterable) and not isinstance(geometry, str)
        listed = list(geometry) if many and isinstance(geometry, Iterable) else [geometry]
        if not listed:
            raise LatsimError("The sequence of geometries is empty. Give at least one.")
        axes = {**angles, "omega": _axis("omega", _checks.reals("omega", omega))}
        size = len(listed) * math.prod(axis.size for axis in axes.values())
        require_memory(80.0 * size, f"A sweep of {size:,} points", "Split it into smaller sweeps.")
        geometries = [check_geometry(each) for each in listed]
        for each in geometries:
            each.lattice.check_branch(int(np.max(axes.get("branch", 0))))
            if "duct_mode" in axes:
                Waves(np.zeros(0), "floquet_phase", np.zeros(0), int(axes["duct_mode"].max())).check(each)
        return cls(geometries, many, method, [method.choose(each) for each in geometries], axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.geometries), *(axis.size for axis in self.axes.values())

    def __len__(self) -> int:
        return math.prod(self.shape)

    def parts(self, points: range) -> list[Part]:
        *_, angle_name, _ = self.axes
        omega, angle = self.axes["omega"].ravel(), self.axes[angle_name].ravel()
        if "duct_mode" in self.axes:
            kinds = [{"duct_index": index} for index in np.ravel(self.axes["duct_mode"]).tolist()]
        else:
            kinds = [{"branch": branch} for branch in np.ravel(self.axes.get("branch", 0)).tolist()]
        sheet, parts = omega.size * angle.size, []  # the points of one geometry and one kind of wave
        for number in range(points.start // sheet, (points.stop - 1) // sheet + 1):
            which, kind = divmod(number, len(kinds))
            within = np.arange(max(points.start - number * sheet, 0), min(points.stop - number * sheet, sheet))
            row, column = np.divmod(within, omega.size)
            waves = Waves(omega[column], angle_name, angle[row], **kinds[kind])
            parts.append(Part(self.geometries[which], self.chosen[which], waves))
        return parts

    def describe(self, point: int) -> str:
        """The inputs of one point, to every digit, for a message."""
        which, *indices = np.unravel_index(point, self.shape)
        values = [
            f"{name} = {axis.ravel()[index].item()!r}"
            for (name, axis), index in zip(self.axes.items(), indices, strict=True)
        ]
        geometry = textwrap.shorten(repr(self.geometries[which]), _LONGEST_NAME, placeholder=" ...)")
        if self.many_geometries:
            geometry = f"geometry {which}, {geometry}"
        return f"{', '.join(reversed(values))} for {geometry}"

    def seconds(self) -> float:
        """Roughly, on one core."""
        each = (method.seconds(geometry) for geometry, method in zip(self.geometries, self.chosen, strict=True))
        return sum(each) * len(self) / len(self.geometries)

    def tasks(self) -> Iterator[range]:
        """Runs of points that take a fraction of a second.

        They depend on the inputs alone, and each starts afresh, so that any workers give the same bits.
        """
        count, row, start, spent = len(self) // len(self.geometries), self.axes["omega"].size, 0, 0.0
        for number, (geometry, method) in enumerate(zip(self.geometries, self.chosen, strict=True)):
            budget, first, cost = 0.03 if method.compiled else 0.4, number * count, method.seconds(geometry)
            if spent + cost * count + _SETUP_SECONDS <= budget:
                spent += cost * count + _SETUP_SECONDS
                continue
            if start < first:
                yield range(start, first)
            start, spent, end = first, 0.0, first + count
            while start < end:
                stop = min(start + max(1, int(budget / cost)), end)
                if method.shares_work(geometry, self.parts(range(start, start + 1))[0].waves):
                    stop = max(stop, min(start + _MOST_SHARED, start - start % row + row))
                yield range(start, stop)
                start = stop
        if start < len(self):
            yield range(start, len(self))
