"""What latsim raises and warns of, and the status of a point in a sweep."""

import math
import warnings
from enum import IntEnum


class LatsimError(ValueError):
    """latsim cannot do what was asked. The message gives the value, the cause and the remedy."""


class NoSuchWaveError(LatsimError):
    """The incident wave does not exist, or brings no energy to the array."""


class TooLargeError(LatsimError):
    """The problem is past a size limit. Nothing was allocated for it."""


class AccuracyWarning(UserWarning):
    """The error estimate of a result is above the tolerance of its method."""


def warn_of_field(method: str, error: float) -> None:
    size = "any share of a trapped mode" if math.isinf(error) else f"{error:.1e}, through a trapped mode or a slow wave"
    remedy = "Move omega by a little." if method in ("green", "wiener-hopf") else 'Use method="auto" for the field.'
    warnings.warn(f"The field by {method} may be off by {size}, though R and T are not. {remedy}", AccuracyWarning, 3)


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
