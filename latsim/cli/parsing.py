"""From the text of options to the library's objects."""

import dataclasses
import itertools
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from latsim.errors import LatsimError, TooLargeError

if TYPE_CHECKING:
    from latsim.methods import Method
    from latsim.model.geometry import Geometry
    from latsim.model.waves import Wave

_MOST_GEOMETRIES = 1_000_000


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def number(name: str, text: str | None) -> float:
    if text is None:
        raise LatsimError(f"{flag(name)} is missing. See --help for examples.")
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        hint = " Only sweep and compare take several values." if ":" in text or "," in text else ""
        raise LatsimError(f"{flag(name)} must be a number, got {text!r}.{hint}") from None


def optional(name: str, text: str | None) -> Any:
    return None if text is None else number(name, text)


def values(name: str, text: str | None) -> Any:
    """A number, an array for START:STOP:COUNT or A,B,C, or None."""
    import numpy as np

    from latsim import _checks
    from latsim._memory import require_memory

    if text is None or not (":" in text or "," in text):
        return optional(name, text)
    if ":" not in text:
        return np.array([number(name, part) for part in text.split(",")])
    if text.count(":") != 2 or "," in text:
        raise LatsimError(f"A range for {flag(name)} is START:STOP:COUNT, such as 0.1:2:200; got {text!r}.")
    start, stop, count = (_checks.real(flag(name), number(name, part)) for part in text.split(":"))
    count = _checks.integer(f"The COUNT of {flag(name)}", count, minimum=1)
    if count == 1 and start != stop:
        raise LatsimError(f"The range {text!r} for {flag(name)} has two ends, so its COUNT must be at least 2.")
    require_memory(80.0 * count, f"A range of {count:,} values", "Use fewer.")
    return np.linspace(start, stop, count)


def required(name: str, text: str | None) -> Any:
    """`values`, of an option that must be given."""
    return number(name, text) if text is None else values(name, text)


def ends(name: str, text: str | None, *, single: bool = False) -> Any:
    """LOW:HIGH as a pair, or None; with `single`, one number stands for both."""
    if text is None:
        return None
    if text.count(":") != 1 and not (single and ":" not in text):
        raise LatsimError(f"{flag(name)} takes two numbers as LOW:HIGH, got {text!r}.")
    parts = text.split(":")
    return number(name, parts[0]), number(name, parts[-1])


def geometries(spacing: str | None, stagger: str | None, length: str | None, defects: Path | None) -> Any:
    """One geometry, or a list of every combination if a parameter has several values."""
    import numpy as np

    from latsim.model.geometry import CrackArray

    if defects is not None:
        from latsim.cli.defect_file import read_defects

        if length is not None:
            raise LatsimError("Give --length or --defects, not both.")
        return read_defects(defects, optional("spacing", spacing), optional("stagger", stagger))
    given = {"spacing": spacing, "stagger": "0" if stagger is None else stagger, "length": length}
    axes = [required(name, text) for name, text in given.items()]
    if (count := math.prod(map(np.size, axes))) > _MOST_GEOMETRIES:
        raise TooLargeError(f"These ranges make {count:,} geometries; the limit is {_MOST_GEOMETRIES:,}. Use fewer.")
    combinations = itertools.product(*(np.ravel(axis).tolist() for axis in axes))
    listed = [CrackArray(spacing=n, stagger=m, length=bonds) for n, m, bonds in combinations]
    return listed if any(map(np.ndim, axes)) else listed[0]


def geometry(spacing: str | None, stagger: str | None, length: str | None, defects: Path | None) -> "Geometry":
    for name, text in (("spacing", spacing), ("stagger", stagger), ("length", length)):
        optional(name, text)
    single: Geometry = geometries(spacing, stagger, length, defects)
    return single


def incidence(theta: str | None, beta: str | None, duct: str | None, phase: str | None) -> dict[str, Any]:
    """The arguments of `sweep` that name the waves, but for omega."""
    given = {"theta_deg": theta, "beta_deg": beta, "duct_mode": duct, "floquet_phase": phase}
    return {name: values(name, text) for name, text in given.items()}


def wave(omega: str | None, theta: str | None, beta: str | None, duct: str | None, phase: str | None) -> "Wave":
    from latsim.model.waves import DuctMode, PlaneWave
    from latsim.studies.grid import angle_axes

    given = {"theta_deg": theta, "beta_deg": beta, "duct_mode": duct, "floquet_phase": phase}
    axes = {name: axis.item() for name, axis in angle_axes(*(optional(*each) for each in given.items())).items()}
    if duct is None:
        return PlaneWave(number("omega", omega), **axes)
    return DuctMode(number("omega", omega), index=axes["duct_mode"], floquet_phase=axes["floquet_phase"])


def tuned(methods: list["Method"], **settings: str | None) -> list["Method"]:
    """The methods, each with those of the settings that it has. A setting that none has is refused."""
    given = {name: number(name, text) for name, text in settings.items() if text is not None}
    for name in given:
        if not any(hasattr(method, name) for method in methods):
            from latsim.methods import METHODS

            owners = " or ".join(f"--method {key}" for key, kind in METHODS.items() if hasattr(kind, name))
            raise LatsimError(
                f"{flag(name)} has no effect on {', '.join(m.name for m in methods)}. It goes with {owners}."
            )
    return [dataclasses.replace(each, **{n: v for n, v in given.items() if hasattr(each, n)}) for each in methods]


def picture_path(path: Path | None) -> Path | None:
    from latsim._files import check_output

    return None if path is None else check_output(path, (".png", ".pdf", ".svg"))


def results_path(path: Path | None) -> Path | None:
    from latsim._files import check_output

    return None if path is None else check_output(path, (".csv", ".nc"))


def sweep_picture_path(plot: Path | None, *axes: Any) -> Path | None:
    if plot is not None:
        import numpy as np

        from latsim.plots.spectrum import check_plottable

        check_plottable([np.size(axis) for axis in axes])
    return picture_path(plot)
