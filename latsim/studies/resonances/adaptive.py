"""A spectrum that places its own frequencies."""

from typing import TYPE_CHECKING

import numpy as np

from latsim import _checks
from latsim._cores import confined
from latsim._progress import Progress, reporting
from latsim.errors import LatsimError
from latsim.methods.options import Auto, Method, as_method
from latsim.methods.table import strip_solver
from latsim.model.geometry import Geometry
from latsim.model.guided import GuidedChoice
from latsim.studies.resonances.response import Response
from latsim.studies.resonances.survey import Curve, Survey
from latsim.sweeps.sweep import sweep

if TYPE_CHECKING:
    from xarray import Dataset


def scan(response: Response, band: object, tolerance: float = 1e-3, progress: Progress = False) -> Curve:
    """Sample the part of `band` in which the wave exists, so that straight lines follow T to `tolerance`."""
    survey = Survey(response, "own", tolerance)
    with reporting(progress, "Scanning") as report, confined():
        low, high = survey.clipped(band)
        curve = survey.curve(survey.pieces(low, high, report))
    omega, transmittance = survey.within(curve, low, high)
    solved = np.isfinite(transmittance)
    return Curve(omega[solved], transmittance[solved])


def adaptive_sweep(
    geometry: Geometry,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    branch: int = 0,
    guided_mode: int | None = None,
    side: str | None = None,
    duct: int | None = None,
    tolerance: float = 1e-3,
    method: str | Method | None = None,
    progress: Progress = None,
) -> "Dataset":
    """`sweep` over frequencies that crowd at thresholds and resonances.

    Parameters
    ----------
    geometry : CrackArray, DefectArray or Waveguide
    band : (float, float), optional
        By default, the whole branch at that angle, or the whole band of the mode.
    theta_deg, beta_deg : float
        The angle of incidence. Give exactly one.
    branch : int
        Of the incident wave, as in `PlaneWave`.
    guided_mode, side, duct : optional
        For a guide, which takes no angle: `index`, `side` and `duct` of a `GuidedMode`, with its defaults.
    tolerance : float
        How closely straight lines between the frequencies follow T; at least 1e-8.
    method : str or Method, optional
        What solves at those frequencies: by default `Auto`, with a tolerance that suits the curve. They are
        always placed by the fastest exact method.
    progress : bool or callable, optional
        As for `sweep`.

    Returns
    -------
    xarray.Dataset

    Raises
    ------
    NoSuchWaveError
        If the wave exists nowhere in the band.
    TooLargeError
        If the band holds more than about 30,000 resonances.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> spectrum = adaptive_sweep(CrackArray(spacing=10, stagger=2, length=5), band=(0.55, 0.61), beta_deg=0)
    >>> bool(spectrum.transmittance.min() < 1e-3)  # in a dip that is 1e-5 wide
    True
    """
    response = Response(geometry, theta_deg, beta_deg, branch=branch, guided=GuidedChoice(guided_mode, side, duct))
    tolerance = _checks.positive("tolerance", tolerance)
    if tolerance < 1e-8:
        raise LatsimError(f"tolerance = {tolerance:g} would take too many points. Use at least 1e-8.")
    method = Auto(tolerance=min(tolerance / 100, 1e-5)) if method is None else method
    strip_solver(as_method(method), response.geometry)
    omega = scan(response, band, tolerance, progress).omega
    spectrum = sweep(geometry, omega=omega, **response.incident.arguments, method=method, progress=progress)
    return spectrum.assign_attrs(adaptive_tolerance=tolerance)
