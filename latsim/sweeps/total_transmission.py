"""The total transmission at fixed Floquet phases: T summed over all the waves that arrive from +x."""

from typing import NamedTuple

import numpy as np

from latsim._types import Array, Bools, Floats
from latsim.errors import Status
from latsim.methods.strip.base import StripSolver
from latsim.methods.strip.last_bit import last_bit_effect
from latsim.modes.paths import mode_solver
from latsim.results.answer import ROUNDING_FLOOR
from latsim.sweeps.records import failed


class _Totals(NamedTuple):
    transmission: Floats
    """NaN where the solver broke down."""
    error: Floats
    ill_conditioned: Bools


def _totals(solver: StripSolver, omega: Floats, phase: Floats) -> _Totals:
    transmission, error = np.zeros((2, len(omega)))
    has_waves, ill_conditioned = np.zeros((2, len(omega)), bool)
    for part in solver.scatter_from_right(omega, phase):
        np.add.at(transmission, part.point, part.spectrum.transmittance)
        np.add.at(error, part.point, part.spectrum.error)
        has_waves[part.point] = True
        ill_conditioned[part.point[part.spectrum.ill_conditioned]] = True

    # At the other points either nothing propagates, or the modes were not found.
    if not has_waves.all():
        modes = mode_solver(solver.geometry, ducts=False)
        for first in range(0, len(omega), modes.block):
            rest = first + np.flatnonzero(~has_waves[first : first + modes.block])
            batch = modes.find_at(omega[rest], phase[rest])
            closed = (batch.points["status"] == Status.OK) & (batch.roots["flux"] == 0).all(axis=1)
            transmission[rest[~closed]] = np.nan
            error[rest], ill_conditioned[rest] = ROUNDING_FLOOR, batch.points["near_threshold"]
    return _Totals(transmission, error, ill_conditioned)


def total_transmission(solver: StripSolver, omega: Floats, phase: Floats, tolerance: float) -> Array:
    """A `RESULT` for each frequency and phase. The total is 0 where no wave of that phase propagates."""
    lattice = solver.geometry.lattice
    results = failed(len(omega))
    in_band = (omega >= lattice.lowest_frequency) & (omega < lattice.highest_frequency)
    results["status"][~in_band] = Status.OUTSIDE_BAND
    omega, phase = omega[in_band], phase[in_band]

    transmission, error, ill_conditioned = _totals(solver, omega, phase)
    if ill_conditioned.any() and not solver.counts_last_bit:
        near = omega[ill_conditioned]
        error[ill_conditioned] += last_bit_effect(
            lambda *points: _totals(solver.exact(), *points).transmission,
            near,
            phase[ill_conditioned],
            near / lattice.frequency_unit,
        )
    sound = np.isfinite(transmission) & np.isfinite(error)
    solved = np.flatnonzero(in_band)[sound]
    results["transmittance"][solved], results["error_estimate"][solved] = transmission[sound], error[sound]
    results["status"][solved] = np.where(error[sound] > tolerance, Status.INACCURATE, Status.OK)
    return results
