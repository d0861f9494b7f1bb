"""The options that name an incident wave or a force, but for its frequency."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from latsim.cli import flags
from latsim.cli.numbers import coordinates, flag, optional, values
from latsim.errors import LatsimError

if TYPE_CHECKING:
    from latsim.model.geometry import Geometry


def guided(mode: str | None, side: str | None, duct: str | None) -> dict[str, Any]:
    """The arguments that name the waves in a guide."""
    return {"guided_mode": values("guided_mode", mode), "side": side, "duct": optional("duct", duct)}


@dataclass(frozen=True, kw_only=True)
class WaveFlags:
    theta_deg: flags.Theta = None
    beta_deg: flags.Beta = None
    branch: flags.Branch = None
    duct_mode: flags.Duct = None
    floquet_phase: flags.Phase = None
    guided_mode: flags.GuidedMode = None
    side: flags.Side = None
    duct: flags.WhichDuct = None
    force_site: flags.ForceSite = None
    force_direction: flags.ForceDirection = None

    def waves(self) -> dict[str, Any]:
        """The arguments of `sweep` that name waves."""
        of_array = "theta_deg", "beta_deg", "duct_mode", "floquet_phase", "branch"
        named = {name: values(name, getattr(self, name)) for name in of_array}
        return named | guided(self.guided_mode, self.side, self.duct)

    def force(self) -> dict[str, Any]:
        """Those that name a force, if there is one."""
        if self.force_site is None and self.force_direction is not None:
            raise LatsimError("--force-direction goes with --force-site. Give that too.")
        given = {"force_site": self.force_site, "force_direction": self.force_direction}
        return {} if self.force_site is None else {name: coordinates(name, text) for name, text in given.items()}

    def one(self, geometry: "Geometry", omega: complex) -> Any:
        """The one wave, or the `PointForce`."""
        import numpy as np

        from latsim.model.sources import PointForce
        from latsim.sweeps.arguments import one_wave

        force = self.force()
        named = self.waves()
        for name, value in named.items():
            if force and value is not None:
                raise LatsimError(f"Give --force-site or {flag(name)}, not both.")
            if np.ndim(value):
                raise LatsimError(f"{flag(name)} takes one number here, got {np.size(value)}. Only sweep takes more.")
        if force:
            return PointForce(omega, site=force["force_site"], direction=force["force_direction"])
        return one_wave(geometry, omega, **named)
