"""The conventions and the slips by which another solver's field may differ from latsim's."""

import cmath
import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from latsim._shown import Shown
from latsim._types import Complexes, Floats, Ints
from latsim.model.geometry import Geometry
from latsim.model.lattice import Lattice
from latsim.model.sources import PointForce
from latsim.model.waves import Wave

SUBLATTICES_EXCHANGED = "its sublattices exchanged"


@dataclass(frozen=True)
class Diagnosis(Shown):
    """A change of convention, or a slip, after which a table agrees with latsim.

    The table holds `factor` times u(x - a, y - b), for the `shift` (a, b). Here u is latsim's field, of the stated
    problem or of that of the `slip`, changed as the other attributes say.

    Attributes
    ----------
    conjugated : bool
        The table is for the time factor exp(+i omega t).
    scattered : bool
        It lacks the incident wave.
    opposite : bool
        Its wave comes from the opposite direction; for a duct mode, it has the opposite Floquet phase; a guided mode
        comes from the other side.
    swapped : bool
        Its x and y are exchanged. The shift applies once they are put back.
    shift : (int, int)
        The cell of the table that is latsim's (0, 0). Adding a period to it changes only the factor.
    factor : complex
        1 if none is needed.
    scaled : bool
        Whether the factor was fitted. If not, it is 1, or the phase of the incident wave at `shift`: the defects lie
        elsewhere, and the wave keeps its phase at the table's own origin.
    largest_error, mean_error : float
        What remains when the change is undone.
    matches : bool
        Whether the table would then match within the tolerance.
    negated : bool
        It is the incident wave less the scattered one.
    mirrored : str
        "x" or "y" if that count of cells runs the other way; "X" or "Y" if that coordinate in space does, and this is
        not the same thing; or empty. The shift applies once it is put back.
    relabelled : str
        What is changed within a cell, such as "uy negated"; or empty.
    slip : str
        How the problem that it solves differs, such as "for a crack one bond too long at its tip"; or empty.
    geometry : Geometry or None
        The geometry that it solves, if the slip is in that.
    wave : PlaneWave, DuctMode, GuidedMode, PointForce or None
        The wave that it solves for, if the slip is in that.

    Examples
    --------
    >>> print(Diagnosis(scattered=True, shift=(1, 1)))
    scattered: it lacks the incident wave
    shifted by (1, 1): its cell (1, 1) is latsim's (0, 0)
    """

    conjugated: bool = False
    scattered: bool = False
    opposite: bool = False
    swapped: bool = False
    shift: tuple[int, int] = (0, 0)
    factor: complex = 1
    scaled: bool = False
    largest_error: float = 0.0
    mean_error: float = 0.0
    matches: bool = False
    negated: bool = False
    mirrored: str = ""
    relabelled: str = ""
    slip: str = ""
    geometry: Geometry | None = None
    wave: Wave | PointForce | None = None

    @property
    def shifted(self) -> bool:
        return self.shift != (0, 0)

    @property
    def changes(self) -> dict[str, str]:
        """Each change in a few words, with what it means."""
        changes = {}
        if self.slip:
            changes[self.slip] = f"it is the field of {self.geometry or self.wave!r:.200}"
        if self.conjugated:
            changes["conjugated"] = "its time factor is exp(+i omega t), and latsim's is exp(-i omega t)"
        if self.opposite:
            changes["for the opposite wave"] = (
                "its incident wave has latsim's formula, which with that time factor runs the other way; or its "
                "radiation condition has the wrong sign"
                if self.conjugated
                else "latsim's angle is the direction that the wave comes from, and its Floquet phase is gained upward"
            )
        if self.scattered:
            changes["scattered"] = "it lacks the incident wave"
        if self.negated:
            changes["negated in its scattered part"] = "it is the incident wave less the scattered one"
        if self.mirrored:
            axis = f"{self.mirrored.lower()} axis{' in space' if self.mirrored.isupper() else ''}"
            changes[f"mirrored along {self.mirrored}"] = f"its {axis} runs the other way"
        if self.relabelled:
            changes["relabelled"] = f"it has {self.relabelled}"
        if self.swapped:
            changes["transposed"] = "its x and y are exchanged"
        put_back = "with its axes put back, " if self.swapped or self.mirrored else ""
        if self.shifted and (self.scaled or self.factor == 1):
            changes[f"shifted by {self.shift}"] = f"{put_back}its cell {self.shift} is latsim's (0, 0)"
        elif self.shifted:
            changes[f"shifted by {self.shift}"] = (
                f"its defects lie that far from latsim's, where the incident wave brings the factor {self.factor:.6g}"
            )
        if self.scaled:
            factor = self._rounded_factor()
            size = f"{factor:.12g}" if factor.imag else f"{factor.real:.12g}"
            changes[f"scaled by {size}"] = f"it is {abs(factor):.6g} times as large{_turn(factor)}"
        return changes

    def _rounded_factor(self) -> complex:
        """To about the digits that the remaining error leaves certain: three at least, and eight at most."""
        resolution = abs(self.factor) * min(max(self.mean_error, 1e-7), 1e-2)
        decimals = -math.floor(math.log10(resolution))
        return complex(round(self.factor.real, decimals) + 0.0, round(self.factor.imag, decimals) + 0.0)

    def __str__(self) -> str:
        return "\n".join(f"{change}: {meaning}" for change, meaning in self.changes.items())


def component_changes(lattice: Lattice) -> dict[str, Floats]:
    """Each way to negate one component or exchange two, with the matrix by which it acts on a displacement."""
    if lattice.components == 1:
        return {}
    names = [f"u{axis}" for axis in lattice.component_names]
    identity = np.eye(len(names))
    changes = {f"{name} negated": identity - 2 * np.diag(axis) for name, axis in zip(names, identity, strict=True)}
    for one, other in itertools.combinations(range(len(names)), 2):
        across = identity[one] - identity[other]
        changes[f"{names[one]} and {names[other]} exchanged"] = identity - np.outer(across, across)
    return changes


def own_sites(change: Diagnosis, sites: Ints, lattice: Lattice) -> Ints:
    """The table's rows (x, y, s) with all but the shift undone."""
    sites = sites[:, [1, 0, 2] if change.swapped else [0, 1, 2]]
    if change.relabelled == SUBLATTICES_EXCHANGED:
        sites[:, 2] = lattice.sites_per_cell - 1 - sites[:, 2]
    if change.mirrored.islower():
        sites[:, "xy".index(change.mirrored)] *= -1
    return _mirror_images(sites, lattice, "XY".index(change.mirrored)) if change.mirrored.isupper() else sites


class Rows(NamedTuple):
    """A table, with a row (x, y, s) for each site and a row of its components."""

    sites: Ints
    values: Complexes

    def undone(self, change: Diagnosis, lattice: Lattice) -> "Rows":
        """With latsim's axes, components and time factor. The shift and the factor remain."""
        values = self.values @ component_changes(lattice).get(change.relabelled, np.eye(lattice.components))
        return Rows(own_sites(change, self.sites, lattice), values.conj() if change.conjugated else values)


def _mirror_images(sites: Ints, lattice: Lattice, axis: int) -> Ints:
    """The sites with that coordinate in space reversed; or as they are, if the lattice has no such mirror."""
    mirror = np.diag([-1, 1] if axis == 0 else [1, -1])
    to_cells = np.linalg.inv(lattice.vectors)
    steps = lattice.vectors @ mirror @ to_cells
    for image_of_first in lattice.positions:
        images = (lattice.positions - lattice.positions[0]) @ mirror + image_of_first
        cells = (images[:, None] - lattice.positions) @ to_cells
        own, image = np.nonzero(np.isclose(cells, np.rint(cells)).all(axis=-1))
        if np.allclose(steps, np.rint(steps)) and np.array_equal(own, range(lattice.sites_per_cell)):
            s = sites[:, 2]
            moved = sites[:, :2] @ np.rint(steps) + np.rint(cells[own, image])[s]
            return np.column_stack([moved, image[s]]).astype(np.int64)
    return sites


def _turn(factor: complex) -> str:
    degrees = round(math.degrees(cmath.phase(factor)), 3)
    return f", and turned by {degrees:g} degrees" if degrees else ""
