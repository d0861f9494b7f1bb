"""Short names for the kinds of array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

EPS = float(np.finfo(np.float64).eps)

RealUnlessDamped = Any
"""A float, which is complex only with damping. Typed programs that use none need not allow for that."""
