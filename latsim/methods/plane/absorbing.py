"""The open plane with absorbing layers, by sparse LU."""

import math

from latsim.direct.plane.layers import GradedLayers, Layers, MatchedLayers
from latsim.direct.plane.truncated import Factorised, Truncated
from latsim.methods.options import Absorbing
from latsim.methods.plane.direct import BoxField, DirectSolver
from latsim.model.cells import Box
from latsim.model.plane import has_springs_along_axes
from latsim.modes.plane.problem import PlaneProblem

_MOST_UNKNOWNS = 4_000_000
"""SuperLU counts the entries of its factors in 32 bits."""
_BYTES_PER_LEVEL = 200.0
"""Measured, for each unknown and each doubling of the shorter side."""


class AbsorbingSolver(DirectSolver):
    options: Absorbing

    @property
    def advice(self) -> str:
        option = "max_sites" if self.options.thickness is None else "thickness"
        return (
            f"If a wave is too slow for the layers, raise {option} of Absorbing. A resonance of the defects or a very "
            "stiff spring loses digits with any layers: move omega, or soften the spring."
        )

    @property
    def _is_matched(self) -> bool:
        """A profile or a strength asks for graded damping."""
        has_own_profile = self.options.strength is not None or self.options.profile != Absorbing.profile
        return has_springs_along_axes(self.geometry.lattice) and not has_own_profile

    def layers(self, problem: PlaneProblem, box: Box, e_folds: float, thickness: int | None) -> Layers:
        if self._is_matched:  # a wave passes a layer twice, unless its source is on a line in there
            return MatchedLayers(problem, box, e_folds * (0.8 if self.geometry.semi_infinite else 0.62), thickness)
        thickness = thickness or GradedLayers.usual_thickness(problem, e_folds)
        return GradedLayers(
            problem.medium, box, e_folds, thickness, profile=self.options.profile, strength=self.options.strength
        )

    def solve_within(self, problem: PlaneProblem, layers: Layers) -> BoxField:
        truncated = Truncated(problem.plane, layers)
        factors = Factorised(truncated)
        field = BoxField(problem, layers.inner, truncated.outgoing(problem, factors))
        moved = BoxField(problem, layers.inner, field.outgoing + truncated.change_of(factors.deviation))
        # A spring that rounds away the equations of its ends holds them still, which no response to rounding shows.
        _, most_lost = truncated.network.lost_to_stiff_springs()
        field.own_error = field.distance_from(moved) + most_lost**2
        return field

    def memory_of(self, box: Box) -> float:
        levels = math.log2(min(box.width, box.height))
        return _BYTES_PER_LEVEL * levels * box.width * box.height * self.geometry.lattice.branches**2

    def most_cells(self, inner: Box) -> float:
        lattice = self.geometry.lattice
        in_layers = self.options.max_sites / lattice.sites_per_cell
        return min(inner.width * inner.height + in_layers, _MOST_UNKNOWNS / lattice.branches)

    def excess_of(self, box: Box) -> str | None:
        unknowns = box.width * box.height * self.geometry.lattice.branches
        if unknowns > _MOST_UNKNOWNS:
            return f"has {unknowns:,} displacements in the box around its defects, and may have {_MOST_UNKNOWNS:,}"
        return None

    def seconds(self) -> float:
        box = self.usual_box if self._is_matched else self.usual_box.widened(80, 80)
        return 1e-7 * box.width * box.height * (100 + min(box.width, box.height)) * self.geometry.lattice.branches**2
