"""Absorbing layers: graded damping, omega^2 + i sigma, beyond each cut.

sigma = strength (depth / thickness)^profile is a function of x - y M / N, so it keeps the period. Damping is
passive, whereas a stretched coordinate would amplify a wave whose energy runs against its phase.

A wave of speed v = |d omega^2 / dk| / 2 loses amplitude at the rate sigma / 2v a column, which sets the strength. The
gradient reflects it into an opposite wave of its family, the more weakly the more cycles of their difference
in wave number fit into the layer. That sets the thickness, which has no bound at a threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from latsim._types import Bools, Floats, Ints
from latsim.direct.strip import Bounds
from latsim.model.geometry import StripGeometry
from latsim.model.leads import LEFT, RIGHT
from latsim.modes.channels import Channels

PROFILE = 8.0

BULK_LENGTHS_PER_E_FOLD = 8.3
"""Empirical, for the default profile. A layer that falls short is found out by its error, and thickened."""


class Layer(NamedTuple):
    thickness: int
    strength: float
    profile: float

    def sigma(self, depth: Floats) -> Floats:
        """At positive depths, in columns."""
        return np.asarray(self.strength * np.minimum(depth / self.thickness, 1) ** self.profile)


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
    speed, gaps, propagating = channels.speed, channels.gaps, channels.flux != 0
    in_strip, in_ducts = slice(2 * channels.period.waves), slice(2 * channels.period.waves, None)
    bulk = _requirement(speed[in_strip], gaps[in_strip], propagating[in_strip])
    if not channels.duct_waves:
        return bulk, bulk
    return _requirement(speed[in_ducts], gaps[in_ducts], propagating[in_ducts]), bulk


def _requirement(speed: Floats, gap: Floats, propagating: Bools) -> LayerRequirement:
    fastest = float(speed[propagating].max() if propagating.any() else speed.min())
    slowness = np.maximum(fastest / np.maximum(speed, 1e-300), 1) ** (1 / PROFILE)
    # An evanescent wave is gone before the layer has gathered strength.
    length = np.max(np.where(propagating, 1, 0.6) * slowness / np.maximum(gap, 1e-30))
    return LayerRequirement(fastest, float(length), float(speed.min()))


def damping(geometry: StripGeometry, inside: Bounds, layers: tuple[Layer, Layer], x: Ints, y: Ints) -> Floats:
    """sigma at sites with 0 <= y < N, for layers that start at the bounds `inside`."""
    depths = inside.depth(geometry, x, y)
    sigma = np.zeros(np.shape(depths[0]))
    for side in (LEFT, RIGHT):
        deep = depths[side] > 0
        sigma[deep] = layers[side].sigma(depths[side][deep])
    return sigma
