"""The cuts at the two ends of a strip."""

from functools import cached_property

import numpy as np

from latsim._types import Complexes, Floats, Ints
from latsim.direct.strip import Strip
from latsim.model.cells import Window
from latsim.model.leads import RIGHT
from latsim.model.network import Network
from latsim.model.springs import HELD


class Cut:
    """The springs that leave a strip at one end: the paper's staircase, or a straight column between walls or lines.

    Outward from the cut the lead is divided into *layers*, each as thick as a spring can reach. Layer 0 is just
    inside and layer 1 just outside.

    Attributes
    ----------
    x, y : ndarray
        The cells of layer 0 and then those of layer 1, going outward. Values "at the cut" are a field on these. The
        pinned rows of a lead are left out.
    count : int
        How many displacements a layer has.
    inner : ndarray
        The numbers in the strip of those of layer 0.
    strands : Strands
        Those that cross the cut, each from layer 0 to layer 1.
    coupling : DenseBlochMatrix
        C, such that they pull layer 0 with C @ u of layer 1 - `holding` @ u of layer 0.
    """

    def __init__(self, strip: Strip, side: int) -> None:
        self.geometry = strip.geometry
        self.side = side
        self.lead = lead = strip.geometry.leads[side]
        self.outward = 1 if side == RIGHT else -1
        self.thickness = lead.reach
        slices = strip.bounds.last_slice(side) + self.outward * np.arange(1 - lead.reach, lead.reach + 1)
        self._first_slice = slices[0]
        self.x, self.y = lead.cells_in(slices)
        self.origin = np.array([self.x[0], self.y[0]] if lead.is_periodic else [slices[0], 0])
        self.steps = np.stack([self.x, self.y], axis=1) - self.origin
        self.cells = len(self.x) // 2
        self.count = self.cells * lead.lattice.branches
        self.inner = strip.displacements(self.x[: self.cells], self.y[: self.cells])

        strands = Network(lead.material, Window(self.x, self.y, lead.material.period)).strands
        sites = self.cells * lead.lattice.sites_per_cell
        strands = strands.chosen((strands.end != HELD) & ((strands.start < sites) != (strands.end < sites)))
        self.strands = strands.reversed(strands.start >= sites)
        self._stiffness = self.strands.matrix(2 * sites)
        between = self._stiffness.block(range(self.count), range(self.count, 2 * self.count))
        self.coupling = between._replace(values=-between.values)

    @property
    def in_duct(self) -> bool:
        return not self.lead.is_periodic

    def place(self, x: Ints, y: Ints) -> Ints:
        """The number of each moving cell with 0 <= y < N, counted outward as in `x` and `y`; negative within."""
        slices = self.outward * (self.lead.slice_of(x, y) - self._first_slice)
        return np.asarray(slices * (self.cells // self.thickness) + self.lead.place_in_slice(y))

    @cached_property
    def holding(self) -> Floats:
        """The stiffness with which the springs hold layer 0, if layer 1 is at rest."""
        return self._stiffness.block(range(self.count), range(self.count)).at(0).real.copy()

    def injection(self, incident: Complexes, phase: complex) -> Complexes:
        """The right side at the cut if the unknown is the total field inside, and the rest outside."""
        inner, outer = incident[..., : self.count], incident[..., self.count :]
        return np.concatenate([-outer @ self.coupling.at(phase).T, inner @ self.coupling.at(-phase)], axis=-1)
