"""Absorbing layers: graded damping, omega^2 + i sigma, beyond each cut.

sigma = strength (depth / thickness)^profile is a function of x - y M / N, so it keeps the period. Damping is
passive, whereas a stretched coordinate would amplify a wave whose energy runs against its phase. Each site has the
damping of its place in space. Steps from cell to cell would reflect a wave whose band is folded, as a grating does.

A wave of speed v = |d omega^2 / dk| / 2 loses amplitude at the rate sigma / 2v a column, which sets the strength. The
gradient reflects it into an opposite wave of its family, the more weakly the more cycles of their difference
in wave number fit into the layer. That sets the thickness, which has no bound at a threshold.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from latsim._types import Floats, Ints
from latsim.direct.strip import Bounds
from latsim.model.ducts import columns_along_duct
from latsim.model.geometry import StripGeometry
from latsim.model.leads import LEFT, RIGHT, Lead
from latsim.model.period import site_columns
from latsim.modes.channels import Channels
from latsim.modes.leads.waves import LeadWaves

PROFILE = 8.0

BULK_LENGTHS_PER_E_FOLD = 8.3
"""Empirical, for the default profile. A layer that falls short is found out by its error, and thickened."""


_MOST_LAG = 0.25
"""The part of a thin layer by which its damping may begin later at one site than at another."""


class Lags(NamedTuple):
    """By how many columns the sites of a cell lie less deep in a layer, in space, than the deepest of any cell."""

    by_site: Floats
    greatest: float

    @classmethod
    def of(cls, geometry: StripGeometry, side: int, y: Ints) -> "Lags":
        """For cells in the rows 0 <= y < N."""
        by_row, greatest = _lags_by_row(geometry.leads[side], side)
        return cls(by_row[y], greatest)


@functools.lru_cache(maxsize=8)
def _lags_by_row(lead: Lead, side: int) -> Lags:
    rows = np.arange(lead.period.spacing)
    if lead.is_periodic:
        columns = np.tile(site_columns(lead.lattice, lead.period), (len(rows), 1))
    else:
        columns = columns_along_duct(lead.lattice, rows + lead.period.spacing * lead.turns(rows))
    depth = columns if side == RIGHT else -columns
    return Lags(depth.max() - depth, float(np.ptp(depth)))


class Layer(NamedTuple):
    thickness: int
    strength: float
    profile: float

    def sigma(self, depth: Floats, lags: "Lags") -> Floats:
        """At the sites (last axis) of cells at positive depths, in columns."""
        lag = lags.by_site * min(1, _MOST_LAG * self.thickness / max(lags.greatest, 1))
        return np.asarray(self.strength * ((depth[..., None] - lag) / self.thickness).clip(0, 1) ** self.profile)


class LayerRequirement(NamedTuple):
    """What the waves on one side ask of a layer."""

    speed: float
    """Of the fastest wave."""
    length: float
    """1 / the difference in wave number of the pair that reflects most, in columns."""
    slowest: float
    """The least speed of any wave, evanescent ones too."""

    def thickness(self, tolerance: float, profile: float = PROFILE) -> float:
        """The thickness for an error of about `tolerance`.

        The first term is for the layer's smooth bulk. The second is for its onset, where the derivative of
        order `profile` jumps.
        """
        e_folds = max(-math.log(tolerance), 3.0)
        onset = math.exp((e_folds + math.lgamma(profile + 2) + math.log(e_folds)) / (profile + 1))
        return self.length * max(BULK_LENGTHS_PER_E_FOLD * e_folds, onset)

    def layer(self, thickness: int, tolerance: float, profile: float = PROFILE) -> Layer:
        """A layer that takes the fastest wave down to a hundredth of `tolerance` on its way in and out."""
        return Layer(thickness, (profile + 1) * self.speed * -math.log(tolerance / 100) / thickness, profile)


def requirements(channels: Channels) -> tuple[LayerRequirement, LayerRequirement]:
    """For the left side and the right."""
    left, right = channels.leads
    of_right = _requirement(right)
    # A side that rigid lines close has no waves, and any layer serves there.
    return of_right if left is right or not len(left.flux) else _requirement(left), of_right


def _requirement(waves: LeadWaves) -> LayerRequirement:
    speed = waves.speed
    propagating = waves.flux != 0
    fastest = float(speed[propagating].max() if propagating.any() else speed.min())
    slowness = np.maximum(fastest / np.maximum(speed, 1e-300), 1) ** (1 / PROFILE)
    # An evanescent wave is gone before the layer has gathered strength.
    length = np.max(np.where(propagating, 1, 0.6) * slowness / np.maximum(waves.gaps, 1e-30))
    return LayerRequirement(fastest, float(length), float(speed.min()))


def damping(geometry: StripGeometry, inside: Bounds, layers: tuple[Layer, Layer], x: Ints, y: Ints) -> Floats:
    """sigma at the sites (last axis) of cells with 0 <= y < N, for layers that start at the bounds `inside`."""
    depths = inside.depth(geometry, x, y)
    sigma = np.zeros((*np.shape(depths[0]), geometry.lattice.sites_per_cell))
    for side in (LEFT, RIGHT):
        deep = depths[side] > 0
        sigma[deep] = layers[side].sigma(depths[side][deep], Lags.of(geometry, side, y[deep]))
    return sigma
