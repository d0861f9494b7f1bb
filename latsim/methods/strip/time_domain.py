"""R and T from the spectrum of a pulse stepped through the strip.

The pulse enters at one cut, inside which the field is the total and outside which it is the scattered one.
The run goes in stages, each longer than the last. A stage's result is the Fourier transform of everything so
far, faded out smoothly over that stage: what still rings at other frequencies then does no harm. A frequency
is done when two stages agree and its error is within the tolerance.

With damping the lattice is stepped without it, and the transform is taken at the complex frequency. A complex Floquet
phase makes waves that run along the line of tips grow. If they outgrow the damping, the run ends at its best stage.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from latsim._cores import core_count
from latsim._memory import memory_limit
from latsim._progress import reporting
from latsim._types import Array, Bools, Complexes, Floats, Ints
from latsim.direct.absorbing.layers import PROFILE, Layer, damping, requirements
from latsim.direct.region import DrivenRegion, StripField
from latsim.direct.stepping.leapfrog import stepped_frequency, time_step
from latsim.direct.stepping.paths import leapfrog
from latsim.direct.stepping.pulse import Pulse, Transform, make_pulse
from latsim.direct.strip import Bounds, least_thickness
from latsim.methods.options import Modal, TimeDomain
from latsim.methods.solver import NO_LOSS
from latsim.methods.strip.base import StripSolver
from latsim.methods.strip.modal import ModalSolver
from latsim.model.leads import LEFT, RIGHT
from latsim.model.waves import Waves
from latsim.modes.batch import IncidentProblem
from latsim.results.answer import Answer, Spectrum

_TIME_PER_COLUMN = 60.0
"""A run must outlast many crossings of its layers, so they may have one column for so much of its time."""

_BYTES_PER_SPRING = 300.0
"""For each spring of one column of one layer: both layers, with room for the tables that they are made from."""

_HOPELESS = 4.0
"""Where a layer would have to be this many times what the run can afford, a thin one does as well."""

_MOST_GROUP_BYTES = 3e8
_MOST_PULSE_STEPS = 4_000_000

# The change from one stage to the next, over the tolerance.
_WORTH_CHECKING = 10.0
_SETTLED = 0.3

_DIVERGING = 1e3
"""A damped run is given up when its error has grown by this factor."""

_EDGE = 0.02
"""A frequency this near an end of its wave's band gets a pulse of its own."""


class TimeDomainSolver(StripSolver):
    options: TimeDomain
    advice = (
        "A slow wave or a resonance outlasted the run. A longer one (max_steps, thickness) does better, unless damping "
        "at an angle makes it diverge."
    )

    def obstacle(self) -> str | None:
        return NO_LOSS if self.geometry.lossy else None

    def memory(self) -> float:
        in_layer = self.geometry.spacing * self.geometry.lattice.branches * (self.options.thickness or 0)
        return self._modal.memory() + _BYTES_PER_SPRING * in_layer

    def excess(self) -> str | None:
        return self._modal.excess()

    def seconds(self) -> float:
        spacing = self.geometry.spacing
        columns = Bounds.around(self.geometry).size(self.geometry) / spacing + 100 * spacing
        return self._modal.seconds() + 0.02 + 2e-8 * spacing * columns**2

    def check_options(self) -> None:
        time_step(self.geometry, self.options.dt)

    def shares_work(self, waves: Waves) -> bool:
        geometry = self.geometry
        return geometry.lattice.is_unit_square and not waves.damping and bool(waves.keep_phase(geometry).all())

    @cached_property
    def _dt(self) -> float:
        return time_step(self.geometry, self.options.dt)

    @cached_property
    def _modal(self) -> ModalSolver:
        return ModalSolver(Modal(), self.geometry)

    def exact(self) -> StripSolver:
        return self._modal

    def solve(self, problem: IncidentProblem) -> Answer:
        return self._run([self._modal.driven(problem)], None)[0]

    def spectrum(self, waves: Waves) -> Spectrum:
        spectrum = Spectrum.empty(len(waves))
        alone = np.ones(len(waves), bool)
        for group in self._groups(waves):
            shared = waves.take(group)
            batch = self.pose(shared)
            if not batch.points["status"].any():
                driven_regions = [self._modal.driven(IncidentProblem.of(batch, i)) for i in range(len(group))]
                for i, answer in zip(group.tolist(), self._run(driven_regions, shared), strict=True):
                    spectrum.record(i, answer)
                alone[group] = False
        spectrum.put(alone, super().spectrum(waves.take(alone)))
        return spectrum

    def _groups(self, waves: Waves) -> Iterator[Ints]:
        """The waves that can share a pulse, in groups that fit in memory."""
        band = waves.band(self.geometry)
        is_smooth_in_omega = self.geometry.lattice.is_unit_square and not waves.damping
        if band is None or not is_smooth_in_omega:
            return
        low, high = band
        inside = waves.keep_phase(self.geometry) & (waves.omega > low + _EDGE) & (waves.omega < high - _EDGE)
        bytes_each = 100 * self.geometry.period.waves**2 + 50 * len(self._modal.region.strip)  # its ports and its field
        most = max(2, int(_MOST_GROUP_BYTES / bytes_each))
        for angle in np.unique(waves.angle[inside]):
            group = np.flatnonzero(inside & (waves.angle == angle))
            if len(group) > 1:
                yield from np.array_split(group, math.ceil(len(group) / most))

    def _rates(self, omega: Array) -> Array:
        """Where the spectrum is read, in radians a step."""
        return (stepped_frequency(omega, self._dt) if self.options.correct_frequency else omega) * self._dt

    def _affordable_thickness(self) -> float:
        lattice = self.geometry.lattice
        by_time = self.options.max_steps * self._dt * lattice.frequency_unit / _TIME_PER_COLUMN
        springs_a_column = self.geometry.spacing * len(lattice.strands) * lattice.components**2
        return min(by_time, memory_limit() / (_BYTES_PER_SPRING * springs_a_column))

    def _layers(self, driven_regions: list[DrivenRegion], rates: Array) -> tuple[tuple[Layer, Layer], Bools]:
        """Layers, with their strength as a damping rate, and which of the waves they are too thin for."""
        aim = self.options.tolerance / 10
        affordable = self._affordable_thickness()
        needs = [requirements(driven.problem.channels) for driven in driven_regions]
        wanted = np.array([[need.thickness(aim) for need in pair] for pair in needs])
        sizes = np.where(wanted < _HOPELESS * affordable, np.minimum(wanted, affordable), affordable / 16).max(axis=0)
        layers = []
        for side, size in enumerate(sizes):
            thickness = max(self.options.thickness or math.ceil(size), least_thickness(self.geometry))
            sigma = np.array([pair[side].layer(thickness, aim).strength for pair in needs])
            rate_of_damping = sigma * self._dt / np.abs(np.sin(rates))  # sigma / omega, as the scheme has it
            layers.append(Layer(thickness, float(rate_of_damping.max()), PROFILE))
        too_thin = np.max(wanted > [layer.thickness for layer in layers], axis=1)
        return (layers[LEFT], layers[RIGHT]), too_thin

    def _pulse(self, driven_regions: list[DrivenRegion], rates: Array, shared: Waves | None) -> Pulse:
        cut = self._modal.region.cuts[driven_regions[0].entrance]
        phase = driven_regions[0].phase
        longest = min(self.options.max_steps // 4, _MOST_PULSE_STEPS)
        if shared is None:
            pulse = make_pulse(rates.real, math.inf, 0, longest, -cut.injection(driven_regions[0].arriving, phase))
            return pulse.growing(float(rates[0].imag))

        size = np.abs(driven_regions[0].arriving)
        moving = int(np.argmax(size > 1e-3 * size.max()))  # a mode of one duct leaves the others at rest

        def forces(grid: Floats) -> Complexes:
            omega = 2 / self._dt * np.sin(grid / 2) if self.options.correct_frequency else grid / self._dt
            batch = self.pose(replace(shared, omega=omega, angle=np.full(len(grid), shared.angle[0])))
            problems = (IncidentProblem.of(batch, i) for i in range(len(grid)))
            waves = np.array([each.wave(cut.x, cut.y) for each in problems])
            return -cut.injection(waves / waves[:, moving, None], phase)

        low, high = cast(tuple[Floats, Floats], shared.band(self.geometry))
        # The wave is smooth in omega for so far around the frequencies, and takes at most so long to cross the cut.
        room = min(shared.omega.min() - low[0], high[0] - shared.omega.max()) / 2
        delay = 4 * (self.geometry.spacing + abs(self.geometry.stagger)) / math.sqrt(room) / self._dt
        pulse = make_pulse(rates, room * self._dt, delay, longest, forces)
        return pulse._replace(spectrum=pulse.spectrum / [driven.arriving[moving] for driven in driven_regions])

    def _run(self, driven_regions: list[DrivenRegion], shared: Waves | None) -> list[Answer]:
        """Solve for waves of one Floquet phase with one pulse. Only a lone wave gets its field."""
        region = self._modal.region
        rates = self._rates(np.array([driven.problem.omega for driven in driven_regions]))
        layers, too_thin = self._layers(driven_regions, rates)
        bounds = Bounds.around(self.geometry, layers[LEFT].thickness, layers[RIGHT].thickness)
        profile = partial(damping, self.geometry, region.strip.bounds, layers)
        strip = leapfrog(self.geometry, bounds, driven_regions[0].phase, self._dt, profile, core_count())
        entrance = region.cuts[driven_regions[0].entrance]
        watched = [(cut.x, cut.y) for cut in region.cuts]
        x, y = np.hstack(watched if shared else [*watched, (region.strip.x, region.strip.y)])
        strip.connect((entrance.x, entrance.y), (x, y))

        exact = [self._modal.solve_driven(driven) for driven in driven_regions]
        answers: dict[int, Answer] = {}
        with reporting(None, "Stepping, up to max_steps") as report, np.errstate(over="ignore", invalid="ignore"):
            pulse = self._pulse(driven_regions, rates, shared)
            transform = Transform(strip, pulse, rates, self.options.max_steps, report)
            if driven_regions[0].damped:
                return [self._best_stage(transform, driven_regions[0], exact[0])]
            previous = np.array(np.inf, complex)
            settled_stages = np.zeros(len(driven_regions), int)
            while len(answers) < len(driven_regions):
                values = transform.next_stage()
                change = np.abs(values - previous).max(axis=1) / self.options.tolerance
                previous = values
                settled_stages = np.where(change < _SETTLED, settled_stages + 1, 0)
                for i in np.flatnonzero(transform.wanted & ((change < _WORTH_CHECKING) | transform.exhausted)).tolist():
                    answer = self._answer(driven_regions[i], values[i], exact[i])
                    good_enough = answer.error <= self.options.tolerance * (1 if settled_stages[i] else 0.1)
                    gets_no_better = settled_stages[i] > 1 and (too_thin[i] or not self.options.correct_frequency)
                    if good_enough or gets_no_better or transform.exhausted:
                        answers[i] = answer
                        transform.wanted[i] = False
        return [answers[i] for i in range(len(driven_regions))]

    def _best_stage(self, transform: Transform, driven: DrivenRegion, exact: Answer) -> Answer:
        """For a damped wave: step until the tolerance is met, or the stages have settled or diverge."""
        values = transform.next_stage()[0]
        best = answer = self._answer(driven, values, exact)
        settled = False
        while not (settled or transform.exhausted) and answer.error <= _DIVERGING * best.error:
            previous = values
            values = transform.next_stage()[0]
            settled = np.abs(values - previous).max() < _SETTLED * self.options.tolerance
            answer = self._answer(driven, values, exact)
            best = answer if answer.error < best.error else best
        return best

    def _answer(self, driven: DrivenRegion, values: Complexes, exact: Answer) -> Answer:
        """That which a stepped field gives.

        R and T are the power through the cuts. The error is their distance, and that of the amplitudes, from those of
        `modal`: no record of finite length shows a resonance that has hardly begun to ring.
        """
        cuts = self._modal.region.cuts
        *at_cuts, total = np.split(values.copy(), np.cumsum([2 * cut.count for cut in cuts]))
        if not len(total):
            total = np.zeros(len(self._modal.region.strip), complex)
            for cut, part in zip(cuts, at_cuts, strict=True):
                total[cut.inner] = part[: cut.count]
        count = cuts[driven.entrance].count
        at_cuts[driven.entrance][:count] -= driven.arriving[:count]

        reflectance, transmittance = driven.cut_powers(at_cuts)
        amplitudes = driven.cut_amplitudes(at_cuts)
        orders = driven.orders(amplitudes)
        flux = np.abs(driven.problem.channels.flux) / driven.incident_flux
        error = max(
            abs(reflectance - exact.reflectance),
            abs(transmittance - exact.transmittance),
            math.sqrt(flux @ np.abs(orders - exact.amplitudes) ** 2),
        )
        field = driven.field(total, amplitudes)
        field_error = driven.field_error(total - cast(StripField, exact.field).values) + exact.field_error
        return Answer(exact.problem, reflectance, transmittance, error + exact.error, orders, field, field_error)
