"""R, T and the amplitudes of an array or a guide, for one incident wave at each point."""

from typing import Any

import numpy as np

from latsim._types import Array
from latsim.methods.strip.base import StripSolver
from latsim.model.waves import Waves
from latsim.modes.orders import outgoing_orders
from latsim.results.answer import Spectrum
from latsim.sweeps.quantity import Inputs, Quantity
from latsim.sweeps.records import ORDER, RESULT, Outcome, joined

_MOST_SHARED = 4096
"""Frequencies in one task, where one pulse gives them all."""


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
        return _MOST_SHARED if solver.shares_work(waves_of(inputs)) else 1


class Amplitudes(Quantity):
    """The powers, and the amplitude of each order."""

    record = Powers.record
    powers = Powers.powers
    together = Powers.together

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

    def further_inputs(self) -> dict[str, Any]:
        return {"amplitudes": True}
