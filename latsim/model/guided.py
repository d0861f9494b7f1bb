"""The arguments by which a study names the incident mode of a waveguide."""

from typing import NamedTuple

import numpy as np

from latsim import _checks
from latsim.errors import LatsimError
from latsim.model.geometry import Geometry
from latsim.model.waves import Waves, check_duct, check_side


class GuidedChoice(NamedTuple):
    """As the user gave them; None if left out."""

    guided_mode: object = None
    side: object = None
    duct: object = None

    def waves(self) -> Waves:
        """That mode, at no frequency yet. By default it is mode 0 from the right."""
        index = 0 if self.guided_mode is None else _checks.integer("guided_mode", self.guided_mode, minimum=0)
        side = "right" if self.side is None else check_side(self.side)
        return Waves.guided(np.zeros(0), index, side, check_duct(self.duct))

    def refuse(self, geometry: Geometry) -> None:
        """For a geometry that has no walls."""
        given = [name for name, value in self._asdict().items() if value is not None]
        if given:
            raise LatsimError(f"{given[0]} is for a Waveguide, and {geometry!r:.80} has no walls. Leave it out.")


NO_GUIDED_CHOICE = GuidedChoice()


def refuse_angles(guide: Geometry, **arguments: object) -> None:
    """Refuse any that is given, of the arguments that name a wave in an array."""
    given = [name for name, value in arguments.items() if value is not None]
    if given:
        raise LatsimError(
            f"{guide!r:.80} has walls, so its waves are guided modes and take no {given[0]} argument. Leave it out, "
            "and name a mode by guided_mode, side and duct."
        )
