"""What to tell a user whose result has missed its tolerance.

Against rounding, a method is named only after it was seen to do better.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from latsim._types import EPS
from latsim.errors import LatsimError
from latsim.methods.base import Method
from latsim.methods.green import Green
from latsim.methods.modal import Modal
from latsim.methods.table import EXACT
from latsim.model.geometry import StripGeometry
from latsim.model.waves import Waves

_TRIAL_SECONDS = 2.0
"""Another method is tried if it takes no longer than this, or than the one that ran."""

_BETTER = 0.1
"""An estimate counts as better if it is below this fraction of the other, or meets the tolerance."""

_OF_THE_ERROR = 1e-2
"""A stiff spring that rounds away this part of an error may well have caused it all."""


def _trials(geometry: StripGeometry, ran: Method, estimate_by: Callable[[Method], float]) -> dict[str, float]:
    """The estimates of the exact methods that round in another way, the quickest first, until one is good enough."""
    alike = ran.name if isinstance(ran, EXACT) else Modal.name
    others = [kind(tolerance=ran.tolerance) for kind in EXACT if kind.name != alike]
    longest = max(_TRIAL_SECONDS, ran.seconds(geometry))
    affordable = [each for each in others if each.serves(geometry) and each.seconds(geometry) <= longest]
    estimates: dict[str, float] = {}
    for method in sorted(affordable, key=lambda method: method.seconds(geometry)):
        with suppress(LatsimError):  # then it is no remedy
            estimates[method.name] = estimate_by(method.choose(geometry))
        if estimates.get(method.name, math.inf) <= ran.tolerance:
            break
    return estimates


def _lost_to_stiff_springs(geometry: StripGeometry) -> float:
    """About what the direct methods lose to the stiffest spring."""
    if geometry.crack_length is not None:
        return 0.0
    return EPS * float(np.abs(geometry.defects().springs.value).max(initial=0)) / geometry.lattice.stiffness_unit


def advice(geometry: StripGeometry, ran: Method, error: float, estimate_by: Callable[[Method], float]) -> str:
    """The cause and the remedy. `estimate_by` solves the same problem by a method, and returns the estimate."""
    if not isinstance(ran, EXACT) and _lost_to_stiff_springs(geometry) < _OF_THE_ERROR * error:
        return f'{ran.advice} Use method="modal", which has no layers.'
    estimates = _trials(geometry, ran, estimate_by)
    better = {name: other for name, other in estimates.items() if other <= max(_BETTER * error, ran.tolerance)}
    if not better:
        return f"{Method.advice} Move omega a little, or raise the tolerance."
    name = min(better, key=lambda name: better[name])
    return f'{Method.advice} Use method="{name}", whose estimate is {better[name]:.0e}.'


def after_breakdown(geometry: StripGeometry, ran: Method, waves: Waves) -> str:
    """A further sentence, if the method has a way to break down that another lacks."""
    if waves.damping and not isinstance(ran, EXACT):
        return ' If it only grows faster than the absorbing layers take it down, use method="modal".'
    if not isinstance(ran, Green) and Green().serves(geometry):
        return ' If a spring is extremely stiff, use method="green".'
    return ""
