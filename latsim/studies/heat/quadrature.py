"""Many adaptive Gauss integrals at once, with one call of the integrand for each round of refinement.

SciPy's adaptive rules refine one integral at a time, and keep no values.

An integrand comes with a complex *witness*. A peak of width w that falls between the nodes is w^2 / d^2 high at
them, and goes unseen. Its amplitude is w / d there, which is in proportion to the area that would be lost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from latsim._types import Array, Complexes, Floats, Ints

_NODES, _WEIGHTS = legendre.leggauss(10)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))


class Samples(NamedTuple):
    """An integrand at some points."""

    values: Floats
    witness: Complexes
    uncertainty: Floats
    """An estimate of the error in `values`, which no refinement removes."""


class Panels(NamedTuple):
    """Intervals, each with the integrand at its Gauss nodes."""

    owner: Ints
    """Which integral each belongs to."""
    low: Floats
    high: Floats
    values: Floats
    witness: Complexes
    uncertainty: Floats

    @property
    def nodes(self) -> Floats:
        return nodes(self.low, self.high)

    @property
    def width(self) -> Floats:
        return self.high - self.low

    def integrals(self, values: Array, owners: int) -> Array:
        """Of `values`, `witness` or `uncertainty`, for each of so many owners; 0 for one that has no panels."""
        sums = np.zeros(owners, values.dtype)
        np.add.at(sums, self.owner, values @ _WEIGHTS * self.width / 2)
        return sums

    @property
    def roughness(self) -> Floats:
        """About how far the integrand is from its polynomial, on average: the last terms of the series."""
        own, shown = (np.abs(part @ _TO_SERIES[-2:].T).sum(axis=1) for part in (self.values, self.witness))
        return np.asarray(np.maximum(own, shown) / 4)

    @property
    def mean_uncertainty(self) -> Floats:
        return np.asarray(self.uncertainty @ _WEIGHTS / 2)

    def at(self, x: Floats) -> tuple[Array, Array]:
        """The polynomials at x, and the panel of each x, for ordered panels of one integral."""
        panel = np.clip(np.searchsorted(self.high, x), 0, len(self.high) - 1)
        local = (2 * x - self.low[panel] - self.high[panel]) / (self.high - self.low)[panel]
        return legendre.legval(local, (self.values @ _TO_SERIES.T)[panel].T, tensor=False), panel


def nodes(low: Floats, high: Floats) -> Floats:
    return np.asarray((low + high)[:, None] / 2 + np.outer(high - low, _NODES) / 2)


def gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights for the intervals between edges."""
    return nodes(edges[:-1], edges[1:]).ravel(), np.outer(np.diff(edges) / 2, _WEIGHTS).ravel()


def refine(
    integrand: Callable[[Ints, Floats], Samples],
    owner: Ints,
    low: Floats,
    high: Floats,
    weight: Callable[[Panels], Floats],
    tolerance: float,
    most_panels: int,
) -> Panels:
    """Halve the worst panels until, for each integral, roughness times `weight` adds up to less than `tolerance`.

    An integral stops at about `most_panels`. The panels come back ordered by owner and position.
    """
    nothing = np.zeros((0, len(_NODES)))
    kept = Panels(owner[:0], low[:0], high[:0], nothing, nothing.astype(complex), nothing)
    while len(owner):
        samples = integrand(np.repeat(owner, len(_NODES)), nodes(low, high).ravel())
        new = (owner, low, high, *(part.reshape(len(owner), -1) for part in samples))
        panels = Panels._make(map(np.concatenate, zip(kept, new, strict=True)))

        # Where the values are too uncertain for the tolerance, their roughness may be noise, which halving keeps.
        noisy = panels.mean_uncertainty > np.maximum(panels.roughness, tolerance)
        error = np.where(noisy, 0, panels.roughness * weight(panels))
        count = np.bincount(panels.owner)[panels.owner]
        unfinished = (np.bincount(panels.owner, error)[panels.owner] > tolerance) & (count < most_panels)
        split = unfinished & (error * count > tolerance)

        kept = Panels._make(part[~split] for part in panels)
        middle = (panels.low + panels.high)[split] / 2
        owner = np.tile(panels.owner[split], 2)
        low, high = np.append(panels.low[split], middle), np.append(middle, panels.high[split])
    order = np.lexsort((kept.low, kept.owner))
    return Panels._make(part[order] for part in kept)
