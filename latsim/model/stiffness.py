"""The stiffness of one spring, which is a number or a symmetric matrix, and the strands that make it up.

A *strand* pulls with k (e . stretch) e, for a number k and a unit vector e. A symmetric matrix is the sum of one strand
for each eigenvalue that is not 0. So the solvers know one kind of coupling, whatever the user gave.
"""

from typing import TypeAlias

import numpy as np

from latsim import _checks
from latsim._types import EPS, Array, Floats
from latsim.errors import LatsimError

Stiffness: TypeAlias = complex | tuple[tuple[complex, ...], ...]
"""A matrix is the tuple of its rows. A number with no imaginary part is a float."""

COMPONENT_NAMES = ("x", "y", "z")

_ASYMMETRY = 1e-12
"""A matrix that was computed, by turning another, may differ from its transpose by this share of its largest entry."""


def plain_number(value: complex) -> complex:
    """A float, if it has no imaginary part."""
    return value if value.imag else value.real


def read_stiffness(name: str, given: object) -> Stiffness:
    """A matrix of one row, or of zeros, becomes a number."""
    matrix = _checks.as_array(name, given)
    if not matrix.ndim:
        return _checks.real_or_complex(name, given)
    is_square = matrix.ndim == 2 and len(matrix) == len(matrix.T)
    if not is_square or not 1 <= len(matrix) <= len(COMPONENT_NAMES) or matrix.dtype.kind not in "iufc":
        raise LatsimError(f"{name} must be one number, or a symmetric matrix of 1 to 3 rows; got {given!r:.80}.")
    _checks.reals(name, [matrix.real, matrix.imag])
    matrix = matrix.astype(complex)
    if np.abs(matrix - matrix.T).max() > _ASYMMETRY * np.abs(matrix).max():
        raise LatsimError(
            f"{name} is {given!r:.80}, which is not symmetric, so a turn of the lattice would change its energy. "
            "Give the same number above and below the diagonal."
        )
    rows = tuple(tuple(map(plain_number, row)) for row in (matrix / 2 + matrix.T / 2).tolist())
    return rows if len(rows) > 1 and matrix.any() else rows[0][0]


def as_data(value: Stiffness) -> object:
    """For a description: a matrix is a list of its rows, and a complex number is [real, imaginary]."""
    if isinstance(value, tuple):
        return [[as_data(entry) for entry in row] for row in value]
    return [value.real, value.imag] if value.imag else value.real


def _principal_parts(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues that are more than rounding errors, and their vectors as rows."""
    values, vectors = np.linalg.eigh(matrix)
    is_diagonal = not np.triu(matrix, 1).any()
    rounding = 0 if is_diagonal else 4 * EPS * np.abs(values).max()
    kept = np.abs(values) > rounding
    return values[kept], vectors.T[kept]


def strands_of(name: str, stiffness: Stiffness, components: int, span: Floats | None) -> tuple[Array, Floats]:
    """The stiffness of each strand, and its direction as a row.

    A number acts along `span`, the vector from one end of the spring to the other. With none it acts on each component.
    """
    if isinstance(stiffness, tuple):
        if len(stiffness) != components:
            raise LatsimError(
                f"The stiffness of {name} is a matrix of {len(stiffness)} rows, but a site of this lattice has "
                f"{components} component{'s' if components > 1 else ''}. Give every matrix that size, or use a number."
            )
        matrix = np.array(stiffness)
        elastic, directions = _principal_parts(matrix.real)
        if np.isrealobj(matrix):
            return elastic, directions
        lossy, lossy_directions = _principal_parts(matrix.imag)
        return np.append(elastic, 1j * lossy), np.vstack([directions, lossy_directions])
    if span is None:
        return np.full(components, stiffness), np.eye(components)
    return np.array([stiffness]), span[None] / np.linalg.norm(span)
