"""What a sweep finds at each point. It is all that differs from one kind of sweep to another."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from latsim._types import Array
from latsim.methods.solver import Solver
from latsim.model.sources import PointForce
from latsim.sweeps.records import Outcome

if TYPE_CHECKING:
    from xarray import Dataset

Inputs = dict[str, Any]
"""Of a run of points, by the name of each axis: an array for those that are solved together, and otherwise a number."""


class Quantity(ABC):
    """It goes to the workers with each task, so it holds plain data only."""

    record: np.dtype[Any]
    """Of one point. It has the fields `error_estimate` and `status`, and any `absorptance`."""
    powers: tuple[str, ...]
    """The fields of the record that are variables of the Dataset. The absorptance is one only with loss."""
    together: tuple[str, ...]
    """The axes whose points one call of `solve` takes together. They change fastest."""
    force: PointForce | None = None
    """What takes the place of the incident waves, if anything does."""

    @abstractmethod
    def solve(self, solver: Any, inputs: Inputs) -> Outcome:
        """A point that has a wave gets the status OK, whatever its estimate."""

    def seconds(self, solver: Solver, row: int) -> float:
        """Roughly, for one point, if the last axis has `row` points."""
        return solver.seconds()

    def most_shared(self, solver: Any, inputs: Inputs) -> int:
        """How many points of the last axis cost little more together than this one does alone."""
        return 1

    def further_inputs(self) -> dict[str, Any]:
        """What a checkpoint must know of the sweep besides its geometries, axes and method."""
        return {}

    def completed(self, dataset: "Dataset", results: Array, semi_infinite: Array) -> "Dataset":
        """With whatever else the records hold. The arrays have the shape of the points."""
        return dataset
