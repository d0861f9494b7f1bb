"""Which waves a smooth absorbing layer can reflect into each other."""

import numpy as np

from latsim._types import Complexes, Floats

_UNCOUPLED = 1e-9
"""An overlap below this is that of rounding."""


def reflection_gaps(roots: Complexes, steps: int, running: Complexes | None, places: Floats) -> Floats:
    """For each wave, the least difference in phase over a column from one that a layer can reflect it into.

    `roots` are the factors of one step, by direction, family and wave; a column has so many `steps`. `running` has a
    further axis for the displacements, each times the root of its mass, and is 0 for an evanescent wave. `places` says
    how many columns along those lie.

    A damping that depends on that place alone does not couple waves whose envelopes are orthogonal, as are those of
    folded bands and of different symmetries. Their gap counts as one radian at least.
    """
    right, left = roots
    difference = steps * np.log(right[:, :, None] / left[:, None, :])
    gaps = np.abs(difference)
    if running is not None:
        size = np.linalg.norm(running, axis=-1)
        family, i, j = np.nonzero((gaps < 1) & (size[0, :, :, None] * size[1, :, None, :] > 0))
        beat = np.exp(-1j * np.outer(difference.imag[family, i, j], places))
        overlap = np.abs(np.sum(running[0, family, i] * running[1, family, j].conj() * beat, axis=1))
        uncoupled = overlap < _UNCOUPLED * size[0, family, i] * size[1, family, j]
        gaps[family[uncoupled], i[uncoupled], j[uncoupled]] = 1
    return np.append(gaps.min(axis=2), gaps.min(axis=1))
