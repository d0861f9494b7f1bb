"""Where an order of the strip starts or stops propagating.

The waves of one frequency lie on a convex curve, around k = (0, 0) below omega = 2 and around (pi, pi) above.
Along it the Floquet phase M kx + N ky swings by `half_span` to either side of its value at the centre, and an
order is at its threshold where the phase of the incident wave meets an end of that swing, modulo 2 pi.
"""

import numpy as np

from latsim._types import Floats
from latsim.model.dispersion import direction, frequency
from latsim.model.geometry import Geometry
from latsim.model.period import Period


def half_span(period: Period, omega: Floats) -> Floats:
    """The largest M kx + N ky on the curve, from its centre. Over pi, it is the mean number of open orders.

    There N sin kx = M sin ky, which with sin^2(kx / 2) + sin^2(ky / 2) = c is a quadratic.
    """
    small, large = sorted((period.spacing, abs(period.stagger)))
    c = np.clip(np.minimum(omega**2, 8 - omega**2) / 4, 0, 1)
    if small == large:
        return np.asarray(4 * large * np.arcsin(np.sqrt(c / 2)))
    middle, last = large**2 + small**2 * (1 - 2 * c), small**2 * c * (1 - c)
    share = 2 * last / (middle + np.sqrt(middle**2 - 4 * (large**2 - small**2) * last))
    return np.asarray(2 * (small * np.arcsin(np.sqrt(share)) + large * np.arcsin(np.sqrt(c - share))))


def centre_phase(period: Period, omega: Floats) -> Floats:
    return np.where(omega > 2, np.pi * (period.spacing + period.stagger), 0.0)


def duct_edges(spacing: int) -> Floats:
    """The frequencies at which a duct mode starts or stops propagating."""
    low = 2 * np.sin(np.arange(spacing) * np.pi / (2 * spacing))
    return np.append(low, np.hypot(low, 2))


def singular_frequencies(geometry: Geometry, angle_name: str, angle: float) -> Floats:
    """The frequencies, from 0 to the top of the band, between which the response at one angle is analytic.

    They are the thresholds, those at which the incident wave grazes, omega = 2, and any ducts' cut-offs.
    """
    from scipy.optimize.elementwise import find_root

    period = geometry.period
    cos, sin, _ = (float(part) for part in direction(angle_name, np.array(angle), geometry))
    top = np.pi / max(abs(cos), abs(sin))

    def omega(kappa: Floats) -> Floats:
        return frequency(kappa * cos, kappa * sin)

    def turns(kappa: Floats, end: Floats | int) -> Floats:
        """An integer at a threshold; for end = 0, zero at grazing."""
        phase = -kappa * (period.stagger * cos + period.spacing * sin) - centre_phase(period, omega(kappa))
        flux = period.spacing * np.sin(kappa * cos) - period.stagger * np.sin(kappa * sin)
        swing = (phase + end * half_span(period, omega(kappa))) / (2 * np.pi)
        return np.where(end == 0, flux / (4 * period.waves), swing)

    saddle = top if omega(np.array(top)) <= 2 else float(find_root(lambda kappa: omega(kappa) - 2, (0, top)).x)
    found = [np.array([0, min(2, omega(np.array(top))), omega(np.array(top))])]
    nodes = np.sin(np.linspace(0, np.pi / 2, 300 + 40 * period.waves)[1:-1]) ** 2
    for kappa in (saddle * nodes, saddle + (top - saddle) * nodes)[: 1 + (saddle < top)]:
        for end in (-1, 0, 1):
            level = np.floor(turns(kappa, end))
            at = np.flatnonzero(np.diff(level))
            whole = np.maximum(level[at], level[at + 1])
            root = find_root(lambda k, n, e: turns(k, e) - n, (kappa[at], kappa[at + 1]), args=(whole, end))
            found.append(omega(root.x[root.success]))
    edges: Floats = np.unique(np.concatenate([*found, duct_edges(geometry.spacing if geometry.semi_infinite else 1)]))
    edges = edges[edges <= found[0][-1]]
    return np.asarray(edges[np.append(np.diff(edges) > 1e-11, True)])
