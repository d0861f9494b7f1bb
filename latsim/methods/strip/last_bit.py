"""What the last bit of an input does: the part of an error estimate that belongs to the problem and not to the method.

At a threshold it is 1e-8. Whoever types a frequency there cannot have meant the nearest double.
"""

from collections.abc import Callable

import numpy as np

from latsim._types import EPS, Array, Floats


def neighbours(omega: Floats, angle: Floats, scale: Floats | float) -> tuple[Floats, Floats]:
    """Five rows: the points, those with omega a bit lower and higher, and those with the angle or phase so.

    The rounding of an angle is relative to `scale`, if that is larger than the angle.
    """
    turn = 2 * EPS * np.maximum(np.abs(angle), scale)
    omegas = np.array([omega, np.nextafter(omega, 0), np.nextafter(omega, np.inf), omega, omega])
    return omegas, np.array([angle, angle, angle, angle - turn, angle + turn])


def last_bit_effect(
    powers_at: Callable[[Floats, Floats], Array], omega: Floats, angle: Floats, scale: Floats | float
) -> Floats:
    """How far any power moves among the `neighbours` of each point. `powers_at` has a last axis for its points."""
    omegas, angles = neighbours(omega, angle, scale)
    powers = powers_at(omegas.ravel(), angles.ravel()).reshape(-1, *omegas.shape)
    return np.asarray(np.nan_to_num(np.abs(powers - powers[:, :1])).max(axis=(0, 1)))
