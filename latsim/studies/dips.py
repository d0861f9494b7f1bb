"""The minima of T at one angle, and the resonances behind them."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root
from scipy.signal import find_peaks

from latsim import _checks
from latsim._progress import Progress
from latsim._types import Floats
from latsim.methods import Method
from latsim.model.geometry import Geometry
from latsim.studies.adaptive import Scan, response_at, scan
from latsim.studies.poles import Resonance


@dataclass(frozen=True)
class Dip:
    """A minimum of T."""

    omega: float
    transmittance: float
    width: float
    """The full width half-way from the minimum up to T = 1, so at T = 1/2 for a zero of T.

    On a side where T turns down again sooner, it is taken half-way up to that maximum.
    """
    resonance: Resonance | None
    """The pole that shapes it, if one does. A dip at a threshold may have none."""


def extrema(found: Scan, sign: int, depth: float) -> tuple[Floats, Floats]:
    """omega and T at the minima (sign 1) or maxima (-1) of T that stand out by `depth`."""
    at = find_peaks(-sign * found.transmittance, prominence=depth)[0]
    if not len(at):
        return np.zeros(0), np.zeros(0)
    best = find_minimum(
        lambda omega: sign * found.response.transmittance(omega),
        (found.omega[at - 1], found.omega[at], found.omega[at + 1]),
        tolerances={"xatol": 0, "xrtol": 1e-15, "fatol": 0, "frtol": 1e-15},
    )
    better = best.f_x < sign * found.transmittance[at]
    return np.where(better, best.x, found.omega[at]), np.where(better, sign * best.f_x, found.transmittance[at])


def crossing(found: Scan, start: float, side: int, level: float, limit: float | None = None) -> float | None:
    """The first frequency to one side of `start`, and short of `limit`, at which T rises to `level`."""
    distance = side * (found.omega - start)
    ahead = np.flatnonzero((distance > 0) & (distance <= (np.inf if limit is None else abs(limit - start))))[::side]
    reached = np.flatnonzero(found.transmittance[ahead] >= level)
    if not len(reached):
        return None
    bracket = sorted((found.omega[ahead[reached[0] - 1]] if reached[0] else start, found.omega[ahead[reached[0]]]))
    root = find_root(lambda omega: found.response.transmittance(omega) - level, bracket)
    return float(root.x) if root.success else sum(bracket) / 2


def _half_width(found: Scan, omega: float, floor: float, neighbour: float) -> float:
    between = (found.omega - omega) * (found.omega - neighbour) <= 0
    shoulder = found.transmittance[between].max()
    level = (floor + (1 if shoulder >= (floor + 1) / 2 else shoulder)) / 2
    return abs((crossing(found, omega, 1 if neighbour > omega else -1, level, neighbour) or neighbour) - omega)


def _behind(resonances: list[Resonance], omega: float, width: float) -> Resonance | None:
    alike = (each for each in resonances if abs(each.omega - omega) < 3 * width < 60 * abs(each.omega.imag))
    return min(alike, key=lambda each: abs(each.omega - omega), default=None)


def find_dips(
    geometry: Geometry,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    below: float = 1.0,
    depth: float = 1e-6,
    method: str | Method = "auto",
    progress: Progress = None,
) -> list[Dip]:
    """Every minimum of T in `band`, by default the whole band at that angle, in order of frequency.

    Only minima with T < `below` are listed, and only those from which T rises by `depth` on both sides.

    >>> from latsim import CrackArray
    >>> dips = find_dips(CrackArray(spacing=5, stagger=2, length=5), band=(0.1, 1.1), beta_deg=0, below=1e-9)
    >>> [(round(dip.omega, 8), round(dip.width, 3)) for dip in dips]
    [(0.75669075, 0.037), (0.99665372, 0.04)]
    """
    below, depth = _checks.positive("below", below), _checks.real("depth", depth, minimum=1e-12)
    found = scan(response_at(geometry, theta_deg, beta_deg, method), band, progress=progress)
    omega, values = extrema(found, 1, depth)
    fences, dips = [found.omega[0], *omega, found.omega[-1]], []
    for k in np.flatnonzero(values < below):
        width = sum(_half_width(found, omega[k], values[k], neighbour) for neighbour in (fences[k], fences[k + 2]))
        dips.append(Dip(float(omega[k]), float(values[k]), float(width), _behind(found.resonances, omega[k], width)))
    return dips


def find_resonances(
    geometry: Geometry,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    method: str | Method = "auto",
    progress: Progress = None,
) -> list[Resonance]:
    """The poles of the response near the real frequencies of `band`, in order of frequency.

    A pole that is as broad as its distance from a threshold may be left out, as may a mode that this
    incident wave does not excite.
    """
    return scan(response_at(geometry, theta_deg, beta_deg, method), band, 1.0, progress).resonances
