"""What a method must provide to solve the open plane."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from latsim._memory import memory_limit
from latsim.methods.base import Method
from latsim.model.plane import Box, Plane
from latsim.model.sources import PointForce
from latsim.modes.plane.problem import PlaneProblem
from latsim.results.plane_answers import PlaneAnswers

Options = TypeVar("Options", bound=Method)


class Demands(NamedTuple):
    """What decides whether a method can serve, before any wave is known in full."""

    plane: Plane
    box: Box
    """Around the defects and any force."""
    by_force: bool

    @classmethod
    def of(cls, problem: PlaneProblem) -> "Demands":
        return cls(problem.plane, problem.box, problem.force is not None)

    @classmethod
    def under(cls, plane: Plane, source: object) -> "Demands":
        """For a point force, or else for any plane waves."""
        if not isinstance(source, PointForce):
            return cls(plane, plane.box, by_force=False)
        x, y, _ = source.on_cell(plane.lattice)
        return cls(plane, plane.box_with(x, y), by_force=True)


class PlaneSolver(ABC, Generic[Options]):
    """One method with its options, for one plane."""

    def __init__(self, options: Options, demands: Demands) -> None:
        self.options = options
        self.demands = demands
        self.plane = demands.plane

    @property
    def advice(self) -> str:
        """The usual cause of an error above the tolerance, and a remedy other than another method."""
        return Method.advice

    def obstacle(self) -> str | None:
        """Why it is not for this kind of problem, if it is not."""
        return None

    def excess(self) -> str | None:
        """How the problem is past a size limit other than memory, if it is."""
        return None

    @abstractmethod
    def memory(self) -> float:
        """About how many bytes one solve takes."""

    @abstractmethod
    def seconds(self) -> float:
        """A rough fit to the time of one frequency."""

    @abstractmethod
    def solve(self, problem: PlaneProblem) -> PlaneAnswers:
        """Every wave of the problem exists."""

    def serves(self) -> bool:
        return self.obstacle() is None and self.memory() <= memory_limit() and self.excess() is None
