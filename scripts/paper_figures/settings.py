"""The parameters of the figures, and what their code shares."""

from dataclasses import dataclass, field
from typing import Any

import xarray

import latsim

Rows = list[dict[str, Any]]
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
WIDTH = 7.0
"""Of a figure, in inches: two columns of a journal."""


def _option(default: Any, text: str) -> Any:
    return field(default=default, metadata={"help": text})


@dataclass(frozen=True)
class Settings:
    spacing: int = _option(5, "N of the base array")
    stagger: int = _option(2, "M of the base array")
    length: int = _option(5, "Nb of the base array")
    beta_deg: float = _option(0.0, "the base angle")
    omega: float = _option(1.2, "the frequency of the fields, and of the curves against angle")
    theta_deg: float = _option(30.0, "the angle at which the methods are compared against frequency")
    staggers: tuple[int, ...] = _option((0, 1, 2, 3), "the curves of T by stagger")
    spacings: tuple[int, ...] = _option((5, 7, 10), "the curves by spacing")
    betas: tuple[float, ...] = _option((30.0, 0.0, 10.0), "the curves by angle")
    lengths: tuple[int, ...] = _option((3, 5, 10), "the curves by length")
    floquet_phase: float = _option(0.5, "of the waves from the ducts")
    points: int = _option(400, "along an axis that has a fixed grid")

    def cracks(self, **changes: Any) -> latsim.CrackArray:
        return latsim.CrackArray(**{"spacing": self.spacing, "stagger": self.stagger, "length": self.length, **changes})


def rows_of(result: xarray.Dataset, **labels: Any) -> Rows:
    """One row for each point of a sweep, with all its inputs."""
    columns = {
        str(name): result[name].broadcast_like(result.status).values.ravel().tolist()
        for name in (*result.coords, *result)
        if name not in ("description", "method_options", "version", "checksum")
    }
    return [{**labels, **dict(zip(columns, row, strict=True))} for row in zip(*columns.values(), strict=True)]


def describe(cracks: latsim.CrackArray) -> str:
    return f"$N={cracks.spacing}$, $M={cracks.stagger}$, $N_b={cracks.length}$".replace("inf", r"\infty")
