"""The poles of the response in one short range of frequencies, from its values on the real axis.

A resonance of width w changes T by about w^2 / d^2 at a distance d, and hides. It changes the complex amplitudes
by w / d, and they are known to 15 digits. So a rational fit shows a narrow pole from samples that are nowhere
near it. The pole is then confirmed and sharpened by fits to samples on its own scale.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from latsim._shown import Shown
from latsim._types import EPS, Bools, Complexes, Floats
from latsim.studies.intervals import ThresholdInterval
from latsim.studies.resonances.loewner import PoleFit, fit_poles
from latsim.studies.resonances.response import AMPLITUDE_ROUNDING, MOST_MIXTURES, Incidence, Response

_SAMPLES = 80
_ZOOM_SAMPLES = 40
"""Of a fit to a whole range, and of one around a single resonance."""

_MIXTURES = 2
"""The fewest that show a degenerate pair as two poles."""

_OVERLAP = 0.2
"""A fit reaches past its range by this share on each side, so that no pole of the range is at the fit's end."""

_OWN_SCALE = 300.0
"""A window shows a pole on its own scale if its half width is at most this many times |Im u|."""

_ZOOM = 1000.0
"""The most by which one step narrows a window."""

_NARROWEST = 1000 * EPS
"""The least half width of a window over omega: it then holds enough distinct doubles for a fit."""

_CERTAIN = 1e-3
"""A pole is genuine if its error is below this share of |Im u|. Those that mimic a branch cut are less steady."""

_ROUNDED = 1000.0
"""An error of up to this many of the narrowest windows is put down to rounding, so the pole counts all the same."""

_SHARP = 1e-7
"""A pole that is known to this share of |Im u| needs no closer fit."""

_CLUSTER = 1e-3
"""Poles within this share of |Im u| of one another may hide more, if they are as many as the mixtures."""

_MOST_ZOOMS = 200
"""For one range, whose own fit holds at most 52 poles."""


@dataclass(frozen=True)
class Resonance(Shown):
    """A pole of the scattering amplitudes, continued in frequency at a fixed angle.

    Attributes
    ----------
    omega : complex
        The imaginary part is half the linewidth in size, and negative for a mode that decays in time. At an
        oblique angle the Floquet phase moves with omega too, and a pole can then lie above the real axis.
    error_estimate : float
        Of `omega`, as a distance in the complex plane.
    resolved : bool
        False if the pole cannot be told apart from another, as in a degenerate pair, or from the real axis, so
        that its width and Q are not known. A cluster of such poles may have more members than are listed.

    Examples
    --------
    >>> Resonance(0.75 - 0.015j, 1e-12).quality
    25.0
    """

    omega: complex
    error_estimate: float
    resolved: bool = True

    @property
    def quality(self) -> float:
        """Q = Re omega / 2 |Im omega|."""
        return self.omega.real / (2 * abs(self.omega.imag)) if self.omega.imag else math.inf


class Window(NamedTuple):
    """The samples of one fit, as a range of u."""

    centre: float
    half_width: float

    @classmethod
    def between(cls, first: float, last: float) -> "Window":
        """The part of first < u < last that lies between the thresholds."""
        first, last = max(first, 0.0), min(last, 1.0)
        return cls((first + last) / 2, (last - first) / 2)

    def nodes(self, count: int) -> Floats:
        """Chebyshev points, in increasing order."""
        return self.centre - self.half_width * np.cos(np.pi * (np.arange(count) + 0.5) / count)

    def serves_for(self, other: "Window") -> bool:
        """Whether it is centred on the other, and about as wide."""
        alike = other.half_width / 3 < self.half_width < 3 * other.half_width
        return alike and abs(self.centre - other.centre) < 0.3 * self.half_width


class WindowFit(NamedTuple):
    """A `PoleFit` with its poles and their errors in u."""

    window: Window
    omega: Floats
    poles: Complexes
    errors: Floats
    converged: bool
    misfit: float
    mixtures: int
    """How many poles at one place it can tell apart."""


class Piece:
    """The frequencies low <= omega < high, which lie between two thresholds and which one rational fit covers."""

    def __init__(
        self, response: Response, incidence: Incidence, interval: ThresholdInterval, low: float, high: float
    ) -> None:
        self._response = response
        self._incidence = incidence
        self.interval = interval
        self.low = low
        self.high = high
        first, last = float(interval.u(low)), float(interval.u(high))
        overlap = _OVERLAP * (last - first)
        response.restart()
        self.first_fit = self._fit(Window.between(first - overlap, last + overlap), _SAMPLES, _MIXTURES)
        self._windows: list[Window] = []
        self._signs: list[Window] = []  # where a fit has shown a pole that a closer fit should confirm
        self._found: list[list[Resonance]] = []
        self._complete = self.first_fit.converged
        self._resonances: list[Resonance] | None = None

    def search(self) -> list[Resonance]:
        """Confirm the poles of the first fit, once."""
        if self._resonances is None:
            self._response.restart()
            self._examine(self.first_fit)
            self._resonances = _flag_overlaps(merged(self._found))
        return self._resonances

    @property
    def is_complete(self) -> bool:
        """False if a fit showed signs of a pole that could not be confirmed."""
        confirmed = self.interval.u(np.array([each.omega.real for each in self.search()]))
        is_lost = any((np.abs(confirmed - sign.centre) > sign.half_width).all() for sign in self._signs)
        return self._complete and not is_lost

    def nearby_poles(self) -> list[complex]:
        """Those just outside, roughly, whose tails reach into it."""
        fit = self.first_fit
        plausible = (fit.errors < 0.01 * fit.window.half_width) & (fit.poles.real > 0) & (fit.poles.real < 1)
        rough = self.interval.omega(fit.poles[plausible]).tolist()
        return [pole for pole in rough if not self.low <= pole.real <= self.high]

    def _fit(self, window: Window, samples: int, mixtures: int) -> WindowFit:
        interval = self.interval
        omega = np.unique(interval.omega(window.nodes(samples)))
        omega = omega[(omega > interval.low) & (omega < interval.high)]
        omega, values, error = self._response.mixtures(omega, self._incidence, mixtures)
        x = (interval.u(omega) - window.centre) / window.half_width
        if len(omega) < samples // 3 or not (np.diff(x) > 0).all():  # no wave, or too few doubles in the window
            return WindowFit(window, omega, np.zeros(0, complex), np.zeros(0), True, 0.0, 0)
        fit = fit_poles(x, values, AMPLITUDE_ROUNDING + error + _input_noise(omega, values))
        speed = self._response.incident.speed
        if speed is not None and len(fit.poles):
            genuine = ~_at_complex_grazing(fit, x, omega, speed(omega))
            fit = fit._replace(poles=fit.poles[genuine], errors=fit.errors[genuine])
        poles = window.centre + window.half_width * fit.poles
        errors = window.half_width * fit.errors
        return WindowFit(window, omega, poles, errors, fit.converged, fit.misfit, min(values.shape[1:]))

    def _examine(self, fit: WindowFit, *, may_widen: bool = True) -> None:
        """Keep the poles that this fit shows well, and look more closely at those that it only suggests."""
        half_width = fit.window.half_width
        kept = []
        for pole, error in self._candidates(fit):
            height = abs(pole.imag)
            narrowest = self._narrowest(pole.real)
            closer = max(6 * height, 10 * error, half_width / _ZOOM, narrowest)
            can_zoom = closer < half_width / 3
            certain = error < _CERTAIN * height and half_width < _OWN_SCALE * height
            cluster = np.count_nonzero(np.abs(fit.poles - pole) < _CLUSTER * height)
            if certain and cluster >= fit.mixtures == _MIXTURES and may_widen:
                return self._examine_with_more_mixtures(fit)
            if can_zoom and not (certain and error < _SHARP * height):
                window = Window.between(pole.real - closer, pole.real + closer)
                if error < _CERTAIN * half_width and self._is_well_inside(pole, error):
                    self._signs.append(window)
                self._zoom(window)
                continue
            # On the way down to a narrow pole, rounding in omega itself becomes the limit.
            zoomed = fit.window != self.first_fit.window
            at_limit = zoomed and error < min(half_width / 30, _ROUNDED * narrowest) and height < half_width / 3
            if certain or at_limit:
                kept.append(self._resonance(pole, error, resolved=bool(cluster < MOST_MIXTURES)))
            elif error < height / 30 and height < half_width / 10:  # near the axis and steady, but too noisy to list
                self._complete = False
        self._found.append(kept)

    def _examine_with_more_mixtures(self, fit: WindowFit) -> None:
        wider = self._fit(fit.window, len(fit.omega), MOST_MIXTURES)
        self._complete &= wider.converged
        self._examine(wider if wider.converged else fit, may_widen=False)

    def _candidates(self, fit: WindowFit) -> list[tuple[complex, float]]:
        """The poles of a fit, with their errors, that lie in the range and in the fit's field of view."""
        window = fit.window
        omega = self.interval.omega(fit.poles.real + 1j * np.clip(fit.poles.imag, -9, 9))
        margin = np.minimum(10 * self._error_in_omega(fit.poles, fit.errors), (self.high - self.low) / 10)
        chosen = (omega.real > self.low - margin) & (omega.real < self.high + margin)
        # A pole over a threshold itself, such as an overdamped mode at Re omega = 0, is no resonance.
        chosen &= (omega.real > self.interval.low + margin) & (omega.real < self.interval.high - margin)
        chosen &= np.abs(fit.poles.real - window.centre) < window.half_width
        chosen &= np.abs(fit.poles.imag) < 2 * window.half_width
        return list(zip(fit.poles[chosen].tolist(), fit.errors[chosen].tolist(), strict=True))

    def _zoom(self, window: Window) -> None:
        if any(earlier.serves_for(window) for earlier in self._windows):
            return
        if len(self._windows) == _MOST_ZOOMS:
            self._complete = False
            return
        self._windows.append(window)
        fit = self._fit(window, _ZOOM_SAMPLES, _MIXTURES)
        if not fit.converged:
            fit = self._fit(window, _SAMPLES, _MIXTURES)
        self._complete &= fit.converged
        self._examine(fit)

    def _narrowest(self, u: float) -> float:
        return float(_NARROWEST * self.interval.omega(u) / self.interval.slope(np.array(u)))

    def _is_well_inside(self, pole: complex, error: float) -> bool:
        """Whether the pole would stay in the range if it moved by its error, or were two poles."""
        slack = 10 * error + abs(pole.imag)
        return bool(self.interval.u(self.low) + slack < pole.real < self.interval.u(self.high) - slack)

    def _error_in_omega(self, poles: Complexes, errors: Floats) -> Floats:
        poles = poles.real + 1j * np.clip(poles.imag, -9, 9)
        return np.asarray(errors * self.interval.slope(poles) + 2 * EPS * np.abs(self.interval.omega(poles)))

    def _resonance(self, pole: complex, error: float, *, resolved: bool) -> Resonance:
        omega = complex(self.interval.omega(pole))
        estimate = float(self._error_in_omega(np.array(pole), np.array(error)))
        return Resonance(omega, estimate, resolved and estimate < abs(omega.imag))


def _at_complex_grazing(fit: PoleFit, x: Floats, omega: Floats, speed: Floats) -> Bools:
    """Which poles are zeros of the incident flux. They belong to the lattice, and no defect moves them.

    Where the wave nearly grazes, its flux has zeros beside the real axis. It merges there with another wave, and
    the amplitude of each alone diverges.
    """
    slowness = 1 / speed
    values = slowness.astype(complex)[:, None, None]
    noise = AMPLITUDE_ROUNDING * (1 + slowness**2) + _input_noise(omega, values)
    grazing = fit_poles(x, values, noise)
    height = np.abs(grazing.poles.imag)
    steady = grazing.errors < height / 100
    reach = np.minimum(10 * (fit.errors[:, None] + grazing.errors), height / 10)
    return np.asarray((steady & (np.abs(fit.poles[:, None] - grazing.poles) < reach)).any(axis=1))


def _input_noise(omega: Floats, values: Complexes) -> Floats:
    """Rounding an input is noise in proportion to the slope, which no fit can beat."""
    slope = np.abs(np.diff(values, axis=0)).max(axis=(1, 2)) / np.diff(omega)
    return np.asarray(EPS * omega * np.maximum(np.append(slope, 0), np.append(0, slope)))


def _coincide(one: Resonance, other: Resonance) -> bool:
    return abs(one.omega - other.omega) <= 3 * (one.error_estimate + other.error_estimate)


def merged(lists: list[list[Resonance]]) -> list[Resonance]:
    """The poles of several fits, each once and at its most accurate. Those of one fit all count as distinct."""
    distinct: list[tuple[Resonance, set[int]]] = []
    entries = [(each, source) for source, resonances in enumerate(lists) for each in resonances]
    for each, source in sorted(entries, key=lambda entry: entry[0].error_estimate):
        same = [(known, seen) for known, seen in distinct if source not in seen and _coincide(each, known)]
        if same:
            _, seen = min(same, key=lambda entry: abs(entry[0].omega - each.omega))
            seen.add(source)
        else:
            distinct.append((each, {source}))
    return [each for each, _ in distinct]


def _flag_overlaps(resonances: list[Resonance]) -> list[Resonance]:
    return [
        replace(each, resolved=False) if sum(_coincide(each, other) for other in resonances) > 1 else each
        for each in resonances
    ]
