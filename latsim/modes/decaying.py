"""The fields that clearly decay from one layer of a strip to the next.

Where the coupling between layers is singular, as on the honeycomb lattice, waves alone are too few to make up every
outgoing field. Roots near 0 have nearly the same shapes, and rounding spreads a multiple one into a wide ring. All the
fields that clearly decay are then taken together, as an invariant subspace of the equation of a layer,

    inward u[j - 1] + within u[j] + outward u[j + 1] = 0,

from its ordered Schur form.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import ordqz, solve_triangular

from latsim._types import Array, Complexes


class DecayingFields(NamedTuple):
    """In layer j, such a field is basis @ step^j @ (its amplitudes)."""

    basis: Complexes
    step: Complexes


def decaying_fields(equation: Array, limit: float, count: int) -> DecayingFields | None:
    """Those that fall to less than `limit` in each layer; None unless they are `count` in number.

    `equation` holds the matrices `inward`, `within` and `outward`.
    """
    is_real = not equation.imag.any()  # the real Schur form takes a quarter of the time
    inward, within, outward = equation.real if is_real else equation
    one = np.eye(len(within))
    zero = np.zeros(within.shape)

    def is_fast(above: Complexes, below: Complexes) -> Complexes:
        return np.asarray(np.abs(above) < limit * np.abs(below))

    pencil = np.block([[zero, one], [-inward, -within]]), np.block([[one, zero], [zero, outward]])
    try:
        upper, lower, above, below, _, vectors = ordqz(*pencil, sort=is_fast, output="real" if is_real else "complex")
    except ValueError:  # the reordering was too ill-conditioned
        return None
    if is_fast(above, below).sum() != count:
        return None
    step = solve_triangular(lower[:count, :count], upper[:count, :count])
    return DecayingFields(np.asarray(vectors[: len(within), :count], complex), np.asarray(step, complex))
