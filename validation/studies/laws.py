"""Are energy and reciprocity kept across the band?

R and T are each computed, so R + T = 1 is a test. Reciprocity says that the amplitude from one channel to
another at the Floquet phase phi equals that between the reversed channels at -phi. For semi-infinite cracks
it ties incidence from the bulk to incidence from the ducts.
"""

import math
import warnings

import numpy as np
from matplotlib.figure import Figure

import latsim
from validation.findings import Check, Findings

_FINITE = latsim.CrackArray(spacing=5, stagger=2, length=5)
_ENDLESS = latsim.CrackArray(spacing=5, stagger=2, length=math.inf)
_DEFECTS = latsim.DefectArray(
    spacing=4, stagger=-5, bonds={((0, 0), (1, 0)): 0.3}, masses={(2, 1): 3}, pinned=[(-1, 2)]
)
_BALANCES = (
    ("green", _FINITE, 1e-12),
    ("wiener-hopf", _ENDLESS, 1e-12),
    ("modal", _FINITE, 1e-12),
    ("absorbing", _FINITE, 1e-9),
)


def reciprocity_error(geometry: latsim.Geometry, omega: float, phase: float) -> float:
    """The largest violation among the entries of the scattering matrix; 0 if no channel is open."""
    forward, backward = (latsim.scattering_matrix(geometry, omega, sign * phase) for sign in (1, -1))

    def reversed_in(channels: tuple[latsim.Channel, ...], wave: latsim.Channel) -> int:
        def distance(other: latsim.Channel) -> float:
            across = wave.ky + other.ky if wave.duct_index is None else wave.ky - other.ky
            return abs(math.sin((wave.kx + other.kx) / 2)) + abs(math.sin(across / 2)) + (other.side != wave.side)

        return min(range(len(channels)), key=lambda k: distance(channels[k]))

    rows = np.array([reversed_in(backward.outgoing, wave) for wave in forward.incoming], int)
    columns = np.array([reversed_in(backward.incoming, wave) for wave in forward.outgoing], int)
    return float(np.abs(forward.matrix - backward.matrix[np.ix_(rows, columns)].T).max(initial=0))


def _has_channels(geometry: latsim.Geometry, omega: float, phase: float) -> bool:
    return latsim.scattering_matrix(geometry, omega, phase).matrix.size > 0


def run(quick: bool) -> Findings:
    count = 7 if quick else 300
    omega, angle = np.linspace(0.05, float(latsim.band_top(_FINITE, beta_deg=-15)) - 0.01, count), -15
    band, phases = np.linspace(0.05, 2.8, count), np.random.default_rng(0).uniform(-np.pi, np.pi, count)
    curves, checks = {}, []
    with warnings.catch_warnings(action="ignore", category=latsim.AccuracyWarning):
        for method, geometry, tolerance in _BALANCES:
            result = latsim.sweep(geometry, omega=omega, beta_deg=angle, method=method)
            imbalance = abs(result.reflectance + result.transmittance - 1).values
            curves[method] = omega, imbalance
            checks.append(Check.worst(f"|R + T - 1| by {method}", imbalance, tolerance))
        reciprocity = {}
        for name, array in (("finite cracks", _FINITE), ("semi-infinite cracks", _ENDLESS), ("defects", _DEFECTS)):
            # Where no channel is open the matrix is empty, and there is nothing to check.
            points = [point for point in zip(band, phases, strict=True) if _has_channels(array, *point)]
            errors = [reciprocity_error(array, *point) for point in points]
            reciprocity[name] = np.array(points)[:, 0], np.array(errors)
            checks.append(Check.worst(f"reciprocity for {name}, {len(points)} matrices", errors, 1e-11))

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, sharey=True)
        for ax, lines, title in ((left, curves, "|R + T - 1|"), (right, reciprocity, "reciprocity")):
            for name, (x, values) in lines.items():
                ax.semilogy(x, np.maximum(values, 1e-17), ".", markersize=3, label=name)
            ax.set(xlabel=r"$\omega$", title=title, ylim=(5e-18, 1e-7))
            ax.legend(loc="upper right", ncols=2, fontsize="small")

    return Findings(checks, draw=draw)
