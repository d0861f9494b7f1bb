"""The points of a sweep, and their division into tasks."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from latsim._memory import require_memory
from latsim._types import Array
from latsim.methods.options import Method
from latsim.methods.solve import advice
from latsim.methods.solver import Solver
from latsim.methods.table import solver_for
from latsim.model.geometry import Geometry
from latsim.sweeps.arguments import frequency_axes, listed_geometries, read_incidence
from latsim.sweeps.tasks import Part, Quantity, run_task

BYTES_PER_POINT = 100.0
"""Its record, and its variables in the Dataset. Each displacement at a probe takes as much again."""

_LONGEST_NAME = 100
"""Characters of a geometry in a message: about a line."""

# The seconds of one task. Threads can afford short tasks, and processes need longer ones.
_COMPILED_TASK = 0.03
_OTHER_TASK = 0.4
_SETUP_SECONDS = 2e-4


@dataclass(frozen=True)
class Grid:
    """Every combination of some geometries and the values on some axes, of which the last changes fastest."""

    solvers: list[Solver]
    """That of each geometry. They state costs only: each task makes its own."""
    many_geometries: bool
    method: Method
    """As it was asked for."""
    axes: dict[str, Array]
    """One of no dimensions is a single value, and no dimension of the result."""
    quantity: Quantity

    @classmethod
    def of(cls, geometry: object, method: Method, omega: object, damping: object = None, **arguments: Any) -> "Grid":
        """From the arguments of `sweep`."""
        geometries, many = listed_geometries(geometry)
        frequencies, dampings = frequency_axes(omega, damping)
        axes = {} if dampings is None else {"damping": dampings}
        incidence, quantity = read_incidence(geometries, bool(np.any(axes.get("damping", 0))), **arguments)
        axes |= {**incidence, "omega": frequencies}
        axes = dict(sorted(axes.items(), key=lambda item: item[0] in quantity.together))

        size = len(geometries) * math.prod(axis.size for axis in axes.values())
        probed = quantity.record["field"].shape[0] if "field" in (quantity.record.names or ()) else 0
        require_memory(
            BYTES_PER_POINT * (1 + probed) * size, f"A sweep of {size:,} points", "Split it into smaller sweeps."
        )
        return cls([solver_for(method, each, quantity.force) for each in geometries], many, method, axes, quantity)

    @cached_property
    def geometries(self) -> list[Geometry]:
        return [solver.geometry for solver in self.solvers]

    @property
    def damped(self) -> bool:
        return bool(np.any(self.axes.get("damping", 0)))

    @property
    def lossy(self) -> bool:
        return any(geometry.lossy for geometry in self.geometries)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return len(self.geometries), *(axis.size for axis in self.axes.values())

    def __len__(self) -> int:
        return math.prod(self.shape)

    def describe(self, point: int) -> str:
        """The inputs of one point, to every digit, for a message."""
        part = self.part_at(point)
        values = [f"{name} = {np.ravel(value)[0].item()!r}" for name, value in part.inputs.items()]
        geometry = textwrap.shorten(repr(part.geometry), _LONGEST_NAME, placeholder=" ...)")
        if self.many_geometries:
            geometry = f"geometry {point * len(self.solvers) // len(self)}, {geometry}"
        return f"{', '.join(reversed(values))} for {geometry}"

    def parts(self, points: range) -> list[Part]:
        """The work for a run of points, as `run_task` takes it."""
        together = self.quantity.together
        # So many points share a geometry and the values on the other axes.
        sheet = math.prod(axis.size for name, axis in self.axes.items() if name in together)
        parts = []
        for first in range(points.start - points.start % sheet, points.stop, sheet):
            run = np.arange(max(first, points.start), min(first + sheet, points.stop))
            which, *places = np.unravel_index(run, self.shape)
            inputs = {
                name: axis.ravel()[place] if name in together else axis.item(place[0])
                for (name, axis), place in zip(self.axes.items(), places, strict=True)
            }
            solver = self.solvers[which[0]]
            parts.append(Part(self.quantity, solver.geometry, solver.options, inputs, len(run)))
        return parts

    def part_at(self, point: int) -> Part:
        return self.parts(range(point, point + 1))[0]

    def advice(self, point: int, error: float) -> str:
        """What to do about a point whose estimate is this error."""
        part = self.part_at(point)

        def estimate_by(other: Solver) -> float:
            return float(run_task([part._replace(method=other.options)]).results["error_estimate"][0])

        return advice(self.solvers[point * len(self.solvers) // len(self)], error, estimate_by)

    @cached_property
    def _costs(self) -> list[float]:
        """The seconds of one point of each geometry."""
        return [self.quantity.seconds(solver, self.shape[-1]) for solver in self.solvers]

    def seconds(self) -> float:
        """Roughly, on one core."""
        return sum(self._costs) * len(self) / len(self.solvers)

    def _end_of_shared(self, solver: Solver, point: int) -> int:
        """Where the run of points ends that share their work with this one."""
        most = self.quantity.most_shared(solver, self.part_at(point).inputs)
        row = self.shape[-1]
        place = point % row
        return point - place + min(row, place - place % most + most)

    def tasks(self) -> Iterator[range]:
        """Runs of points that take a fraction of a second.

        They depend on the inputs alone, and each starts afresh, so that any workers give the same bits.
        """
        count = len(self) // len(self.solvers)
        start = 0
        spent = 0.0
        for number, (solver, cost) in enumerate(zip(self.solvers, self._costs, strict=True)):
            budget = _COMPILED_TASK if solver.compiled else _OTHER_TASK
            spent += cost * count + _SETUP_SECONDS
            if spent <= budget:
                continue
            first = number * count
            if start < first:
                yield range(start, first)
            start = first
            spent = 0.0
            while start < first + count:
                last = min(start + max(1, int(budget / cost)), first + count) - 1
                stop = self._end_of_shared(solver, last)
                yield range(start, stop)
                start = stop
        if start < len(self):
            yield range(start, len(self))
