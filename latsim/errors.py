"""What latsim raises and warns of, and the status of a point in a sweep."""

import math
import sys
import warnings
from enum import IntEnum


class LatsimError(ValueError):
    """latsim cannot do what was asked. The message gives the value, the cause and the remedy.

    Examples
    --------
    >>> from latsim import CrackArray
    >>> CrackArray(spacing=5.5, length=4)
    Traceback (most recent call last):
    latsim.errors.LatsimError: spacing must be a whole number, got 5.5. Use 5 or 6.
    """


class NoSuchWaveError(LatsimError):
    """The incident wave does not exist, or brings no energy to the array.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> solve(CrackArray(spacing=5, length=4), PlaneWave(2.5, beta_deg=0))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    latsim.errors.NoSuchWaveError: omega = 2.5 at beta_deg = 0.0 is outside the band, which ... ends at omega = 2. ...
    """


class TooLargeError(LatsimError):
    """The problem is past a size limit. Nothing was allocated for it.

    Examples
    --------
    >>> from latsim import CrackArray, PlaneWave, solve
    >>> solve(CrackArray(spacing=5, length=10**12), PlaneWave(1, beta_deg=9), "modal")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    latsim.errors.TooLargeError: ... GB of memory, ... Use method="wiener-hopf".
    """


class AccuracyWarning(UserWarning):
    """The error estimate of a result is above the tolerance that was asked for.

    Examples
    --------
    >>> from latsim import Absorbing, CrackArray, PlaneWave, solve
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     thin = solve(CrackArray(spacing=5, length=4), PlaneWave(1, beta_deg=9), Absorbing(thickness=9))
    >>> caught[0].category.__name__
    'AccuracyWarning'
    """


def _levels_to_the_user() -> int:
    """The `stacklevel`, for the function that calls this one, of the first caller outside latsim."""
    level = 1
    frame = sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("latsim."):
        level = level + 1
        frame = frame.f_back
    return level


def warn_the_user(*messages: str) -> None:
    """An `AccuracyWarning` for each message, which points at the user's own line."""
    for message in messages:
        warnings.warn(message, AccuracyWarning, _levels_to_the_user())


def field_warning(method: str, error: float) -> str:
    size = "any share of a trapped mode" if math.isinf(error) else f"{error:.1e}, through a trapped mode or a slow wave"
    return f"The field by {method} may be off by {size}, though R and T are not. Move omega by a little."


def warn_of_field(method: str, error: float) -> None:
    warn_the_user(field_warning(method, error))


class Status(IntEnum):
    """What became of one point. Past `INACCURATE` there is no number."""

    OK = 0
    INACCURATE = 1
    OUTSIDE_BAND = 2
    GRAZING = 3
    CUT_OFF = 4
    WRONG_SIDE = 5
    FAILED = 6
    SINGULAR = 7

    @property
    def label(self) -> str:
        """The word that results show, such as ``"outside-band"``."""
        return self.name.lower().replace("_", "-")
