"""The minima of T at one angle, and the resonances behind them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeVar

from latsim import _checks
from latsim._cores import confined
from latsim._progress import Progress, reporting
from latsim._shown import Shown
from latsim.errors import warn_the_user
from latsim.methods.options import Method
from latsim.model.geometry import Geometry, StripGeometry
from latsim.model.guided import GuidedChoice
from latsim.studies.resonances.line_shape import shaping_pole
from latsim.studies.resonances.poles import Resonance
from latsim.studies.resonances.profile import Bracket, Profile, Sample
from latsim.studies.resonances.response import Response
from latsim.studies.resonances.survey import Curve, Survey

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Item = TypeVar("Item")


@dataclass(frozen=True)
class Dip(Shown):
    """A minimum of T.

    Attributes
    ----------
    omega : float
    transmittance : float
        T at the minimum.
    width : float
        The full width half-way from the minimum up to T = 1, so at T = 1/2 for a zero of T. On a side where T
        turns down again sooner, it is taken half-way up to that maximum.
    resonance : Resonance or None
        The pole whose line gives the dip a third or more of its depth and curvature. A cusp at a threshold has
        none, nor has a ripple on a distant line, or the valley between two peaks.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> (dip,) = find_dips(CrackArray(spacing=5, stagger=2, length=5), band=(0.75, 0.76), beta_deg=0)
    >>> round(dip.width, 8), round(dip.resonance.quality, 2)
    (0.03670105, 21.05)
    """

    omega: float
    transmittance: float
    width: float
    resonance: Resonance | None


class Found(Shown, list[Item]):
    """A list, with the `geometry` that was searched, the other `settings` of the search, and its `warnings`."""

    geometry: StripGeometry | None = None
    settings: dict[str, Any]
    warnings: tuple[str, ...] = ()

    def of(self, response: Response, band: tuple[float, float], warnings: tuple[str, ...], **settings: Any) -> Self:
        self.geometry = response.geometry.given
        self.settings = {"band": band, **response.incident.arguments, "method": response.method, **settings}
        self.warnings = warnings
        return self

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw T over the band with a mark at each dip, or the quality factor of each resonance against its frequency.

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
        >>> from latsim import CrackArray, find_dips
        >>> found = find_dips(CrackArray(spacing=5, stagger=2, length=5), band=(0.7, 0.8), beta_deg=0)
        >>> ax = found.plot(Figure().subplots())
        """
        from latsim.views.pictures import plot

        return plot(self, ax, **options)


class Resonances(Found[Resonance]):
    """What `find_resonances` returns."""


class Dips(Found[Dip]):
    """What `find_dips` returns. `curve` is T at the frequencies that the search sampled."""

    curve: Curve


def _rises(profile: Profile, minimum: Sample, side: int, depth: float) -> bool:
    """Whether T rises by `depth` on one side before it falls below the minimum. Of equal minima the first counts."""
    for sample in profile.outward(minimum.omega, side):
        rise = sample.transmittance - minimum.transmittance
        if rise >= depth:
            return True
        if rise < 0 or (rise == 0 and side < 0):
            return False
    return False


def _half_way(profile: Profile, minimum: Sample, side: int, depth: float) -> Bracket:
    """Where T is half-way up to 1 on one side, or else half-way up to where it turns down by `depth`."""
    floor = shoulder = minimum.transmittance
    for sample in profile.outward(minimum.omega, side):
        shoulder = max(shoulder, sample.transmittance)
        if shoulder >= (floor + 1) / 2:
            shoulder = 1.0
            break
        if sample.transmittance <= shoulder - depth:
            break
    return profile.rise_to((floor + shoulder) / 2, minimum.omega, side)


def _as_listed(every_pole: Survey, excited: Resonance) -> Resonance:
    """A pole as `find_resonances` gives it. One incident wave alone may show a close pair as a single pole."""
    listed = every_pole.piece_at(excited.omega.real).search()
    same = (each for each in listed if abs(each.omega - excited.omega) < abs(excited.omega.imag) / 10)
    return min(same, key=lambda each: abs(each.omega - excited.omega), default=excited)


def _measured(profile: Profile, minima: list[Sample], depth: float, excited: Survey, every_pole: Survey) -> list[Dip]:
    """Each minimum with its width and its resonance."""
    to_left = [_half_way(profile, each, -1, depth) for each in minima]
    to_right = [_half_way(profile, each, 1, depth) for each in minima]
    lefts, rights = profile.crossings(to_left + to_right).reshape(2, -1).tolist()
    dips: list[Dip] = []
    with reporting(None, "Measuring the dips") as report:
        for minimum, left, right in zip(minima, lefts, rights, strict=True):
            report(len(dips), len(minima))
            resonance = shaping_pole(excited, minimum.omega, left, right)
            if resonance is not None:
                resonance = _as_listed(every_pole, resonance)
            dips.append(Dip(minimum.omega, minimum.transmittance, right - left, resonance))
    return dips


def _if_incomplete(survey: Survey, low: float, high: float, what: str) -> tuple[str, ...]:
    """A warning, or none."""
    pieces = survey.doubtful(low, high)
    if not pieces:
        return ()
    return (
        f"The list of {what} may be incomplete between omega = {max(pieces[0].low, low):.12g} and "
        f"{min(pieces[-1].high, high):.12g}: a sharp feature there could not be resolved into poles. "
        "Check it with another method, or with sweep() on a fine grid.",
    )


def _doubts(survey: Survey, band: object, low: float, high: float, resonances: list[Resonance]) -> Iterator[str]:
    """The warnings of a list of resonances."""
    ranges = " and ".join(f"from {start:.10g} to {end:.10g}" for start, end in survey.without_waves(band))
    if ranges:
        yield (
            f"No wave of {survey.response.incident.name} propagates for omega {ranges}, so that is not searched. "
            "Defects may bind modes there, which are no resonances. Use a band without that range."
        )
    yield from _if_incomplete(survey, low, high, "resonances")
    unresolved = [each for each in resonances if not each.resolved]
    if unresolved:
        yield (
            f"Unresolved resonances: {len(unresolved)}, the first at omega = {unresolved[0].omega.real:.12g}. Within "
            "its error, such a pole cannot be told from another or from the real axis, so the list may be "
            "incomplete there. They have resolved=False. A small change to the geometry or the angle may part them."
        )


def find_dips(
    geometry: Geometry,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    branch: int = 0,
    guided_mode: int | None = None,
    side: str | None = None,
    duct: int | None = None,
    below: float = 1.0,
    depth: float = 1e-6,
    method: str | Method = "auto",
    progress: Progress = None,
) -> Dips:
    """Every minimum of T at one angle or for one guided mode, with its width and the resonance that shapes it.

    Parameters
    ----------
    geometry : CrackArray, DefectArray or Waveguide
    band : (float, float), optional
        List only the minima between these frequencies, both included. It changes nothing else: T is followed
        past the band for depths and widths. By default, the whole band of that wave.
    theta_deg, beta_deg : float
        The angle of incidence. Give exactly one.
    branch : int
        Of the incident wave, as in `PlaneWave`.
    guided_mode, side, duct : optional
        For a guide, which takes no angle: `index`, `side` and `duct` of a `GuidedMode`, with its defaults.
    below : float
        List only the minima with T below this.
    depth : float
        List only the minima from which T rises by this much on both sides before it falls lower.
    method : str or Method
        "auto" for the fastest exact method, or "green", "wiener-hopf" or "modal".
    progress : bool or callable, optional
        As for `sweep`.

    Returns
    -------
    list of Dip
        In order of frequency. The list also has `warnings`, and `plot(ax=None, **options)`.

    Raises
    ------
    NoSuchWaveError
        If the wave exists nowhere in the band.
    TooLargeError
        If the band holds more than about 30,000 resonances.
    LatsimError
        If the method is not exact, or does not suit the geometry.

    Warns
    -----
    AccuracyWarning
        If a dip may have been missed.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> dips = find_dips(CrackArray(spacing=5, stagger=2, length=5), band=(0.1, 1.1), beta_deg=0, below=1e-9)
    >>> [(round(dip.omega, 8), round(dip.width, 3)) for dip in dips]
    [(0.75669075, 0.037), (0.99665372, 0.04)]
    """
    below = _checks.positive("below", below)
    depth = _checks.real("depth", depth, minimum=1e-12)
    guided = GuidedChoice(guided_mode, side, duct)
    response = Response(geometry, theta_deg, beta_deg, method, branch=branch, guided=guided)
    excited = Survey(response, "own")
    every_pole = Survey(response, "all")
    with reporting(progress, "Scanning") as report, confined():
        low, high = excited.clipped(band)
        profile = Profile(excited, low, high, report)
        minima = [
            each
            for each in profile.minima(low, high)
            if each.transmittance < min(below, 1 - depth / 2)
            and _rises(profile, each, -1, depth)
            and _rises(profile, each, 1, depth)
        ]
        dips = _measured(profile, minima, depth, excited, every_pole)
    warnings = _if_incomplete(excited, low, high, "dips")
    warn_the_user(*warnings)
    found = Dips(dips).of(response, (low, high), warnings, below=below, depth=depth)
    found.curve = excited.within(profile.curve, low, high)
    return found


def find_resonances(
    geometry: Geometry,
    *,
    band: tuple[float, float] | None = None,
    theta_deg: float | None = None,
    beta_deg: float | None = None,
    branch: int = 0,
    method: str | Method = "auto",
    progress: Progress = None,
) -> Resonances:
    """The poles of the scattering matrix near the real axis, at the Floquet phase of a wave from one angle.

    Every channel on both sides is used, so a mode is found whether or not that wave reaches it. A mode narrower
    than about 1e-13 of the lattice's highest frequency looks like a bound state, and is not listed. A broad pole may
    be left out if it is farther from the real axis than from a threshold, or lies behind several narrower ones.

    Parameters
    ----------
    geometry : CrackArray, DefectArray or Waveguide
    band : (float, float), optional
        List only the poles with a real part between these frequencies, both included. It changes nothing else.
        By default, the whole branch at that angle, or all the bands of a guide.
    theta_deg, beta_deg : float
        The angle of incidence. Give exactly one, and for a guide neither.
    branch : int
        Of the incident wave, as in `PlaneWave`.
    method : str or Method
        "auto" for the fastest exact method, or "green", "wiener-hopf" or "modal".
    progress : bool or callable, optional
        As for `sweep`.

    Returns
    -------
    list of Resonance
        In order of frequency. A degenerate pair is listed twice. The list also has `warnings`, and
        `plot(ax=None, **options)`.

    Raises
    ------
    NoSuchWaveError
        If the wave exists nowhere in the band.
    TooLargeError
        If the band holds more than about 30,000 resonances.
    LatsimError
        If the method is not exact, or does not suit the geometry.

    Warns
    -----
    AccuracyWarning
        If a pole is not `resolved`, or the fits show signs of one that they cannot confirm. Also if the `band` has a
        part with no wave, where defects may bind a mode: that part is not searched.

    Examples
    --------
    >>> from latsim import DefectArray
    >>> cavity = DefectArray(spacing=1, masses={(0, 0): 20}, pinned=[(-4, 0)])
    >>> [f"{each.omega:.8f}" for each in find_resonances(cavity, band=(0.5, 1.5), beta_deg=0)]
    ['0.77963180-0.00086454j', '1.41882359-0.00011949j']
    """
    survey = Survey(Response(geometry, theta_deg, beta_deg, method, branch=branch, guided=None), "all")
    with reporting(progress, "Scanning") as report, confined():
        low, high = survey.clipped(band)
        resonances = survey.resonances(low, high, report)
    warnings = tuple(_doubts(survey, band, low, high, resonances))
    warn_the_user(*warnings)
    return Resonances(resonances).of(survey.response, (low, high), warnings)
