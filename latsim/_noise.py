"""Random numbers that are the same at every call, so that results are too."""

import numpy as np

from latsim._types import Complexes


def random_phases(*shape: int) -> Complexes:
    """Numbers of modulus 1."""
    return np.asarray(np.exp(2j * np.pi * np.random.default_rng(0).random(shape)))
