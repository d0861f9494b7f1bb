"""The table of methods by name, and the choice among them."""

import functools
from dataclasses import dataclass

from latsim.errors import LatsimError
from latsim.methods.absorbing import Absorbing
from latsim.methods.base import Method
from latsim.methods.green import Green
from latsim.methods.modal import Modal
from latsim.methods.strip.base import Solver
from latsim.methods.time_domain import TimeDomain
from latsim.methods.wiener_hopf import WienerHopf
from latsim.model.geometry import StripGeometry

PATIENCE = 30.0
"""A method that was not asked for by name does not run if one solve would take more seconds than this."""


EXACT: tuple[type[Method], ...] = (WienerHopf, Green, Modal)
"""The methods with rounding errors only."""


@dataclass(frozen=True, kw_only=True)
class Auto(Method):
    """The fastest method that is exact for the problem and fits in memory. `Solution.method` says which ran.

    Parameters
    ----------
    tolerance : float
        An error estimate above it comes with an `AccuracyWarning`.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> cracks, wave = CrackArray(spacing=5, stagger=2, length=4), PlaneWave(1.3, beta_deg=-20)
    >>> solve(cracks, wave, Auto(tolerance=1e-12)).method
    'green'
    """

    name = "auto"

    def choose(self, geometry: StripGeometry) -> Method:
        return fastest(geometry, EXACT, self.tolerance)

    def second_choice(self, geometry: StripGeometry) -> Method | None:
        """The fastest with 32 digits, if the first has only 16. A guide has none, and gets the other exact method."""
        if geometry.has_walls:
            modal = Modal(tolerance=self.tolerance)
            is_new = self.choose(geometry) != modal
            return modal if is_new and modal.serves(geometry) and modal.seconds(geometry) < PATIENCE else None
        precise = [kind(tolerance=self.tolerance) for kind in (Green, WienerHopf)]
        affordable = [each for each in precise if each.serves(geometry) and each.seconds(geometry) < PATIENCE]
        if self.choose(geometry).compiled or not affordable:
            return None
        return min(affordable, key=lambda method: method.seconds(geometry)).choose(geometry)

    def seconds(self, geometry: StripGeometry) -> float:
        return self.choose(geometry).seconds(geometry)

    def memory(self, geometry: StripGeometry) -> float:
        return self.choose(geometry).memory(geometry)

    def solver(self, geometry: StripGeometry) -> Solver:
        return self.choose(geometry).solver(geometry)


@functools.lru_cache(maxsize=64)
def _with_tolerance(kind: type[Method], tolerance: float) -> Method:
    return kind(tolerance=tolerance)


def fastest(geometry: StripGeometry, kinds: tuple[type[Method], ...], tolerance: float = 1e-10) -> Method:
    """Of those methods that suit the geometry and fit in memory."""
    suited = [method for kind in kinds if (method := _with_tolerance(kind, tolerance)).obstacle(geometry) is None]
    for method in sorted(suited, key=lambda method: method.seconds(geometry)):
        if method.serves(geometry):
            return method.choose(geometry)
    return min(
        suited, key=lambda method: method.memory(geometry), default=_with_tolerance(kinds[-1], tolerance)
    ).choose(geometry)


_KINDS: tuple[type[Method], ...] = (Auto, Absorbing, Modal, TimeDomain, Green, WienerHopf)
METHODS = {kind.name: kind for kind in _KINDS}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


def as_method(method: object) -> Method:
    """The options object that a name is short for, whatever its case and however its words are joined."""
    if isinstance(method, Method):
        return method
    if isinstance(method, str):
        letters = _letters(method)
        for name, kind in METHODS.items():
            if letters == _letters(name):
                return kind()
    raise LatsimError(
        f"There is no method {method!r:.80}. Use one of {', '.join(METHODS)}, or an options object such as "
        "latsim.Absorbing(tolerance=1e-8)."
    )
