"""The options and limits of method="modal", whose solver is in `strip/modal.py`."""

from dataclasses import dataclass

from latsim.direct.strip import Bounds
from latsim.methods.base import Method
from latsim.methods.costs import strip_memory, strip_seconds
from latsim.methods.strip.base import Solver
from latsim.model.geometry import StripGeometry


@dataclass(frozen=True, kw_only=True)
class Modal(Method):
    """The truncated strip closed by exact radiation conditions, by sparse LU.

    Beyond each end the field is a sum of outgoing waves, so there are no layers and no trouble at thresholds. It works
    in double precision, and loses digits for very long waves and in sharp resonances.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> round(solve(cracks, wave, Modal()).transmittance, 12)
    0.358072048166
    """

    name = "modal"

    def memory(self, geometry: StripGeometry) -> float:
        return strip_memory(geometry)

    def excess(self, geometry: StripGeometry) -> str | None:
        return Bounds.around(geometry).excess(geometry)

    def seconds(self, geometry: StripGeometry) -> float:
        return strip_seconds(geometry)

    def solver(self, geometry: StripGeometry) -> Solver:
        from latsim.methods.strip.modal import ModalSolver

        return ModalSolver(geometry, self.tolerance)
