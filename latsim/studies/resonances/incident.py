"""What lights a geometry as the frequency varies: a plane wave from one angle, a guided mode, or all the modes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from latsim import _checks
from latsim._types import Floats
from latsim.model.dispersion import direction, one_angle
from latsim.model.geometry import Exterior, StripGeometry
from latsim.model.guided import GuidedChoice, refuse_angles
from latsim.model.rays import ray_from
from latsim.model.waves import Waves
from latsim.modes.cut_offs import band_edges, crossings, lead_gaps, lead_limits, lowest_frequencies, thresholds_of
from latsim.modes.thresholds import SingularFrequencies, ThresholdSearch, speed_across


class Incident(NamedTuple):
    waves: Waves | None
    """One wave, at any frequency. None for all the modes of a guide, which have no one T."""
    arguments: dict[str, Any]
    """Those that name it."""
    name: str
    """Whose band it covers, for a message."""
    direction: str
    """Where it comes from, for a message."""
    thresholds: SingularFrequencies
    """The frequencies between which the response is analytic."""
    gaps: tuple[tuple[float, float], ...] = ()
    """The ranges between the limits of the thresholds that have no wave. One branch or one mode has none."""
    speed: Callable[[Floats], Floats] | None = None
    """Its group velocity toward the defects, of order 1, if that can dip toward zero without passing it."""


class _CutOffs(NamedTuple):
    """The `SingularFrequencies` of a guide."""

    omega: Floats

    @property
    def limits(self) -> tuple[float, float]:
        return float(self.omega[0]), float(self.omega[-1])

    def covering(self, low: float, high: float) -> Floats:
        return self.omega


def _along_guide(
    geometry: StripGeometry, theta_deg: object, beta_deg: object, branch: int, guided: GuidedChoice | None
) -> Incident:
    refuse_angles(geometry, theta_deg=theta_deg, beta_deg=beta_deg, branch=branch or None)
    if guided is None:
        cut_offs = _CutOffs(thresholds_of(geometry, *lead_limits(*geometry.leads)))
        gaps = tuple(lead_gaps(*geometry.leads))
        return Incident(None, {}, name="the guide", direction="in all", thresholds=cut_offs, gaps=gaps)

    mode = guided.waves()
    mode.check(geometry)
    lead = mode.lead(geometry)
    duct, band = lead.band_of(mode.duct_index or 0, mode.duct, lowest_frequencies)
    section = lead.ducts[duct].section
    edges = band_edges(section)
    cut_offs = _CutOffs(thresholds_of(geometry, edges.lowest[band], edges.highest[band], crossings(section, band)))
    arguments = {"guided_mode": mode.duct_index, "side": mode.side, "duct": mode.duct}
    return Incident(
        waves=replace(mode, omega=np.zeros(1), angle=np.zeros(1)),
        arguments={name: value for name, value in arguments.items() if value is not None},
        name=f"guided mode {mode.duct_index}",
        direction=f"from the {mode.side}",
        thresholds=cut_offs,
    )


def _from_angle(
    geometry: StripGeometry, theta_deg: object, beta_deg: object, branch: int, guided: GuidedChoice | None
) -> Incident:
    lattice = geometry.lattice
    if guided is not None:
        guided.refuse(geometry)
    name, given = one_angle(theta_deg, beta_deg)
    angle = _checks.real(name, given)
    lattice.check_branch(branch)

    def speed(omega: Floats) -> Floats:
        cos, sin, _ = direction(name, np.array(angle), geometry)
        ray = ray_from(lattice, float(cos), float(sin), branch)
        return speed_across(geometry, ray, ray.wavenumber(omega))

    return Incident(
        waves=Waves(np.zeros(1), name, np.array([angle]), branch=branch),
        arguments={name: angle, "branch": branch},
        name="the lattice" if lattice.branches == 1 else f"branch {branch}",
        direction=f"at {name} = {angle:g}",
        thresholds=ThresholdSearch(geometry, name, angle, branch),
        speed=None if lattice.is_unit_square else speed,
    )


INCIDENT = {Exterior.PERIODIC: _from_angle, Exterior.WALLED: _along_guide}
"""From a user's arguments."""
