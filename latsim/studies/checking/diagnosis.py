"""The conventions by which another solver's field may differ from latsim's."""

import cmath
import math
from dataclasses import dataclass

from latsim._shown import Shown


@dataclass(frozen=True)
class Diagnosis(Shown):
    """A change of convention after which a table agrees with latsim.

    The table holds `factor` times u(x - a, y - b), for the `shift` (a, b). Here u is latsim's field, or its scattered
    part, or the complex conjugate of either.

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

    @property
    def shifted(self) -> bool:
        return self.shift != (0, 0)

    @property
    def changes(self) -> dict[str, str]:
        """Each change in a few words, with what it means."""
        changes = {}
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
        if self.swapped:
            changes["transposed"] = "its x and y are exchanged"
        if self.shifted and (self.scaled or self.factor == 1):
            changes[f"shifted by {self.shift}"] = f"its cell {self.shift} is latsim's (0, 0)"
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


def _turn(factor: complex) -> str:
    degrees = round(math.degrees(cmath.phase(factor)), 3)
    return f", and turned by {degrees:g} degrees" if degrees else ""
