"""Where an order of the strip starts or stops propagating.

The waves of one frequency lie on a convex curve, around k = (0, 0) below omega = 2 and around (pi, pi) above.
Along it the Floquet phase M kx + N ky swings by `half_span` to either side of its value at the centre, and an
order is at its threshold where the phase of the incident wave meets an end of that swing, modulo 2 pi.
"""

import numpy as np

from latsim._types import Floats
from latsim.model.period import Period


def half_span(period: Period, omega: Floats) -> Floats:
    """The largest M kx + N ky on the curve, from its centre. Over pi, it is the mean number of open orders.

    There N sin kx = M sin ky, which with sin^2(kx / 2) + sin^2(ky / 2) = c is a quadratic.
    """
    small, large = sorted((period.spacing, abs(period.stagger)))
    c = np.clip(np.minimum(omega**2, 8 - omega**2) / 4, 0, 1)
    if small == large:
        return np.asarray(4 * large * np.arcsin(np.sqrt(c / 2)))
    middle = large**2 + small**2 * (1 - 2 * c)
    last = small**2 * c * (1 - c)
    share = 2 * last / (middle + np.sqrt(middle**2 - 4 * (large**2 - small**2) * last))
    return np.asarray(2 * (small * np.arcsin(np.sqrt(share)) + large * np.arcsin(np.sqrt(c - share))))


def centre_phase(period: Period, omega: Floats) -> Floats:
    return np.where(omega > 2, np.pi * (period.spacing + period.stagger), 0.0)
