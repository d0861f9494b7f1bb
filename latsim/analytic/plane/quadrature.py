"""Nodes and weights in k for a patch of sites, at a cost that follows its size and hardly its distance.

The integrand is a smooth function, which differs from site to site, times the oscillation exp(i phase) of the patch's
anchor. A panel with few cycles of that takes Gauss's rule. One with many takes Levin's: if p' + i phase' p = f, the
integral of f exp(i phase) is p exp(i phase) between the ends, and one such p is as smooth as f.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from latsim._types import EPS, Array, Bools, Complexes, Floats
from latsim.analytic.plane.path import NODES, ORDER, TO_LEGENDRE, WEIGHTS, Panels, tail
from latsim.model.cells import Box
from latsim.modes.plane.roots import followed
from latsim.modes.plane.rows import NEGLIGIBLE, Rows, RowWaves

# In radians over half a panel.
_GAUSS_PHASE = 18.0
"""Gauss's rule of order 32 integrates this to rounding, times a resolved function."""
_SMOOTH_PHASE = 6.0
"""A polynomial of that order follows this to rounding."""
_LEVIN_PHASE = 90.0
"""From here on Levin's equation is well conditioned: no polynomial comes near its other solution, exp(-i phase)."""

_MOST_GROWTH = 10.0
"""The detours are so small that a wave grows by more only if its q is lost in rounding."""

_FAR = 400
"""Nearer than this, and than a few times its size, a patch is cheaper by Gauss's rule alone."""
_MOST_HALVINGS = 60
_MOST_PANELS = 3000

_DERIVATIVE = legendre.legval(NODES, legendre.legder(TO_LEGENDRE)).T
_AT_ENDS = legendre.legval(np.array([-1.0, 1.0]), TO_LEGENDRE).T


class Rule(NamedTuple):
    """The mean over k, at the site (x, y), is the sum of weight residue exp(i (k (x - x0) + q (y - y0)))."""

    k: Complexes
    weight: Complexes
    """By node and wave; or with y0 = 0, one for all the waves of a node."""
    waves: RowWaves
    x0: int
    y0: int


def _by_panel(waves: RowWaves) -> RowWaves:
    return RowWaves._make(part.reshape(-1, ORDER, *part.shape[1:]) for part in waves)


def _phase_over_panel(rows: Rows, panels: Panels, columns: float, low: int, high: int) -> Floats:
    """The most that exp(i (k x + q (y - low))) turns by, for |x| up to `columns` and the rows from low to high."""
    waves = _by_panel(rows.waves(panels.nodes.ravel()))
    reach = np.minimum(high, NEGLIGIBLE / np.maximum(waves.q.imag, 1e-300)) - low
    rate = columns + np.max(np.abs(waves.slope) * np.maximum(reach, 0), axis=(1, 2))
    if low == 0:
        rate += min(high, rows.near_rows)  # for the short-lived waves
    return np.asarray(np.nan_to_num(rate) * np.abs(panels.half))


def _in_order(waves: RowWaves, k: Complexes, y0: int) -> tuple[RowWaves, Bools]:
    """The waves, in such an order that each is smooth across its panel; and the panels where that was found."""
    middle = slice(ORDER // 2, ORDER // 2 + 1)
    predicted = waves.q[:, middle] + waves.slope[:, middle] * (k - k[:, middle])[..., None]
    step = np.abs(k - k[:, middle])[..., None]
    wave = followed(predicted, waves.residue[:, middle], step, waves.q[:, :, None], waves.residue[:, :, None])
    chosen = np.arange(len(k))[:, None, None], np.arange(ORDER)[:, None], wave
    turns = np.rint((predicted - waves.q[chosen]).real / (2 * np.pi))
    ordered = RowWaves(waves.q[chosen] + 2 * np.pi * turns, waves.slope[chosen], waves.residue[chosen])

    beyond_nodes = np.abs(k[:, 1] - k[:, 0])[:, None, None]  # more than from the outer nodes to the ends
    matters, mattered = (
        y0 * (each.q.imag - beyond_nodes * np.abs(each.slope)) < NEGLIGIBLE for each in (ordered, waves)
    )
    smooth = np.where(matters.any(axis=1, keepdims=True), ordered.q, 0)
    spread = np.abs(smooth - smooth[:, middle]).max(axis=(1, 2))
    is_complete = (matters.sum(axis=2) == mattered.sum(axis=2)).all(axis=1)
    rounding = 100 * EPS * (1 + np.abs(ordered.slope).max(axis=(1, 2)))
    return ordered, is_complete & (tail(smooth) < 1e-3 * spread + rounding)


def _levin(rate: Complexes, at_ends: Complexes) -> Complexes:
    """The weights, given d phase / dt at the nodes of each panel and exp(i phase) at its two ends."""
    equations = _DERIVATIVE.T + 1j * rate[:, None, :] * np.eye(ORDER)
    return np.asarray(np.linalg.solve(equations, ((at_ends * [-1, 1]) @ _AT_ENDS)[..., None])[..., 0], complex)


def _oscillatory_weights(panels: Panels, waves: RowWaves, x0: int, y0: int) -> tuple[Complexes, Bools]:
    """By panel, node and wave; and the panels on which a rule serves for every wave."""
    nothing = np.zeros((len(panels.start), ORDER, 1), complex)
    q, slope = (waves.q, waves.slope) if y0 else (nothing, nothing)
    rate = (x0 + slope * y0) * panels.half[:, None, None]
    least, most = np.abs(rate).min(axis=1), np.abs(rate).max(axis=1)
    q_at_ends = q[:, :1] + _AT_ENDS @ (q - q[:, :1])
    is_negligible = np.minimum(q.imag.min(axis=1), q_at_ends.imag.min(axis=1)) * y0 >= NEGLIGIBLE
    is_slow = most <= _GAUSS_PHASE - _SMOOTH_PHASE
    is_steady = np.abs(rate - rate[:, ORDER // 2, None]).max(axis=1) < 0.5 * most
    is_fast = (least >= _LEVIN_PHASE) & (least > 0.4 * most) & is_steady
    serves = (is_negligible | is_slow | is_fast).all(axis=1)

    weight = WEIGHTS[:, None] * np.exp(1j * (panels.nodes[..., None] * x0 + q * y0))
    panel, wave = np.nonzero(is_fast & ~is_negligible & serves[:, None])
    phase_at_ends = np.stack(panels.take(panel), axis=1) * x0 + q_at_ends[panel, :, wave] * y0
    weight[panel, :, wave] = _levin(rate[panel, :, wave], np.exp(1j * phase_at_ends))
    return weight * panels.half[:, None, None] / (2 * np.pi), serves


def _flat(by_panel: Array) -> Array:
    return by_panel.reshape(-1, *by_panel.shape[2:])


@np.errstate(all="ignore")
def rule_for(rows: Rows, panels: Panels, patch: Box) -> Rule | None:
    """For a patch with y >= 0, from the panels of a resolved path. None if the waves could not be followed."""
    x0 = (patch.left + patch.right) // 2
    half_width = patch.width / 2
    far = _FAR + 4 * (half_width + patch.height)
    y0 = patch.bottom if patch.bottom > far else 0
    if not y0 and abs(x0) <= far + patch.top:
        phase = _phase_over_panel(rows, panels, abs(x0) + half_width, 0, patch.top)
        panels = panels.split(1 + (phase / _GAUSS_PHASE).astype(int))
        k = panels.nodes.ravel()
        weight = np.outer(panels.half, WEIGHTS).ravel() * np.exp(1j * k * x0) / (2 * np.pi)
        return Rule(k, weight[:, None], rows.waves(k), x0, 0)

    phase = _phase_over_panel(rows, panels, half_width, y0, patch.top)
    panels = panels.split(2 + (phase / _SMOOTH_PHASE).astype(int))
    parts = []
    most_panels = _MOST_PANELS + len(panels.start)
    for _ in range(_MOST_HALVINGS):
        k = panels.nodes
        waves = _by_panel(rows.waves(k.ravel()))
        is_followed = np.ones(len(k), bool)
        if y0:
            waves, is_followed = _in_order(waves, k, y0)
        weight, serves = _oscillatory_weights(panels, waves, x0, y0)
        done = serves & is_followed
        if (np.abs(weight) > _MOST_GROWTH * np.abs(panels.half)[:, None, None])[done].any():
            break
        parts.append([_flat(each[done]) for each in (k, weight, *waves)])
        if done.all():
            k, weight, q, slope, residue = map(np.concatenate, zip(*parts, strict=True))
            return Rule(k, weight, RowWaves(q, slope, residue), x0, y0)
        panels = panels.take(~done).split(2)
        if len(panels.start) > most_panels:
            break
    return None
