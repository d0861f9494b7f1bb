"""What every solver states: its limits, its cost, its advice, and the solution."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from latsim._memory import memory_limit
from latsim.methods.options import Method
from latsim.model.geometry import Geometry
from latsim.model.sources import PointForce
from latsim.model.waves import Wave

if TYPE_CHECKING:
    from latsim.results.plane_solution import AnySolution

ROUNDING = "Rounding, or the last bit of omega or the angle, moves the answer by about that much."
"""Why an exact method may miss its tolerance."""

# The obstacles of a method that hold for every exterior.
NO_LOSS = "cannot take loss: a complex mass or stiffness has no equation of motion in time"
NO_ENDLESS_LINES = "needs a finite number of defects, and these lines have no end"
UNIT_SQUARE_ONLY = "solves the square lattice of unit masses and springs only"


class Yardstick(NamedTuple):
    """The numbers that an error estimate is of, by which two solutions are compared."""

    powers: tuple[str, ...]
    """Their names. A solution need not have them all."""
    power_unit: float = 1.0
    cells: tuple[tuple[int, int], ...] = ()
    """Those whose displacements count too."""
    field_unit: float = 1.0
    is_relative: bool = False
    """Whether the error of a value above its unit is counted relative to that value."""


class Solver(ABC):
    """One method with its options, for one geometry.

    It costs nothing to make, so that it can be asked about a problem that is too large. It makes its working arrays
    when it first solves, and keeps them, so each thread needs its own.
    """

    measured: ClassVar[str]
    """What its error estimate is of, as the subject of a sentence."""
    compiled: ClassVar[bool] = False
    """Whether a sweep runs without the GIL, so that threads can share it."""
    second_choices: ClassVar[tuple[type[Method], ...]] = ()
    """Methods that may keep the digits which it loses. `auto` turns to them."""

    def __init__(self, options: Method, geometry: Geometry, force: PointForce | None = None) -> None:
        self.options = options
        self.geometry = geometry
        self.force = force

    @property
    def name(self) -> str:
        return self.options.name

    def obstacle(self) -> str | None:
        """Why it is not for this kind of problem, if it is not."""
        return None

    @abstractmethod
    def memory(self) -> float:
        """About how many bytes one solve cannot do without."""

    def usual_memory(self) -> float:
        """About how many it takes if it may, which limits the workers of a sweep."""
        return self.memory()

    def excess(self) -> str | None:
        """How the problem is past a size limit other than memory, if it is."""
        return None

    @abstractmethod
    def seconds(self) -> float:
        """A rough fit to the time of one frequency, to choose a method and the size of a task."""

    def fits(self) -> bool:
        return self.memory() <= memory_limit() and self.excess() is None

    def check_options(self) -> None:  # noqa: B027
        """Refuse a value that is wrong for this geometry."""

    @abstractmethod
    def solution(self, wave: Wave | PointForce, asked: Method) -> "AnySolution":
        """For one wave, which is refused if it does not exist. After a breakdown the estimate is not finite."""

    @abstractmethod
    def yardstick(self) -> Yardstick: ...

    @abstractmethod
    def breakdown(self, wave: Wave | PointForce) -> str:
        """The likely cause of one, and its remedy."""

    @property
    def advice(self) -> str:
        """Why it usually misses its tolerance, and what helps other than another method."""
        return f"{ROUNDING} Move omega a little, or raise the tolerance."

    def cause(self, solution: "AnySolution") -> str | None:
        """A cause and a remedy, if the wave itself explains why this solution has missed the tolerance."""
        return None
