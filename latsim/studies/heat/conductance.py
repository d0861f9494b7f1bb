"""The conductance of an array or a guide, by Landauer's integral over frequency.

    G(T) = (1 / 2 pi) integral of c(omega / T) transmission(omega) d omega,    c(x) = x^2 / 4 sinh^2(x / 2).

The ratio of the transmission to the typical count of open channels is tabulated once, from the top of the bands down
to where it no longer changes or counts. The table is in the variable v of `Intervals`, and its frequencies are counted
from the gap, below which nothing propagates.
"""

import itertools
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
from latsim.studies.heat.long_waves import WELL_BELOW, LongWaves, slowest_feature
from latsim.studies.heat.quadrature import Panels, gauss_rule, refine
from latsim.studies.heat.transmission import TRANSMISSIONS, Transmission
from latsim.studies.intervals import Intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEGLIGIBLE = 1e-5
"""Below this share of the slowest feature, the ratio is within about 1e-10 of its limit. The table also reaches this
share of the temperature."""
_UNSOLVED_SHARE = 0.03
"""Of the tolerance: the most heat that the frequencies below the table may carry."""
_NEAREST = 1e-11
"""Relative to a gap: the table starts no nearer to it, as the last bit of omega would show."""
_FROZEN_OUT = 40.0
"""Frequencies above so many times the temperature carry under 1e-13 of the heat."""
_PLOTTED_WIDTH = 0.07
"""Over the lattice's `frequency_unit`. Panels this narrow give the spectrum some 500 points."""
_MOST_PANELS = 200
"""For each interval. This bounds the work, for an array at some millions of solves."""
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


def landauer(temperature: Floats, omega: Floats, spectra: Floats, gap: float) -> Floats:
    """The sum over omega of c((gap + omega) / T) exp(gap / T) times each row of `spectra`, by row and temperature."""
    sums = []
    for some in np.array_split(temperature.ravel(), 1 + temperature.size * len(omega) // 10**6):
        above_gap = np.clip(np.outer(omega, 1 / some), 1e-100, 2e3)
        x = above_gap + gap / some
        heat_capacity = (x * np.exp(-above_gap / 2) / np.expm1(-x)) ** 2
        sums.append(spectra @ heat_capacity)
    return np.hstack(sums).reshape(len(spectra), *temperature.shape)


def _start_of_table(transmission: Transmission, coldest: float, tolerance: float) -> float:
    """Below this frequency the waves carry too little heat to matter, or the ratio has settled."""
    gap = transmission.gap
    unsolved = _UNSOLVED_SHARE * tolerance
    carries_little = coldest * min(_NEGLIGIBLE, unsolved ** (1 / transmission.power))
    # Above a gap the ratio nears its limit in proportion to the frequency, and not to its square.
    has_settled = slowest_feature(transmission.geometry, gap) * (unsolved * WELL_BELOW if gap else _NEGLIGIBLE)
    resolved = max(_NEAREST * gap, transmission.geometry.lattice.lowest_frequency)
    return float(min(max(carries_little, has_settled, resolved), transmission.intervals.edges[1] / 8))


def _first_edges(intervals: Intervals, start: float, width: float) -> Floats:
    """Of the panels from `start` to the top. None spans a threshold, or more than a factor 4 in frequency."""
    even = [
        np.linspace(low, high, max(round((high - low) / width), 2) + 1)[1:]
        for low, high in itertools.pairwise(intervals.edges)
    ]
    omega = np.concatenate(even)
    omega = omega[omega > 2 * start]
    return np.append(intervals.geometric(start, omega[0], 4)[:-1], intervals.v(omega))


def _tabulate(transmission: Transmission, start: float, hottest: float, tolerance: float) -> Panels:
    intervals = transmission.intervals
    unit = transmission.geometry.lattice.frequency_unit

    def share_of_heat(panels: Panels) -> Floats:
        """About the most that a panel carries at any temperature; 0 if it is only there to be plotted, and will do."""
        low, high = intervals.omega(panels.low), intervals.omega(panels.high)
        frozen_out = low > _FROZEN_OUT * max(hottest, start)
        fine_to_plot = high - low < _PLOTTED_WIDTH * unit
        return np.where(frozen_out & fine_to_plot, 0, (high - low) / high)

    edges = _first_edges(intervals, start, transmission.first_width * unit)
    owner = np.zeros(len(edges) - 1, int)
    most = _MOST_PANELS * (len(intervals.edges) - 1)
    return refine(transmission, owner, edges[:-1], edges[1:], share_of_heat, tolerance, most)


def _frequency_rule(intervals: Intervals, table: Panels, coldest: float) -> tuple[Floats, Floats]:
    """Nodes in v and weights that follow the table, the typical count beside thresholds, and c for any temperature."""
    thresholds = np.arange(len(intervals.edges), dtype=float)
    offsets = 0.5 ** np.arange(2, 12)
    beside = np.append(thresholds[:-1, None] + offsets, thresholds[1:, None] - offsets)
    thermal = intervals.geometric(_NEGLIGIBLE * coldest, intervals.edges[-1], 1.5)
    v, weights = gauss_rule(np.unique(np.concatenate([thresholds, beside, table.low, thermal])))
    return v, weights * intervals.slope(v)


def _at_nodes(table: Panels, by_node: dict[float, float]) -> Floats:
    return np.asarray(np.vectorize(by_node.get)(table.nodes))


def _integrated(transmission: Transmission, temperature: Floats, method: Method, tolerance: float) -> Conductance:
    """The integral over frequency has half of the tolerance, and the transmission the other half."""
    intervals = transmission.intervals
    gap = transmission.gap
    coldest = float(temperature.min(initial=min(transmission.geometry.lattice.frequency_unit, intervals.edges[1])))
    start = _start_of_table(transmission, coldest, tolerance / 2)
    table = _tabulate(transmission, start, float(temperature.max(initial=0)), tolerance / 2)
    intact_table = table._replace(values=_at_nodes(table, transmission.intact))
    of_long_waves = intact_table.values[0, 0] or 1.0  # a flat band at the bottom has no channels above it
    long_waves = LongWaves.below(table._replace(values=table.values / of_long_waves), start, transmission)

    v, weights = _frequency_rule(intervals, table, max(coldest, long_waves.frozen))
    omega = intervals.omega(v)
    weights *= transmission.typical_count(omega) / (2 * np.pi)
    is_tabulated = v >= table.low[0]
    ratio, panel = table.at(np.maximum(v, table.low[0]))
    intact_ratio, _ = intact_table.at(np.maximum(v, table.low[0]))
    of_solver = _at_nodes(table, transmission.solver_errors).mean(axis=1)
    of_quadrature = np.maximum(table.roughness + table.mean_uncertainty - of_solver, 0)
    # Below the table the count of channels keeps its ratio to the typical one, as nearly as it does in the first panel.
    count_error = np.ptp(intact_table.values[0])
    spectra = [
        intact_ratio,
        np.where(is_tabulated, ratio, intact_ratio * long_waves.ratio(omega)),
        np.where(is_tabulated, of_quadrature[panel], 0),
        np.where(is_tabulated, of_solver[panel], count_error),
        np.where(is_tabulated, 0, intact_ratio * long_waves.error(omega)),
    ]
    # Below the temperature `frozen` the fraction no longer changes.
    warmer = np.maximum(temperature, long_waves.frozen)
    intact, through, *errors = landauer(warmer, omega, weights * spectra, gap)
    cooling = np.minimum(temperature, long_waves.frozen) / long_waves.frozen
    scale = np.exp(-gap / warmer) * cooling**transmission.power

    causes = (
        "the defects have more resonances than can be followed.",
        f'method="{method.name}" is not accurate enough here. Use a larger tolerance.',
        f"the defects may still change the transmission below omega = {gap + start:g}, where it is not solved.",
    )
    shares = {cause: error / intact for cause, error in zip(causes, errors, strict=True)}
    nodes = intervals.omega(table.nodes.ravel())
    typical = transmission.typical_count(nodes)
    return Conductance(
        geometry=transmission.geometry.given,
        temperature=temperature[()],
        conductance=through * scale,
        fraction=through / intact,
        error_estimate=(sum(errors) + _ROUNDING * intact) * scale,
        omega=gap + nodes,
        transmission=table.values.ravel() * typical,
        intact_transmission=intact_table.values.ravel() * typical,
        settings={"method": method, "tolerance": tolerance},
        warnings=_if_inaccurate(temperature, shares, tolerance),
    )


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
        transmission = TRANSMISSIONS[geometry.exterior](geometry, chosen, tolerance / 2, threads, report)
        heat = _integrated(transmission, temperature, chosen, tolerance)
    warn_the_user(*heat.warnings)
    return heat
