"""The points of a sweep, and their division into tasks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from latsim._memory import require_memory
from latsim._types import Array
from latsim.errors import LatsimError
from latsim.methods.advice import advice
from latsim.methods.options import Method
from latsim.methods.solver import Solver
from latsim.methods.strip.base import StripSolver
from latsim.methods.table import strip_solver
from latsim.model.geometry import StripGeometry, check_strip
from latsim.model.waves import Waves
from latsim.sweeps.axes import frequency_axes, listed_geometries
from latsim.sweeps.points import Points, Wanted

BYTES_PER_POINT = 100.0
"""Its record, and its variables in the Dataset."""

_MOST_SHARED = 4096
_SETUP_SECONDS = 2e-4


class Part(NamedTuple):
    """Waves for one solver."""

    geometry: StripGeometry
    method: Method
    waves: Waves
    """For the total transmission, only their frequencies and Floquet phases."""
    wanted: Wanted = Wanted.POWERS


def _kinds(axes: dict[str, Array]) -> list[dict[str, Any]]:
    """The arguments of `Waves`, for each mode or branch."""
    duct = axes["duct"].item() if "duct" in axes else None
    if "guided_mode" in axes:
        side = "left" if axes["from_left"] else "right"
        return [{"duct_index": index, "duct": duct, "side": side} for index in np.ravel(axes["guided_mode"]).tolist()]
    if "duct_mode" in axes:
        return [{"duct_index": index, "duct": duct} for index in np.ravel(axes["duct_mode"]).tolist()]
    return [{"branch": branch} for branch in np.ravel(axes.get("branch", 0)).tolist()]


def _wanted(axes: dict[str, Array], amplitudes: object) -> Wanted:
    if not isinstance(amplitudes, bool | np.bool_):
        raise LatsimError(f"amplitudes must be True or False, got {amplitudes!r:.40}.")
    if axes.keys() & {"theta_deg", "beta_deg", "duct_mode", "guided_mode"}:
        return Wanted.AMPLITUDES if amplitudes else Wanted.POWERS
    if amplitudes:
        raise LatsimError(
            "Amplitudes are those of one incident wave, and floquet_phase alone names none. Give an angle, duct_mode "
            "or guided_mode; the scattering matrix has the amplitudes between all the waves of one phase."
        )
    if np.any(axes.get("damping", 0)):
        raise LatsimError(
            "The total transmission at a floquet_phase has no meaning with damping, where the power of each wave "
            "depends on where it is measured. Leave the damping out, or give an angle, duct_mode or guided_mode."
        )
    return Wanted.TOTAL_TRANSMISSION


@dataclass(frozen=True)
class Grid(Points):
    """Points of strips are numbered by geometry, damping, mode or branch, angle, and omega."""

    geometries: list[StripGeometry]
    wanted: Wanted = Wanted.POWERS

    @classmethod
    def of(
        cls,
        geometry: object,
        omega: object,
        angles: dict[str, Array],
        method: Method,
        damping: object = None,
        amplitudes: bool = False,
    ) -> "Grid":
        listed, many = listed_geometries(geometry)
        frequencies, dampings = frequency_axes(omega, damping)
        axes = {**({} if dampings is None else {"damping": dampings}), **angles, "omega": frequencies}
        wanted = _wanted(axes, amplitudes)
        size = len(listed) * math.prod(axis.size for axis in axes.values())
        require_memory(BYTES_PER_POINT * size, f"A sweep of {size:,} points", "Split it into smaller sweeps.")
        geometries = [check_strip(each) for each in listed]
        for each in geometries:
            if each.has_walls != geometries[0].has_walls:
                raise LatsimError("Guides and arrays have different waves, so one sweep cannot hold both. Make two.")
            for kind in _kinds(axes) if wanted is not Wanted.TOTAL_TRANSMISSION else ():
                Waves(np.zeros(0), "floquet_phase", np.zeros(0), **kind).check(each)
        return cls(geometries, many, method, [strip_solver(method, each).options for each in geometries], axes, wanted)

    def parts(self, points: range) -> list[Part]:
        angle_name = next((name for name in ("theta_deg", "beta_deg") if name in self.axes), "floquet_phase")
        omega = self.axes["omega"].ravel()
        angle = np.ravel(self.axes.get(angle_name, 0.0))
        kinds = _kinds(self.axes)
        dampings = np.ravel(self.axes.get("damping", 0.0)).tolist()
        kinds = [{**kind, "damping": damping} for damping in dampings for kind in kinds]
        sheet, parts = omega.size * angle.size, []  # the points of one geometry, one damping and one kind of wave
        for number in range(points.start // sheet, (points.stop - 1) // sheet + 1):
            which, kind = divmod(number, len(kinds))
            within = np.arange(max(points.start - number * sheet, 0), min(points.stop - number * sheet, sheet))
            row, column = np.divmod(within, omega.size)
            waves = Waves(omega[column], angle_name, angle[row], **kinds[kind])
            parts.append(Part(self.geometries[which], self.chosen[which], waves, self.wanted))
        return parts

    @cached_property
    def _solvers(self) -> list[StripSolver]:
        return [strip_solver(self.method, each) for each in self.geometries]

    @property
    def is_compiled(self) -> bool:
        return all(solver.compiled for solver in self._solvers)

    def largest_memory(self) -> float:
        return max(solver.usual_memory() for solver in self._solvers)

    def advice(self, point: int, error: float) -> str:
        from latsim.sweeps.tasks import run_task

        (part,) = self.parts(range(point, point + 1))

        def estimate_by(other: Solver) -> float:
            return float(run_task([part._replace(method=other.options)]).results["error_estimate"][0])

        return advice(strip_solver(part.method, part.geometry), error, estimate_by)

    def _seconds_each(self, solver: StripSolver) -> float:
        """Of one point. Across the band, about half of the strip's waves propagate and count toward a total."""
        solves = max(1, solver.geometry.period.waves / 2) if self.wanted is Wanted.TOTAL_TRANSMISSION else 1
        return solves * solver.seconds()

    def seconds(self) -> float:
        """Roughly, on one core."""
        each = map(self._seconds_each, self._solvers)
        return sum(each) * len(self) / len(self.geometries)

    def tasks(self) -> Iterator[range]:
        """Runs of points that take a fraction of a second.

        They depend on the inputs alone, and each starts afresh, so that any workers give the same bits.
        """
        count = len(self) // len(self.geometries)
        row = self.axes["omega"].size
        start = 0
        spent = 0.0
        for number, solver in enumerate(self._solvers):
            budget = 0.03 if solver.compiled else 0.4
            first = number * count
            cost = self._seconds_each(solver)
            if spent + cost * count + _SETUP_SECONDS <= budget:
                spent += cost * count + _SETUP_SECONDS
                continue
            if start < first:
                yield range(start, first)
            start = first
            spent = 0.0
            end = first + count
            while start < end:
                stop = min(start + max(1, int(budget / cost)), end)
                waves = self.parts(range(start, start + 1))[0].waves
                if self.wanted is Wanted.POWERS and solver.shares_work(waves):
                    stop = max(stop, min(start + _MOST_SHARED, start - start % row + row))
                yield range(start, stop)
                start = stop
        if start < len(self):
            yield range(start, len(self))
