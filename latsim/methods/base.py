"""What every method of solution has: a tolerance, limits, a cost and a solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from latsim import _checks
from latsim._memory import memory_limit, require_memory
from latsim.errors import LatsimError, TooLargeError
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry
from latsim.model.waves import Waves


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """The options of one method of solution: the type of `Auto`, `Green`, `WienerHopf`, `Modal` and the others.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Attributes
    ----------
    name : str
        What it is called in `method=` and in `Solution.method`.

    Raises
    ------
    LatsimError
        If the tolerance is not between 0 and 1.

    Examples
    --------
    >>> from latsim import Modal
    >>> isinstance(Modal(), Method), Modal.name
    (True, 'modal')
    """

    tolerance: float = 1e-10
    name: ClassVar[str]
    compiled: ClassVar[bool] = False
    """Whether a sweep runs without the GIL, so that threads can share it."""
    leans_on: ClassVar[tuple[str, ...]] = ()
    """The methods that it runs to judge itself. Agreement with those is no evidence."""
    advice: ClassVar[str] = "Rounding, or the last bit of omega or the angle, moves the answer by about that much."
    """Why it may miss its tolerance, and which of its own options help."""

    def __post_init__(self) -> None:
        self._set("tolerance", _checks.positive("tolerance", self.tolerance))
        if self.tolerance >= 1:
            raise LatsimError(f"tolerance is an error in R and T and must be below 1, got {self.tolerance!r}.")

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def obstacle(self, geometry: StripGeometry) -> str | None:
        """Why this method is not for this kind of geometry, if it is not."""
        return None

    @abstractmethod
    def memory(self, geometry: StripGeometry) -> float:
        """About how many bytes one solve cannot do without."""

    def excess(self, geometry: StripGeometry) -> str | None:
        """How the geometry is past a size limit other than memory, if it is."""
        return None

    def usual_memory(self, geometry: StripGeometry) -> float:
        """About how many it takes if it may, which limits the workers of a sweep."""
        return self.memory(geometry)

    @abstractmethod
    def seconds(self, geometry: StripGeometry) -> float:
        """A rough fit to the time of one point of a sweep, to choose a method and the size of a task."""

    @abstractmethod
    def solver(self, geometry: StripGeometry) -> Solver: ...

    def shares_work(self, geometry: StripGeometry, waves: Waves) -> bool:
        """Whether these waves, of one angle, cost little more together than one does alone."""
        return False

    def serves(self, geometry: StripGeometry) -> bool:
        suited = self.obstacle(geometry) is None
        return suited and self.memory(geometry) <= memory_limit() and self.excess(geometry) is None

    def second_choice(self, geometry: StripGeometry) -> "Method | None":
        """A method to try where the one chosen has missed the tolerance."""
        return None

    def choose(self, geometry: StripGeometry) -> "Method":
        """The method that will run, once it is known to suit the geometry and to fit in memory."""
        if self.serves(geometry):
            return self

        from latsim.methods.table import EXACT

        others = [f'method="{kind.name}"' for kind in EXACT if kind().serves(geometry)]
        remedy = f"Use {others[0]}." if others else "No method fits: use a smaller geometry."
        if obstacle := self.obstacle(geometry):
            raise LatsimError(f'method="{self.name}" {obstacle}. {remedy}')
        problem = f'{geometry!r:.120} by method="{self.name}"'
        require_memory(self.memory(geometry), problem, remedy)
        raise TooLargeError(f"{problem} {self.excess(geometry)}. {remedy}")
