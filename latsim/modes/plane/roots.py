"""Every root q of det A(k, q) that is not far from the real axis, on any lattice."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from latsim._types import Bools, Complexes, Floats
from latsim.modes.plane.cell import Cell

SHORT_LIVED = 3.0
"""A root with a larger |Im q| is not found by itself. Such roots may be multiple, or at infinity."""

_SHIFT = 0.31 + 0.43j
"""The eigenvalues are 1 / (exp(i q) - this), which keeps them finite. Any point off the axes and the circle serves."""

_TRACE_OF_DAMPING = 1e-12
"""Relative to omega^2. It moves a real root off the axis by far more than rounding does."""


class AllRoots(NamedTuple):
    """By k and then by root. A short-lived one has only its `q`, and zeros."""

    q: Complexes
    is_found: Bools
    along_k: Complexes
    """d omega^2 / dk."""
    along_q: Complexes
    slope: Complexes
    """dq / dk."""
    residue: Complexes
    """i times that of A^-1 in q."""
    rise: Floats
    """Positive for the roots that go up."""


def _eigenvalues(matrix: Complexes) -> Complexes:
    if matrix.shape[-1] > 2:
        return np.asarray(np.linalg.eigvals(matrix), complex)
    (a, b), (c, d) = np.moveaxis(matrix, 0, -1)
    spread = np.sqrt((a - d) ** 2 + 4 * b * c)
    return np.stack([a + d + spread, a + d - spread], axis=1) / 2


def _first_guesses(cell: Cell, k: Complexes) -> Complexes:
    """From the companion matrix of A, as a polynomial in s = 1 / (exp(i q) - shift)."""
    terms, size = cell.coefficients(k), cell.size
    degree = terms.shape[1] - 1
    change = np.zeros((degree + 1, degree + 1), complex)
    for power in range(degree + 1):  # exp(i q power) s^degree = (1 + shift s)^power s^(degree - power)
        change[degree - power :, power] = polynomial.polypow([1, _SHIFT], power)
    in_s = np.einsum("pd,ndab->napb", change, terms)
    companion = np.tile(np.eye(degree * size, k=size, dtype=complex), (len(k), 1, 1))
    companion[:, -size:] = -np.linalg.solve(in_s[:, :, -1], in_s[:, :, :-1].reshape(len(k), size, -1))
    s = _eigenvalues(companion) + 1e-300
    return np.asarray(-1j * np.log(_SHIFT + 1 / s + 1e-300))


@np.errstate(all="ignore")
def all_roots(cell: Cell, k: Complexes) -> AllRoots:
    """A root goes up if damping gives it Im q > 0. Off the real k axis, the damping must outweigh Im k."""
    q = _first_guesses(cell, k)
    is_found = np.abs(q.imag) < SHORT_LIVED
    own_k = np.broadcast_to(k[:, None], q.shape)[is_found]
    _, q[is_found], roots = cell.settle(own_k, q[is_found], along=(0.0, 1.0))

    along_k, along_q, slope = np.zeros((3, *q.shape), complex)
    along_k[is_found], along_q[is_found] = roots.along_k, roots.along_q
    slope[is_found] = -roots.along_k / roots.along_q
    residue = np.zeros((*q.shape, cell.size, cell.size), complex)
    residue[is_found] = -1j * roots.projector / roots.along_q[:, None, None]

    damping = _TRACE_OF_DAMPING * abs(cell.omega) ** 2 + 3 * np.abs(own_k.imag * roots.along_k)
    rise = q.imag.copy()
    rise[is_found] += np.where(np.abs(rise[is_found]) < 0.5, damping * (1 / roots.along_q).real, 0)
    return AllRoots(q, is_found, along_k, along_q, slope, residue, rise)
