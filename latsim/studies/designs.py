"""`design`: the crack arrays that best block a frequency or a band.

An array's score is its largest T in the band. A few samples bound that from below, so the search is
best-first: the array with the lowest bound is sampled more finely, and at last scanned for every narrow peak.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._cores import confined
from latsim._progress import Progress, reporting
from latsim._shown import Records, Shown
from latsim._types import Floats
from latsim.errors import LatsimError, NoSuchWaveError, TooLargeError
from latsim.methods.options import Auto, Modal
from latsim.methods.table import strip_solver
from latsim.model.cracks import CrackArray
from latsim.model.dispersion import one_angle
from latsim.model.lattice import UNIT_SQUARE, Lattice, check_lattice
from latsim.model.waves import PlaneWave, Waves, check_omega
from latsim.studies.comparison import compare
from latsim.studies.resonances.adaptive import scan
from latsim.studies.resonances.profile import Profile
from latsim.studies.resonances.response import Response
from latsim.studies.resonances.survey import Curve, Survey

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Band = tuple[float, float]

_MOST_CANDIDATES = 5_000_000
"""Their first bounds take about a gigabyte."""

_SAMPLES = (3, 17, 257)
"""Over the band, for the first bound of an array and for each tighter one. After the last comes the full scan."""

_PLOTTED = 5
_PLOT_MARGIN = 0.08
_PLOT_TOLERANCE = 2e-5
"""How many spectra are drawn, how far past the band at least (in `frequency_unit`), and how closely they follow T."""


@dataclass(frozen=True)
class Candidate(Shown):
    """One array of a `Design`, and how well it blocks.

    Attributes
    ----------
    geometry : CrackArray
    transmittance : float
        At the frequency to block, or the largest in the band.
    omega : float
        Where that is.
    direct_transmittance : float
        The same by the direct solver, `modal`.
    confirmed : bool
        Whether the two agree within their error estimates.
    stop_band : (float, float) or None
        The frequencies around those to block over which T is within the target; None if it misses the target.

    Examples
    --------
    >>> best = design(0.7567, beta_deg=0, spacing=5, stagger=2, length=5)[0]
    >>> best.stop_band[0] < 0.7567 < best.stop_band[1]
    True
    """

    geometry: CrackArray
    transmittance: float
    omega: float
    direct_transmittance: float
    confirmed: bool
    stop_band: tuple[float, float] | None

    @property
    def bandwidth(self) -> float:
        """The width of the stop band; 0 if there is none."""
        return self.stop_band[1] - self.stop_band[0] if self.stop_band else 0.0


@dataclass(frozen=True, repr=False)
class Design(Shown, Sequence[Candidate]):
    """The best arrays, best first. It prints as a table.

    Attributes
    ----------
    candidates : tuple of Candidate
    band : (float, float)
        The frequencies to block. For a single one, both ends are equal.
    angle : dict
        The angle of incidence, under the name by which it was given.
    target : float
        The T that counts as blocked.
    searched : int
        How many arrays had a wave to block at every frequency asked for.
    branch : int
        Of the incident wave.
    settings : dict
        The bounds of the search.
    unstable : int
        How many arrays were passed over, as their cracks leave a lattice with negative springs unstable.

    Examples
    --------
    >>> found = design(0.7567, beta_deg=0, spacing=5, stagger=2, length=(3, 6), count=2)
    >>> len(found), found.searched, found.meets_target
    (2, 4, True)
    """

    candidates: tuple[Candidate, ...]
    band: tuple[float, float]
    angle: dict[str, float]
    target: float
    searched: int
    branch: int = 0
    settings: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    unstable: int = 0

    @property
    def meets_target(self) -> bool:
        """Whether the best array has T within the target."""
        return self.candidates[0].transmittance <= self.target

    @property
    def verdict(self) -> str:
        """The same, in words."""
        passed_over = f" Unstable arrays were passed over: {self.unstable:,}." if self.unstable else ""
        if self.meets_target:
            return f"The best of {self.searched:,} arrays meets the target T <= {self.target:g}.{passed_over}"
        return (
            f"None of the {self.searched:,} arrays meets the target T <= {self.target:g}; these come closest. Widen "
            f"the bounds, narrow the band or raise the target.{passed_over}"
        )

    def __len__(self) -> int:
        return len(self.candidates)

    def __getitem__(self, index: int) -> Candidate:  # type: ignore[override]
        return self.candidates[index]

    def __repr__(self) -> str:
        lines = [
            f"{'spacing':>7} {'stagger':>7} {'length':>6}  {'T':<9}  {'T, direct':<9}  {'bandwidth':<9}  stop band"
        ]
        for each in self:
            cracks = each.geometry
            ends = "{:.6g} to {:.6g}".format(*each.stop_band) if each.stop_band else "none"
            lines.append(
                f"{cracks.spacing:7} {cracks.stagger:7} {cracks.length:6}  {each.transmittance:9.3e}  "
                f"{each.direct_transmittance:9.3e}  {each.bandwidth:9.3e}  {ends}"
                + ("" if each.confirmed else "  NOT CONFIRMED")
            )
        return "\n".join([*lines, self.verdict])

    def curves(self) -> list[Curve]:
        """For a picture or a file: T of the first few arrays over the band, the best one's stop band, and a margin."""
        low, high = self.band
        margin = max(high - low, _PLOT_MARGIN * self[0].geometry.lattice.frequency_unit, self[0].bandwidth)
        angles = self.angle.get("theta_deg"), self.angle.get("beta_deg")
        responses = [Response(each.geometry, *angles, branch=self.branch) for each in self.candidates[:_PLOTTED]]
        return [scan(response, (low - margin, high + margin), _PLOT_TOLERANCE) for response in responses]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the spectra of the arrays around the band, for the first five.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **options
            `title`, as text or False for none; `legend`, True or False; and `label`, `color`, `linestyle` or any other
            property of Matplotlib's lines.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> ax = design(0.7567, beta_deg=0, spacing=5, stagger=2, length=5).plot(Figure().subplots())
        """
        from latsim.views.pictures import plot

        return plot(self, ax, **options)


class _Bound(NamedTuple):
    """The largest T seen so far for one array, at `omega`, after the samples `_SAMPLES[level]`. They sort by T."""

    transmittance: float
    length: int
    spacing: int
    stagger: int
    level: int
    omega: float


def _whole_range(name: str, bounds: object, minimum: int | None) -> range:
    ends = np.atleast_1d(_checks.integers(name, bounds))
    if isinstance(bounds, range) and len(bounds):
        ends = np.array([min(bounds), max(bounds)])
    if ends.shape not in ((1,), (2,)) or ends[0] > ends[-1]:
        raise LatsimError(f"{name} must be a whole number or bounds (least, most) in that order, got {ends.tolist()}.")
    _checks.integer(name, ends[0], minimum=minimum)
    return bounds if isinstance(bounds, range) else range(int(ends[0]), int(ends[-1]) + 1)


def _stable_arrays(lattice: Lattice, spacing: int, stagger: int, lengths: Iterable[int]) -> list[CrackArray]:
    """The sizes have been checked, so the model can refuse an array only as unstable."""
    arrays = []
    for length in lengths:
        with suppress(LatsimError):
            arrays.append(CrackArray(spacing=spacing, stagger=stagger, length=length, lattice=lattice))
    return arrays


def _first_bounds(arrays: list[CrackArray], waves: Waves) -> Iterator[_Bound]:
    """Those of the arrays of one period."""
    for cracks in arrays:
        spectrum = strip_solver(Auto(), cracks).spectrum(waves)
        if spectrum.status.any():  # then no length has a wave
            return
        worst = spectrum.transmittance.argmax()
        if math.isfinite(spectrum.transmittance[worst]):
            sizes = int(cracks.length), cracks.spacing, cracks.stagger
            yield _Bound(float(spectrum.transmittance[worst]), *sizes, 0, float(waves.omega[worst]))


def _tightened(bound: _Bound, response: Response, band: _Band) -> _Bound:
    omega: Floats
    if bound.level + 1 < len(_SAMPLES):
        omega = np.linspace(*band, _SAMPLES[bound.level + 1])
    else:
        with confined():
            curve = Profile(Survey(response, "own"), *band).curve
        omega = np.append(curve.omega[(curve.omega > band[0]) & (curve.omega < band[1])], band)
    values = response.transmittance(omega)
    worst = np.nanargmax(values)
    return bound._replace(transmittance=float(values[worst]), level=bound.level + 1, omega=float(omega[worst]))


def _stop_band(response: Response, band: _Band, target: float) -> _Band:
    """The nearest frequencies on each side of the band at which T rises to the target, or the wave ceases."""
    with confined():
        profile = Profile(Survey(response, "own"), *band)
        brackets = [profile.rise_to(target, band[0], -1), profile.rise_to(target, band[1], 1)]
        low, high = profile.crossings(brackets)
    return float(low), float(high)


def design(
    omega: float | None = None,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    branch: int = 0,
    spacing: int | tuple[int, int] = (1, 12),
    stagger: int | tuple[int, int] = (-12, 12),
    length: int | tuple[int, int] = (1, 30),
    lattice: Lattice = UNIT_SQUARE,
    target: float = 0.01,
    count: int = 5,
    progress: Progress = None,
) -> Design:
    """Search every crack array within the bounds for those that best block `omega`, or all of `band`.

    Parameters
    ----------
    omega : float, optional
        The frequency to block. Give either this or `band`.
    band : (float, float), optional
        The frequencies to block. An array is scored by its largest T among them.
    theta_deg, beta_deg : float
        The angle of incidence. Give exactly one.
    branch : int
        Of the incident wave, as in `PlaneWave`.
    spacing, stagger, length : int or (int, int)
        One value, or bounds (least, most) with both included.
    lattice : Lattice
        The lattice that the cracks are cut in; by default the unit square lattice.
    target : float
        The T that counts as blocked, and at which a stop band ends.
    count : int
        How many arrays to return.
    progress : bool or callable, optional
        As for `sweep`.

    Returns
    -------
    Design
        The arrays with the lowest score, whether or not they meet `target`; `meets_target` says if the best does.

    Raises
    ------
    NoSuchWaveError
        If no array within the bounds has an incident wave at these frequencies.
    TooLargeError
        If the bounds hold more than five million arrays.
    LatsimError
        If every array within them is unstable.

    Examples
    --------
    >>> best = design(0.7567, beta_deg=0, spacing=(4, 6), stagger=(1, 3), length=(3, 6))[0]
    >>> best.geometry, best.confirmed
    (CrackArray(spacing=5, stagger=2, length=5), True)
    """
    if (omega is None) == (band is None):
        raise LatsimError("Give exactly one of omega, a frequency to block, and band=(low, high).")
    low, high = (omega, omega) if band is None else _checks.interval("band", band)
    ends = check_omega(low), check_omega(high)
    name, given = one_angle(theta_deg, beta_deg)
    angle = _checks.real(name, given)
    target = _checks.positive("target", target)
    lattice = check_lattice(lattice)
    branch = _checks.integer("branch", branch, minimum=0)
    lattice.check_branch(branch)
    count = _checks.integer("count", count, minimum=1)
    if target >= 1:
        raise LatsimError(f"target is a transmittance and must be below 1, got {target!r}.")
    spacings = _whole_range("spacing", spacing, 1)
    staggers = _whole_range("stagger", stagger, None)
    lengths = _whole_range("length", length, 1)
    periods = len(spacings) * len(staggers)
    if periods * len(lengths) > _MOST_CANDIDATES:
        raise TooLargeError(
            f"These bounds hold {periods * len(lengths):,} arrays, and at most {_MOST_CANDIDATES:,} can be searched. "
            "Narrow them."
        )
    for extreme in min(staggers), max(staggers):  # on an oblique lattice, the sign of the stagger matters
        for largest in _stable_arrays(lattice, max(spacings), extreme, [max(lengths)]):
            strip_solver(Modal(), largest)

    samples = np.unique(np.linspace(*ends, _SAMPLES[0]))
    waves = Waves(samples, name, np.full(len(samples), angle), branch=branch)
    bounds: list[_Bound] = []
    unstable = 0
    with reporting(progress, "Searching") as report:
        for done, period in enumerate(itertools.product(spacings, staggers)):
            arrays = _stable_arrays(lattice, *period, lengths)
            unstable += len(lengths) - len(arrays)
            bounds += _first_bounds(arrays, waves)
            report(done + 1, periods + count)
        if unstable == periods * len(lengths):
            raise LatsimError(
                "Every array within the bounds is unstable: its cracks leave too few springs to make up for the "
                f"negative ones of {lattice!r:.80}. Use other bounds, or make those springs weaker."
            )
        if not bounds:
            raise _no_wave(lattice, waves)
        searched = len(bounds)
        best = list[Candidate]()
        heapq.heapify(bounds)
        while bounds and len(best) < count:
            bound = heapq.heappop(bounds)
            cracks = CrackArray(spacing=bound.spacing, stagger=bound.stagger, length=bound.length, lattice=lattice)
            response = Response(cracks, theta_deg, beta_deg, branch=branch)
            if band is not None and bound.level < len(_SAMPLES):
                heapq.heappush(bounds, _tightened(bound, response, ends))
            else:
                best.append(_candidate(bound, cracks, response, ends, target))
                report(periods + len(best), periods + count)
    ranges = {"spacing_range": spacings, "stagger_range": staggers, "length_range": lengths}
    settings = {key: (min(each), max(each), abs(each.step)) for key, each in ranges.items()}
    return Design(Records(best), ends, {name: angle}, target, searched, branch, settings, unstable)


def _no_wave(lattice: Lattice, waves: Waves) -> NoSuchWaveError:
    start = f"At {waves.angle_name} = {waves.angle[0]:g}, no array within the bounds has an incident wave"
    low, high = waves.omega[[0, -1]]
    where = f"at omega = {high:g}" if low == high else f"all the way from omega = {low:g} to {high:g}"
    if lattice.branches == 1:
        return NoSuchWaveError(f"{start} {where}: it is outside the band or grazing. Use another frequency or angle.")
    return NoSuchWaveError(
        f"{start} of branch {waves.branch} {where}: it is outside the band of that branch, or grazing. Use another "
        "frequency, angle or branch."
    )


def _candidate(bound: _Bound, cracks: CrackArray, response: Response, band: _Band, target: float) -> Candidate:
    both = compare(cracks, PlaneWave(bound.omega, **response.incident.arguments), ["auto", "modal"])
    stop_band = _stop_band(response, band, target) if bound.transmittance <= target else None
    return Candidate(cracks, bound.transmittance, bound.omega, both["modal"].transmittance, both.agree, stop_band)
