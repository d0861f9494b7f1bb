"""The open plane with absorbing layers, stepped in time until it is steady."""

from latsim.direct.plane.layers import GradedLayers, Layers
from latsim.direct.plane.stepping import SteadyState
from latsim.direct.plane.truncated import Truncated
from latsim.methods.options import TimeDomain
from latsim.methods.plane.direct import BoxField, DirectSolver
from latsim.methods.solver import NO_LOSS
from latsim.model.cells import Box
from latsim.modes.plane.problem import PlaneProblem

_BYTES_PER_DISPLACEMENT = 900.0
_MOST_IN_LAYERS = 600_000
"""Cells. A run with more would take minutes."""
_CELLS_A_STEP = 30_000
"""A larger box gets fewer than `max_steps` in proportion, so that no run takes much longer than one of this size."""


class TimeDomainSolver(DirectSolver):
    options: TimeDomain

    @property
    def advice(self) -> str:
        if not self.options.correct_frequency:
            return "The step in time shifts the frequency. Leave out correct_frequency=False."
        thin = "" if self.options.thickness is None else " If the layers reflect, raise thickness."
        return f"If a slow wave or a resonance outlasted the run, raise max_steps of TimeDomain.{thin}"

    def obstacle(self) -> str | None:
        return NO_LOSS if self.geometry.lossy else None

    def layers(self, problem: PlaneProblem, box: Box, e_folds: float, thickness: int | None) -> Layers:
        thickness = thickness or GradedLayers.usual_thickness(problem, e_folds)
        return GradedLayers(problem.medium, box, e_folds, thickness)

    def solve_within(self, problem: PlaneProblem, layers: Layers) -> BoxField:
        assert isinstance(layers, GradedLayers)
        options = self.options
        medium = problem.medium
        truncated = Truncated(problem.plane, layers)
        scale = problem.amplitude * max(1.0, float(abs(problem.waves.at(*layers.inner.cells())).max()))
        share_of_steps = min(1, _CELLS_A_STEP / (layers.outer.width * layers.outer.height))
        stepping = SteadyState(
            truncated,
            layers,
            bandwidth=problem.gap / (2 * abs(medium.omega)),
            allowed=0.1 * options.tolerance * scale,
            dt=options.dt,
            max_steps=max(16, int(options.max_steps * share_of_steps)),
            correct_frequency=options.correct_frequency,
        )
        outgoing = truncated.outgoing(problem, stepping)
        return BoxField(problem, layers.inner, outgoing, stepping.error / problem.amplitude)

    def memory_of(self, box: Box) -> float:
        return _BYTES_PER_DISPLACEMENT * box.width * box.height * self.geometry.lattice.branches

    def most_cells(self, inner: Box) -> float:
        return inner.width * inner.height + _MOST_IN_LAYERS

    def seconds(self) -> float:
        box = self.usual_box
        return 1e-7 * box.width * box.height * (box.width + box.height) * self.geometry.lattice.branches
