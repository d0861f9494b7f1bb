"""The poles of a matrix function from its values on the real axis, by the Loewner pencil.

Split the points into two interlaced sets, a and b. The Loewner matrix L and the shifted one M have the blocks

    L[i, j] = (F(a_i) - F(b_j)) / (a_i - b_j),        M[i, j] = (a_i F(a_i) - b_j F(b_j)) / (a_i - b_j).

For F = D + sum of R_k / (x - p_k), the pencil M - p L has a low rank, which falls further at each pole p = p_k.
Two poles at one place count as two if their residues differ in direction, which a fit to one scalar function, such
as SciPy's AAA, cannot show.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import svd, svdvals

from latsim._types import Complexes, Floats

_SHIFT = 3j
"""The p at which the rank of M - p L is taken. It is away from the points, and from the poles that are wanted."""

_FAR = 0.3
"""Poles farther from the shift than |shift| / _FAR are left out. A constant term in F is a pole at infinity."""

_NOISE_GAIN = 10.0
"""Noise of size 1 in F gives singular values up to about 2 pi: the scaled 1 / (a - b) is a Hilbert transform."""

_SAFETY = 4.0
"""Against the eigenvalues of 400 random chains, the worst error was six times the first-order estimate."""

_SPARE = 0.7
_ELEMENT_SPARE = 0.8
"""The points determine the function if the rank is below this share of the size of L, whole and for one element."""

_FLAT = 10.0
"""Singular values that fall by less than this factor over a quarter of their number are noise, or too many poles."""

_NOISE_MARGIN = 1e3
"""A flat tail of singular values is taken for noise up to this many times the noise that was expected."""


class PoleFit(NamedTuple):
    """The poles of a rational function that meets the samples to within their noise."""

    poles: Complexes
    """Those of the function itself, and others that stand in for its smooth part."""
    errors: Floats
    """How far the noise can move each pole, to first order."""
    converged: bool
    """If not, the samples are too few or too noisy, and there are no poles."""
    misfit: float
    """The singular value that decided it; about 1 where poles outnumber the samples."""


def fit_poles(x: Floats, values: Complexes, noise: Floats) -> PoleFit:
    """Fit a rational matrix function to samples.

    Parameters
    ----------
    x : ndarray
        Increasing points in [-1, 1].
    values : ndarray
        A matrix at each point.
    noise : ndarray
        The error of the elements at each point.

    Returns
    -------
    PoleFit

    Examples
    --------
    >>> x = np.linspace(-1, 1, 20)
    >>> fit = fit_poles(x, (np.eye(2) / (x[:, None, None] - 0.25 + 0.5j)), np.full(20, 1e-15))
    >>> fit.poles.round(10).tolist()
    [(0.25-0.5j), (0.25-0.5j)]
    """
    usual_noise = float(np.median(noise))
    scale = np.sqrt(np.gradient(x)) * np.minimum(1, usual_noise / noise)
    loewner = _divided_differences(x, values, scale)
    shifted = np.asarray(values * (x[:, None, None] - _SHIFT) / abs(_SHIFT), complex)
    pencil = _divided_differences(x, shifted, scale)  # (M - shift L) / |shift|
    left, singular, right = svd(pencil, full_matrices=False, lapack_driver="gesvd", check_finite=False)

    cut = _NOISE_GAIN * usual_noise * values.shape[1] / 2
    middle = singular[len(singular) // 2]
    tail = singular[3 * len(singular) // 4]
    if middle < _FLAT * tail and middle < _NOISE_MARGIN * cut:
        cut = max(cut, _FLAT * middle)
    rank = int(np.count_nonzero(singular > cut))
    # The poles may all show in one direction of the matrix, so one element must be determined by the points too.
    of_element = svdvals(pencil[:: values.shape[1], :: values.shape[2]], check_finite=False)
    misfit = float(max(singular[int(_SPARE * len(singular))], of_element[int(_ELEMENT_SPARE * len(of_element))]))
    if rank == 0 or misfit > cut:
        return PoleFit(np.zeros(0, complex), np.zeros(0), rank == 0, misfit)

    # L on the leading singular vectors, scaled so that the pencil at the shift is the identity.
    root = np.sqrt(singular[:rank])
    reduced = left[:, :rank].conj().T @ loewner @ right[:rank].conj().T / np.outer(root, root)
    nearness, vectors = np.linalg.eig(reduced)  # |shift| / (pole - shift)
    right_size = np.linalg.norm(vectors / root[:, None], axis=0)
    left_size = np.linalg.norm(np.linalg.inv(vectors) / root, axis=1)
    finite = np.abs(nearness) > _FAR
    poles = _SHIFT + abs(_SHIFT) / nearness[finite]
    condition = (left_size * right_size)[finite] / np.abs(nearness[finite])
    return PoleFit(poles, _SAFETY * cut * condition * (1 + np.abs(poles)), True, misfit)


def _divided_differences(x: Floats, values: Complexes, scale: Floats) -> Complexes:
    """The block matrix of (F(a) - F(b)) / (a - b), with each row and column multiplied by its point's scale."""
    a, b = slice(0, None, 2), slice(1, None, 2)
    factor = np.outer(scale[a], scale[b]) / np.subtract.outer(x[a], x[b])
    blocks = (values[a, None] - values[None, b]) * factor[:, :, None, None]
    return np.asarray(blocks.transpose(0, 2, 1, 3).reshape(len(factor) * values.shape[1], -1))
