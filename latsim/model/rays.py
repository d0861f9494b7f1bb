"""One branch of a lattice along one direction, from the centre of the Brillouin zone to its edge."""

import functools
from collections.abc import Callable

import numpy as np

from latsim._types import EPS, Bools, Floats, Ints
from latsim.model.bands import Bands
from latsim.model.lattice import Lattice

_SAMPLES = 97
"""Along the ray. Two turning points of the band that lie within one step of each other go unseen."""

_MEETING = 1e-10
"""Branches whose frequencies differ by less than this fraction meet. Rounding mixes their velocities by 1e-6."""

_BEFORE_CROSSING = 1e-7
"""Branches that cross are well apart at a wave number that is less by this fraction."""

_ASIDE = 1e-3
"""Branches that coincide only along a ray are well apart so many radians beside it."""


class Ray:
    """The band omega(kappa) for the wave vectors kappa * direction, cut into pieces on which it is monotonic.

    Attributes
    ----------
    kappa, omega : ndarray
        Samples from the centre to the edge, the turning points among them.
    """

    def __init__(self, lattice: Lattice, direction: tuple[float, float], branch: int) -> None:
        self._bands = lattice.bands
        self._branch = branch
        self.direction = np.array(direction)
        self._band = functools.partial(_band_along, lattice.bands, branch, self.direction)
        kappa = np.linspace(0, self._bands.zone_edge(self.direction), _SAMPLES)
        inside = np.clip(kappa, 1e-6 * kappa[-1], (1 - 1e-6) * kappa[-1])  # at the ends the slope may be 0 or undefined
        slope = self._band(inside)[1]
        rising = slope > 0
        turns = np.flatnonzero((rising[1:] != rising[:-1]) & (np.abs(np.diff(slope)) > 1e-9 * np.abs(slope).max()))
        self.turning_points = self._turning_points(inside[turns], inside[turns + 1], rising[turns])
        self.kappa: Floats = np.unique(np.append(kappa, self.turning_points))
        self.omega: Floats = self.frequency(self.kappa)

    def frequency(self, kappa: Floats) -> Floats:
        return self._bands.frequencies(kappa[..., None] * self.direction)[..., self._branch]

    def velocity(self, kappa: Floats) -> Floats:
        """The group velocity, with its components along a last axis."""
        return self._bands.with_velocities(kappa[..., None] * self.direction)[1][..., self._branch, :]

    def arrival(self, kappa: Floats) -> tuple[Floats, Bools]:
        """The group velocity of the waves, and whether another branch coincides with theirs along this ray alone.

        Where another branch crosses theirs, the velocity is that of the slightly longer waves.
        """
        omega, velocity = self._bands.with_velocities(kappa[..., None] * self.direction)
        meets = self._meets_another(omega)
        is_shared = np.zeros(kappa.shape, bool)
        if meets.any():
            longer = kappa[meets, None] * (1 - _BEFORE_CROSSING) * self.direction
            omega[meets], velocity[meets] = self._bands.with_velocities(longer)
            beside = self._bands.frequencies(longer + _ASIDE * longer[:, ::-1] * [-1, 1])
            is_shared[meets] = self._meets_another(omega[meets]) & ~self._meets_another(beside)
        return velocity[..., self._branch, :], is_shared

    def _meets_another(self, omega: Floats) -> Bools:
        own = omega[..., self._branch, None]
        return np.asarray(np.count_nonzero(np.abs(omega - own) < _MEETING * own, axis=-1) > 1)

    def _turning_points(self, low: Floats, high: Floats, rising: Bools) -> Floats:
        """By bisection, since a turning point may be a kink where two branches cross."""
        if not len(low):
            return low
        for _ in range(46):
            middle = (low + high) / 2
            before = (self._band(middle)[1] > 0) == rising
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return low

    @property
    def limits(self) -> tuple[float, float]:
        """The frequencies between which the branch has a wave in this direction."""
        low, high = float(self.omega.min()), float(self.omega.max())
        return (0.0 if low < 16 * EPS * high else low), high

    def wavenumber(self, omega: Floats) -> Floats:
        """The least kappa that has each frequency; NaN where none has."""
        low, high = self.limits
        exists = (omega > low) & (omega < high)
        for limit, end in (low, self.omega.argmin()), (high, self.omega.argmax()):
            is_at_limit = np.abs(omega - limit) < 8 * EPS * limit
            if is_at_limit.any() and self._is_crossing(self.kappa[end]):
                exists |= is_at_limit
        wanted = omega[exists].clip(np.nextafter(low, high), np.nextafter(high, low))
        # The band first reaches a frequency where its running maximum or minimum does.
        above = np.searchsorted(np.maximum.accumulate(self.omega), wanted)
        below = np.searchsorted(-np.minimum.accumulate(self.omega), -wanted)
        after = np.clip(np.where(wanted > self.omega[0], above, below), 1, len(self.omega) - 1)
        kappa = np.full(omega.shape, np.nan)
        kappa[exists] = self._root(wanted, after)
        return kappa

    def _is_crossing(self, kappa: float) -> bool:
        """Whether the band is not level here. If it ends all the same, its wave goes on as one of another band."""
        slope = self._band(np.array([kappa * (1 - _BEFORE_CROSSING)]))[1][0]
        return bool(abs(slope) * self.kappa[-1] > 1e-4 * self.omega.max())

    def _root(self, omega: Floats, after: Ints) -> Floats:
        """Between the samples `after` and before."""
        low, high = self.kappa[after - 1], self.kappa[after]
        rise = self.omega[after] - self.omega[after - 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            guess = low + (high - low) * np.nan_to_num((omega - self.omega[after - 1]) / rise).clip(0, 1)
        return _crossing(self._band, omega, guess, (low, high), rise, EPS * self.kappa[-1])


def _band_along(bands: Bands, branch: int, directions: Floats, kappa: Floats) -> tuple[Floats, Floats]:
    """omega and its derivative by kappa."""
    omega, velocity = bands.with_velocities(kappa[..., None] * directions)
    return omega[..., branch], np.sum(velocity[..., branch, :] * directions, axis=-1)


def _crossing(
    band: Callable[[Floats], tuple[Floats, Floats]],
    omega: Floats | float,
    kappa: Floats,
    bracket: tuple[Floats, Floats],
    rise: Floats,
    least_step: float,
) -> Floats:
    """Where a band reaches omega: Newton's method from kappa, with bisection where it would leave its bracket."""
    low, high = bracket
    for _ in range(60):
        value, slope = band(kappa)
        past = (value - omega) * rise > 0
        low, high = np.where(past, low, kappa), np.where(past, kappa, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            newton = kappa - (value - omega) / slope
        step = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2) - kappa
        kappa = kappa + step
        if np.all(np.abs(step) <= 1e-11 * kappa + least_step):
            break
    return np.asarray(kappa)


def wavenumbers(lattice: Lattice, omega: float, directions: Floats, branch: int) -> Floats:
    """`Ray.wavenumber` for one frequency along many unit vectors, all at once where the band is monotonic."""
    bands = lattice.bands
    samples = bands.zone_edge(directions)[:, None] * np.linspace(0, 1, _SAMPLES)
    excess = bands.frequencies(samples[..., None] * directions[:, None])[..., branch] - omega
    rises = np.diff(excess, axis=1)
    is_monotonic = (rises > 0).all(axis=1) | (rises < 0).all(axis=1)
    is_plain = is_monotonic & (excess[:, 0] * excess[:, -2] < 0)  # the last step may hide a turning point

    plain = np.flatnonzero(is_plain)
    after = np.argmax(excess[plain] * excess[plain, :1] <= 0, axis=1)
    low, high = samples[plain, after - 1], samples[plain, after]
    band = functools.partial(_band_along, bands, branch, directions[plain])
    kappa = np.full(len(directions), np.nan)
    kappa[plain] = _crossing(
        band, omega, (low + high) / 2, (low, high), -excess[plain, 0], EPS * samples.max(initial=0)
    )
    is_far_outside = is_monotonic & (np.abs(excess).min(axis=1) > np.abs(rises).max(axis=1))
    for ray in np.flatnonzero(~is_plain & ~is_far_outside):
        kappa[ray] = Ray(lattice, tuple(directions[ray]), branch).wavenumber(np.array([omega]))[0]
    return np.asarray(kappa)


@functools.lru_cache(maxsize=256)
def ray_from(lattice: Lattice, cos_theta: float, sin_theta: float, branch: int) -> Ray:
    """For the waves whose phase comes from the direction theta."""
    return Ray(lattice, (-cos_theta, -sin_theta), branch)
