"""Incident waves: one at a time as users give them, and in batches as the solvers take them."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Array, Bools, Floats
from latsim.errors import LatsimError, NoSuchWaveError, Status
from latsim.model.dispersion import MIN_OMEGA, band_top, direction, one_angle
from latsim.model.geometry import Geometry

PLANE = -1
"""The `duct_index` of a plane wave."""

NO_WAVE = -2
"""The `duct_index` that asks for the modes alone."""


def check_omega(omega: object) -> float:
    number = _checks.real("omega", omega)
    if number < MIN_OMEGA:
        raise NoSuchWaveError(
            f"omega = {number!r} is below the band. Use a positive frequency of at least {MIN_OMEGA:g}."
        )
    return number


@dataclass(frozen=True, repr=False)
class PlaneWave:
    """exp(-i kappa (x cos theta + y sin theta)): a wave of amplitude 1 that comes from the direction theta.

    Give exactly one angle: `theta_deg` from the +x axis, or `beta_deg` from the normal to the line of tips.

    >>> PlaneWave(1.3, beta_deg=20)
    PlaneWave(1.3, beta_deg=20.0)
    """

    omega: float
    _: KW_ONLY
    theta_deg: float | None = None
    beta_deg: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "omega", check_omega(self.omega))
        name, angle = one_angle(self.theta_deg, self.beta_deg)
        object.__setattr__(self, name, _checks.real(name, angle))

    def __repr__(self) -> str:
        name, angle = one_angle(self.theta_deg, self.beta_deg)
        return f"PlaneWave({self.omega!r}, {name}={angle!r})"


@dataclass(frozen=True)
class DuctMode:
    """cos((y + 1/2) index pi / N) exp(i kx x) on 0 <= y < N: a wave from between semi-infinite cracks.

    It comes from -x in every duct, each ahead of the one below by `floquet_phase` radians at the same
    distance from the tips.
    """

    omega: float
    _: KW_ONLY
    index: int = 0
    floquet_phase: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "omega", check_omega(self.omega))
        object.__setattr__(self, "index", _checks.integer("index", self.index, minimum=0))
        object.__setattr__(self, "floquet_phase", _checks.real("floquet_phase", self.floquet_phase))


Wave = PlaneWave | DuctMode


INCIDENCE = np.dtype([(name, float) for name in ("omega", "cos", "sin", "phase")])
"""`phase` is the Floquet phase; for a plane wave it is sin beta, which is 0 just where that phase is."""


class Incidences(NamedTuple):
    """A batch of waves as the kernels take it."""

    waves: Array
    duct_index: int
    semi_infinite: bool = False
    damping: float = 0.0
    """The imaginary part of every omega."""


@dataclass(frozen=True)
class Waves:
    """Waves of one kind, each with its own frequency and its own angle or Floquet phase."""

    omega: Floats
    angle_name: str
    angle: Floats
    duct_index: int = PLANE

    @classmethod
    def of(cls, wave: object) -> "Waves":
        if isinstance(wave, DuctMode):
            return cls(np.array([wave.omega]), "floquet_phase", np.array([wave.floquet_phase]), wave.index)
        if not isinstance(wave, PlaneWave):
            raise LatsimError(f"wave must be a PlaneWave or a DuctMode, got {wave!r:.80}.")
        name, angle = one_angle(wave.theta_deg, wave.beta_deg)
        return cls(np.array([wave.omega]), name, np.array([angle], float))

    def __len__(self) -> int:
        return len(self.omega)

    def take(self, chosen: Array | slice | list[int]) -> "Waves":
        return replace(self, omega=self.omega[chosen], angle=self.angle[chosen])

    def check(self, geometry: Geometry) -> None:
        """Refuse a kind of wave that the geometry has no place for at any frequency."""
        if self.duct_index == PLANE:
            return
        if not geometry.semi_infinite:
            raise LatsimError(
                f"A duct mode comes from x = -inf between the cracks, but {geometry!r:.80} has no ducts that "
                "reach there. Use a CrackArray with length=math.inf, or a plane wave."
            )
        if self.duct_index >= geometry.spacing:
            raise LatsimError(
                f"There is no duct mode {self.duct_index}: a duct of {geometry.spacing} rows has the modes "
                f"0 to {geometry.spacing - 1}. Use one of these."
            )

    def band(self, geometry: Geometry) -> tuple[Floats, Floats]:
        """The frequencies between which each wave exists, at its angle or in its duct mode."""
        if self.duct_index == PLANE:
            angle: dict[str, Any] = {self.angle_name: self.angle}
            return np.zeros(len(self)), band_top(geometry, **angle)
        low = np.full(len(self), 2 * math.sin(self.duct_index * math.pi / (2 * geometry.spacing)))
        return low, np.hypot(low, 2)

    def keep_phase(self, geometry: Geometry) -> Bools:
        """Which waves have the same Floquet phase at every frequency."""
        return np.asarray((self.incidences(geometry).waves["phase"] == 0) | (self.duct_index != PLANE))

    def incidences(self, geometry: Geometry) -> Incidences:
        parts = (self.angle,) * 3
        if self.duct_index == PLANE:
            same = len(self) > 1 and (self.angle == self.angle[0]).all()
            parts = direction(self.angle_name, self.angle[:1] if same else self.angle, geometry)
        incidences = np.empty(len(self), INCIDENCE)
        incidences["omega"], incidences["cos"], incidences["sin"], incidences["phase"] = self.omega, *parts
        return Incidences(incidences, self.duct_index, geometry.semi_infinite)

    def refusal(self, geometry: Geometry, status: int) -> LatsimError:
        """Why the first wave has no solution."""
        omega, angle = float(self.omega[0]), float(self.angle[0])
        low, high = (float(end[0]) for end in self.band(geometry))
        wave = f"omega = {omega!r} at {self.angle_name} = {angle!r}"
        if status == Status.OUTSIDE_BAND:
            return NoSuchWaveError(
                f"{wave} is outside the band, which at that angle ends at omega = {high:.10g}. Use a lower frequency."
            )
        if status == Status.GRAZING:
            return NoSuchWaveError(
                f"The wave of {wave} carries its energy along the line of tips (grazing incidence), so none "
                "arrives and R and T are not defined. Move the angle a little."
            )
        if status == Status.WRONG_SIDE:
            return NoSuchWaveError(
                f"The wave of {wave} carries its energy toward +x, so it would have to come out of the cracked "
                "side, where semi-infinite cracks allow no plane wave. Use an angle nearer beta_deg = 0, or a "
                "DuctMode."
            )
        if status == Status.CUT_OFF:
            return NoSuchWaveError(
                f"Duct mode {self.duct_index} is cut off at omega = {omega!r}: it propagates only for "
                f"{low:.10g} < omega < {high:.10g}. Use such a frequency, or another mode."
            )
        return LatsimError(f"The solver broke down for {wave}. Move either by a little, or use another method.")
