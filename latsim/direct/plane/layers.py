"""The layers around a box of the open plane.

A square lattice with springs along its axes has layers that reflect nothing (Chern, J. Comput. Phys. 381, 91). A step
of complex length L has the matrices K = [[1, -1], [-1, 1]] / L and M = L [[1, 1], [1, 1]] / 4 + K / 4, and L = 1 is
the lattice. Over that step a wave changes by (1 + i L tau) / (1 - i L tau), with tau = tan(k / 2).

Any other lattice has graded damping, as the strip does.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse, special

from latsim._types import Array, Complexes, Floats, Ints
from latsim.model.cells import Box
from latsim.model.network import Network
from latsim.modes.plane.medium import Medium
from latsim.modes.plane.problem import PlaneProblem

_E_FOLDS_PER_LOG_LENGTH = math.pi**2 / 4
"""The integral of -log |(1 + i L tau) / (1 - i L tau)| over log |L|, for arg L = pi / 4. It is the same for a wave that
propagates and for one that decays."""

_CELLS_PER_E_FOLD = 2.8
"""Of graded damping, for a wave whose step in phase is 1. Empirical: layers that fall short are found out."""


def slowest_step(problem: PlaneProblem) -> float:
    """About the least step in phase between a wave of this frequency and one that stands still."""
    return min(math.sqrt(problem.gap) / problem.plane.lattice.frequency_unit, 1.6)


class Layers(ABC):
    """A box of cells, and the layers around it.

    Attributes
    ----------
    inner, outer : Box
        The cells of the lattice itself, and those with the layers.
    """

    more_steps: tuple[tuple[int, int], ...] = ()
    """Between cells that the matrix couples, though no spring does."""

    def __init__(self, medium: Medium, inner: Box, thickness: int) -> None:
        self.lattice = medium.lattice
        self.omega = medium.omega
        self.thickness = thickness
        self.inner, self.outer = inner, inner.widened(thickness, thickness)

    @abstractmethod
    def matrix(self, network: Network) -> sparse.csr_array:
        """omega^2 m - K with the layers, for a network on the outer box."""

    def extended(self, defects: sparse.csr_array) -> sparse.csr_array:
        """What defects add to the matrix, given what they would add with no layers. Lines may run on into those."""
        return defects

    def least_gain(self, e_folds: float) -> float:
        """By how much their error is below its difference from that of thinner layers. Rounding gains nothing."""
        return 1.0

    @abstractmethod
    def along_x(self, k: complex) -> Complexes:
        """exp(i k x) in each column, continued into the layer toward which it carries its energy."""


class MatchedLayers(Layers):
    """Steps whose lengths rise geometrically take down every wave with 1 / longest < |tau| < 1 / shortest alike."""

    more_steps = (1, 1), (-1, 1)

    def __init__(self, problem: PlaneProblem, inner: Box, e_folds: float, thickness: int | None = None) -> None:
        medium = problem.medium
        step = slowest_step(problem)
        # Waves that run almost along a long side need longer steps, and so do those near a cut-off between two lines.
        longest = math.exp(e_folds / 6) * max(1, math.sqrt(max(inner.width, inner.height) * step) / 4) / step
        lattice = medium.lattice
        is_short_wave = (
            abs(medium.omega) ** 2 * lattice.masses[0] - lattice.ground[0] > 2 * lattice.table.stiffness.min()
        )
        shortest = 1 / longest if is_short_wave else 0.2
        count = thickness or math.ceil(e_folds * math.log(longest / shortest) / _E_FOLDS_PER_LOG_LENGTH)
        super().__init__(medium, inner, count)
        self._lengths = np.exp(0.25j * np.pi) * np.geomspace(shortest, longest, count + 2)[1:-1]

    def _matrices(self, sites: int) -> tuple[sparse.csr_array, sparse.csr_array]:
        """K and M along an axis with so many sites between its layers."""
        lengths = np.concatenate([self._lengths[::-1], np.ones(sites - 1), self._lengths])

        def assembled(diagonal: Complexes, beside: Complexes) -> sparse.csr_array:
            at_sites = np.append(diagonal, 0) + np.append(0, diagonal)
            matrix = sparse.diags_array([beside, at_sites, beside], offsets=[-1, 0, 1]).tocsr()
            matrix.eliminate_zeros()
            return matrix

        return assembled(1 / lengths, -1 / lengths), assembled((lengths + 1 / lengths) / 4, (lengths - 1 / lengths) / 4)

    def matrix(self, network: Network) -> sparse.csr_array:
        (k_x, m_x), (k_y, m_y) = self._matrices(self.inner.width), self._matrices(self.inner.height)
        along_x, along_y = (each.stiffness for each in sorted(self.lattice.strands, key=lambda strand: strand.dy))
        in_row = (self.omega**2 * self.lattice.masses[0] - self.lattice.ground[0]) * m_x - along_x * k_x
        intact = sparse.kron(m_y, in_row) - along_y * sparse.kron(k_y, m_x)
        return (intact + self.extended(network.defects.operator(self.omega))).tocsr()

    def extended(self, defects: sparse.csr_array) -> sparse.csr_array:
        return (sparse.kron(sparse.eye_array(self.outer.height), self._matrices(self.inner.width)[1]) @ defects).tocsr()

    def along_x(self, k: complex) -> Complexes:
        inside = np.exp(1j * k * np.arange(self.inner.left, self.inner.right + 1))
        tau = np.tan(k / 2) * (1 if k.real > 0 else -1)
        outward = np.cumprod((1 + 1j * self._lengths * tau) / (1 - 1j * self._lengths * tau))
        if k.real > 0:
            return np.concatenate([0 * outward, inside, inside[-1] * outward])
        return np.concatenate([inside[0] * outward[::-1], inside, 0 * outward])


def _top_speed(medium: Medium) -> float:
    """The most cells that a wave of about this frequency passes in a unit of time, along a1 or a2."""
    lattice = medium.lattice
    phases = (np.indices((24, 24)).reshape(2, -1).T + 0.25) * (2 * np.pi / 24)
    to_cells = np.linalg.inv(lattice.vectors)
    omega, velocity = lattice.bands.with_velocities(phases @ to_cells.T)
    distance = np.abs(omega - medium.omega.real)
    return float(np.abs(velocity[distance <= distance.min() + 0.2 * lattice.frequency_unit] @ to_cells).max())


class GradedLayers(Layers):
    """omega^2 becomes omega^2 + i sigma, where each side adds strength (depth / thickness)^profile to sigma."""

    def __init__(
        self,
        medium: Medium,
        inner: Box,
        e_folds: float,
        thickness: int,
        *,
        profile: float = 8.0,
        strength: float | None = None,
    ) -> None:
        super().__init__(medium, inner, thickness)
        speed = abs(medium.omega) * _top_speed(medium)  # half of d omega^2 / dk
        self._profile = profile
        self._strength = strength or (profile + 1) * speed * (e_folds + 2) / self.thickness

    @staticmethod
    def usual_thickness(problem: PlaneProblem, e_folds: float) -> int:
        return math.ceil(_CELLS_PER_E_FOLD * e_folds / slowest_step(problem))

    def least_gain(self, e_folds: float) -> float:
        """Once they work, a thickening gains a hundredfold. Twofold would keep the estimate within tenfold."""
        return 8.0 if e_folds > 8 else 1.0

    def _depth(self, places: Array, first: int, last: int) -> Floats:
        return np.asarray(np.clip(np.maximum(first - places, places - last) / self.thickness, 0, 1))

    def sigma(self, x: Ints, y: Ints) -> Floats:
        depths = self._depth(x, *self.inner[:2]), self._depth(y, *self.inner[2:])
        return np.asarray(self._strength * sum(np.where(depth > 0, depth**self._profile, 0) for depth in depths))

    def matrix(self, network: Network) -> sparse.csr_array:
        mass = np.repeat(self.lattice.masses, self.lattice.components)
        damping = sparse.diags_array(1j * np.outer(self.sigma(*self.outer.cells()), mass).ravel())
        return (network.operator(self.omega) + damping).tocsr()

    def along_x(self, k: complex) -> Complexes:
        """It fades so smoothly that sources of this form send nothing back along a line."""
        x = np.arange(self.outer.left, self.outer.right + 1)
        depth = self._depth(x, *self.inner[:2])
        return np.asarray(np.exp(1j * k * x) * special.erfc(10 * (depth - 0.5)) / 2)
