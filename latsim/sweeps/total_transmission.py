"""The total transmission at fixed Floquet phases: T summed over all the waves that arrive from +x."""

from typing import NamedTuple

import numpy as np

from latsim._types import EPS, Array, Bools, Floats
from latsim.errors import Status
from latsim.methods.strip.base import Solver
from latsim.modes.paths import mode_solver
from latsim.results.answer import ROUNDING_FLOOR
from latsim.sweeps.records import failed


class _Totals(NamedTuple):
    transmission: Floats
    """NaN where the solver broke down."""
    error: Floats
    ill_conditioned: Bools


def _totals(solver: Solver, omega: Floats, phase: Floats) -> _Totals:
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


def _last_bit_effect(solver: Solver, omega: Floats, phase: Floats) -> Floats:
    """How far the total moves when omega or the phase moves by its rounding error. At a threshold it can step by 1."""
    turn = 2 * EPS * np.maximum(np.abs(phase), omega / solver.geometry.lattice.frequency_unit)
    omegas = np.concatenate([omega, np.nextafter(omega, 0), np.nextafter(omega, np.inf), omega, omega])
    phases = np.concatenate([phase, phase, phase, phase - turn, phase + turn])
    totals = _totals(solver.exact(), omegas, phases).transmission.reshape(5, -1)
    return np.asarray(np.nan_to_num(np.abs(totals - totals[0])).max(axis=0))


def total_transmission(solver: Solver, omega: Floats, phase: Floats, tolerance: float) -> Array:
    """A `RESULT` for each frequency and phase. The total is 0 where no wave of that phase propagates."""
    lattice = solver.geometry.lattice
    results = failed(len(omega))
    in_band = (omega >= lattice.lowest_frequency) & (omega < lattice.highest_frequency)
    results["status"][~in_band] = Status.OUTSIDE_BAND
    omega, phase = omega[in_band], phase[in_band]

    transmission, error, ill_conditioned = _totals(solver, omega, phase)
    if ill_conditioned.any() and not solver.counts_last_bit:
        error[ill_conditioned] += _last_bit_effect(solver, omega[ill_conditioned], phase[ill_conditioned])
    sound = np.isfinite(transmission) & np.isfinite(error)
    solved = np.flatnonzero(in_band)[sound]
    results["transmittance"][solved], results["error_estimate"][solved] = transmission[sound], error[sound]
    results["status"][solved] = np.where(error[sound] > tolerance, Status.INACCURATE, Status.OK)
    return results
