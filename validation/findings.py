"""What a study hands back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Check:
    """A measurement of the solvers, and the tolerance fixed for it beforehand."""

    name: str
    measured: float
    tolerance: float

    @classmethod
    def worst(cls, name: str, values: Iterable[float], tolerance: float) -> "Check":
        """The largest of the values. A NaN among them fails, and so does having none."""
        listed = list(values)
        return cls(name, float(np.max(listed)) if listed else np.nan, tolerance)

    @property
    def passed(self) -> bool:
        return bool(self.measured <= self.tolerance)


@dataclass(frozen=True)
class Claim:
    """A statement of the paper. One that does not hold is a finding, and no failure of the solvers."""

    statement: str
    verdict: str
    evidence: str

    @classmethod
    def judged(cls, statement: str, evidence: str, holds: bool, *, only: tuple[bool, str] = (False, "")) -> "Claim":
        """`only` is whether it holds under a condition, and that condition."""
        return cls(statement, "holds" if holds else f"holds {only[1]}" if only[0] else "does not hold", evidence)


@dataclass(frozen=True)
class Findings:
    checks: list[Check] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    draw: Callable[[Figure], None] | None = None
    data: list[dict[str, object]] = field(default_factory=list)
    """Measurements for the JSON record."""


def slope(x: Iterable[float], y: Iterable[float]) -> float:
    """The power of x that y follows."""
    return float(np.polyfit(np.log(list(x)), np.log(list(y)), 1)[0])
