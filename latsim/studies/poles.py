"""The poles of the response at one angle, from its values at real frequencies.

A resonance of width w changes T by about w^2 / d^2 at a distance d, and hides. It changes the complex
amplitude by w / d, and the amplitude is known to 15 digits. So a rational fit to the amplitude (the AAA
algorithm) shows a pole as narrow as 1e-11 from samples that are nowhere near it. Each pole is then confirmed
and sharpened by fits to samples on its own scale.
"""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import AAA

from latsim._types import Array, Complexes, Floats
from latsim.errors import LatsimError
from latsim.methods import Absorbing, Method, TimeDomain, as_method
from latsim.model.geometry import Geometry
from latsim.model.waves import Waves
from latsim.solver import Spectrum

_FIT = 2e-12
_SAMPLES, _TERMS = 80, 26


@dataclass(frozen=True)
class Resonance:
    """A pole of the scattering amplitudes, continued in frequency at a fixed angle."""

    omega: complex
    """Its imaginary part is half the linewidth in size, and negative for a mode that decays in time.

    At an oblique angle the Floquet phase moves with omega too, and a pole can then lie above the real axis.
    """
    error_estimate: float
    resolved: bool = True
    """False if it may stand for several poles that are too close to tell apart."""

    @property
    def quality(self) -> float:
        """Q = Re omega / 2 |Im omega|."""
        return self.omega.real / (2 * abs(self.omega.imag))


class Response:
    """One geometry at one angle, as a function of frequency."""

    def __init__(self, geometry: Geometry, angle_name: str, angle: float, method: str | Method = "auto") -> None:
        self.geometry, self.angle_name, self.angle = geometry, angle_name, angle
        options = as_method(method)
        if isinstance(options, Absorbing | TimeDomain):
            raise LatsimError(
                f'method="{options.name}" cannot find dips or resonances: the search needs amplitudes that are exact '
                "to rounding, also beside thresholds, where absorbing layers reflect. "
                'Use method="modal", the direct solver without layers, or method="auto".'
            )
        self._solver = options.choose(geometry).solver(geometry)

    def waves(self, omega: Floats) -> Waves:
        return Waves(omega, self.angle_name, np.full(len(omega), self.angle))

    def __call__(self, omega: Floats) -> Spectrum:
        return self._solver.spectrum(self.waves(omega))

    def specular(self, omega: Floats) -> Complexes:
        amplitudes = np.zeros(len(omega), complex)
        for part in self._solver.scatter_waves(self.waves(omega), "own"):
            amplitudes[part.point] = part.specular
        return amplitudes

    def transmittance(self, omega: Floats) -> Floats:
        return self(omega.ravel()).transmittance.reshape(omega.shape)


class Stretch(NamedTuple):
    """The frequencies between two thresholds, by a variable 0 < u < 1 that undoes both square roots."""

    low: float
    high: float

    def omega(self, u: Array) -> Array:
        return np.asarray(self.low + (self.high - self.low) * np.sin(np.pi / 2 * u) ** 2)

    def u(self, omega: Floats) -> Floats:
        return np.asarray(2 / np.pi * np.arctan2(np.sqrt(omega - self.low), np.sqrt(self.high - omega)))


class _Fit(NamedTuple):
    omega: Floats
    poles: Complexes
    """In u."""
    converged: bool


def _fit(response: Response, stretch: Stretch, first: float, last: float, samples: int) -> _Fit:
    middle, half = (first + last) / 2, (last - first) / 2
    omega = np.unique(stretch.omega(middle + half * np.cos(np.pi * (np.arange(samples) + 0.5) / samples)))
    omega = omega[(omega > stretch.low) & (omega < stretch.high)]
    spectrum = response(omega)
    solved = np.isfinite(spectrum.transmittance)
    values = spectrum.transmittance if response.geometry.semi_infinite else response.specular(omega)
    omega = omega[solved]
    if len(omega) < samples // 2:
        return _Fit(omega, np.zeros(0, complex), True)
    x, values = (stretch.u(omega) - middle) / half, values[solved]
    # Rounding an input is noise in proportion to the slope, which no fit can beat.
    noise = _FIT + 5 * spectrum.error[solved].max() + 4e-16 * np.abs(np.diff(values) / np.diff(omega)).max()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        fit = AAA(
            x,
            values,
            rtol=noise / max(np.abs(values).max(), noise),
            max_terms=min(_TERMS, samples // 3),
            clean_up=False,
        )
        poles = fit.poles()
    return _Fit(omega, middle + half * poles, bool(fit.errors[-1] <= noise))


def _sharpen(response: Response, stretch: Stretch, pole: complex, window: float) -> Resonance | None:
    """Close in on a pole until the samples are on its own scale. An artefact of a fit does not survive."""
    for _ in range(12):
        own_scale = 4 * abs(pole.imag) > window / 300
        window = max(4 * abs(pole.imag), window / 300, 1e-14)
        poles = _fit(response, stretch, max(pole.real - window, 0), min(pole.real + window, 1), 54).poles
        if not len(poles):
            return None
        before, pole = pole, complex(poles[np.argmin(np.abs(poles - pole))])
        if abs(pole - before) > window:
            return None
        if own_scale:
            omega, earlier = stretch.omega(np.array([pole, before]))
            steady = abs(pole - before) < 0.01 * abs(pole.imag) and 0 < pole.real < 1
            return Resonance(complex(omega), float(abs(omega - earlier))) if steady else None
    return None


def explore(response: Response, stretch: Stretch, low: float, high: float) -> tuple[Floats, list[Resonance]]:
    """Frequencies that follow the smooth part of the response from low to high, and the poles near them."""
    pieces = [tuple(stretch.u(np.array([low, high])))]
    sampled, found = [], []
    while pieces:
        first, last = pieces.pop()
        size, fit = last - first, _fit(response, stretch, first, last, _SAMPLES)
        if not fit.converged and size > 1e-5:
            pieces += [(first, first + 0.49 * size), (first + 0.49 * size, last)]
            continue
        sampled.append(fit.omega)
        near = (np.abs(fit.poles.real - (first + last) / 2) < 0.55 * size) & (np.abs(fit.poles.imag) < 0.3 * size)
        found += [_sharpen(response, stretch, complex(pole), size) for pole in fit.poles[near]]
    distinct: list[Resonance] = []
    for each in sorted(filter(None, found), key=lambda resonance: resonance.error_estimate):
        if all(abs(each.omega - other.omega) > 0.03 * abs(each.omega.imag) for other in distinct):
            distinct.append(each)
    return np.concatenate(sampled), distinct
