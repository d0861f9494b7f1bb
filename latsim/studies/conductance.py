"""The Landauer conductance of the array, as an interface for heat.

    G(T) = (1 / 2 pi) integral of c(omega / T) transmission(omega) d omega,    c(x) = x^2 / 4 sinh^2(x / 2),

where `transmission` is the total transmission averaged over the Floquet phase. Its ratio to that of the
intact lattice is tabulated once, well enough for any temperature.
"""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from latsim import _checks
from latsim._cores import confined, core_count, one_blas_thread
from latsim._progress import Progress, Report, reporting
from latsim._types import Complexes, Floats, Ints
from latsim.errors import AccuracyWarning, LatsimError
from latsim.methods import Green, WienerHopf, fastest
from latsim.model.geometry import Geometry, check_geometry
from latsim.model.thresholds import centre_phase, half_span
from latsim.studies.quadrature import Panels, gauss_rule, refine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TOP = 8**0.5
_COLDEST = 1e-7
"""Below this temperature the fraction has reached its limit, and G goes as T^2."""


@dataclass(frozen=True, eq=False)
class Conductance:
    """The thermal conductance of one period of the array, shaped like `temperature`.

    With springs K, masses m and omega_0 = sqrt(K / m), temperature is in units of hbar omega_0 / k_B and
    conductance in units of k_B omega_0.
    """

    geometry: Geometry
    temperature: Floats
    conductance: Floats
    fraction: Floats
    """Of the conductance of the intact lattice across the same line."""
    error_estimate: Floats
    """Of the absolute error in `conductance`."""
    omega: Floats
    transmission: Floats
    """At each `omega`, the total transmission of a period averaged over the Floquet phase."""
    intact_transmission: Floats

    def plot(self, ax: "Axes | None" = None, *, spectral: bool = False) -> "Axes":
        """Draw the fraction against temperature, or the spectral transmission; returns the Matplotlib Axes."""
        from latsim.plots.charts import plot_conductance

        return plot_conductance(self, ax, spectral)


class _Average:
    """The ratio of transmission to the intact lattice's, by integration over the Floquet phase."""

    def __init__(self, geometry: Geometry, tolerance: float, workers: int, report: Report) -> None:
        self._geometry, self._tolerance, self._report = geometry, tolerance, report
        self._method = fastest(geometry, (Green, WienerHopf))
        self._workers = workers
        self._done = 0
        self.errors: dict[float, float] = {}

    def __call__(self, _: Ints, omega: Floats) -> Complexes:
        groups, ratios = np.array_split(omega, -(-len(omega) // 20)), []
        with ThreadPoolExecutor(self._workers) as pool:
            try:
                for ratio in pool.map(self._ratios, groups):
                    ratios.append(ratio)
                    self._report(self._done + sum(each.shape[1] for each in ratios), self._done + len(omega))
            finally:
                pool.shutdown(cancel_futures=True)
        self._done += len(omega)
        return np.hstack(ratios)

    def _ratios(self, omega: Floats) -> Complexes:
        # By reciprocity the phases from 0 to pi are enough, and among them is just one threshold. The variable
        # u runs from 0 to 1 up to it and from 1 to 2 beyond, and undoes its square root.
        period, solver = self._geometry.period, self._method.solver(self._geometry)
        span = half_span(period, omega)
        threshold = np.abs((centre_phase(period, omega) + span + np.pi) % (2 * np.pi) - np.pi)
        threshold = np.where((span < np.pi) & (omega < 2), span, threshold)

        def integrand(owner: Ints, u: Floats) -> Complexes:
            length = np.where(u < 1, -threshold[owner], np.pi - threshold[owner])
            phase = threshold[owner] + length * (u - 1) ** 2
            weight: Floats = np.abs(2 * length * (u - 1)) / span[owner]
            return solver.total_transmission(omega[owner], phase) * weight

        def errors(panels: Panels) -> Floats:
            return panels.roughness * (panels.high - panels.low)

        edges, owner = np.array([0, 0.4, 0.85, 1, 1.15, 1.6, 2]), np.repeat(np.arange(len(omega)), 6)
        low, high = np.tile(edges[:-1], len(omega)), np.tile(edges[1:], len(omega))
        with confined():
            panels = refine(integrand, owner, low, high, errors, self._tolerance, 150)
        self.errors.update(zip(omega, np.bincount(panels.owner, errors(panels)), strict=True))
        return np.array([panels.integrals(panels.values), panels.integrals(panels.witness)])


def _weighted_errors(panels: Panels) -> Floats:
    """The most that a panel can add to the error of the fraction, at the temperature that favours it."""
    return panels.roughness * np.minimum((panels.high - panels.low) / panels.high, 1)


def _tabulate(geometry: Geometry, tolerance: float, workers: int, report: Report) -> tuple[Panels, Floats]:
    """The ratio at all frequencies, and its error on each panel."""
    low = np.append(0, 0.25 * 4.0 ** np.arange(-13, 0))
    edges = np.concatenate([low, np.linspace(0.25, 2, 15), np.linspace(2, _TOP, 6)[1:]])
    average, owner = _Average(geometry, tolerance / 2, workers, report), np.zeros(len(edges) - 1, int)
    panels = refine(average, owner, edges[:-1], edges[1:], _weighted_errors, tolerance / 2, 400)
    return panels, panels.roughness + np.vectorize(average.errors.get)(panels.nodes).mean(axis=1)


def thermal_conductance(
    geometry: Geometry,
    temperature: ArrayLike,
    *,
    tolerance: float = 1e-4,
    workers: int | None = None,
    progress: Progress = None,
) -> Conductance:
    """The conductance of one period for heat that crosses the array, at one temperature or many.

    Temperature is in units of hbar omega_0 / k_B, from 0 to `math.inf` (the classical limit). `tolerance` is
    the error aimed at, as a fraction of the intact lattice's conductance.

    >>> from latsim import CrackArray
    >>> result = thermal_conductance(CrackArray(spacing=2, length=1), [0.01, 10.0], tolerance=1e-3)
    >>> result.fraction.round(2).tolist()
    [1.0, 0.7]
    """
    geometry, tolerance = check_geometry(geometry), _checks.real("tolerance", tolerance, minimum=1e-9)
    given = np.asarray(temperature)
    hot = given == np.inf if given.dtype.kind == "f" else np.zeros(given.shape, bool)
    temperature = np.where(
        hot, np.inf, _checks.reals("temperature", np.where(hot, 0.0, given) if hot.any() else temperature)
    )
    if (temperature < 0).any():
        raise LatsimError(f"temperature must not be negative, got {temperature.min():g}. It is absolute.")
    with reporting(progress, "Integrating") as report, one_blas_thread:
        panels, panel_errors = _tabulate(geometry, tolerance, core_count(workers), report)

    near_saddle = 2 + np.outer([-1, 1], 0.5 ** np.arange(2, 30)).ravel()
    near_top = _TOP - 0.5 ** np.arange(2, 30)
    edges = np.unique(np.concatenate([panels.low, [_TOP], np.geomspace(1e-10, 2, 80), near_saddle, near_top]))
    omega, weights = gauss_rule(edges)
    ratio, panel = panels.at(omega)
    weights *= half_span(geometry.period, omega) / (2 * np.pi**2)

    sums = []
    for some in np.array_split(np.maximum(temperature.ravel(), _COLDEST), 1 + temperature.size // 500):
        x = np.clip(np.outer(1 / some, omega), 1e-100, 1e3)
        share = (x * np.exp(-x / 2) / np.expm1(-x)) ** 2 * weights
        sums.append([share.sum(axis=1), share @ ratio, share @ panel_errors[panel]])
    intact, through, error = np.concatenate(sums, axis=1).reshape(3, *temperature.shape)
    error += 1e-12 * intact
    if (worst := float(np.max(error / intact, initial=0))) > tolerance:
        warnings.warn(
            f"The conductance may be off by {worst:.1e} of the intact lattice's, above the tolerance {tolerance:g}: "
            "the array has more resonances than can be followed.",
            AccuracyWarning,
            stacklevel=2,
        )
    scale, nodes = np.minimum(temperature / _COLDEST, 1) ** 2, panels.nodes.ravel()
    open_orders = half_span(geometry.period, nodes) / np.pi
    results = temperature[()], through * scale, through / intact, error * scale
    return Conductance(geometry, *results, nodes, panels.values.ravel() * open_orders, open_orders)
