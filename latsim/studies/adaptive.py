"""A spectrum that places its own frequencies."""

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latsim import _checks
from latsim._cores import confined
from latsim._progress import Progress, reporting
from latsim._types import Floats
from latsim.errors import LatsimError, NoSuchWaveError, TooLargeError
from latsim.methods import Auto, Method, as_method
from latsim.model.dispersion import one_angle
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.thresholds import singular_frequencies
from latsim.studies.poles import Resonance, Response, Stretch, explore
from latsim.studies.sweeps import sweep

if TYPE_CHECKING:
    from xarray import Dataset

_MOST_RESONANCES = 30_000
_BESIDE = np.geomspace(1e-11, 1e-6, 8)
"""Relative distances from a threshold, to follow its square root."""


class Scan(NamedTuple):
    """T at frequencies close enough to show every feature."""

    response: Response
    omega: Floats
    transmittance: Floats
    resonances: list[Resonance]


def response_at(geometry: Geometry, theta_deg: object, beta_deg: object, method: str | Method = "auto") -> Response:
    name, angle = one_angle(theta_deg, beta_deg)
    return Response(check_geometry(geometry), name, _checks.real(name, angle), method)


def scan(response: Response, band: object, tolerance: float = 1e-3, progress: Progress = False) -> Scan:
    """Sample the part of `band` in which the wave exists, so that straight lines follow T to `tolerance`."""
    geometry = response.geometry
    edges = singular_frequencies(geometry, response.angle_name, response.angle)
    low, high = (0.0, 3.0) if band is None else _checks.interval("band", band)
    if low >= edges[-1] or high <= 0:
        raise NoSuchWaveError(
            f"band = ({low:g}, {high:g}) is outside the band of the lattice, which at {response.angle_name} = "
            f"{response.angle:g} runs from 0 to {edges[-1]:.10g}. Choose frequencies within it."
        )
    low, high = max(low, 0), min(high, edges[-1])
    sites = (geometry.slabs[1] - geometry.slabs[0]) * geometry.period.families
    if (expected := sites * (high**2 - low**2) / 8) > _MOST_RESONANCES:
        raise TooLargeError(
            f"{geometry!r:.80} has about {expected:.1e} resonances in this band, and at most {_MOST_RESONANCES:,} "
            "can be followed. Use a narrower band, or sweep() on a grid."
        )

    stretches = [Stretch(*pair) for pair in itertools.pairwise(edges) if pair[0] < high and pair[1] > low]
    samples, resonances = [np.array([low, high]), np.outer(edges, 1 + np.append(_BESIDE, -_BESIDE)).ravel()], []
    with reporting(progress, "Scanning") as report, confined():
        for done, stretch in enumerate(stretches):
            report(done, len(stretches))
            omega, found = explore(response, stretch, max(low, stretch.low), min(high, stretch.high))
            samples.append(omega)
            resonances += found
        report(len(stretches), len(stretches))
    offsets = np.sinh(np.linspace(-6, 6, 41))
    samples += [each.omega.real + abs(each.omega.imag) * offsets for each in resonances]
    omega = np.unique(np.concatenate(samples))
    omega, values = _refined(response, omega[(omega >= low) & (omega <= high)], tolerance)
    if len(omega) < 3:
        refused = response.waves(np.array([(low + high) / 2]))
        if status := response(refused.omega).status[0]:
            raise refused.refusal(geometry, status)
    inside = (each for each in resonances if low <= each.omega.real <= high)
    return Scan(response, omega, values, sorted(inside, key=lambda each: each.omega.real))


def _refined(response: Response, omega: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Halve each step whose midpoint is off the straight line. Frequencies with no solution are dropped."""
    values = response.transmittance(omega)
    omega, values = omega[np.isfinite(values)], values[np.isfinite(values)]
    open_steps = np.ones(max(len(omega) - 1, 0), bool)
    while open_steps.any():
        at = np.flatnonzero(open_steps)
        middle = (omega[at] + omega[at + 1]) / 2
        value = response.transmittance(middle)
        bent = (np.abs(value - (values[at] + values[at + 1]) / 2) > tolerance / 2) & (np.diff(omega)[at] > 1e-14)
        open_steps[at[~bent]] = False
        at = at[bent] + 1
        omega, values = np.insert(omega, at, middle[bent]), np.insert(values, at, value[bent])
        open_steps = np.insert(open_steps, at, True)
    return omega, values


def adaptive_sweep(
    geometry: Geometry,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    tolerance: float = 1e-3,
    method: str | Method | None = None,
    progress: Progress = None,
) -> "Dataset":
    """`sweep` over frequencies that it chooses in `band`, by default the whole band at that angle.

    They crowd at thresholds and resonances, so that straight lines between them follow T to `tolerance`.
    They are placed by the fastest exact method, and solved by `method`: by default `Auto`, with a tolerance
    that suits the curve.

    >>> from latsim import CrackArray
    >>> spectrum = adaptive_sweep(CrackArray(spacing=10, stagger=2, length=5), band=(0.55, 0.61), beta_deg=0)
    >>> bool(spectrum.transmittance.min() < 1e-3)  # in a dip that is 1e-5 wide
    True
    """
    response, tolerance = response_at(geometry, theta_deg, beta_deg), _checks.positive("tolerance", tolerance)
    if tolerance < 1e-8:
        raise LatsimError(f"tolerance = {tolerance:g} would take too many points. Use at least 1e-8.")
    method = Auto(tolerance=min(tolerance / 100, 1e-5)) if method is None else method
    as_method(method).choose(geometry)
    omega = scan(response, band, tolerance, progress).omega
    return sweep(geometry, omega=omega, theta_deg=theta_deg, beta_deg=beta_deg, method=method, progress=progress)
