"""The Landauer conductance of the array, as an interface for heat.

    G(T) = (1 / 2 pi) integral of c(omega / T) transmission(omega) d omega,    c(x) = x^2 / 4 sinh^2(x / 2),

where `transmission` is the total transmission averaged over the Floquet phase. Its ratio to that of the
intact lattice is tabulated once, from the top of the band down to where it no longer changes or no longer counts.
"""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._cores import confined, core_count, one_blas_thread
from latsim._progress import Progress, Report, reporting
from latsim._types import Floats, Ints
from latsim.errors import AccuracyWarning, LatsimError
from latsim.methods.base import Method
from latsim.methods.solvers.base import Solver
from latsim.methods.table import as_method
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.lattice import MIN_OMEGA
from latsim.modes.square.thresholds import centre_phase, half_span
from latsim.studies.heat.long_waves import LongWaves, slowest_feature
from latsim.studies.heat.quadrature import Panels, Samples, gauss_rule, refine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOP = 8**0.5
_NEGLIGIBLE = 1e-5
"""Frequencies below this share of the temperature carry under 1e-11 of the heat. Below this share of the slowest
feature, the ratio is within about 1e-10 of its limit."""
_FROZEN_OUT = 40.0
"""Frequencies above so many times the temperature carry under 1e-13 of the heat."""
_PLOTTED_WIDTH = 0.07
"""Panels this narrow give the spectrum some 500 points."""
_ROUNDING = 1e-12
"""The relative error of the sums over frequency."""
_MOST_FREQUENCY_PANELS, _MOST_PHASE_PANELS = 400, 150
"""These bound the work, at some millions of solves."""
_PHASE_EDGES = np.array([0, 0.4, 0.85, 1, 1.15, 1.6, 2])
"""The first panels in the variable u of `_PhaseAverage`, which are narrow at the threshold u = 1."""
_FREQUENCIES_PER_TASK = 20


@dataclass(frozen=True, eq=False)
class Conductance:
    """The thermal conductance of one period of the array.

    With springs K, masses m and omega_0 = sqrt(K / m), temperature is in units of hbar omega_0 / k_B and
    conductance in units of k_B omega_0.

    Attributes
    ----------
    geometry : CrackArray or DefectArray
    temperature, conductance : ndarray
        Both have the shape of the temperature that was given.
    fraction : ndarray
        The conductance over that of the intact lattice across the same line; at temperature 0, its limit.
    error_estimate : ndarray
        Of the absolute error in `conductance`, from the integration and from the solver.
    omega, transmission, intact_transmission : ndarray
        At each `omega`, the total transmission of a period averaged over the Floquet phase.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> intact = thermal_conductance(CrackArray(spacing=1, length=0), math.inf)
    >>> round(float(intact.fraction), 6)
    1.0
    """

    geometry: Geometry
    temperature: Floats
    conductance: Floats
    fraction: Floats
    error_estimate: Floats
    omega: Floats
    transmission: Floats
    intact_transmission: Floats

    def plot(self, ax: "Axes | None" = None, *, spectral: bool = False) -> "Axes":
        """Draw the fraction against temperature, or the spectral transmission; returns the Matplotlib Axes."""
        from latsim.plots.charts import plot_conductance

        return plot_conductance(self, ax, spectral)


def _from_right(solver: Solver, omega: Floats, phase: Floats) -> Samples:
    """T summed over the waves that come from +x. The witness is the sum of their specular amplitudes."""
    total = Samples(np.zeros(len(omega)), np.zeros(len(omega), complex), np.zeros(len(omega)))
    for part in solver.scatter_from_right(omega, phase):
        # T lies between 0 and 1, which is all that is known of a wave that was not solved.
        solved = np.isfinite(part.spectrum.transmittance)
        np.add.at(total.values, part.point, np.where(solved, part.spectrum.transmittance, 0))
        np.add.at(total.witness, part.point, np.where(solved, part.specular, 0))
        np.add.at(total.uncertainty, part.point, np.where(solved, np.fmin(part.spectrum.error, 1), 1))
    return total


def _width(panels: Panels) -> Floats:
    return panels.high - panels.low


class _PhaseAverage:
    """The ratio of transmission to the intact lattice's, by integration over the Floquet phase."""

    def __init__(self, geometry: Geometry, method: Method, tolerance: float, workers: int, report: Report) -> None:
        self._geometry, self._method, self._tolerance, self._report = geometry, method, tolerance, report
        self._threads = workers if method.compiled else 1  # the others hold the GIL
        self._done = 0
        self.solver_errors: dict[float, float] = {}
        """At each frequency, the part of the uncertainty that comes from the solver."""

    def __call__(self, _: Ints, omega: Floats) -> Samples:
        groups = np.array_split(omega, math.ceil(len(omega) / _FREQUENCIES_PER_TASK))
        total, ratios = self._done + len(omega), []
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                # In the caller's own thread, Ctrl-C stops a slow method at once.
                for ratio in (pool.map if self._threads > 1 else map)(self._ratios, groups):
                    ratios.append(ratio)
                    self._done += len(ratio.values)
                    self._report(self._done, total)
            finally:
                pool.shutdown(cancel_futures=True)
        return Samples._make(map(np.concatenate, zip(*ratios, strict=True)))

    def _ratios(self, omega: Floats) -> Samples:
        # By reciprocity the phases from 0 to pi are enough, and among them is just one threshold. The variable
        # u runs from 0 to 1 up to it and from 1 to 2 beyond, and undoes its square root.
        period, solver = self._geometry.period, self._method.solver(self._geometry)
        span = half_span(period, omega)
        threshold = np.abs((centre_phase(period, omega) + span + np.pi) % (2 * np.pi) - np.pi)
        threshold = np.where((span < np.pi) & (omega < 2), span, threshold)

        def integrand(owner: Ints, u: Floats) -> Samples:
            length = np.where(u < 1, -threshold[owner], np.pi - threshold[owner])
            phase = threshold[owner] + length * (u - 1) ** 2
            weight = np.abs(2 * length * (u - 1)) / span[owner]
            return Samples._make(part * weight for part in _from_right(solver, omega[owner], phase))

        owner = np.repeat(np.arange(len(omega)), len(_PHASE_EDGES) - 1)
        low, high = np.tile(_PHASE_EDGES[:-1], len(omega)), np.tile(_PHASE_EDGES[1:], len(omega))
        with confined():
            panels = refine(integrand, owner, low, high, _width, self._tolerance, _MOST_PHASE_PANELS)
        of_solver = panels.integrals(panels.uncertainty)
        of_quadrature = np.bincount(panels.owner, panels.roughness * _width(panels))
        self.solver_errors.update(zip(omega, of_solver, strict=True))
        return Samples(panels.integrals(panels.values), panels.integrals(panels.witness), of_solver + of_quadrature)


def _tabulate(average: _PhaseAverage, lowest: float, hottest: float, tolerance: float) -> Panels:
    """The ratio from the frequency `lowest` to the top of the band. At first, no panel spans more than a factor 4."""

    def share_of_heat(panels: Panels) -> Floats:
        """About the most that a panel carries at any temperature; 0 if it is only there to be plotted, and will do."""
        frozen_out = (panels.low > _FROZEN_OUT * max(hottest, lowest)) & (_width(panels) < _PLOTTED_WIDTH)
        return np.where(frozen_out, 0, _width(panels) / panels.high)

    long_waves = np.geomspace(lowest, 0.25, math.ceil(math.log(0.25 / lowest, 4)) + 1)
    edges = np.concatenate([long_waves[:-1], np.linspace(0.25, 2, 15), np.linspace(2, _TOP, 6)[1:]])
    owner = np.zeros(len(edges) - 1, int)
    return refine(average, owner, edges[:-1], edges[1:], share_of_heat, tolerance, _MOST_FREQUENCY_PANELS)


def _frequency_rule(panels: Panels, coldest: float) -> tuple[Floats, Floats]:
    """Nodes and weights that follow the table, the intact lattice's singular points, and c(omega / T) for any T."""
    near_saddle = 2 + np.outer([-1, 1], 0.5 ** np.arange(2, 30)).ravel()
    near_top = _TOP - 0.5 ** np.arange(2, 30)
    first = _NEGLIGIBLE * coldest
    thermal = np.geomspace(first, 2, math.ceil(math.log(2 / first, 1.5)))
    return gauss_rule(np.unique(np.concatenate([[0, _TOP], panels.low, thermal, near_saddle, near_top])))


def _landauer(temperature: Floats, omega: Floats, spectra: Floats) -> Floats:
    """The sum over omega of c(omega / T) times each row of `spectra`, as one array like `temperature` a row."""
    sums = []
    for some in np.array_split(temperature.ravel(), 1 + temperature.size * len(omega) // 10**6):
        x = np.clip(np.outer(omega, 1 / some), 1e-100, 1e3)
        heat_capacity = (x * np.exp(-x / 2) / np.expm1(-x)) ** 2
        sums.append(spectra @ heat_capacity)
    return np.hstack(sums).reshape(len(spectra), *temperature.shape)


def _temperatures(temperature: ArrayLike) -> Floats:
    given = np.asarray(temperature)
    hot = given == np.inf if given.dtype.kind == "f" else np.zeros(given.shape, bool)
    finite = _checks.reals("temperature", np.where(hot, 0.0, given) if hot.any() else temperature)
    if (finite < 0).any():
        raise LatsimError(f"temperature must not be negative, got {finite.min():g}. It is absolute.")
    return np.where(hot, np.inf, finite)


def _warn_if_inaccurate(temperature: Floats, errors: dict[str, Floats], tolerance: float) -> None:
    """`errors` maps each cause to the error in the fraction that it makes."""
    total = np.ravel(sum(errors.values()))
    if (total > tolerance).any():
        worst = int(np.argmax(total))
        cause = max(errors, key=lambda each: np.ravel(errors[each])[worst])
        warnings.warn(
            f"At temperature {temperature.flat[worst]:g} the conductance may be off by {total[worst]:.1e} of the "
            f"intact lattice's, above the tolerance {tolerance:g}: {cause}",
            AccuracyWarning,
            stacklevel=3,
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
    """The Landauer conductance of one period, for heat that crosses the array.

    Parameters
    ----------
    geometry : CrackArray or DefectArray
    temperature : array_like
        One or many, in units of hbar omega_0 / k_B, from 0 to `math.inf` (the classical limit).
    method : str or Method
        Any method that fits the geometry; by default the fastest exact one. It solves some 1e5 problems.
    tolerance : float
        The error aimed at, as a fraction of the intact lattice's conductance.
    workers : int, optional
        Threads, for `green` and `wiener-hopf`; by default one a core.
    progress : bool or callable, optional
        Whether to show a bar, or a function of (done, total).

    Returns
    -------
    Conductance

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
    geometry = check_geometry(geometry)
    tolerance = _checks.real("tolerance", tolerance, minimum=1e-9)
    temperature = _temperatures(temperature)
    chosen = as_method(method).choose(geometry)

    coldest = float(temperature.min(initial=1))
    lowest = max(_NEGLIGIBLE * max(coldest, slowest_feature(geometry)), MIN_OMEGA)
    with reporting(progress, "Integrating") as report, one_blas_thread:
        average = _PhaseAverage(geometry, chosen, tolerance / 2, core_count(workers), report)
        panels = _tabulate(average, lowest, float(temperature.max(initial=0)), tolerance / 2)
    long_waves = LongWaves.below(panels, geometry)

    # Below the temperature `long_waves.frozen` the fraction no longer changes, and G goes as T^2.
    omega, weights = _frequency_rule(panels, max(coldest, long_waves.frozen))
    weights *= half_span(geometry.period, omega) / (2 * np.pi**2)
    tabulated = omega >= lowest
    ratio, panel = panels.at(np.maximum(omega, lowest))
    of_solver = np.vectorize(average.solver_errors.get)(panels.nodes).mean(axis=1)
    of_quadrature = np.maximum(panels.roughness + panels.mean_uncertainty - of_solver, 0)
    spectra = [
        np.ones(len(omega)),
        np.where(tabulated, ratio, long_waves.ratio(omega)),
        np.where(tabulated, of_quadrature[panel], 0),
        np.where(tabulated, of_solver[panel], 0),
        np.where(tabulated, 0, long_waves.error(omega)),
    ]
    intact, through, *errors = _landauer(np.maximum(temperature, long_waves.frozen), omega, weights * spectra)

    causes = (
        "the array has more resonances than can be followed.",
        f'method="{chosen.name}" is not accurate enough here. Use another, or a larger tolerance.',
        f"the array may still change its transmission below omega = {lowest:g}, where it is not solved.",
    )
    shares = {cause: error / intact for cause, error in zip(causes, errors, strict=True)}
    _warn_if_inaccurate(temperature, shares, tolerance)

    scale = (np.minimum(temperature, long_waves.frozen) / long_waves.frozen) ** 2
    nodes = panels.nodes.ravel()
    open_orders = half_span(geometry.period, nodes) / np.pi
    return Conductance(
        geometry=geometry,
        temperature=temperature[()],
        conductance=through * scale,
        fraction=through / intact,
        error_estimate=(sum(errors) + _ROUNDING * intact) * scale,
        omega=nodes,
        transmission=panels.values.ravel() * open_orders,
        intact_transmission=open_orders,
    )
