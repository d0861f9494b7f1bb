"""The waves of a duct with damping.

A duct has no Floquet phase, so each of its waves decays toward its own side. What has to be followed, as the damping
grows, is which of them are those that propagate without it.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from latsim._types import EPS, Complexes, Floats
from latsim.modes.general.duct import DuctWaves, GeneralDuct

_MOST_STEPS = 200

_MOST_CHANGE = 0.3
"""In one step a propagating wave may change by so many radians in wave number, and by this fraction in profile."""

_CLEAR_DECAY = 1e-6
"""A wave that decays by more than this in a column shows its side, even at a cut-off."""


def damp(duct: GeneralDuct, waves: DuctWaves, omega: float, damping: float) -> DuctWaves | None:
    """The waves at omega + i damping, in the order and with the fluxes of `waves`; None if they get lost."""
    reached = 0.0
    step = damping
    for _ in range(_MOST_STEPS):
        trial = min(reached + step, damping)
        moved = _step(duct, waves, complex(omega, trial))
        if moved is None:
            step /= 4
        elif trial == damping:
            return moved
        else:
            waves = moved
            reached = trial
            step = 2 * step
    return None


def _distances(first: Complexes, second: Complexes) -> Floats:
    """Between each of some z and each of others: about their difference in wave number, but at most 2."""
    return np.asarray(2 * np.abs(first[:, None] - second) / (np.abs(first[:, None]) + np.abs(second)))


def _step(duct: GeneralDuct, waves: DuctWaves, omega: complex) -> DuctWaves | None:
    """None if a propagating wave changes too much to be known again."""
    z, profile = duct.eigenpairs(omega)
    old_z = waves.found["damped_z"]
    flux = waves.found["flux"]
    before = waves.profile.reshape(len(z), -1)
    running = np.flatnonzero(flux)
    deepest = np.abs(np.log(np.abs(old_z[running]))).max(initial=0) + _MOST_CHANGE
    is_exact = duct.untangle(omega, z, profile, deepest)
    norm_squared = np.vdot(profile[0], profile[0]).real  # the same for all

    cost = _distances(old_z, z)
    cost[running] = 10 * (cost[running] + 1 - np.abs(before[running].conj() @ profile.T) / norm_squared)
    toward_plus_x = np.arange(len(z)) < len(z) // 2
    cost[np.outer(np.where(toward_plus_x, 1, -1), np.log(np.abs(z))) > _CLEAR_DECAY] = 1e6
    order = linear_sum_assignment(cost)[1]
    z = z[order]
    profile = profile[order]
    is_exact = is_exact[order]

    # Waves that shared a root may part as any mixtures of each other.
    shared = old_z[running, None] == old_z[running]
    overlap = np.abs(profile[running] @ before[running].conj().T) / norm_squared
    turn = np.sqrt(np.maximum(1 - np.sum(overlap**2 * shared, axis=1), 0))
    if np.max(np.append(turn, np.abs(np.log(z[running] / old_z[running]))), initial=0) > _MOST_CHANGE:
        return None

    # Rounding mixes two waves by EPS over their gap, unless they were found together.
    same_side = toward_plus_x[:, None] == toward_plus_x
    matters = (~same_side | (flux != 0)[:, None]) & ~np.outer(is_exact, is_exact) & ~np.eye(len(z), dtype=bool)
    least_gap = float(_distances(z, z)[matters].min(initial=1))
    found = waves.found.copy()
    found["damped_z"] = z
    found["drift"] = duct.rounding / max(least_gap, EPS**0.5)
    return waves._replace(found=found, profile=profile.reshape(waves.profile.shape))
