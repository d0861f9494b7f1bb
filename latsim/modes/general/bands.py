"""Which band a propagating wave lies on. Bands count by rising frequency at one wave vector."""

import numpy as np

from latsim._types import Floats

_CROSSING = 1e-9
"""A wave that is nearer to another than this, in wave number and beside their speeds, is at a crossing of theirs."""


def band_of(wave: int, omega: float, frequencies: Floats, ahead: Floats, velocity: Floats) -> int:
    """At a crossing itself, each wave has the band that it has just below that frequency.

    `frequencies` are those of all bands at its wave vector. `ahead` is the wave number of each propagating wave less
    its own. `velocity` is d omega^2 / dk of each, in the lattice's `frequency_unit`.
    """
    own = velocity[wave]
    crossing = np.flatnonzero(np.abs(ahead) < _CROSSING * np.minimum(np.abs(velocity), abs(own)))
    lowest = np.argsort(np.abs(frequencies - omega))[: len(crossing)].min()
    ratio = velocity[crossing] / own
    is_below_at_one_root = np.where(np.abs(ratio - 1) < _CROSSING, crossing < wave, ratio > 1)
    is_below = np.where(ahead[crossing] == 0, is_below_at_one_root, velocity[crossing] * ahead[crossing] > 0)
    return int(lowest + np.count_nonzero(is_below))
