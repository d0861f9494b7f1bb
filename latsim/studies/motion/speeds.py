"""How fast energy can travel along a strip. It sets the scale of a simulation's times and of its layers."""

import functools
from typing import NamedTuple

import numpy as np

from latsim.model.lattice import Lattice

_ZONE_SAMPLES = 16
"""Along each side of the Brillouin zone. The speeds serve as scales, and need no more than two digits."""


class Speeds(NamedTuple):
    """In columns per unit time."""

    scale: float
    """The greatest along a1, or along a2 as far as the stagger turns that across the array. It is 1 on the unit square
    lattice."""
    fastest: float
    """The greatest at which a wave nears the array or leaves it."""


@functools.lru_cache(maxsize=64)
def speeds_of(lattice: Lattice, tilt: float) -> Speeds:
    """For an array whose stagger is `tilt` times its spacing."""
    steps = (np.arange(_ZONE_SAMPLES) + 0.5) * 2 * np.pi / _ZONE_SAMPLES
    angles = np.arange(4 * _ZONE_SAMPLES) * np.pi / (4 * _ZONE_SAMPLES)
    long_waves = 1e-4 * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    phases = np.vstack([np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2), long_waves])
    to_cells = np.linalg.inv(lattice.vectors)
    _, velocity = lattice.bands.with_velocities(phases @ to_cells.T)
    along_a1, along_a2 = np.moveaxis(velocity @ to_cells, -1, 0)

    scale = max(np.abs(along_a1).max(), min(abs(tilt), 1) * np.abs(along_a2).max())
    rounded = float(f"{scale / lattice.frequency_unit:.2g}") * lattice.frequency_unit
    return Speeds(scale=rounded, fastest=float(max(scale, np.abs(along_a1 - tilt * along_a2).max())))
