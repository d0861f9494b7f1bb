"""Which pole, if any, shapes a dip.

Between thresholds T is a smooth background plus a line 2 Re[c / (omega - pole)] for each pole. A pole shapes a dip
if its own line supplies a good part of both the depth and the curvature. The valley between two peaks fails the
first test, and a ripple on the tail of a distant resonance fails the second.
"""

import numpy as np

from latsim._types import Complexes, Floats
from latsim.studies.intervals import ThresholdInterval
from latsim.studies.resonances.poles import Resonance, Window
from latsim.studies.resonances.response import Response
from latsim.studies.resonances.survey import Survey

_SHARE = 1 / 3
"""The least share of the depth and the curvature. Below a half, so that either pole of a degenerate pair has it."""

_BROADEST = 1.5
"""The largest |Im omega| over the width of the dip. For a line that stands alone the ratio is 1/2."""

_REACH = 3.0
"""The lines are fitted out to this many times the distance from the dip to the pole."""

_SAMPLES = 60
_BACKGROUND_DEGREE = 6

_TRIED = 3
"""How many of the nearest poles are tried."""


def shaping_pole(survey: Survey, omega: float, left: float, right: float) -> Resonance | None:
    """The pole that shapes the dip at `omega`, or None.

    Parameters
    ----------
    survey : Survey
    omega : float
        The minimum.
    left, right : float
        The frequencies between which its width is taken.
    """
    interval = survey.interval_at(omega)
    width = right - left
    to_threshold = min(omega - interval.low, interval.high - omega)
    if to_threshold < 1e-10 * omega or not width > 0:  # a cusp
        return None
    resonances = survey.resonances(max(omega - 3 * width, interval.low), min(omega + 3 * width, interval.high))
    resonances.sort(key=lambda each: abs(each.omega - omega))
    poles = np.array([each.omega for each in resonances])
    step = min(omega - left, right - omega, to_threshold) / 2
    around = omega + step * np.array([-1, 0, 1])
    values = survey.response.transmittance(np.append(around, [left, right]))
    floor = values[1]
    curvature = np.diff(values[:3], 2)[0]
    # On a low background a Fano line makes a zero, yet only a small part of the rise to either end.
    least_lowering = min(_SHARE * (np.fmin(values[3], values[4]) - floor), floor / _SHARE)
    for k, resonance in enumerate(resonances[:_TRIED]):
        if abs(resonance.omega.imag) > _BROADEST * width:
            continue
        line = _line(survey.response, interval, poles, k, around)
        if -line[1] > least_lowering and _SHARE * curvature < np.diff(line, 2)[0] < curvature / _SHARE:
            return resonance
    return None


def _line(response: Response, interval: ThresholdInterval, poles: Complexes, k: int, around: Floats) -> Floats:
    """The line of pole k at the frequencies `around` a dip, by least squares with the other lines and a polynomial."""
    centre = around[1]
    reach = _REACH * abs(poles[k] - centre)
    window = Window.between(*interval.u(np.clip([centre - reach, centre + reach], *interval)))
    u = window.nodes(_SAMPLES)
    omega = interval.omega(u)
    values = response.transmittance(omega)
    near = np.append(poles[k], np.delete(poles, k)[np.abs(np.delete(poles, k) - centre) < 2 * reach])[: _SAMPLES // 4]
    lines = np.abs(near.imag) / (omega[:, None] - near)
    background = np.polynomial.chebyshev.chebvander((u - window.centre) / (window.half_width or 1), _BACKGROUND_DEGREE)
    terms = np.hstack([lines.real, lines.imag, background])
    usable = np.isfinite(values) & np.isfinite(terms).all(axis=1)
    sizes = np.linalg.norm(terms[usable], axis=0) + np.finfo(float).tiny
    weights = np.linalg.lstsq(terms[usable] / sizes, values[usable], rcond=1e-4)[0] / sizes
    own = abs(near[0].imag) / (around - near[0])
    return np.asarray(weights[0] * own.real + weights[len(near)] * own.imag)
