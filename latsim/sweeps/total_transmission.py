"""The total transmission at fixed Floquet phases: T summed over all the waves that arrive from +x."""

from typing import Any, NamedTuple

import numpy as np

from latsim._types import Bools, Floats
from latsim.errors import Status
from latsim.methods.strip.base import StripSolver, last_bit_effect
from latsim.results.answer import ROUNDING_FLOOR
from latsim.sweeps.quantity import Inputs, Quantity
from latsim.sweeps.records import RESULT, Outcome, failed

_FIELDS = RESULT.names or ()
"""Checkpoints hold the total where other sweeps have T."""


class _Totals(NamedTuple):
    transmission: Floats
    """NaN where the solver broke down."""
    error: Floats
    ill_conditioned: Bools


def _totals(solver: StripSolver, omega: Floats, phase: Floats) -> _Totals:
    totals = _Totals(np.zeros(len(omega)), np.full(len(omega), ROUNDING_FLOOR), np.zeros(len(omega), bool))
    for part in solver.scatter_at(omega, phase, "right"):
        np.add.at(totals.transmission, part.point, part.spectrum.transmittance)
        np.add.at(totals.error, part.point, part.spectrum.error)
        totals.transmission[part.lost] = np.nan
        totals.ill_conditioned[part.near_threshold] = True
        totals.ill_conditioned[part.point[part.spectrum.ill_conditioned]] = True
    return totals


class TotalTransmission(Quantity):
    """It is 0 where no wave of that phase propagates."""

    record = np.dtype([(name.replace("transmittance", "total_transmission"), RESULT[name]) for name in _FIELDS])
    powers = ("total_transmission",)
    together = "floquet_phase", "omega"

    def solve(self, solver: StripSolver, inputs: Inputs) -> Outcome:
        lattice = solver.geometry.lattice
        omega = inputs["omega"]
        phase = inputs.get("floquet_phase", np.zeros(len(omega)))
        in_band = (omega >= lattice.lowest_frequency) & (omega < lattice.highest_frequency)
        omega, phase = omega[in_band], phase[in_band]

        transmission, error, delicate = _totals(solver, omega, phase)
        if delicate.any() and not solver.counts_last_bit:  # at a threshold the total can step by 1
            error[delicate] += last_bit_effect(
                lambda *points: _totals(solver.exact(), *points).transmission,
                omega[delicate],
                phase[delicate],
                scale=omega[delicate] / lattice.frequency_unit,
            )
        results = failed(len(in_band), self.record)
        results["status"] = np.where(in_band, Status.OK, Status.OUTSIDE_BAND)
        results["total_transmission"][in_band] = transmission
        results["error_estimate"][in_band] = np.where(np.isfinite(transmission), error, np.nan)
        return Outcome(results)

    def seconds(self, solver: Any, row: int) -> float:
        """Across the band, about half of the strip's waves propagate and count toward a total."""
        return float(max(1, solver.geometry.period.waves / 2) * solver.seconds())
