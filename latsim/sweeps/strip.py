"""What a sweep finds for an array or a guide: R, T and the amplitudes of one wave, or the total transmission."""

from typing import Any

import numpy as np

from latsim._types import Array, Floats
from latsim.errors import Status
from latsim.methods.strip.base import StripSolver, last_bit_effect
from latsim.model.waves import Waves
from latsim.modes.orders import outgoing_orders
from latsim.results.answer import ROUNDING_FLOOR, Spectrum
from latsim.sweeps.tasks import ORDER, RESULT, Inputs, Outcome, Quantity, failed, joined

_MOST_SHARED = 4096
"""Frequencies in one task, where one pulse gives them all."""

_FIELDS = RESULT.names or ()
"""Checkpoints hold the total where other sweeps have T."""


def waves_of(inputs: Inputs) -> Waves:
    omega = inputs["omega"]
    damping = inputs.get("damping", 0.0)
    duct = inputs.get("duct")
    if "guided_mode" in inputs:
        return Waves.guided(omega, inputs["guided_mode"], "left" if inputs["from_left"] else "right", duct, damping)
    if "duct_mode" in inputs:
        return Waves(omega, "floquet_phase", inputs["floquet_phase"], inputs["duct_mode"], damping=damping, duct=duct)
    name = "theta_deg" if "theta_deg" in inputs else "beta_deg"
    return Waves(omega, name, inputs[name], branch=inputs.get("branch", 0), damping=damping)


def _results(solver: StripSolver, waves: Waves, spectrum: Spectrum) -> Array:
    solver.add_last_bit_effect(waves, spectrum)
    results = np.empty(len(waves), RESULT)
    results["reflectance"], results["transmittance"] = spectrum.reflectance, spectrum.transmittance
    results["absorptance"] = spectrum.absorptance
    results["error_estimate"] = spectrum.error
    results["status"] = spectrum.status
    return results


class Powers(Quantity):
    record = RESULT
    powers = "reflectance", "transmittance", "absorptance"
    together = "theta_deg", "beta_deg", "floquet_phase", "omega"

    def solve(self, solver: StripSolver, inputs: Inputs) -> Outcome:
        waves = waves_of(inputs)
        return Outcome(_results(solver, waves, solver.spectrum(waves)))

    def most_shared(self, solver: StripSolver, inputs: Inputs) -> int:
        return _MOST_SHARED if not self.has_orders and solver.shares_work(waves_of(inputs)) else 1


class Amplitudes(Powers):
    has_orders = True

    def solve(self, solver: StripSolver, inputs: Inputs) -> Outcome:
        every = waves_of(inputs)
        outcomes = []
        for block, batch, spectrum in solver.spectra_with_amplitudes(every):
            waves = every.take(block)
            outgoing = outgoing_orders(solver.geometry, waves, batch)
            orders = np.empty(len(outgoing), ORDER)
            for name in "point", "order", "repeat", "outgoing_duct":
                orders[name] = outgoing[name]
            orders["side"] = outgoing["relative_flux"] > 0
            orders["outgoing_branch"] = outgoing["branch"]
            orders["amplitude"] = spectrum.amplitudes[outgoing["point"], outgoing["channel"]]
            orders["efficiency"] = np.abs(outgoing["relative_flux"]) * np.abs(orders["amplitude"]) ** 2
            outcomes.append(Outcome(_results(solver, waves, spectrum), orders))
        return joined(outcomes)


def _totals(solver: StripSolver, omega: Floats, phase: Floats) -> Spectrum:
    """T and its error, summed at each point. T is NaN where the solver broke down."""
    totals = Spectrum.empty(len(omega))
    totals.transmittance[:] = 0
    totals.error[:] = ROUNDING_FLOOR
    for part in solver.scatter_at(omega, phase, "right"):
        np.add.at(totals.transmittance, part.point, part.spectrum.transmittance)
        np.add.at(totals.error, part.point, part.spectrum.error)
        totals.transmittance[part.lost] = np.nan
        totals.ill_conditioned[part.near_threshold] = True
        totals.ill_conditioned[part.point[part.spectrum.ill_conditioned]] = True
    return totals


class TotalTransmission(Quantity):
    """T summed over all the waves of one Floquet phase that arrive from +x; 0 where none propagates."""

    record = np.dtype([(name.replace("transmittance", "total_transmission"), RESULT[name]) for name in _FIELDS])
    powers = ("total_transmission",)
    together = "floquet_phase", "omega"

    def solve(self, solver: StripSolver, inputs: Inputs) -> Outcome:
        lattice = solver.geometry.lattice
        omega = inputs["omega"]
        phase = inputs.get("floquet_phase", np.zeros(len(omega)))
        in_band = (omega >= lattice.lowest_frequency) & (omega < lattice.highest_frequency)
        omega, phase = omega[in_band], phase[in_band]

        totals = _totals(solver, omega, phase)
        delicate = totals.ill_conditioned
        if delicate.any() and not solver.counts_last_bit:  # at a threshold the total can step by 1
            totals.error[delicate] += last_bit_effect(
                lambda *points: _totals(solver.exact(), *points).transmittance,
                omega[delicate],
                phase[delicate],
                scale=omega[delicate] / lattice.frequency_unit,
            )
        results = failed(len(in_band), self.record)
        results["status"] = np.where(in_band, Status.OK, Status.OUTSIDE_BAND)
        results["total_transmission"][in_band] = totals.transmittance
        results["error_estimate"][in_band] = np.where(np.isfinite(totals.transmittance), totals.error, np.nan)
        return Outcome(results)

    def seconds(self, solver: Any, row: int) -> float:
        """Across the band, about half of the strip's waves propagate and count toward a total."""
        return float(max(1, solver.geometry.period.waves / 2) * solver.seconds())
