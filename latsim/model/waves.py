"""Incident waves: one at a time as users give them, and in batches as the solvers take them."""

import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from latsim import _checks
from latsim._types import Array, Bools, Floats, RealUnlessDamped
from latsim.errors import LatsimError, NoSuchWaveError, Status
from latsim.model.dispersion import band_limits, direction, one_angle
from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.lattice import MIN_OMEGA
from latsim.model.leads import SIDES, Lead

GRAZING = 1e-9
"""A wave within about this many radians of grazing is refused."""


def check_omega(omega: object) -> float:
    """A real frequency."""
    given = _checks.real_or_complex("omega", omega)
    if given.imag:
        raise LatsimError(
            f"omega = {given} is complex, but here it must be real: use {given.real!r}. solve, sweep, compare, check "
            "and greens_function take damping."
        )
    number = given.real
    if number < MIN_OMEGA:
        raise NoSuchWaveError(
            f"omega = {number!r} is below the band. Use a positive frequency of at least {MIN_OMEGA:g}."
        )
    if number > _checks.LARGEST:
        raise NoSuchWaveError(f"omega = {number!r} is above every band. Use a lower frequency.")
    return number


def check_damping(damping: float) -> None:
    _checks.in_range("The damping Im omega", damping)
    if damping < 0:
        raise LatsimError(
            f"The damping Im omega = {damping!r} is negative, which is gain. With the time factor exp(-i omega t), "
            "damping is Im omega > 0. If yours is exp(+i omega t), change its sign and conjugate the results."
        )


def check_complex_omega(omega: object) -> complex:
    """It stays a float where there is no damping."""
    number = _checks.real_or_complex("omega", omega)
    check_omega(number.real)
    check_damping(number.imag)
    return number


def check_side(side: object) -> str:
    if not isinstance(side, str) or side not in SIDES:
        raise LatsimError(f'There is no side {side!r:.40}. Use "left" or "right".')
    return str(side)


def check_phase(geometry: Geometry, floquet_phase: object) -> float:
    phase = _checks.phase("floquet_phase", floquet_phase)
    if phase and not geometry.translations:
        raise LatsimError(f"floquet_phase is {phase!r}, but {geometry!r:.80} has no period. Leave it out.")
    return phase


def check_duct(duct: object) -> int | None:
    return None if duct is None else _checks.integer("duct", duct, minimum=0)


@dataclass(frozen=True, repr=False)
class PlaneWave:
    """A wave of amplitude 1 whose phase comes from the direction theta.

    In the cell at the place r it is v exp(-i kappa r . (cos theta, sin theta)). kappa is the least wave number, within
    the first Brillouin zone, at which the branch has the frequency omega. On an optical branch the energy runs against
    the phase.

    The polarisation v has a mean |v|^2 of 1 over the sites of a cell. Its first site that moves has a real, positive
    displacement; in-plane, the larger of that site's components has.

    Parameters
    ----------
    omega : float or complex
        The frequency. The time factor is exp(-i omega t), so Im omega > 0 is damping. kappa is then complex: it is
        continued from that of Re omega, along the same direction.
    theta_deg, beta_deg : float
        Exactly one: the angle from the +x axis, or from the normal to the line of tips.
    branch : int
        Which band, counted by rising frequency at one wave vector.

    Raises
    ------
    NoSuchWaveError
        If omega is below 1e-12. Whether the lattice has such a wave is found when it is solved for.

    Examples
    --------
    >>> PlaneWave(1.3, beta_deg=20)
    PlaneWave(1.3, beta_deg=20.0)
    >>> PlaneWave(1.3, theta_deg=-30, branch=1)
    PlaneWave(1.3, theta_deg=-30.0, branch=1)
    """

    omega: RealUnlessDamped
    _: KW_ONLY
    theta_deg: float | None = None
    beta_deg: float | None = None
    branch: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "omega", check_complex_omega(self.omega))
        name, angle = one_angle(self.theta_deg, self.beta_deg)
        object.__setattr__(self, name, _checks.real(name, angle))
        object.__setattr__(self, "branch", _checks.integer("branch", self.branch, minimum=0))

    def __repr__(self) -> str:
        name, angle = one_angle(self.theta_deg, self.beta_deg)
        return f"PlaneWave({self.omega!r}, {name}={angle!r}{f', branch={self.branch}' if self.branch else ''})"


@dataclass(frozen=True, repr=False)
class DuctMode:
    """A wave profile(y) exp(i kx x) that comes from -x between the semi-infinite lines of an array.

    Between cracks in the unit square lattice the profile is cos((y + 1/2) index pi / N). Other ducts and lattices have
    the profiles of a `GuidedMode`.

    Parameters
    ----------
    omega : float or complex
        The frequency. Im omega > 0 is damping.
    index : int
        Which mode, counted by rising cut-off: among those of `duct`, or by default among those of all ducts.
    floquet_phase : float
        The radians by which each duct is ahead of the one below, at the same distance from the tips.
    duct : int, optional
        Where a period has several. They count upward from 0, which is the first to begin at row 0 or above.

    Raises
    ------
    NoSuchWaveError
        If omega is below 1e-12. Whether the mode propagates is found when it is solved for.

    Examples
    --------
    >>> DuctMode(1.3, index=1)
    DuctMode(omega=1.3, index=1, floquet_phase=0.0)
    """

    omega: RealUnlessDamped
    _: KW_ONLY
    index: int = 0
    floquet_phase: float = 0.0
    duct: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "omega", check_complex_omega(self.omega))
        object.__setattr__(self, "index", _checks.integer("index", self.index, minimum=0))
        object.__setattr__(self, "floquet_phase", _checks.phase("floquet_phase", self.floquet_phase))
        object.__setattr__(self, "duct", check_duct(self.duct))

    def __repr__(self) -> str:
        duct = "" if self.duct is None else f", duct={self.duct}"
        return f"DuctMode(omega={self.omega!r}, index={self.index}, floquet_phase={self.floquet_phase!r}{duct})"


@dataclass(frozen=True, repr=False)
class GuidedMode:
    """A wave profile(y) exp(i kx x) that comes toward the defects of a `Waveguide`.

    On the unit square lattice, with y counted from the lowest row of its duct, the profile is cos((y + 1/2) ky) above a
    free face and sin((y + 1) ky) above a fixed one. For mode j of n rows with f fixed faces,

        ky = pi (j + f / 2) / (n + f / 2),    omega^2 = 4 sin^2(kx / 2) + 4 sin^2(ky / 2).

    On any other lattice the profile has a mean |u|^2 of 1 over the sites of a column of its duct, and its first
    displacement that is not negligible is real and positive. Where its band turns over, the wave is the longest that
    carries energy toward the defects.

    Parameters
    ----------
    omega : float or complex
        The frequency. Im omega > 0 is damping.
    index : int
        Which mode, counted by rising cut-off: among those of `duct`, or by default among all on that side. Of modes
        with equal cut-offs, that of the lower duct is first.
    side : {"right", "left"}
        Where it comes from. Semi-infinite lines lie on the left.
    duct : int, optional
        Where such lines part that side into ducts. They count upward from 0.

    Raises
    ------
    NoSuchWaveError
        If omega is below 1e-12. Whether the mode propagates is found when it is solved for.

    Examples
    --------
    >>> GuidedMode(1.2, index=1), GuidedMode(1.2, side="left", duct=1)
    (GuidedMode(1.2, index=1), GuidedMode(1.2, index=0, side='left', duct=1))
    """

    omega: RealUnlessDamped
    _: KW_ONLY
    index: int = 0
    side: str = "right"
    duct: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "omega", check_complex_omega(self.omega))
        object.__setattr__(self, "index", _checks.integer("index", self.index, minimum=0))
        object.__setattr__(self, "side", check_side(self.side))
        object.__setattr__(self, "duct", check_duct(self.duct))

    def __repr__(self) -> str:
        side = "" if self.side == "right" else f", side={self.side!r}"
        duct = "" if self.duct is None else f", duct={self.duct}"
        return f"GuidedMode({self.omega!r}, index={self.index}{side}{duct})"


Wave = PlaneWave | DuctMode | GuidedMode


@dataclass(frozen=True)
class Waves:
    """Waves of one kind, each with its own frequency and its own angle or Floquet phase.

    They are plane waves of one `branch` if `duct_index` is None. Guided modes have a `side`, and Floquet phases of 0.
    `omega` holds the real parts, and `damping` is the imaginary part of all.
    """

    omega: Floats
    angle_name: str
    angle: Floats
    duct_index: int | None = None
    branch: int = 0
    damping: float = 0.0
    side: str | None = None
    duct: int | None = None

    @classmethod
    def of(cls, wave: object) -> "Waves":
        if not isinstance(wave, Wave):
            raise LatsimError(f"wave must be a PlaneWave, a DuctMode or a GuidedMode, got {wave!r:.80}.")
        omega = np.array([wave.omega.real])
        damping = wave.omega.imag
        if isinstance(wave, GuidedMode):
            return cls.guided(omega, wave.index, wave.side, wave.duct, damping)
        if isinstance(wave, DuctMode):
            phase = np.array([wave.floquet_phase])
            return cls(omega, "floquet_phase", phase, wave.index, damping=damping, duct=wave.duct)
        name, angle = one_angle(wave.theta_deg, wave.beta_deg)
        return cls(omega, name, np.array([angle], float), branch=wave.branch, damping=damping)

    @classmethod
    def guided(cls, omega: Floats, index: int, side: str, duct: int | None, damping: float = 0.0) -> "Waves":
        return cls(omega, "floquet_phase", np.zeros(len(omega)), index, damping=damping, side=side, duct=duct)

    def __len__(self) -> int:
        return len(self.omega)

    def take(self, chosen: Array | slice | list[int]) -> "Waves":
        return replace(self, omega=self.omega[chosen], angle=self.angle[chosen])

    def check(self, geometry: StripGeometry) -> None:
        """Refuse a kind of wave that the geometry has no place for at any frequency."""
        phases = 1 if self.side is None else 0  # the geometry needs a translation for each
        if phases > len(geometry.translations):
            raise LatsimError(
                f"{geometry!r:.80} has walls, so no plane wave and no Floquet phase. Use a GuidedMode, with "
                'side="left" for a wave from between semi-infinite lines.'
            )
        if phases < len(geometry.translations):
            raise LatsimError(
                f"A guided mode runs between the walls of a Waveguide, and {geometry!r:.80} has none. Use a PlaneWave, "
                "or a DuctMode from between semi-infinite lines."
            )
        if self.duct_index is None:
            geometry.lattice.check_branch(self.branch)
            return
        if not geometry.has_ducts:
            raise LatsimError(
                f"A duct mode comes from x = -inf between the cracks, but {geometry!r:.80} has no ducts that "
                "reach there. Use a CrackArray or a line with length=math.inf, or a plane wave."
            )
        where = f"the {self.side or 'left'} side of {geometry!r:.80}"
        self.lead(geometry).check_mode(self.duct_index, self.duct, where)

    def lead(self, geometry: StripGeometry) -> Lead:
        """The one that duct modes or guided modes come by."""
        return geometry.leads[SIDES.index(self.side or "left")]

    def band(self, geometry: StripGeometry) -> tuple[Floats, Floats] | None:
        """The frequencies between which each wave exists; None for a duct that has no closed form."""
        if self.duct_index is None:
            cos, sin, _ = direction(self.angle_name, self.angle, geometry)
            return band_limits(geometry.lattice, cos, sin, self.branch)
        if not geometry.lattice.is_unit_square:
            return None
        lead = self.lead(geometry)
        duct, band = lead.band_of(self.duct_index, self.duct, lambda section: section.square_cut_offs)
        low = np.full(len(self), lead.ducts[duct].section.square_cut_offs[band])
        return low, np.hypot(low, 2)

    def keep_phase(self, geometry: StripGeometry) -> Bools:
        """Which waves have the same Floquet phase at every frequency."""
        if self.duct_index is not None:
            return np.ones(len(self), bool)
        return np.asarray(direction(self.angle_name, self.angle, geometry).sin_beta == 0)

    def refusal(self, geometry: StripGeometry, status: int) -> LatsimError:
        """Why the first wave has no solution."""
        omega = float(self.omega[0])
        lattice = geometry.lattice
        band = self.take(slice(1)).band(geometry)
        low, high = (0, math.inf) if band is None else (float(band[0][0]), float(band[1][0]))
        wave = f"omega = {omega!r}" + ("" if self.side else f" at {self.angle_name} = {float(self.angle[0])!r}")
        if omega < lattice.lowest_frequency:
            return NoSuchWaveError(
                f"omega = {omega!r} is below the band as far as it can be resolved. Use at least "
                f"{lattice.lowest_frequency:.3g}."
            )
        if status == Status.OUTSIDE_BAND and lattice.branches == 1 and omega >= high:
            return NoSuchWaveError(
                f"{wave} is outside the band, which at that angle ends at omega = {high:.10g}. Use a lower frequency."
            )
        if status == Status.OUTSIDE_BAND:
            return NoSuchWaveError(
                f"{wave} is outside the band of branch {self.branch}, which at that angle runs from omega = {low:.10g} "
                f"to {high:.10g}. Use such a frequency{', or another branch' if lattice.branches > 1 else ''}."
            )
        if status == Status.GRAZING:
            return NoSuchWaveError(
                f"The wave of {wave} carries its energy along the line of tips (grazing incidence), so none "
                "arrives and R and T are not defined. Move the angle a little."
            )
        if status == Status.WRONG_SIDE:
            return NoSuchWaveError(
                f"The wave of {wave} carries its energy toward +x, so it would have to come out of the cracked "
                "side, where semi-infinite cracks allow no plane wave. Use an angle nearer beta_deg = 0 (or 180, on a "
                "branch whose energy runs against its phase), or a DuctMode."
            )
        if status == Status.CUT_OFF:
            kind = "Guided" if self.side else "Duct"
            mode = f"{kind} mode {self.duct_index}" + ("" if self.duct is None else f" of duct {self.duct}")
            reason = f"{kind.lower()}_modes() lists those that propagate"
            reason = reason if band is None else f"it propagates only for {low:.10g} < omega < {high:.10g}"
            return NoSuchWaveError(f"{mode} is cut off at omega = {omega!r}: {reason}. Use another frequency or mode.")
        if self.side:
            return LatsimError(
                f"The solver broke down for {wave}{f' with the damping {self.damping!r}' if self.damping else ''}. Two "
                "waves may meet there, or a band be flat, or a damped wave overflow on its way from the origin to the "
                "defects. Move omega by a little, or use less damping."
            )
        if self.damping:
            return LatsimError(
                f"The solver broke down for {wave}, with the damping {self.damping!r}. If an outgoing wave changes by "
                "1e150 over a period or along the defects, every method overflows: use less damping, a smaller array, "
                "or length=math.inf. If two waves meet as the damping grows, move omega or the angle a little."
            )
        crossing = " Two branches may cross at this wave, or a band be flat there." if lattice.branches > 1 else ""
        return LatsimError(f"The solver broke down for {wave}.{crossing} Move either by a little.")
