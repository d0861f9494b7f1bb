"""The strip with both its layers eliminated, but for their first columns, where the cuts read the field."""

from functools import cached_property
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from latsim._types import Complexes, Ints
from latsim.direct.absorbing.by_family import LARGEST_BLOCK, FamilyLayer, families_at
from latsim.direct.absorbing.layers import Layer
from latsim.direct.absorbing.system import LayeredStrip
from latsim.direct.cuts import Cut
from latsim.direct.matrix import DenseBlock, Matrix
from latsim.direct.region import ScatteringRegion
from latsim.direct.strip import Bounds, least_thickness
from latsim.model.leads import LEFT, RIGHT
from latsim.model.network import Entries, each_of


class _Eliminated(Protocol):
    def closure(self, omega: complex, phase: complex, layer: Layer) -> Complexes: ...


def _is_narrow(cut: Cut) -> bool:
    return cut.count // families_at(cut) <= LARGEST_BLOCK


class EliminatedLayers:
    """Those of one scattering region."""

    def __init__(self, region: ScatteringRegion) -> None:
        kept = least_thickness(region.geometry)
        self._inside = region.strip.bounds
        self.layered = LayeredStrip(region, Bounds.around(region.geometry, kept, kept))
        self._cuts = left, right = Cut(self.layered.strip, LEFT), Cut(self.layered.strip, RIGHT)
        self._layers: dict[int, _Eliminated] = {}
        self._are_mirror_images = region.geometry.lattice.sites_per_cell == 1 and not (left.in_duct or right.in_duct)

    def closed(self, matrix: Entries, omega: complex, phase: complex, layers: tuple[Layer, Layer]) -> Matrix:
        """The matrix of the strip, with what the layers beyond it add."""
        right = self._closure(RIGHT, omega, phase, layers[RIGHT])
        if self._are_mirror_images and layers[LEFT] == layers[RIGHT]:
            left = self._mirrored(right, phase)
        else:
            left = self._closure(LEFT, omega, phase, layers[LEFT])
        return Matrix(
            matrix, (DenseBlock.on(self._cuts[LEFT].inner, left), DenseBlock.on(self._cuts[RIGHT].inner, right))
        )

    def _closure(self, side: int, omega: complex, phase: complex, layer: Layer) -> Complexes:
        cut = self._cuts[side]
        if not cut.count:  # rigid lines close that side
            return np.zeros((0, 0), complex)
        if side not in self._layers:
            if _is_narrow(cut):
                self._layers[side] = FamilyLayer(cut, self._inside)
            else:
                from latsim.direct.absorbing.by_segment import SegmentedLayer

                self._layers[side] = SegmentedLayer(cut, self._inside)
        return self._layers[side].closure(omega, phase, layer)

    @cached_property
    def _images(self) -> tuple[Ints, Ints]:
        """For each displacement at the left cut: its image at the right one, and how many periods up that lies."""
        left, right = self._cuts
        branches = self.layered.strip.geometry.lattice.branches
        x, y = (left.origin + right.origin - np.stack([left.x, left.y], axis=1)[: left.cells]).T
        x, y, turns = left.geometry.period.fold(x, y)
        return each_of(right.place(x, y), branches), np.repeat(turns, branches)

    def _mirrored(self, right: Complexes, phase: complex) -> Complexes:
        """A half turn takes one layer to the other and reverses the Floquet phase, which by reciprocity transposes."""
        image, turns = self._images
        bloch_factor = np.exp(1j * phase * turns)
        return np.asarray(right[image, image[:, None]] * bloch_factor / bloch_factor[:, None])


_KNOWN: "WeakKeyDictionary[ScatteringRegion, EliminatedLayers]" = WeakKeyDictionary()


def eliminated_layers(region: ScatteringRegion) -> EliminatedLayers | None:
    """None if a wide layer lies in ducts, which are factorised with the rest of the strip."""
    if any(cut.in_duct and not _is_narrow(cut) for cut in region.cuts):
        return None
    if region not in _KNOWN:
        _KNOWN[region] = EliminatedLayers(region)
    return _KNOWN[region]
