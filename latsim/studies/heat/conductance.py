"""`thermal_conductance`: the Landauer conductance of an array or a guide."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._cores import core_count, one_blas_thread
from latsim._progress import Progress, reporting
from latsim._shown import Shown
from latsim._types import Floats
from latsim.errors import LatsimError, warn_the_user
from latsim.methods.options import Method, as_method
from latsim.methods.table import strip_solver
from latsim.model.geometry import Geometry, StripGeometry, check_strip, refuse_loss
from latsim.studies.heat.landauer import heat_flow
from latsim.studies.heat.transmission import TRANSMISSIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-12
"""The relative error of the sums over frequency."""


@dataclass(frozen=True, eq=False)
class Conductance(Shown):
    """The thermal conductance of one period of an array, or of a guide.

    The units have hbar = k_B = 1. If omega_0 is the unit of frequency of the lattice's masses and springs, temperature
    is in units of hbar omega_0 / k_B and conductance in units of k_B omega_0. On the default lattice, which stands
    for springs K and masses m, omega_0 = sqrt(K / m).

    Attributes
    ----------
    geometry : CrackArray, DefectArray or Waveguide
        What the heat crosses.
    temperature, conductance : ndarray
        Both have the shape of the temperature that was given.
    fraction : ndarray
        The conductance over that of the intact lattice across the same line, or of the intact guide; at temperature 0,
        its limit.
    error_estimate : ndarray
        Of the absolute error in `conductance`, from the integration and from the solver.
    omega, transmission, intact_transmission : ndarray
        At each `omega`, the total transmission of a period, of all branches, averaged over the Floquet phase. Of a
        guide, the total transmission.
    settings : dict
        The `method` that ran, and the `tolerance`.
    warnings : tuple of str
        The text of each `AccuracyWarning` that it came with.

    Examples
    --------
    >>> import math
    >>> from latsim import CrackArray
    >>> intact = thermal_conductance(CrackArray(spacing=1, length=0), math.inf)
    >>> round(float(intact.fraction), 6)
    1.0
    """

    geometry: StripGeometry
    temperature: Floats
    conductance: Floats
    fraction: Floats
    error_estimate: Floats
    omega: Floats
    transmission: Floats
    intact_transmission: Floats
    settings: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    warnings: tuple[str, ...] = ()

    def plot(self, ax: "Axes | None" = None, *, spectral: bool = False, **options: Any) -> "Axes":
        """Draw the fraction against temperature, or the spectral transmission.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        spectral : bool
            Whether to draw the transmission against frequency.
        **options
            `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
            property of Matplotlib's lines.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from latsim import CrackArray
        >>> heat = thermal_conductance(CrackArray(spacing=2, length=1), [0.1, 1.0], tolerance=1e-2)
        >>> ax = heat.plot(Figure().subplots(), spectral=True)
        """
        from latsim.views.pictures import plot

        return plot(self, ax, 1 if spectral else 0, **options)


def _temperatures(temperature: ArrayLike) -> Floats:
    given = _checks.as_array("temperature", temperature)
    hot = given == np.inf if given.dtype.kind == "f" else np.zeros(given.shape, bool)
    finite = _checks.reals("temperature", np.where(hot, 0.0, given) if hot.any() else temperature)
    if (finite < 0).any():
        raise LatsimError(f"temperature must not be negative, got {finite.min():g}. It is absolute.")
    return np.where(hot, np.inf, finite)


def _if_inaccurate(temperature: Floats, errors: dict[str, Floats], tolerance: float) -> tuple[str, ...]:
    """A warning, or none. `errors` maps each cause to the error in the fraction that it makes."""
    total = np.ravel(sum(errors.values()))
    if not (total > tolerance).any():
        return ()
    worst = int(np.argmax(total))
    cause = max(errors, key=lambda each: np.ravel(errors[each])[worst])
    return (
        f"At temperature {temperature.flat[worst]:g} the conductance may be off by {total[worst]:.1e} of the "
        f"intact lattice's, above the tolerance {tolerance:g}: {cause}",
    )


def thermal_conductance(
    geometry: Geometry,
    temperature: ArrayLike,
    *,
    method: str | Method = "auto",
    tolerance: float = 1e-4,
    workers: int | None = None,
    progress: Progress = None,
) -> Conductance:
    """The Landauer conductance of one period, for heat that crosses an array; or that of a guide.

        G = (1 / 2 pi) integral of c(omega / T) transmission(omega) d omega,    c(x) = x^2 / 4 sinh^2(x / 2),

    with the transmission summed over all branches and averaged over any Floquet phase, and hbar = k_B = 1.

    Parameters
    ----------
    geometry : CrackArray, DefectArray or Waveguide
        On any lattice.
    temperature : array_like
        One or many, as k_B T / hbar in the lattice's units of frequency, from 0 to `math.inf` (the classical limit).
    method : str or Method
        Any method that fits the geometry; by default the fastest exact one. It solves some 1e5 problems, or
        some 1e3 for a guide.
    tolerance : float
        The error aimed at, as a fraction of the intact lattice's conductance.
    workers : int, optional
        Threads, for `green` and `wiener-hopf`; by default one a core.
    progress : bool or callable, optional
        Whether to show a bar, or a function of (done, total).

    Returns
    -------
    Conductance

    Raises
    ------
    LatsimError
        If a temperature is negative, or the method does not fit the geometry.

    Warns
    -----
    AccuracyWarning
        If the error estimate is above `tolerance` at some temperature. The message names the cause.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> result = thermal_conductance(CrackArray(spacing=2, length=1), [0.01, 10.0], tolerance=1e-3)
    >>> result.fraction.round(2).tolist()
    [1.0, 0.7]
    """
    geometry = check_strip(geometry)
    refuse_loss(geometry, "Landauer's formula needs a scatterer that neither absorbs nor emits", "Use real values.")
    tolerance = _checks.real("tolerance", tolerance, minimum=1e-9)
    temperature = _temperatures(temperature)
    chosen = strip_solver(as_method(method), geometry).options

    threads = core_count(workers)
    with reporting(progress, "Integrating") as report, one_blas_thread:
        # The transmission at each frequency and the integral over frequency have half of the tolerance each.
        transmission = TRANSMISSIONS[geometry.exterior](geometry, chosen, tolerance / 2, threads, report)
        heat = heat_flow(transmission, temperature, tolerance / 2)

    causes = (
        "the defects have more resonances than can be followed.",
        f'method="{chosen.name}" is not accurate enough here. Use a larger tolerance.',
        f"the defects may still change the transmission below omega = {heat.lowest:g}, where it is not solved.",
    )
    shares = {cause: error / heat.intact for cause, error in zip(causes, heat.errors, strict=True)}
    warnings = _if_inaccurate(temperature, shares, tolerance)
    warn_the_user(*warnings)

    return Conductance(
        geometry=geometry.given,
        temperature=temperature[()],
        conductance=heat.through * heat.scale,
        fraction=heat.through / heat.intact,
        error_estimate=(sum(heat.errors) + _ROUNDING * heat.intact) * heat.scale,
        omega=heat.omega,
        transmission=heat.transmission,
        intact_transmission=heat.intact_transmission,
        settings={"method": chosen, "tolerance": tolerance},
        warnings=warnings,
    )
