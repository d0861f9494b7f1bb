"""The waves of a strip as the kernels hold them, and the side that each belongs to."""

import numpy as np

from latsim._double_double import DOUBLE_DOUBLE, DoubleDouble, precise
from latsim._jit import helper

MODE = np.dtype([*((name, DOUBLE_DOUBLE) for name in ("t", "z", "w", "b", "slope")), ("flux", float)], align=True)
"""`flux` is f = N sin kx - M sin ky, the power of a propagating wave toward +x, and 0 for an evanescent one."""

NUDGE = 1e-18
"""omega^2 is lowered by this fraction, far below its last bit, so that no root is exactly double."""


@helper
def squared(omega: complex) -> DoubleDouble:
    """omega^2, with the nudge."""
    exact = precise(omega) * omega
    return exact - NUDGE * exact.hi
