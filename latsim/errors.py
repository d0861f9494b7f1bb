"""What latsim raises and warns of, and the status of a point in a sweep."""

from enum import IntEnum


class LatsimError(ValueError):
    """latsim cannot do what was asked. The message gives the value, the cause and the remedy."""


class NoSuchWaveError(LatsimError):
    """The incident wave does not exist, or brings no energy to the array."""


class TooLargeError(LatsimError):
    """The problem is past a size limit. Nothing was allocated for it."""


class AccuracyWarning(UserWarning):
    """The error estimate of a result is above the tolerance of its method."""


class Status(IntEnum):
    """What became of one point. Past `INACCURATE` there is no number."""

    OK = 0
    INACCURATE = 1
    OUTSIDE_BAND = 2
    GRAZING = 3
    CUT_OFF = 4
    WRONG_SIDE = 5
    FAILED = 6

    @property
    def label(self) -> str:
        """The word that results show, such as ``"outside-band"``."""
        return self.name.lower().replace("_", "-")
